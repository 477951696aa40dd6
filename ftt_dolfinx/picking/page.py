"""picks.html: every gather with its picks, in which a person can correct them."""

import base64
from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.picking.corrections import Corrections
from ftt_dolfinx.picking.gathers import Gather
from ftt_dolfinx.picking.passes import Arrivals
from ftt_dolfinx.picking.placing import Spread

_BEFORE, _AFTER = 1.5, 3.0  # periods shown round the picks
_SAMPLES_A_PERIOD, _MOST_SAMPLES = 32, 1500
_DOUBTFUL = 0.2  # periods from the model's time
_STRAY = 0.25  # the doubt of a stray trigger, as a share of the traces


def page_of(
    spread: Spread,
    gathers: Sequence[Gather],
    arrivals: Arrivals,
    corrections: Corrections,
    warnings: list[str],
) -> str:
    """The page, with the doubtful gathers first. It holds the `corrections`, so that saving keeps them."""
    shown = [
        _shown(spread, *each, arrivals) for each in zip(gathers, arrivals.triggers.tolist(), strict=True)
    ]
    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True)
    content = {
        "gathers": sorted(shown, key=lambda each: -each["doubt"]),
        "corrections": [[*key, *_milliseconds(np.array([time]))] for key, time in corrections.items()],
    }
    return environment.get_template("picks.html.j2").render(
        name=spread.survey.name, warnings=warnings, content=content
    )


def _shown(spread: Spread, gather: Gather, trigger: float, arrivals: Arrivals) -> dict[str, Any]:
    rows = gather.shot.rows
    times, predicted = arrivals.times[rows], arrivals.predicted[rows]
    known = np.concatenate([times, predicted])
    first, last = 0, gather.traces.shape[1]
    if np.isfinite(times).any():
        ends = np.nanmin(known) - _BEFORE * arrivals.period, np.nanmax(known) + _AFTER * arrivals.period
        first, last = np.searchsorted(gather.times, ends).tolist()
    stride = max(
        int(arrivals.period / gather.interval / _SAMPLES_A_PERIOD), 1 + (last - first) // _MOST_SAMPLES
    )
    traces: Floats = gather.traces[:, first:last:stride]
    traces = traces - np.median(traces[:, : 1 + traces.shape[1] // 10], axis=1, keepdims=True)
    traces = traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-30)
    is_doubtful = gather.traces.any(axis=1) & (
        np.isnan(times) | (np.abs(times - predicted) > _DOUBTFUL * arrivals.period)
    )
    return {
        "name": gather.shot.name,
        "doubt": float(is_doubtful.mean() + _STRAY * bool(trigger)),
        "doubtful": is_doubtful.tolist(),
        "start": 1e3 * float(gather.times[first]),
        "interval": 1e3 * gather.interval * stride,
        "trigger": round(1e3 * trigger, 3),
        # Cube roots keep the faint first swings in one byte each.
        "samples": base64.b64encode(np.rint(127 * np.cbrt(traces)).astype(np.int8).tobytes()).decode(),
        "channels": spread.channels[rows].tolist(),
        "offsets": gather.offsets.round(2).tolist(),
        "picks": _milliseconds(times),
        "errors": _milliseconds(arrivals.errors[rows]),
        "model": _milliseconds(predicted),
    }


def _milliseconds(seconds: Floats) -> list[float | None]:
    return [round(1e3 * each, 5) if np.isfinite(each) else None for each in seconds.tolist()]

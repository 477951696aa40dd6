"""What the zero-offset picks show, in plain sentences."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.survey.naming import line_labels
from ftt_dolfinx.survey.screening import ZERO_OFFSET
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.time_zero import TimeZero
from ftt_dolfinx.survey.units import duration

_LISTED_LINES = 5
_SLIGHT = 0.25  # of the most that a shot aside would add


def trigger_concerns(survey: Survey, zero: TimeZero, with_delays: bool) -> Iterator[str]:
    """Sentences on triggers that are clearly off. `with_delays` is whether the inversion may mend them."""
    action = "That is taken off the picks."
    if not with_delays:
        action = (
            "Delays are off, so that passes for slow or fast ground, and the velocities and depths are "
            "wrong. Correct the picks, or leave out --delays off and --method paper."
        )
    if zero.common:
        how = "late: a shot a little aside would not explain so much" if zero.common > 0 else "early"
        yield (
            f"The zero-offset picks read about {_shown(survey, zero.common)}, so the time zero is {how}. "
            + action
            + " If the shots stood metres from their receivers, give their true places." * (zero.common > 0)
        )
    if (is_own := zero.is_read & (zero.lateness != zero.common)).any():
        yield (
            f"Some shots' triggers differ from the rest, as their zero-offset picks read "
            f"{_span(survey, survey.times[is_own])} (line {_listed(survey, is_own)}). {action}"
        )


def trigger_notes(survey: Survey, zero: TimeZero, with_delays: bool) -> Iterator[str]:
    """Sentences on what the zero-offset picks read, and on those that are not used."""
    if zero.is_read.any():
        times = survey.times[zero.is_read]
        use = "are used for the time zero and the shots' delays alone"
        note = (
            f"The zero-offset picks ({len(times)}) read {_span(survey, times)}, and "
            f"{use if with_delays else 'are not used, as delays are off'}."
        )
        if not zero.lateness.any() and (usual := float(np.median(times))) > _SLIGHT * zero.aside:
            note += (
                " Shots that stood a little aside would explain that. If they stood at their receivers, the "
                f"time zero is about {_shown(survey, usual)} late, so take that off the picks."
            )
        yield note
    if zero.is_placeholder.any():
        times = survey.times[zero.is_placeholder]
        yield (
            f"The zero-offset picks that read exactly {_shown(survey, float(times[0]))} "
            f"({len(times)}) are taken for placeholders, which say nothing of the time zero."
        )
    is_zero = (survey.left_out == ZERO_OFFSET) & np.isfinite(survey.times)
    if (is_odd := is_zero & ~zero.is_read & ~zero.is_placeholder).any():
        yield (
            f"The zero-offset picks that do not suit their shot's next pick ({is_odd.sum()}) are left out: "
            f"line {_listed(survey, is_odd)}."
        )


def _shown(survey: Survey, seconds: float) -> str:
    return duration(seconds, survey.time_unit)


def _span(survey: Survey, times: Floats) -> str:
    return " to ".join(dict.fromkeys(_shown(survey, float(end)) for end in (times.min(), times.max())))


def _listed(survey: Survey, is_meant: Bools) -> str:
    return ", ".join(line_labels(survey, is_meant, _LISTED_LINES)) + " and more" * int(
        is_meant.sum() > _LISTED_LINES
    )

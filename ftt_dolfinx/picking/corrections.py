"""A person's changes to the picks, which are kept in the folder and applied to every later run."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.picking.passes import Arrivals
from ftt_dolfinx.picking.placing import Spread
from ftt_dolfinx.survey.reading.cells import whole_number
from ftt_dolfinx.survey.reading.kinds import Heading, Kind
from ftt_dolfinx.survey.reading.table import read_table

CORRECTIONS = Kind(
    "record,channel,time_ms",
    (
        Heading("record", ("record|file",), quantity=None, is_needed=True),
        Heading("channel", ("channel|trace",), quantity=None, is_needed=True),
        Heading("time", ("time|pick",), quantity="time", subject="time", is_needed=True, if_empty="use"),
    ),
)

type Corrections = dict[tuple[str, int], float]
"""By record and channel, the seconds on the record's own clock; NaN for a deleted pick."""


def rows_by_trace(spread: Spread) -> dict[tuple[str, int], int]:
    return {(shot.name, int(spread.channels[row])): int(row) for shot in spread.shots for row in shot.rows}


def read_corrections(path: Path, known: Iterable[tuple[str, int]] | None = None) -> Corrections:
    """The table that picks.html saves. If the `known` traces are given, a row for any other is refused."""
    table = read_table(path, CORRECTIONS, "m")
    if "time" not in table.stated_units:
        raise table.error("the time has no unit")
    channels = list(map(whole_number, table.texts("channel")))
    table.refuse(np.array([each is None for each in channels]), "the channel is no whole number. Correct it.")
    # A name that a spreadsheet would take for a formula is stored behind an apostrophe.
    keys = [
        (name.removeprefix("'"), int(each or 0))
        for name, each in zip(table.texts("record"), channels, strict=True)
    ]
    if known is not None:
        traces = set(known)
        table.refuse(
            np.array([key not in traces for key in keys]),
            "no record that was given has this name and channel. Give that record too, or delete the line.",
        )
    return dict(zip(keys, table.numbers("time")[:, 0].tolist(), strict=True))


def corrected(arrivals: Arrivals, spread: Spread, corrections: Corrections) -> Arrivals:
    """The arrivals with those of the corrections that are of these records.

    A moved pick has the usual error.
    """
    rows = rows_by_trace(spread)
    own = {rows[key]: time for key, time in corrections.items() if key in rows}
    changed = np.array(list(own), int)
    times, errors, is_lost = arrivals.times.copy(), arrivals.errors.copy(), arrivals.is_lost.copy()
    times[changed] = list(own.values())
    errors[changed] = np.nanmedian(np.append(arrivals.errors, arrivals.period / 20))
    is_lost[changed] = False
    return replace(arrivals, times=times, errors=errors, is_lost=is_lost)

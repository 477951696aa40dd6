"""Tables whose columns are fixed by a program: Reflexw's .tom, ABEM's .pck and GeoTomCG's .3dd.

None states a unit or a vertical sense.
"""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.cells import likeliest_separator, split, trimmed, uncommented_lines
from ftt_dolfinx.survey.reading.cures import merit_of
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.formats.pick_table import preamble_length, read_rows
from ftt_dolfinx.survey.reading.stated import StatedPicks

_PROGRAMS = {".tom": "Reflexw", ".3dd": "GeoTomCG", ".pck": "ABEM"}
_RAY = "source_x source_y source_z receiver_x receiver_y receiver_z"
_CONVINCING = 0.7  # the rank correlation of times with distance
# By format and number of columns.
_LAYOUTS = {
    (".tom", 6): "time code source_x source_z receiver_x receiver_z",
    (".pck", 6): "time code source_x source_z receiver_x receiver_z",
    (".tom", 8): f"time code {_RAY}",
    (".3dd", 8): f"id {_RAY} time",
    (".3dd", 9): f"id {_RAY} time amplitude",
}


def read(text: Text, suffix: str) -> StatedPicks | None:
    """The file's ending settles the format. Under another ending, the numbers must leave no doubt."""
    try:
        after = preamble_length(text, least_numbers=6 if suffix in _PROGRAMS else 3)
    except InputError:
        return None
    _, first_row = next(uncommented_lines(text, after))
    width = len(trimmed(split(first_row, likeliest_separator(uncommented_lines(text, after)))))
    if (suffix, width) in _LAYOUTS:
        return _read_as(text, after, suffix, width)
    readings = [
        picks
        for ending in (".tom", ".3dd")
        if (ending, width) in _LAYOUTS and (picks := _convincing_reading(text, after, ending, width))
    ]
    return readings[0] if len(readings) == 1 else None


def _read_as(text: Text, after: int, ending: str, width: int) -> StatedPicks:
    layout = _LAYOUTS[ending, width]
    note = f"Read as {_PROGRAMS[ending]}'s {ending} format, with the columns: {layout}."
    return replace(read_rows(text, layout.split(), after, note), vertical=None)


def _convincing_reading(text: Text, after: int, ending: str, width: int) -> StatedPicks | None:
    """The picks, if in this layout sensors recur, times grow with distance and the label column is one."""
    try:
        picks = _read_as(text, after, ending, width)
    except InputError:
        return None
    separator = likeliest_separator(uncommented_lines(text, after))
    labels = [split(text.lines[line - 1], separator)[:2] for line in picks.lines]
    if ending == ".tom" and len({code.strip() for _, code in labels}) > 1:
        return None
    if ending == ".3dd" and len({ray.strip() for ray, _ in labels}) < len(labels):
        return None
    numbers = np.column_stack(list(picks.values.values()))
    return picks if len(numbers) >= 10 and merit_of(list(picks.values), numbers) > _CONVINCING else None

"""Tables whose columns are fixed by a program: Reflexw's .tom, ABEM's .pck and GeoTomCG's .3dd.

None states a unit or a vertical sense.
"""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.geometry import distinct_rows, offsets
from ftt_dolfinx.survey.reading.cells import likeliest_separator, split, trimmed, uncommented_lines
from ftt_dolfinx.survey.reading.columns import interpret
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.formats.table import preamble_length, read_rows
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.vocabulary import ENDS

_PROGRAMS = {".tom": "Reflexw", ".3dd": "GeoTomCG", ".pck": "ABEM"}
_RAY = "source_x source_y source_z receiver_x receiver_y receiver_z"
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
    return replace(read_rows(text, interpret(layout.split()), after, [note]), vertical=None)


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
    sources, receivers = (
        np.column_stack([picks.values[f"{end}_{axis}"] for axis in picks.axes]) for end in ENDS
    )
    distances, times = offsets(sources, receivers), picks.values["time"]
    sound = (distances > 0) & (times > 0)
    shots, spots = (len(distinct_rows(ends)[0]) for ends in (sources, receivers))
    if sound.sum() < 10 or (shots > 1 and max(shots, spots) > len(times) / 2):
        return None
    with np.errstate(all="ignore"):
        return picks if np.corrcoef(distances[sound], times[sound])[0, 1] > 0.7 else None

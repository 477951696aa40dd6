"""pyGIMLi's unified data format: a counted list of sensors, then a counted list of picks between them."""

import re

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.survey.geometry import distinct_rows
from ftt_dolfinx.survey.reading.captions import Caption
from ftt_dolfinx.survey.reading.columns import PICKS
from ftt_dolfinx.survey.reading.decoding import Text
from ftt_dolfinx.survey.reading.formats.sgt_blocks import (
    Block,
    columns_of,
    data_rows,
    sensor_columns,
    take_block,
)
from ftt_dolfinx.survey.reading.kinds import SKIP, Column, unused_note
from ftt_dolfinx.survey.reading.numbers import parse_columns, without_placeholders
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.vocabulary import ENDS, NAMING, STATIONS
from ftt_dolfinx.survey.writing import SGT_REMARKS


def read(text: Text, start: int) -> StatedPicks:
    rows = data_rows(text, after=start - 1)
    sensor_block, rows = take_block(text, rows, "sensors")
    if not rows:
        raise text.error(sensor_block.count_line, "no picks follow these sensors. Is the file cut short?")
    # What may follow the picks is a counted list of topography points, which are not used.
    pick_block, rows = take_block(text, rows, "picks")
    notes: list[str] = []
    if rows:
        topography, rows = take_block(text, rows, "topography points")
        if rows or any(len(cells) > 3 for _, cells in topography.rows):
            raise text.error(topography.count_line, "more data follow the picks. Keep one survey in a file.")
        if topography.rows:
            notes.append(f"The {len(topography.rows)} topography points after the picks were not used.")

    sensors, length_units, vertical = _sensors(text, sensor_block, notes)
    remark = next((axes for axes, words in SGT_REMARKS.items() if words in text.lines[start - 1]), None)
    axes = _true_axes(sensors, remark)
    lines = [line for line, _ in pick_block.rows]
    caption = Caption.around(
        text, lines, [block.names_line for block in (sensor_block, pick_block) if block.names]
    )
    values, units = _picks(text, pick_block, caption.unit_of("time") or "s", notes)
    numbers = np.column_stack([values.pop(key) for key in STATIONS])
    is_used = values.get("valid", np.ones(len(lines))) > 0
    rows_of = _sensor_rows(text, lines, numbers, is_used, len(sensor_block.rows), notes)
    for end, own in zip(ENDS, rows_of.T, strict=True):
        values |= {f"{end}_{new}": np.append(sensors[old], np.nan)[own] for old, new in axes.items()}
        units |= {f"{end}_{new}": length_units[old] for old, new in axes.items() if old in length_units}
    return StatedPicks(
        values,
        units,
        vertical,
        lines,
        tuple(notes),
        stations=np.where(rows_of < 0, "", np.nan_to_num(numbers).astype(int).astype(str)),
        z_may_be_y=axes.get("y") == "z" and remark != ("x", "z"),
        has_third_axis=len(axes) < len(sensors),
        caption=caption,
    )


def _sensors(text: Text, block: Block, notes: list[str]) -> tuple[dict[str, Floats], dict[str, str], str]:
    """The sensors' coordinates and their units by the file's axes, and the vertical sense."""
    if not block.rows:
        raise text.error(block.count_line, "there are no sensors. List them below this count.")
    cells = columns_of(text, block)
    names = (block.names or ["x", "y", "z"])[: len(cells)]
    columns = {index: column for index, column in enumerate(sensor_columns(names)) if column.axis}
    axes = [str(column.axis).replace("depth", "z") for column in columns.values()]
    others = [name for i, name in enumerate(names) if i not in columns]
    # Beside x alone, any column but a label may be the height.
    may_be_height = len(axes) < 2 and not all(re.fullmatch(f"n|{NAMING}", name.lower()) for name in others)
    if not set(axes) <= set("xyz") or len(set(axes)) < len(axes) or "x" not in axes or may_be_height:
        raise text.error(
            block.names_line,
            f"the coordinates {' '.join(names)!r} are not understood. Write '# x z' or '# x y z'.",
        )
    if len(cells) > len(axes):
        notes.append(
            f"Of the sensors' {len(cells)} columns, only {' '.join(names[i] for i in columns)} were used."
        )
    parsed = parse_columns(text, [line for line, _ in block.rows], [cells[i] for i in columns])
    repeats = len(block.rows) - len(distinct_rows(np.column_stack(parsed))[0])
    if repeats:
        notes.append(f"{repeats} of the listed sensors repeat another's position, and count as that sensor.")
    units = {axis: column.unit for axis, column in zip(axes, columns.values(), strict=True) if column.unit}
    vertical = "depth" if any(column.axis == "depth" for column in columns.values()) else "elevation"
    return dict(zip(axes, parsed, strict=True)), units, vertical


def _true_axes(sensors: dict[str, Floats], remark: tuple[str, ...] | None) -> dict[str, str]:
    """From the file's axes to the survey's: in two dimensions pyGIMLi keeps the elevation in y or in z."""
    if "y" not in sensors or remark == tuple(sorted(sensors)):
        return {axis: axis for axis in sensors}
    if "z" in sensors and (sensors["z"].any() or not sensors["y"].any()):
        return {axis: axis for axis in sensors if axis != "y" or sensors["y"].any()}
    return {"x": "x", "y": "z"}


def _picks(
    text: Text, block: Block, time_unit: str, notes: list[str]
) -> tuple[dict[str, Floats], dict[str, str]]:
    """The picks' columns, with sensor numbers under the keys of STATIONS, and their units."""
    if not block.rows:
        raise text.error(block.count_line, "there are no picks. List them below this count.")
    cells = columns_of(text, block)
    names = block.names[: len(cells)]
    # Older files name the two sensors as they do the electrodes of a pole-pole array.
    is_old = not {"s", "g"} & {name.lower() for name in names}
    columns = PICKS.columns(
        [{"a": "s", "m": "g"}.get(name.lower(), name) if is_old else name for name in names]
    )
    wanted = [
        i for i, column in enumerate(columns) if column.meaning in (*STATIONS, "time", "error", "valid")
    ]
    meanings = [columns[index].meaning for index in wanted]
    if not set(STATIONS) <= set(meanings) or len(set(meanings)) < len(meanings):
        raise text.error(
            block.names_line,
            "the picks need a line such as '# s g t err' that names each column once. Add or correct it.",
        )
    ignored = [column.name for index, column in enumerate(columns) if index not in wanted]
    ignored += [f"number {index + 1}" for index in range(len(columns), len(cells))]
    notes += unused_note([Column(name, SKIP) for name in ignored])
    spelled = [
        cells[i] if columns[i].places_a_sensor else without_placeholders(text, cells[i]) for i in wanted
    ]
    values = dict(zip(meanings, parse_columns(text, [line for line, _ in block.rows], spelled), strict=True))
    if "valid" in values and not (values["valid"] > 0).any():
        del values["valid"]
        notes.append(
            "valid is 0 for every pick, as pyGIMLi saves data that it never checked, so all are used."
        )
    return values, {c.meaning: c.unit or time_unit for c in columns if c.meaning in ("time", "error")}


def _sensor_rows(
    text: Text, lines: list[int], numbers: Floats, is_used: Bools, count: int, notes: list[str]
) -> Ints:
    """Each end's row among the sensors, or -1 where a pick that is marked invalid has no sensor."""
    used = numbers[is_used]
    first = 0 if (used == 0).any() and (used < count).all() else 1
    if first == 0:
        notes.append(f"A pick names sensor 0 and none names {count}, so the sensors are counted from 0.")
    is_listed = (numbers >= first) & (numbers < first + count) & (numbers % 1 == 0)
    for row, end in np.argwhere(~is_listed & is_used[:, None]):
        raise text.error(
            lines[row],
            f"there is no sensor {numbers[row, end]:g}: the sensors are numbered from {first} to "
            f"{first + count - 1}. Correct the number, or the list of sensors.",
        )
    return np.where(is_listed, numbers - first, -1).astype(int)

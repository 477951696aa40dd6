"""From a file's own units and vertical sense to metres, seconds and elevation."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.survey.plausibility import describe_time_units, evident_time_unit
from ftt_dolfinx.survey.reading.options import Options
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.vocabulary import BOUNDS, ENDS
from ftt_dolfinx.survey.screening import MARKED_INVALID
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.topography import TAKEN_AS_LEVEL
from ftt_dolfinx.survey.units import METRES_IN, PERCENT, SECONDS_IN, VERTICAL_SENSES

_VERTICAL_QUESTION = (
    "It does not say whether z points up or down: give --vertical elevation or --vertical depth, "
    "or --vertical none for a plan view."
)


def to_survey(name: str, picks: StatedPicks, options: Options) -> Survey:
    keeps_vertical = picks.has_vertical_beside_y
    picks = _with_second_axis(picks, options)
    notes = list(picks.notes)
    length_units = _length_units(name, picks, options, notes)
    sources, receivers = (
        np.column_stack(
            [picks.values[key] * METRES_IN[unit] for key, unit in length_units.items() if end in key]
        )
        for end in ENDS
    )
    times = picks.values.get("time", np.full(len(sources), np.nan))
    time_unit = _prevailing("--time-unit", options.time_unit, picks.units.get("time"), notes)
    if time_unit is None and not options.times_matter:
        time_unit = evident_time_unit(offsets(sources, receivers), times) or "s"
    if options.vertical != "none":
        vertical = _prevailing("--vertical", options.vertical, picks.vertical, notes)
    else:  # Of two coordinates the second will become y, so it keeps its sign.
        vertical = picks.vertical if picks.vertical and keeps_vertical else "elevation"

    questions = []
    if time_unit is None and (times > 0).any():
        hint = describe_time_units(offsets(sources, receivers), times)
        questions.append(f"It does not state the unit of its times: give --time-unit s, ms, us or ns.{hint}")
    if vertical is None and np.nan_to_num([sources[:, -1], receivers[:, -1]]).any():
        questions.append(_VERTICAL_QUESTION)
    if questions:
        raise InputError(f"{name} cannot be read as it is. {' '.join(questions)}")

    time_unit = time_unit or "s"
    if vertical == "depth":
        for points in (sources, receivers):
            points[:, -1] = 0.0 - points[:, -1]
    times = times * SECONDS_IN[time_unit]
    errors = _errors(picks, times, time_unit, notes)
    is_invalid = picks.values.get("valid", np.ones(len(times))) <= 0
    return Survey(
        sources,
        receivers,
        times,
        errors,
        axes=picks.axes,
        time_unit=time_unit,
        length_unit=length_units["source_x"],
        vertical=vertical or "elevation",
        name=name,
        lines=picks.lines,
        left_out=np.array(["", MARKED_INVALID], dtype=object)[is_invalid.astype(int)],
        notes=tuple(notes),
        stations=picks.stations,
        frequency=picks.frequency,
    )


def _with_second_axis(picks: StatedPicks, options: Options) -> StatedPicks:
    """Put a bare line on level ground, and stand a plan view upright if the user gives it a vertical."""
    if picks.axes == ("x",):
        values = picks.values | {f"{end}_z": np.zeros(len(picks.lines)) for end in ENDS}
        units = picks.units | {
            f"{end}_z": picks.units[f"{end}_x"] for end in ENDS if f"{end}_x" in picks.units
        }
        note = TAKEN_AS_LEVEL
    elif picks.axes == ("x", "y") and options.vertical in VERTICAL_SENSES:
        values = {key.replace("_y", "_z"): column for key, column in picks.values.items()}
        units = {key.replace("_y", "_z"): unit for key, unit in picks.units.items()}
        note = f"Because of --vertical, y is read as {options.vertical} and not as part of a plan view."
    else:
        return picks
    return replace(
        picks,
        values=values,
        units=units,
        vertical=options.vertical if options.vertical in VERTICAL_SENSES else "elevation",
        notes=(*picks.notes, note),
    )


def _prevailing(flag: str, given: str | None, stated: str | None, notes: list[str]) -> str | None:
    if given and stated and given != stated:
        notes.append(f"{flag} {given} overrides the file, which implies {stated}.")
    return given or stated


def _length_units(name: str, picks: StatedPicks, options: Options, notes: list[str]) -> dict[str, str]:
    """The unit of each coordinate column, in the order of the axes."""
    keys = [f"{end}_{axis}" for end in ENDS for axis in picks.axes]
    stated = {picks.units[key] for key in keys if key in picks.units}
    silent = [key for key in keys if key not in picks.units]
    if len(stated) > 1 and (silent or options.length_unit):
        raise InputError(
            f"{name} mixes {' and '.join(sorted(stated))}. Put a unit in the name of every coordinate, "
            "as in source_x_cm, and leave out --length-unit."
        )
    if len(stated) > 1:
        return {key: picks.units[key] for key in keys}
    only = next(iter(stated), None)
    if silent and only not in (None, "m") and not options.length_unit:
        raise InputError(
            f"{name} gives some coordinates in {only} but no unit for {silent[0]}. "
            f"Put the unit in that column's name, or give --length-unit {only} if it holds for all."
        )
    return dict.fromkeys(keys, _prevailing("--length-unit", options.length_unit, only, notes) or "m")


def _errors(picks: StatedPicks, seconds: Floats, time_unit: str, notes: list[str]) -> Floats | None:
    def in_seconds(key: str) -> Floats:
        # Columns that share the times' unit in the file still share it when the user corrects that unit.
        unit = picks.units.get(key)
        if unit == PERCENT:
            return picks.values[key] / 100 * seconds
        return (
            picks.values[key]
            * SECONDS_IN[time_unit if unit in (None, picks.units.get("time")) else str(unit)]
        )

    errors = in_seconds("error") if "error" in picks.values else None
    if errors is None and BOUNDS[0] in picks.values:
        earliest, latest = map(in_seconds, BOUNDS)
        is_outside = (seconds > 0) & ((seconds < earliest) | (seconds > latest))
        if is_outside.mean() > 0.5:
            notes.append(
                f"The bounds of the picks were not used, as most times lie outside them, from line "
                f"{picks.lines[int(is_outside.argmax())]} on. Give them in the unit of the times."
            )
            return None
        errors = (latest - earliest) / 2
        notes.append("Each pick's error is taken as half the span between its bounds.")
    if errors is None:
        return None
    if not (errors > 0).any():
        notes.append("No value in the error column is above zero, so the picks are taken to have no errors.")
        return None
    return errors

"""Coordinates for picks that give only station names, or only depths."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.reading.cells import counts_up
from ftt_dolfinx.survey.reading.numbers import is_absent, looks_numeric
from ftt_dolfinx.survey.reading.options import Options
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.station_pair import Tables
from ftt_dolfinx.survey.reading.stations import Stations
from ftt_dolfinx.survey.reading.vocabulary import ENDS
from ftt_dolfinx.survey.units import METRES_IN, VERTICAL_SENSES

STATIONS_CURE = (
    "Give the stations' positions with --stations FILE, and with --receiver-stations FILE "
    "if the receivers are numbered apart."
)
_NEAR = 0.3  # of the typical time: no longer one is a mere delay between sensors at one place


def placed(name: str, picks: StatedPicks, tables: Tables | None, options: Options) -> StatedPicks:
    """The picks with an x, at least, for both ends."""
    where = f"{name}, line {picks.lines[0]}"
    if "x" in picks.axes:
        if tables or options.well_spacing:
            flag, names = (
                ("--stations", ENDS) if tables else ("--well-spacing", ("source_depth", "receiver_depth"))
            )
            raise InputError(
                f"{where}: these picks have their own coordinates, so leave out {flag}. If those are not "
                f"coordinates, call them {' and '.join(names)} in the header or in --columns."
            )
        if picks.may_be_numbers and picks.axes == ("x",) and not options.length_unit:
            _refuse_numbers_and_depths(where, picks)
        return picks
    if tables and picks.stations is not None:
        picks = _at_stations(name, picks, tables, options)
    elif tables:
        raise InputError(
            f"{where}: these picks name no stations. Give --well-spacing in place of --stations."
        )
    if "x" in picks.axes and options.well_spacing:
        raise InputError("--well-spacing is for depths alone, but --stations gives x. Leave one out.")
    if "x" in picks.axes:
        return picks
    if picks.axes and options.well_spacing:
        return _between_wells(where, picks, options.well_spacing, options.length_unit)
    if picks.axes:
        raise InputError(
            f"{where}: there is no column for source_x or receiver_x, only a depth or height. "
            "Give the distance between the holes in metres with --well-spacing"
            + ", or a table of the holes with --stations" * (picks.stations is not None and not tables)
            + "."
        )
    raise InputError(f"{where}: the picks go by station number or name. {STATIONS_CURE}{_if_metres(picks)}")


def _if_metres(picks: StatedPicks) -> str:
    if picks.stations is None or not all(map(looks_numeric, np.unique(picks.stations))):
        return ""
    return " If they are metres along a line, add the unit to the two names, as in 'Shot (m)'."


def _refuse_numbers_and_depths(where: str, picks: StatedPicks) -> None:
    """Of positions that nothing in the file calls distances along a line."""
    ends = [picks.values[f"{end}_x"] for end in ENDS]
    confirm = "If they are metres along a line, confirm with --length-unit m."
    both = np.concatenate(ends)
    if not (np.nan_to_num(both) % 1).any() and not (both < 0).any() and any(map(counts_up, ends)):
        raise InputError(
            f"{where}: the positions count up like station numbers. {STATIONS_CURE} "
            f"In --columns, their names are then source and receiver. {confirm}"
        )
    gaps, times = np.abs(ends[0] - ends[1]), picks.values.get("time")
    if times is not None and _takes_time(gaps == 0, times, 2 * _NEAR):
        raise InputError(
            f"{where}: picks between equal positions have long times, as between depths in two holes. "
            "Give --well-spacing, and in --columns the names source_depth and receiver_depth. " + confirm
        )


def _takes_time(at_one_place: Bools, times: Floats, share: float) -> bool:
    """Whether the picks whose ends coincide take more than this share of the typical time."""
    sound = times > 0
    own = times[at_one_place & sound]
    return len(own) > 1 and bool(np.median(own) > share * np.median(times[sound]))


def _at_stations(name: str, picks: StatedPicks, tables: Tables, options: Options) -> StatedPicks:
    assert picks.stations is not None
    values, units = dict(picks.values), dict(picks.units)
    is_down_holes = "z" in picks.axes and "z" in tables[0].coordinates
    vertical = tables[0].vertical if "z" in tables[0].coordinates else picks.vertical
    if is_down_holes and options.vertical in VERTICAL_SENSES:
        vertical = picks.vertical  # The option speaks of the picks' own column, and not of the holes' tops.
    axes = list(tables[0].coordinates)
    is_in_a_plane = len(axes) == 3 and not any(table.coordinates["y"].any() for table in tables)
    for end, table, labels in zip(ENDS, tables, picks.stations.T, strict=True):
        rows = table.rows_of(labels)
        for pick in np.flatnonzero(rows < 0).tolist():
            if not is_absent(labels[pick]):
                raise _unknown_station(
                    f"{name}, line {picks.lines[pick]}", end, str(labels[pick]), table, options
                )
        for axis in ("x", "z") if is_in_a_plane else axes:
            key, column = f"{end}_{axis}", np.append(table.coordinates[axis], np.nan)[rows]
            unit = table.units.get(axis)
            if key in picks.values:
                column, unit = _down_holes(picks, key, column, table, options)
            values[key] = column
            units |= {key: unit} if unit else {}
    ends = [
        np.column_stack([values[f"{end}_{axis}"] for axis in "xyz" if f"{end}_{axis}" in values])
        for end in ENDS
    ]
    has_one_table = not options.receiver_stations and "time" in values and "x" in axes
    if has_one_table and _takes_time((ends[0] == ends[1]).all(axis=1), values["time"], _NEAR):
        raise InputError(
            f"{name}: picks from a station to itself have long times, so sources and receivers seem to be "
            "numbered apart. Give the sources with --stations and the receivers with --receiver-stations. "
            "If one table does hold for both, give it to both options."
        )
    if axes == ["x"] and not picks.axes and "time" in values:
        _refuse_a_ring_as_a_line(tables[0], np.abs(ends[0] - ends[1])[:, 0], values["time"])
    # The title of the picks may speak of the stations' coordinates.
    silent = {axis: None for axis in axes if axis not in tables[0].units and axis not in picks.axes}
    stated = picks.caption.lengths(silent)
    units = {f"{end}_{axis}": unit for end in ENDS for axis, unit in stated.items()} | units
    of_caption = [] if options.length_unit else picks.caption.notes(silent, "m")
    return replace(
        picks,
        values=values,
        units=units,
        vertical=vertical,
        notes=tuple(dict.fromkeys((*picks.notes, *of_caption, *tables[0].notes, *tables[1].notes))),
        z_may_be_y=tables[0].z_may_be_y and not is_down_holes,
        has_third_axis=is_in_a_plane,
    )


def _refuse_a_ring_as_a_line(table: Stations, gaps: Floats, times: Floats) -> None:
    """Round a trunk the two ends of the tape are neighbours, and sound passes between them soonest."""
    shares = gaps / (np.nanmax(gaps, initial=0) or 1)
    furthest, halfway = (times[(times > 0) & chosen] for chosen in (shares > 0.9, abs(shares - 0.55) < 0.15))
    if len(furthest) and len(halfway) > 2 and np.median(furthest) < 0.75 * np.median(halfway):
        raise InputError(
            f"{table.name}, line {table.lines[0]}: these stations would lie along a line, but the times "
            "between its two ends are short, as round a ring. If they are places along a tape, write a "
            "header such as sensor,tape_cm, and end with the first sensor again, at the full girth."
        )


def _down_holes(
    picks: StatedPicks, key: str, tops: Floats, table: Stations, options: Options
) -> tuple[Floats, str | None]:
    """The picks' vertical coordinate, in which a depth counts from the top of its hole, and its unit.

    It points as --vertical says, or else as the table's does.
    """
    if table.z_may_be_y and len(table.lines) > 2 and np.ptp(table.coordinates["z"]):
        raise InputError(
            f"{table.name}, line {table.lines[0]}: the holes' second coordinate may be y or the height of "
            "their tops. Add the header name,x,y or name,x,z."
        )
    is_given = options.vertical in VERTICAL_SENSES
    own, wanted = (options.vertical, options.vertical) if is_given else (picks.vertical, table.vertical)
    values, unit = picks.values[key] * (1 if own == wanted else -1), picks.units.get(key)
    table_unit = table.units.get("z")
    if unit and table_unit:
        values = values * (METRES_IN[unit] / METRES_IN[table_unit])
    elif table_unit not in (None, "m") and not options.length_unit:
        raise InputError(
            f"{table.name} is in {table_unit}, but the picks give no unit for {key}. Put the unit in that "
            f"column's name, or give --length-unit {table_unit} if it holds for all."
        )
    return values + tops * (1 if table.vertical == wanted else -1) * (own == "depth"), table_unit or unit


def _unknown_station(where: str, end: str, label: str, table: Stations, options: Options) -> InputError:
    names = table.names
    apart = " If the receivers are numbered apart, give their table with --receiver-stations."
    return InputError(
        f"{where}: the {end} {label!r} is not among the {len(names)} stations of {table.name}, "
        f"{names[0]!r} to {names[-1]!r}"
        + " by their order" * (not table.namings)
        + ". Correct it, or add it there under a header such as name,x,z."
        + (" Check too that the two tables are not swapped." if options.receiver_stations else apart)
    )


def _between_wells(where: str, picks: StatedPicks, spacing: float, length_unit: str | None) -> StatedPicks:
    """The hole of the first pick's source is at x = 0."""
    is_reversed: Bools = np.zeros(len(picks.lines), bool)
    # A name that goes with several depths is that of a hole.
    if picks.stations is not None and all(
        len(set(names)) < len(set(picks.values[f"{end}_z"]))
        for end, names in zip(ENDS, picks.stations.T, strict=True)
    ):
        if len(pairs := {frozenset(pair) for pair in picks.stations.tolist()}) > 1:
            raise InputError(
                f"{where}: the picks are between {len(pairs)} pairs of holes, and --well-spacing suits one. "
                "Give a table of the holes, as name,x,y, with --stations."
            )
        is_reversed = picks.stations[:, 0] != picks.stations[0, 0]
    unit = picks.units.get("source_z")
    across = spacing / METRES_IN[length_unit or unit or "m"]
    values = {"source_x": across * is_reversed, "receiver_x": across * ~is_reversed}
    units = dict.fromkeys(values, unit) if unit else {}
    return replace(picks, values=picks.values | values, units=picks.units | units)

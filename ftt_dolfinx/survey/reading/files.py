"""Reading a survey from one or several pick files of any known format."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.geometry import growth_with_distance, offsets
from ftt_dolfinx.survey.joining import joined
from ftt_dolfinx.survey.naming import file_and_line
from ftt_dolfinx.survey.orientation import noted, vertical_doubts, with_level_y, with_y_settled
from ftt_dolfinx.survey.plausibility import time_doubts, velocity_problem
from ftt_dolfinx.survey.reading.columns import PICKS
from ftt_dolfinx.survey.reading.conventions import to_survey
from ftt_dolfinx.survey.reading.options import Options
from ftt_dolfinx.survey.reading.placing import placed
from ftt_dolfinx.survey.reading.recognition import stated_picks
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.station_pair import counted_as_in, station_tables
from ftt_dolfinx.survey.reading.topography import on_topography
from ftt_dolfinx.survey.repeats import note_on_repeats
from ftt_dolfinx.survey.screening import NO_POSITION
from ftt_dolfinx.survey.shot_numbers import refuse_shots_of_one_place
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.units import SECONDS_IN

type Paths = str | PathLike[str] | Sequence[str | PathLike[str]]

_FEWEST_COUNTED = 10


def read_survey(
    path: Paths,
    *,
    time_unit: str | None = None,
    length_unit: str | None = None,
    vertical: str | None = None,
    columns: str | Sequence[str] | None = None,
    stations: str | PathLike[str] | None = None,
    receiver_stations: str | PathLike[str] | None = None,
    well_spacing: float | None = None,
    topography: str | PathLike[str] | None = None,
    require_times: bool = True,
) -> Survey:
    """Read a pick table, a time matrix or another program's file, recognised by its content.

    An option prevails over what the file states, and the survey's `notes` then say so.

    Args:
        path: a file, or a list of files that make one survey.
        time_unit: "s", "ms", "us" or "ns". Giving it also vouches for implausible velocities.
        length_unit: "m", "cm", "mm", "km", "ft" or "in".
        vertical: "elevation", "depth", or "none" if y is level.
        columns: a name for each column of a table, in place of its header; "skip" ignores one.
        stations: a table of the positions of numbered or named sensors, or of calliper or tape readings.
        receiver_stations: another, if the receivers are numbered apart from the sources.
        well_spacing: metres between two holes, for picks that give depths alone.
        topography: a table of elevations, for sensors that have none.
        require_times: False admits a planned layout, with no usable times.

    Raises:
        InputError: naming the file, the line and the cure.
    """
    options = Options(
        time_unit,
        length_unit,
        vertical,
        columns,
        stations,
        receiver_stations,
        well_spacing,
        topography,
        require_times,
    )
    return _read(as_paths(path), options)


def read_layout(path: Paths, **options: Any) -> Survey:
    """As `read_survey`, for picks whose times will be replaced, and so may be placeholders."""
    return _read(as_paths(path), Options(**options, require_times=False, times_matter=False))


def as_paths(path: Paths) -> list[Path]:
    try:
        paths = [Path(path)] if isinstance(path, str | PathLike) else list(map(Path, path))
    except TypeError:
        paths = []
    if not paths:
        raise InputError(
            "give the path of a pick file or a list of such paths, "
            "or arrays as Survey(sources, receivers, times)"
        )
    return paths


def _read(paths: list[Path], options: Options) -> Survey:
    namesakes = Counter(path.name for path in paths)
    names = [path.name if namesakes[path.name] == 1 else str(path) for path in paths]
    tables = station_tables(options)
    files = [stated_picks(path, name, tables, options) for path, name in zip(paths, names, strict=True)]
    tables = tables and counted_as_in(files, tables)
    files = [placed(name, picks, tables, options) for name, picks in zip(names, files, strict=True)]
    parts = [
        _with_time_doubts(to_survey(name, picks, options), options)
        for name, picks in zip(names, files, strict=True)
    ]
    survey = _oriented(parts, files, options)
    if options.require_times and not survey.usable.any():
        reasons = ", ".join(f"{reason} ({count})" for reason, count in Counter(survey.left_out).items())
        raise InputError(
            f"{file_and_line(survey, 0)} and all below: no pick is usable: {reasons}. "
            "Check that the columns hold what their names say."
        )
    if (survey.left_out == NO_POSITION).all():
        raise InputError(f"{file_and_line(survey, 0)} and all below: a coordinate is empty. Fill it in.")
    refuse_shots_of_one_place(survey)
    survey = noted(survey, *note_on_repeats(survey))
    if options.topography:
        return on_topography(survey, Path(options.topography))
    return survey if options.vertical else noted(survey, *vertical_doubts(survey))


def _oriented(parts: list[Survey], files: list[StatedPicks], options: Options) -> Survey:
    """The parts joined. Only the whole layout can show whether their second coordinate is level."""
    has_z = any(picks.has_third_axis for picks in files)
    if options.vertical == "none":
        is_open = [not picks.has_vertical_beside_y for picks in files]
        if not all(is_open):
            parts = [
                with_level_y(part, True) if own else part for part, own in zip(parts, is_open, strict=True)
            ]
            return joined(parts)
        return with_level_y(joined([replace(part, axes=("x", "y")) for part in parts]), has_z)
    survey = joined(parts)
    is_open_question = not options.vertical and survey.vertical == "elevation" and survey.axes == ("x", "z")
    return with_y_settled(survey, has_z) if is_open_question and any(p.z_may_be_y for p in files) else survey


def _refuse_counted_times(survey: Survey) -> None:
    ticks = (survey.times / SECONDS_IN[survey.time_unit]).round(6)
    is_counter = len(ticks) >= _FEWEST_COUNTED and (np.diff(ticks) == 1).all()
    # Evenly spaced geophones on uniform ground can have such times.
    if is_counter and growth_with_distance(offsets(survey.sources, survey.receivers), ticks) < 0.99:
        raise InputError(
            f"{file_and_line(survey, 0)} and all below: the times count the rows, from {ticks[0]:g} to "
            f"{ticks[-1]:g}, so they are the picks' numbers. Name the true times in the header or --columns."
        )


def _with_time_doubts(survey: Survey, options: Options) -> Survey:
    """Refuse or note what looks like a wrong unit, unless the user has settled it."""
    if not options.times_matter:
        return survey
    _refuse_counted_times(survey)
    names_time_unit = any(column.meaning == "time" and column.unit for column in PICKS.columns(options.names))
    problem = velocity_problem(survey)
    if problem and not (options.time_unit or names_time_unit):
        raise InputError(
            f"{survey.name}: {problem} If it is right, confirm with --time-unit {survey.time_unit}."
        )
    return noted(survey, *([problem] if problem else time_doubts(survey)))

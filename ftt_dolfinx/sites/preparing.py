"""From a site's files and options to its lines, each with its share of the holes and its crossings."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any, Self

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.api import as_survey
from ftt_dolfinx.domain.site import fit_frame
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.results.files.folder import LINES
from ftt_dolfinx.results.files.geography import to_wgs84
from ftt_dolfinx.settings import Settings, flag
from ftt_dolfinx.sites.layout import Crossing, Trace, crossings_of, shares_of_holes
from ftt_dolfinx.sites.lines import Line
from ftt_dolfinx.steering import NoSuchSensorError, steered
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.boreholes import Boreholes
from ftt_dolfinx.survey.reading.boreholes import read_boreholes

_OF_ONE_LINE = ("mesh", "start", "pin", "gravity", "water_level")
_FARTHEST = 20  # spreads between a line and the nearest other


@dataclass(frozen=True, eq=False)
class Job:
    """A site before any fitting. The `fingerprint` has all that a resumed run must keep."""

    lines: list[Line]
    traces: list[Trace]
    crossings: list[Crossing]
    holes: Boreholes | None
    fingerprint: dict[str, Any]

    @classmethod
    def of(cls, given: Sequence[Survey | Path], settings: Settings, out: Path, inputs: list[Path]) -> Self:
        """Read the lines and the holes, and refuse what is no site."""
        _require_options(given, settings)
        surveys = [as_survey(each, settings, MPI.COMM_SELF) for each in given]
        names = _names(given, surveys)
        steering = _steering(surveys, names, settings)
        lines = [
            Line(name, survey, own, None, np.empty(0), 0.0, out / LINES / name, inputs)
            for name, (survey, own) in zip(names, steering, strict=True)
        ]
        problems = [_problem_of(line) for line in lines]
        traces = list(map(Trace.of, problems))
        _require_one_site(names, traces)
        holes = read_boreholes(settings.boreholes, problems[0].on_map) if settings.boreholes else None
        if holes:
            _require_on_site(holes, traces)
        crossings = list(crossings_of(traces))
        for number, share in enumerate(shares_of_holes(holes, traces)):
            places = [each.points[each.lines.index(number)] for each in crossings if number in each.lines]
            lines[number] = lines[number]._replace(
                holes=share,
                places=np.reshape(places, (-1, len(surveys[number].axes))),
                spread=min(each.spread for each in traces),
            )
        fingerprint = {name: problem.fingerprint for name, problem in zip(names, problems, strict=True)}
        logs = (
            holes and np.nan_to_num([*holes.plan.T, holes.rock, holes.water, holes.errors], nan=-1).tolist()
        )
        return cls(lines, traces, crossings, holes, {"lines": fingerprint, "boreholes": logs})

    @property
    def names(self) -> list[str]:
        return [line.name for line in self.lines]


def _require_options(given: Sequence[Survey | Path], settings: Settings) -> None:
    if len(given) < 2:
        raise InputError(
            "a site needs two or more lines, each in its own file. For one line use `ftt invert`"
        )
    refused = [flag(name) for name in _OF_ONE_LINE if getattr(settings, name) is not None]
    if refused := refused + ["--method paper"] * (settings.method == "paper"):
        raise InputError(
            f"{refused[0]} is for one survey, and not for a site. Leave it out, or use `ftt invert`"
        )


def _names(given: Sequence[Survey | Path], surveys: Sequence[Survey]) -> list[str]:
    """The lines' names: those of their files, or else of the files' folders, or else numbers."""
    for names in (
        [Path(each.name).stem for each in surveys],
        [each.resolve().parent.name if isinstance(each, Path) else "" for each in given],
    ):
        if all(name.strip(".") for name in names) and len(set(map(str.casefold, names))) == len(names):
            return names
    return [f"line{number}" for number in range(1, len(given) + 1)]


def _steering(surveys: list[Survey], names: list[str], settings: Settings) -> list[tuple[Survey, Settings]]:
    """Each line's picks and options. An `--exclude` holds where it fits, or on the LINE of LINE/SPEC."""
    lines, unmatched = [], dict.fromkeys(settings.exclude)
    for name, survey in zip(names, surveys, strict=True):
        specs = []
        for spec in settings.exclude:
            line, _, own = spec.partition("/")
            own = own if line in names else spec
            if (line == name or line not in names) and _fits(own, survey, settings):
                specs.append(own)
                unmatched.pop(spec, None)
        positions = None if "y" in survey.axes else settings.positions
        options = settings.model_copy(
            update={"exclude": tuple(specs), "boreholes": None, "positions": positions}
        )
        lines.append((steered(survey, options), options))
    for spec in unmatched:
        raise InputError(
            f"--exclude {spec} fits no shot or receiver of any line. Give a name "
            "or a place, as in shot:S3 or "
            f"{names[0]}/receiver:x=42"
        )
    if settings.positions and not any(own.positions for _, own in lines):
        raise InputError("--positions is for lines in chainage, but all of these have x and y. Leave it out")
    return lines


def _fits(spec: str, survey: Survey, settings: Settings) -> bool:
    try:
        steered(survey, settings.model_copy(update={"exclude": (spec,), "offsets": None}))
    except NoSuchSensorError:
        return False
    return True


def _problem_of(line: Line) -> Problem:
    name = line.survey.name
    if "y" not in line.survey.axes and not line.settings.positions:
        raise InputError(
            f"{name} is in chainage, so its place on the map is not known. Give --positions a table of line, "
            "chainage, easting and northing, or give the picks x, y and z"
        )
    frame = fit_frame(line.survey)
    if frame.dimension != 2 or not frame.has_vertical or not (problem := line.problem()).layout.has_depths:
        raise InputError(
            f"{name} is no straight refraction line. Give each line its own file, "
            "and a crooked one in chainage "
            "with --positions. For other surveys use `ftt invert`"
        )
    if line.settings.crs:
        to_wgs84(line.settings.crs, problem.on_map)
    return problem


def _require_one_site(names: list[str], traces: list[Trace]) -> None:
    apart = np.full((len(traces),) * 2, np.inf)
    for first, second in combinations(range(len(traces)), 2):
        if np.array_equal(traces[first].on_map, traces[second].on_map):
            raise InputError(
                f"{names[first]} and {names[second]} have the same stations. Give each "
                "line once, and in the table "
                "of --positions add a column `line`. For repeated surveys use `ftt compare`"
            )
        apart[first, second] = apart[second, first] = (
            traces[first].nearest(traces[second].on_map[:, :2])[0].min()
        )
    for name, trace, nearest in zip(names, traces, apart.min(axis=1), strict=True):
        if nearest > _FARTHEST * trace.spread:
            raise InputError(
                f"{name} lies {nearest:,.0f} m from the nearest other line. Give all lines in one system of "
                "coordinates and one unit, or invert it by itself"
            )


def _require_on_site(holes: Boreholes, traces: list[Trace]) -> None:
    size = np.ptp(np.vstack([each.on_map[:, :2] for each in traces]), axis=0).max()
    apart = np.min([each.nearest(holes.plan)[0] for each in traces], axis=0)
    for hole in np.flatnonzero(apart > size):
        raise InputError(
            f"{holes.file}, line {holes.lines[hole]}: {holes.names[hole]} lies "
            f"{apart[hole]:,.0f} m from the nearest "
            "line. Give its x and y on the lines' own map, or delete the line."
        )

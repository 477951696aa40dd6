"""Where each trace was recorded: by its headers, or by the user's tables of stations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.picking.records import Trace, traces_in
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.geometry import distinct_rows, offsets, rows_by_label
from ftt_dolfinx.survey.orientation import noted, with_y_settled
from ftt_dolfinx.survey.reading.conventions import to_survey
from ftt_dolfinx.survey.reading.options import Options
from ftt_dolfinx.survey.reading.placing import placed
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.station_pair import Tables, station_tables
from ftt_dolfinx.survey.reading.topography import on_topography
from ftt_dolfinx.survey.reading.vocabulary import ENDS

PLACING_CURE = (
    "Give the places of the shots with --stations FILE and those of the "
    "receivers with --receiver-stations FILE, "
    "each a table of number, x and z"
)
_INTERVALS = (1e-7, 0.02)  # seconds
_LONGEST_OFFSET = 50_000.0  # metres


class Shot(NamedTuple):
    """One record.

    Its `name` is its file's, with its number if the file has several. `rows` are its traces.
    """

    name: str
    path: Path
    rows: Ints


@dataclass(frozen=True, eq=False)
class Spread:
    """All the traces of a survey, in the order of their files.

    Attributes:
        survey: a row for each trace, with no times.
        channels, delays, intervals: by trace, as in `Trace`.
    """

    survey: Survey
    shots: list[Shot]
    channels: Ints
    delays: Floats
    intervals: Floats

    @classmethod
    def read(cls, paths: Sequence[Path], options: Options, pretrigger: float | None) -> Self:
        """Read the headers. A `pretrigger` in seconds overrules their delays."""
        namesakes = Counter(path.name for path in paths)
        traces: list[Trace] = []
        shots = []
        for path in paths:
            if not (own := [each._replace(samples=_unread) for each in traces_in(path)]):
                raise InputError(f"{path} has no seismic trace. Leave it out")
            name = path.name if namesakes[path.name] == 1 else f"{path.resolve().parent.name}/{path.name}"
            keys = np.nan_to_num([[each.record, *each.source] for each in own])
            records = sorted(rows_by_label(distinct_rows(keys)[1]), key=lambda rows: rows[0])
            for number, rows in enumerate(records, 1):
                shots.append(
                    Shot(f"{name} ({number})" if len(records) > 1 else name, path, rows + len(traces))
                )
            traces += own
        for name, count in Counter(shot.name for shot in shots).items():
            if count > 1:
                raise InputError(
                    f"{name} is given twice. Give each record once, each under a name of its own"
                )
        channels, delays, intervals = (
            np.array([getattr(each, name) for each in traces]) for name in _BY_TRACE
        )
        delays = delays if pretrigger is None else np.full(len(traces), -pretrigger)
        spread = cls(_layout(traces, shots, options), shots, channels, delays, intervals)
        for shot in shots:
            spread._require_plausible(shot)
        return spread

    @property
    def offsets(self) -> Floats:
        return offsets(self.survey.sources, self.survey.receivers)

    def _require_plausible(self, shot: Shot) -> None:
        intervals = self.intervals[shot.rows]
        if np.ptp(intervals) or not _INTERVALS[0] <= intervals[0] <= _INTERVALS[1]:
            raise InputError(
                f"{shot.name} has "
                f"{'several intervals' if np.ptp(intervals) else f'{intervals[0]:g} s'} between "
                "its samples, which cannot be right. Export it again with the seismograph's interval"
            )
        if len(set(self.channels[shot.rows])) < len(shot.rows):
            raise InputError(
                f"{shot.name} has one channel twice. Export each shot as a record with its own number"
            )
        receivers = self.survey.receivers[shot.rows]
        longest = offsets(self.survey.sources[shot.rows], receivers).max()
        if not np.isfinite(longest) or (len(receivers) > 1 and not np.ptp(receivers, axis=0).any()):
            raise InputError(
                f"the headers of {shot.name} do not give its sensors' places as lengths. {PLACING_CURE}"
            )
        if longest > _LONGEST_OFFSET:
            raise InputError(
                f"the headers of {shot.name} put a receiver {longest:,.0f} m from the "
                "shot. If their unit is wrong, "
                f"give --length-unit. Or else: {PLACING_CURE}"
            )


_BY_TRACE = ("channel", "delay", "interval")


def _unread() -> Floats:
    return np.empty(0)


def _layout(traces: list[Trace], shots: list[Shot], options: Options) -> Survey:
    name = shots[0].name + (f" and {len(shots) - 1} more records" if len(shots) > 1 else "")
    tables = station_tables(options)
    stated = _by_tables(traces, shots, tables, options) if tables else _by_headers(traces, name)
    survey = to_survey(name, stated, options)
    if stated.z_may_be_y and not options.vertical and survey.axes == ("x", "z"):
        survey = with_y_settled(survey, stated.has_third_axis)
    if not tables and not options.length_unit and not traces[0].unit:
        survey = noted(
            survey, "The headers state no unit, so lengths are taken as metres. --length-unit sets another."
        )
    if "z" not in survey.axes:
        raise InputError(f"the stations of {name} have no heights. Give x and z, or x, y and z")
    return on_topography(survey, Path(options.topography)) if options.topography else survey


def _by_headers(traces: list[Trace], name: str) -> StatedPicks:
    if len(units := {each.unit for each in traces if each.unit}) > 1:
        raise InputError(f"{name} have lengths in {' and in '.join(sorted(units))}. {PLACING_CURE}")
    ends = np.array([(each.source, each.receiver) for each in traces]).transpose(1, 2, 0)
    axes = "x" + "y" * bool(np.nan_to_num(ends[:, 1]).any())
    axes += "z" * bool("y" in axes or ends[:, 2].any())
    values = {
        f"{end}_{axis}": own["xyz".index(axis)] for end, own in zip(ENDS, ends, strict=True) for axis in axes
    }
    return StatedPicks(
        values, dict.fromkeys(values, *units) if units else {}, "elevation", list(range(1, len(traces) + 1))
    )


def _by_tables(traces: list[Trace], shots: list[Shot], tables: Tables, options: Options) -> StatedPicks:
    """A shot goes by its file's name if the table has that, and else by its number."""
    stations = np.array([each.stations for each in traces], object)
    for shot in shots:
        for name in (shot.name, Path(shot.name).stem):
            if not name.isdigit() and tables[0].rows_of([name], exactly=True)[0] >= 0:
                stations[shot.rows, 0] = name
        for end, table, labels in zip(ENDS, tables, stations[shot.rows].T.astype(str), strict=True):
            for label in labels[table.rows_of(labels.tolist()) < 0]:
                raise InputError(
                    f"{shot.name} has the {end} {label}, which {table.name} lacks. Add "
                    "it there. --stations places "
                    "the shots, and --receiver-stations the receivers"
                )
    named = StatedPicks({}, {}, "elevation", list(range(1, len(traces) + 1)), stations=stations.astype(str))
    return placed(shots[0].name, named, tables, replace(options, well_spacing=None))

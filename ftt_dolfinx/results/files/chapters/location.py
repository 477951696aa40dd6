"""The location plan: the sensors and the boreholes from above, laid out for an SVG drawing."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.files.chapters import Chapter
from ftt_dolfinx.results.piles import has_logs, tubes_of
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import length_decimals
from ftt_dolfinx.results.words import words_of
from ftt_dolfinx.survey.units import METRES_IN
from ftt_dolfinx.survey.wells import find_wells

_ROOM = np.array([520.0, 240.0])  # of the drawing's units, for the sensors
_WIDTH, _MARGIN = 760.0, 46.0
_ROUND_LENGTHS = np.outer(10.0 ** np.arange(-3, 6), [1, 2, 5]).ravel()
_MOST_MARKS, _MOST_LABELS = 400, 12


class Label(NamedTuple):
    """Lines of text beside a place (2,) in metres."""

    place: Floats
    lines: list[str]


def location(record: Record) -> Chapter:
    """None for a level section, whose picture is a plan already."""
    if not record.model.frame.has_vertical:
        return None
    holes = {
        hole["name"]: record.in_plan([hole["station"]])[0] for hole in record.summary.get("boreholes", ())
    }
    return plan_of([record], list(labels_of(record)), holes)


def labels_of(record: Record, name: str = "") -> list[Label]:
    """A pile's tubes, or the heads of the wells, or else the two ends of the survey.

    The first has the `name`.
    """
    frame, sensors = record.model.frame, record.sensors_used()
    if has_logs(record):
        return [
            Label(record.in_plan(frame.to_survey(each[:1]))[0], [tube])
            for tube, each in tubes_of(record).items()
        ]
    in_model = frame.to_model(sensors)
    wells = find_wells(frame, in_model) if words_of(record).has_wells else []
    ends = [well[0] for well in wells[:_MOST_LABELS]] or [in_model[:, 0].argmin(), in_model[:, 0].argmax()]
    unit = record.survey.length_unit
    labels = []
    for number, (sensor, place) in enumerate(zip(sensors[ends], record.in_plan(sensors[ends]), strict=True)):
        lines = [name] * bool(name and not number)
        if len(sensor) == 2:
            lines.append(f"x {sensor[0] / METRES_IN[unit]:z.{length_decimals(frame.scale)}f} {unit}")
        if record.is_on_map:
            x, y = place / METRES_IN[record.map_unit]
            lines.append(f"{x:z.1f}, {y:z.1f} {record.map_unit}")
        labels.append(Label(place, lines))
    return labels


def plan_of(records: Sequence[Record], labels: list[Label], holes: Mapping[str, Floats]) -> Chapter:
    """The plan of these surveys. The `holes` are places (2,) in metres, by name."""
    shots, receivers = (
        np.vstack([each.in_plan(each.model.frame.to_survey(each.sensors()[end])) for each in records])
        for end in (0, 1)
    )
    every = np.vstack([shots, receivers, *holes.values()])
    lower, upper = every.min(axis=0), every.max(axis=0)
    scale = float((_ROOM / np.maximum(upper - lower, 1e-3 * (upper - lower).max() or 1.0)).min())
    height = float(scale * (upper - lower)[1] + 2 * _MARGIN + 24)

    def drawn(places: Floats) -> list[list[float]]:
        from_middle = scale * (np.atleast_2d(places) - (lower + upper) / 2) * [1, -1]
        return (from_middle + np.array([_WIDTH, height - 24]) / 2).round(1).tolist()

    def marks(places: Floats) -> list[list[float]]:
        distinct = np.unique(drawn(places), axis=0)
        return distinct[:: 1 + len(distinct) // _MOST_MARKS].tolist()

    bar = _ROUND_LENGTHS[max(int(np.searchsorted(_ROUND_LENGTHS, 130 / scale)) - 1, 0)]
    return {
        "width": _WIDTH,
        "height": height,
        "shots": marks(shots),
        "receivers": marks(receivers),
        "labels": [(*drawn(place)[0], lines) for place, lines in labels],
        "holes": [(*drawn(place)[0], name) for name, place in holes.items()],
        "bar": {"metres": float(bar), "length": float(bar * scale)},
        "is_on_map": records[0].is_on_map,
        "crs": records[0].summary["settings"].get("crs"),
    }

"""A refraction result read as layers: which materials follow the line, in what order, and how deep."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.priors import CLOSE
from ftt_dolfinx.results.entries import Depth, UnderStation, VelocityDepth
from ftt_dolfinx.results.labels import given_names
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.schema import Summary
from ftt_dolfinx.results.user_units import depth_decimals, figures, material_name, span
from ftt_dolfinx.survey.geometry import distinct_rows

_WIDE = 0.4  # of the stations; a material under fewer is a body
_EVEN = 0.25  # of a depth's range
_BURIED = 1e-4  # of the survey's size: above the rounding of the ground's height


@dataclass(frozen=True, eq=False)
class Station:
    """A sensor's place on the ground, with the summary's `depths` under it from the top down."""

    name: str
    place: Floats
    boundaries: list[Depth]


@dataclass(frozen=True, eq=False)
class Layer:
    material: int
    bases: list[Depth]  # the summary's `depths` at its base, where rays reach that
    absent: int = 0  # the stations under which a lower layer is found, but not this one
    bottomless: int = 0  # the stations under which it reaches the foot of the model


def depths_in_words(rows: Sequence[Depth | VelocityDepth]) -> str:
    """The least and the greatest metres in these rows of the summary's `depths` or `velocity_depths`."""
    return depth_span([row["depth"] for row in rows if row["depth"] is not None])


def depth_span(depths: list[float]) -> str:
    return span(min(depths), max(depths), depth_decimals(max(depths)))


def leeway_of(rows: Sequence[UnderStation]) -> str | None:
    """Half the range of their depth at a typical station, unless most ranges have no end."""
    ranges = [row["depth_range"] for row in rows]
    half = np.median(
        [np.inf if high is None else (high - (low or 0.0)) / 2 for low, high in ranges] or [np.inf]
    )
    return figures(float(half), 2) if np.isfinite(half) else None


def is_more_even_than_known(rows: Sequence[Depth | VelocityDepth]) -> bool:
    """Whether these depths along a line vary by so little of their range that the prior made them even."""
    depths = [row["depth"] for row in rows if row["depth"] is not None]
    ranges = [
        np.inf if high is None else high - (low or 0.0) for low, high in (row["depth_range"] for row in rows)
    ]
    return len(depths) > 1 and max(depths) > 0 and bool(np.ptp(depths) < _EVEN * np.median(ranges))


def may_be_gradient(summary: Summary, lead_of_layers: float) -> bool:
    """Whether layers won over the smooth model only, or chiefly, by the lead that they were given."""
    evidence = summary["evidence"]
    lead = summary.get("evidence_margin", CLOSE) * (1 + lead_of_layers / CLOSE)
    return any(
        evidence[0]["horizons"] and each["materials"] == 1 and each["lost_by"] < lead for each in evidence
    )


def stations_of(record: Record) -> list[Station]:
    """The places along the line that have depths. A shot beside or under a receiver takes its name."""
    survey, frame, sensors = record.survey, record.model.frame, record.sensors_used()
    plan, spot = distinct_rows(frame.snapped(sensors)[:, :-1])
    names = given_names(survey)
    receivers = set(map(tuple, distinct_rows(survey.receivers[survey.usable])[0].tolist()))
    by_spot = {}
    for index in sorted(range(len(sensors)), key=lambda index: tuple(sensors[index]) in receivers):
        by_spot[spot[index]] = sensors[index]
    ground = record.summary.get("ground")
    apart, tops = cKDTree(frame.snapped(ground)[:, :-1]).query(plan) if ground else (0 * plan[:, 0], None)

    def on_ground(place: Floats, number: int) -> Floats:
        if not ground or tops is None or ground[tops[number]][-1] - place[-1] < _BURIED * frame.scale:
            return place
        return np.append(place[:-1], ground[tops[number]][-1])

    stations = [
        Station(names.get(tuple(place), str(number + 1)), on_ground(place, number), [])
        for number, place in sorted(by_spot.items())
        if apart[number] < _BURIED
    ]
    plan = plan[apart < _BURIED]
    if rows := record.summary["depths"]:
        nearest = cKDTree(plan).query(frame.snapped([row["station"] for row in rows])[:, :-1])[1]
        for row, index in zip(rows, nearest, strict=True):
            if row not in stations[index].boundaries:
                stations[index].boundaries.append(row)
    return stations


def materials_under(record: Record, station: Station) -> list[int]:
    """The labels of the materials under a station, from the surface to the foot of the model."""
    if rows := station.boundaries:
        return [rows[0]["above"], *(row["below"] for row in rows)]
    model = record.model
    distances = np.linalg.norm(model.mesh.points - model.frame.snapped(station.place), axis=1)
    return [int(model.material[distances.argmin()])]


def layers_of(record: Record) -> list[Layer]:
    """From the top down; none unless at least two materials lie under much of the line."""
    if not record.summary["depths"]:
        return []
    stations, speeds = stations_of(record), [each["velocity"] or 0.0 for each in record.summary["materials"]]
    tops: dict[int, list[float]] = defaultdict(list)
    bases: dict[int, list[Depth]] = defaultdict(list)
    for rows in (station.boundaries for station in stations if station.boundaries):
        # Slower ground beneath the rays is a body's guessed end, and no layer.
        told = [row for row in rows if row["sampled"] or speeds[row["below"]] > speeds[row["above"]]]
        highest = {row["below"]: row["depth"] for row in reversed(told)} | {rows[0]["above"]: 0.0}
        for label, depth in highest.items():
            tops[label].append(depth)
        for label, row in {row["above"]: row for row in rows}.items():
            if label != rows[-1]["below"]:
                bases[label].append(row)
    wide = [label for label, depths in tops.items() if len(depths) >= _WIDE * len(stations)]
    order = sorted(wide, key=lambda label: float(np.mean(tops[label])))
    # Ground that has no base lies under the others too, which are then lenses in it, however long.
    if len(order) < 2 or any(len(bases[label]) < len(tops[label]) / 4 for label in order[:-1]):
        return []
    columns = [materials_under(record, station) for station in stations]
    upper = [
        Layer(
            label,
            [row for row in bases[label] if row["sampled"]],
            absent=sum(label not in own and not set(own).isdisjoint(order[rank + 1 :]) for own in columns),
            bottomless=sum(own[-1] == label and set(own).isdisjoint(order[rank + 1 :]) for own in columns),
        )
        for rank, label in enumerate(order[:-1])
    ]
    return [*upper, Layer(order[-1], [])]


def rock_top(record: Record) -> list[Depth]:
    """The rows of the summary's `depths` at the top of the last layer, or of the rock that logs marked."""
    rows = record.summary["depths"]
    if record.summary.get("rock_velocity"):
        return rows
    last = [layer.material for layer in layers_of(record)[-1:]]
    return list({tuple(row["station"]): row for row in reversed(rows) if row["below"] in last}.values())[::-1]


def given_material_names(record: Record) -> dict[int, str]:
    """The names of `--names` by label.

    They go to the layers from the top down, and then to the other materials.
    """
    labels = dict.fromkeys(
        [*(layer.material for layer in layers_of(record)), *range(len(record.summary["materials"]))]
    )
    return dict(zip(labels, record.summary["settings"].get("names", ()), strict=False))


def layer_names(record: Record) -> dict[int, str]:
    """By label, for the materials that are layers."""
    given = given_material_names(record)
    return {
        each.material: given.get(each.material, f"layer {n}") for n, each in enumerate(layers_of(record), 1)
    }


def bodies_of(record: Record, label: int) -> str:
    """A material by the numbers of its bodies, such as "bodies 1, 2"."""
    numbers = [str(n) for n, body in enumerate(record.summary["bodies"], 1) if body["material"] == label]
    return f"{'body' if len(numbers) == 1 else 'bodies'} {', '.join(numbers)}" if numbers else "the host"


def material_names(record: Record) -> list[str]:
    """By label, such as "the host", "material 2", "layer 1" or the user's own name."""
    count, named = len(record.summary["materials"]), given_material_names(record) | layer_names(record)
    return [named.get(label) or material_name(label, count > 2) for label in range(count)]

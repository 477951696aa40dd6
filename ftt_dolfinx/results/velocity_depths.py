"""Under a line: the depths to chosen velocities, and the layers that lost to a smooth model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.depths import places_on_ground
from ftt_dolfinx.results.entries import BestLayers, LayerTop, VelocityDepth
from ftt_dolfinx.results.record import Record

_ALONG_LINE = (5, 95)  # percentiles of the stations


def velocity_depths_of(problem: Problem, solution: Solution) -> list[VelocityDepth]:
    """The summary's `velocity_depths`: a row for each velocity under each station."""
    if not (profiles := solution.profiles):
        return []
    places = places_on_ground(problem.frame, problem.domain, profiles.plan)
    metres = np.where(
        np.isfinite(profiles.depths), problem.frame.scale * profiles.depths, np.array(None)
    ).tolist()
    return [
        {"station": place, "velocity": velocity, "depth": depth, "depth_range": ends, "sampled": sampled}
        for velocity, *of_contour in zip(
            profiles.contours.tolist(), metres, profiles.sampled.tolist(), strict=True
        )
        for place, (depth, *ends), sampled in zip(places, *of_contour, strict=True)
    ]


def top_of(solution: Solution, label: int) -> LayerTop:
    """What a layer adds to its entry among the summary's `materials`."""
    if not (profiles := solution.profiles) or label not in profiles.tops:
        return {}
    return {
        "top_velocity": float(np.median(profiles.tops[label])),
        "top_velocity_range": profiles.top_ranges[label],
        "top_velocity_along": np.percentile(profiles.tops[label], _ALONG_LINE).tolist(),
    }


def best_layers_of(problem: Problem, solution: Solution) -> BestLayers | None:
    """The summary's `best_layers`."""
    if not (found := solution.evidence.best_layers):
        return None
    return cast(
        BestLayers, found | {"stations": places_on_ground(problem.frame, problem.domain, problem.stations)}
    )


@dataclass(frozen=True, eq=False)
class Contour:
    """The rows of `velocity_depths` for one velocity."""

    velocity: float
    rows: list[VelocityDepth]

    @property
    def reached(self) -> list[VelocityDepth]:
        return [row for row in self.rows if row["sampled"]]

    def line(self, record: Record) -> Floats:
        """In model coordinates, with NaN where no ray reaches it."""
        depths = [row["depth"] if row["sampled"] else np.nan for row in self.rows]
        return below_stations(record, [row["station"] for row in self.rows], depths)


def contours_of(record: Record) -> list[Contour]:
    rows = record.summary.get("velocity_depths", [])
    velocities = sorted({row["velocity"] for row in rows})
    return [Contour(each, [row for row in rows if row["velocity"] == each]) for each in velocities]


def below_stations(record: Record, stations: Sequence[Any], depths: list[Any]) -> Floats:
    """The model coordinates of points so many metres under these; NaN for a depth of None."""
    points = record.model.frame.to_model(stations)
    points[:, -1] -= np.array(depths, float)
    return points

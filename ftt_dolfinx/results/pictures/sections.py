"""A model's fields on a plane, and the contours in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import contourpy
import numpy as np

from ftt_dolfinx.arrays import Bools, Floats

_LEAST_SAMPLED = 0.1  # for a boundary to be drawn


@dataclass(frozen=True, eq=False)
class Section:
    """A plane along two of its own `axes`, from corner `lower` to `upper`. Arrays are (up, across).

    Its own coordinates are the model's, unless it is turned: the rows of `turn` are then its axes, from
    `pivot`.
    """

    axes: list[int]
    lower: Floats
    upper: Floats
    ground: Bools
    fields: dict[str, Floats]
    phases: Floats  # by label, positive in that material
    turn: Floats | None = None
    pivot: Floats | float = 0.0

    def to_own(self, model_points: Floats) -> Floats:
        return model_points if self.turn is None else (model_points - self.pivot) @ self.turn.T

    def to_model(self, own_points: Floats) -> Floats:
        return own_points if self.turn is None else own_points @ self.turn + self.pivot

    def corners(self) -> Floats:
        """The model coordinates (4, axes) of its corners, anticlockwise from the lower left."""
        points = np.tile(self.lower, (4, 1))
        points[[1, 2], self.axes[0]] = self.upper[self.axes[0]]
        points[[2, 3], self.axes[1]] = self.upper[self.axes[1]]
        return self.to_model(points)

    def axis_labels(self, names: tuple[str, ...]) -> list[str]:
        """The labels across and up, given the names of the model's axes."""
        if self.turn is None:
            return [f"{names[axis]} (m)" for axis in self.axes]
        return ["along the plane (m)", f"{names[2] if self.turn[2, 2] == 1 else 'up the plane'} (m)"]

    def place_in_words(self, names: tuple[str, ...], digits: int) -> str:
        """Where a slice of a 3D model lies."""
        if self.turn is None:
            normal = 3 - sum(self.axes)
            return f"{names[normal]} = {self.lower[normal]:z.{digits}f} m"
        ends = (", ".join(f"{x:z.{digits}f}" for x in end[:2]) for end in self.corners()[[3, 2]])
        return "from {}\nto {}".format(*ends)

    @cached_property
    def outlines(self) -> list[Floats]:
        """The boundaries between the materials where rays come near, in the plane's two coordinates."""
        return [np.asarray(line) for phase in self.phases[1:] for line in self._contours(phase).lines(0.0)]

    def band(self) -> list[tuple[Floats, Any]]:
        """Points and path codes round the ground that no material is sure of, where rays come near."""
        if "margin" not in self.fields:
            return []
        points, codes = self._contours(self.fields["margin"], stride=2).filled(-np.inf, 1.0)
        return list(zip(points, codes, strict=True))

    def band_edges(self) -> list[Floats]:
        if "margin" not in self.fields:
            return []
        return [np.asarray(line) for line in self._contours(self.fields["margin"], stride=2).lines(1.0)]

    def lowest_sampled(self) -> float:
        """How far down the plane's second axis rays come near."""
        seen = (self.ground & (self.fields["sampled"] >= _LEAST_SAMPLED)).any(axis=1)
        return float(self.ticks()[1][seen.argmax()])

    def ticks(self) -> list[Floats]:
        """The coordinates of the columns, and of the rows."""
        return list(map(np.linspace, self.lower[self.axes], self.upper[self.axes], self.ground.shape[::-1]))

    def _contours(self, field: Floats, stride: int = 1) -> Any:
        (x, y), hidden = self.ticks(), ~self.ground | (self.fields["sampled"] < _LEAST_SAMPLED)
        shown = np.ma.array(field, mask=hidden)[::stride, ::stride]
        return contourpy.contour_generator(x[::stride], y[::stride], shown, fill_type="OuterCode")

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
    """A plane along two model `axes`, from corner `lower` to `upper`. Arrays are (up, across)."""

    axes: list[int]
    lower: Floats
    upper: Floats
    ground: Bools
    fields: dict[str, Floats]
    phases: Floats  # by label, positive in that material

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

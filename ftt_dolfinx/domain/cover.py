"""The ground over a survey's sensors: as a table gave it, or else through the receivers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.burial import burial_of
from ftt_dolfinx.survey.geometry import distinct_rows, top_sensors

_STEP = 2.0**-20  # to which local coordinates are rounded
_SLIGHT = 0.001  # of the survey's size: a depth that is worth no note


@dataclass(frozen=True, eq=False)
class Cover:
    """Lengths are local, in units of `scale` metres.

    Attributes:
        ends: (2, picks, axes) the sources and the receivers.
        depths: (2, picks) of those under the ground.
        dips: (picks,) how far a source that is taken to be on the ground lies below the receivers beside it.
        is_stated: whether a table gave the ground.
    """

    ends: Floats
    depths: Floats
    dips: Floats
    is_stated: bool
    scale: float

    @classmethod
    def of(cls, survey: Survey, frame: Frame, rows: Bools | Ints) -> Cover:
        """For these picks of the survey."""
        ends = np.array(frame.local_ends(survey, rows))
        depths: Floats = np.zeros(ends.shape[:2])
        dips: Floats = np.zeros(ends.shape[1])
        stated = np.full(depths.shape, np.nan) if survey.depths is None else survey.depths[rows].T
        is_stated = bool(np.isfinite(stated).all())
        if frame.has_vertical and is_stated:
            depths = stated / frame.scale
        elif frame.has_vertical:
            depths[0], dips = burial_of(*ends)
        return cls(ends, np.rint(depths / _STEP) * _STEP, dips, is_stated, frame.scale)

    @property
    def deepest(self) -> float:
        return float(self.depths.max())

    @cached_property
    def stations(self) -> Floats:
        """The points that the ground runs through, one at or above each sensor."""
        lifted = self.ends.copy()
        lifted[..., -1] += self.depths
        points = distinct_rows(np.vstack([*lifted]))[0]
        return points[top_sensors(points)]

    def notes(self) -> Iterator[str]:
        """Sentences on the sensors that lie beneath the ground of a survey from the surface."""
        ground = "the ground that was given" if self.is_stated else "the ground through the receivers"
        cure = " If they stood in dips, give the ground with --topography." * (not self.is_stated)
        for role, points, depths in zip(("shots", "receivers"), self.ends, self.depths, strict=True):
            if found := self._counted(points, depths):
                yield (f"Buried {role}: {found} below {ground}. All depths count from the ground.{cure}")
        if found := self._counted(self.ends[0], self.dips):
            yield (
                f"Shots that are taken to stand in a dip: {found} below the receivers beside them. "
                "If they were fired in holes, give the ground with --topography."
            )

    def _counted(self, points: Floats, depths: Floats) -> str:
        """Such as "7 of 9, 2.5 to 3 m", for those of these sensors that have a depth; "" if none has."""
        if not (is_deep := depths > _SLIGHT).any():
            return ""
        metres = self.scale * depths[is_deep]
        span = " to ".join(dict.fromkeys(f"{float(f'{end:.2g}'):g}" for end in (metres.min(), metres.max())))
        return f"{len(distinct_rows(points[is_deep])[0])} of {len(distinct_rows(points)[0])}, {span} m"

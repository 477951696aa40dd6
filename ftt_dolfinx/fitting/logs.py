"""Depths that are known under a line, from boreholes and pins, as a data term on the horizons."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.horizon import Horizon
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.fitting.terms import DataTerm, Gradient, Quadratic, Unknowns
from ftt_dolfinx.ground.priors import ANY_LOG_DEPTH, LOG_FREEDOM, SATURATED_SOIL


class Mark(NamedTuple):
    """One known depth, in local units.

    Its `kind` is rock or water for the top of those, soil for the end of a hole that met no rock, and pin for
    a point of the material with this `label`. The marks of one hole, or of one place, share a `hole`.
    """

    hole: int
    kind: str
    plan: Floats
    depth: float
    error: float
    label: int = 0

    @property
    def relative_error(self) -> float:
        return self.error / (self.depth + self.error)

    def log_ratio(self, depth: float) -> float:
        """The log ratio of a depth to the mark's.

        The error is added to both, as rock may be at the surface.
        """
        return float(np.log((depth + self.error) / (self.depth + self.error)))


class Tie(NamedTuple):
    """A mark and a horizon, which lies at it, or on one `side` of it: 1 for below and -1 for above."""

    mark: Mark
    horizon: int  # its index among the fields
    side: int
    depth: float  # of the horizon
    by_coefficients: Floats  # of its log depth

    @property
    def residual(self) -> float:
        """The log ratio of the depths over the mark's error; zero where the horizon is on the right side."""
        ratio = self.mark.log_ratio(self.depth)
        return ratio * (self.side * ratio <= 0) / self.mark.relative_error

    @property
    def slope(self) -> float:
        """The derivative of the residual by the horizon's log depth."""
        is_active = self.side == 0 or self.residual != 0
        return is_active / self.mark.relative_error / (1 + self.mark.error / self.depth)

    @property
    def weight(self) -> float:
        """The weight with which least squares has the gradient of Student's distribution."""
        return (LOG_FREEDOM + 1) / (LOG_FREEDOM + self.residual**2)


@dataclass(frozen=True, eq=False)
class Logs(DataTerm):
    """The objective's data term for known depths.

    Their errors have Student's distribution, so a log that the picks contradict bends the model little. A
    depth that no horizon can match is as likely there as anywhere, and the term counts from that.
    """

    marks: tuple[Mark, ...]
    velocity_unit: float  # m/s

    def value(self, state: State) -> float:
        total = 0.0
        for tie in self.ties(state):
            total += 0.5 * (LOG_FREEDOM + 1) * np.log1p(tie.residual**2 / LOG_FREEDOM)
            total -= 0 if tie.side else np.log(ANY_LOG_DEPTH / tie.mark.relative_error)
        return float(total)

    def gradient(self, state: State) -> Gradient:
        if not (ties := list(self.ties(state))):
            return Gradient()
        fields = state.geometry.fields
        by_fields = np.zeros(fields.shape)
        for tie in ties:
            load = tie.weight * tie.residual * tie.slope * tie.by_coefficients
            by_fields[tie.horizon] += state.level.columns.by_field(fields[tie.horizon], load)
        return Gradient(by_phases=state.level.view.to_dofs(by_fields))

    def gauss_newton(self, state: State, unknowns: Unknowns) -> Quadratic:
        ties = list(self.ties(state))
        rows = np.array([tie.slope for tie in ties])[:, None] * by_unknowns(ties, unknowns)
        weighted = rows.T * [tie.weight for tie in ties]
        return Quadratic(weighted @ rows, weighted @ [tie.residual for tie in ties])

    def ties(self, state: State) -> Iterator[Tie]:
        """Each mark's ties to the state's horizons.

        Rock goes with the nearest horizon, and water with the nearest top of saturated soil. Where a hole's
        two marks want one horizon, the nearer has it.
        """
        taken = set[tuple[int, object]]()
        options = [tie for mark in self.marks for tie in self._options(state, mark)]
        for tie in sorted(options, key=lambda tie: abs(tie.mark.log_ratio(tie.depth))):
            keys = {(tie.mark.hole, tie.mark.kind), (tie.mark.hole, tie.horizon)}
            if tie.side or not keys & taken:
                taken |= set() if tie.side else keys
                yield tie

    def _options(self, state: State, mark: Mark) -> Iterator[Tie]:
        ground = state.ground
        layers = [*state.ground.horizons, len(state.materials) - 1]
        for number, index in enumerate(ground.horizons):
            side = 0
            below = self.velocity_unit / np.exp(ground.means[layers[number + 1]])
            if mark.kind == "pin":
                own = ground.labels.index(mark.label) if mark.label in ground.labels else None
                if own not in layers or index > own:
                    continue
                side = 1 if index == own else -1
            elif mark.kind == "soil":
                if index != ground.horizons[-1]:
                    continue
                side = 1
            elif mark.kind == "water" and not SATURATED_SOIL[0] < below < SATURATED_SOIL[1]:
                continue
            horizon = state.geometry.boundaries[index]
            assert isinstance(horizon, Horizon)
            (waves,) = horizon.columns.waves_at(mark.plan[None])
            yield Tie(mark, index, side, float(np.exp(waves @ horizon.coefficients)), waves)


def by_unknowns(ties: list[Tie], unknowns: Unknowns) -> Floats:
    """The derivatives of the ties' log depths, (ties, unknowns)."""
    rows = np.zeros((len(ties), len(unknowns)))
    for row, tie in zip(rows, ties, strict=True):
        row[unknowns.moves[tie.horizon]] = tie.by_coefficients
    return rows

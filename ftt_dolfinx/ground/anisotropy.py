"""How the velocity depends on direction: the laws of beds and of wood, which give the march its tensors."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal import Perturbations
from ftt_dolfinx.eikonal.elliptical.decomposition import as_components, as_matrices, pairs
from ftt_dolfinx.ground import priors
from ftt_dolfinx.ground.blocks import Block, Hyperprior, Loads, Response, Scene

_CORE = 0.015  # of the stem's width: so near the pith, the grain has no direction


@dataclass(frozen=True)
class Bedded:
    """Rock with one velocity across the beds, and a higher one in every direction along them.

    The values are the beds' normal times the log of the ratio, and then the bodies' logit.

    A given `axis` or `ratio` replaces the estimate. With a `sense` of -1 the axis is the fast direction, as
    in lineated rock. The slowness is measured along the axis.
    """

    dimension: int
    axis: tuple[float, ...] | None = None
    ratio: float | None = None
    sense: int = 1

    kind: ClassVar = "bedded"
    hyperprior: ClassVar = Hyperprior(1.0, 1.0, 1.0)

    def variances(self) -> Floats:
        """The prior variance of each of the law's values, for a unit standard deviation."""
        of_normal = np.full(self.dimension, 0.0 if self.ratio else priors.BEDDING**2)
        return np.append(of_normal, priors.BEDDED_BODIES**2)

    def log_ratio_and_axis(self, values: Floats) -> tuple[Floats, Floats]:
        """The log ratio of the velocity across the axis to the velocity along it, and the unit axis."""
        if self.axis:
            axis = np.array(self.axis)
            return np.log(self.ratio) if self.ratio else priors.within_reach(values[:-1] @ axis), axis
        length = np.sqrt(values[:-1] @ values[:-1] + 1e-30)
        return self.sense * priors.within_reach(length), values[:-1] / length

    def excesses(self, values: Floats, points: Floats) -> tuple[Floats, Floats]:
        """The tensors less the identity, (components, 1): in the host, and in the other materials."""
        log_ratio, axis = self.log_ratio_and_axis(values)
        along = np.eye(self.dimension) - np.outer(axis, axis)
        return _shared(np.expm1(2 * log_ratio) * as_components(along), values[-1])


@dataclass(frozen=True)
class Ellipsoid:
    """Any weak anisotropy, for use while there may be none at all: unlike an axis, it is smooth at zero.

    The values are the coefficients of a tensor with no trace, and then the bodies' logit. The slowness is
    the mean over the directions.
    """

    dimension: int
    asked_for: bool = False  # so it stays, however faint it proves

    kind: ClassVar = "ellipsoid"
    hyperprior: ClassVar = priors.ELLIPSOID

    def variances(self) -> Floats:
        """The prior variance of each of the law's values, for a unit standard deviation."""
        count = len(pairs(self.dimension)[0]) - 1
        return np.append(np.ones(count), (priors.BEDDED_BODIES / priors.BEDDING) ** 2)

    def excesses(self, values: Floats, points: Floats) -> tuple[Floats, Floats]:
        """The tensors less the identity, (components, 1): in the host, and in the other materials."""
        return _shared(self._tensor(values), values[-1])

    def as_bedded(self, values: Floats) -> tuple[Bedded, Floats, Floats]:
        """The nearest bedded law and its values; and the log slowness that the host and the bodies gain."""
        squares, directions = np.linalg.eigh(np.eye(self.dimension) + as_matrices(self._tensor(values)))
        logs = 0.5 * np.log(squares)
        odd = 0 if logs[1] - logs[0] >= logs[-1] - logs[1] else -1
        log_ratio = np.delete(logs, odd).mean() - logs[odd]
        law = Bedded(self.dimension, sense=1 if odd == 0 else -1)
        gains = np.concatenate(_shared(-logs[[odd]], values[-1])).ravel()
        return law, np.append(abs(log_ratio) * directions[:, odd], values[-1]), gains

    def _tensor(self, values: Floats) -> Floats:
        stretches, shears = np.split(values[:-1], [self.dimension - 1])
        basis = [[1, -1]] if self.dimension == 2 else [[1, -1, 0], np.array([1, 1, -2]) / np.sqrt(3)]
        size = np.sqrt(values[:-1] @ values[:-1] + 1e-30)
        return np.append(stretches @ np.array(basis), shears) * np.tanh(priors.within_reach(size)) / size


def _shared(of_host: Floats, logit: Floats) -> tuple[Floats, Floats]:
    """The host's excess and the bodies' share of it, as columns.

    A body may be as bedded as its host, or not at all.
    """
    return of_host[:, None], of_host[:, None] * (0.5 + 0.5 * np.tanh(logit / 2))


@dataclass(frozen=True)
class Wood:
    """Wood, which is slower round the rings than across them, and fastest along the stem. Rot has no grain.

    The slowness is the radial one, and in 3D the stem is upright.

    The values are departures from the `expected` ones: the pith's two coordinates, the log of radial over
    tangential velocity and, in 3D, the log of that along the stem over the radial. Some may be `held`.
    """

    expected: tuple[float, ...]
    held: tuple[bool, ...]

    kind: ClassVar = "wood"
    hyperprior: ClassVar = Hyperprior(1.0, 1.0, 1.0)

    def variances(self) -> Floats:
        """The prior variance of each of the law's values, which is zero for a held one."""
        stds = np.array([priors.PITH, priors.PITH, priors.GRAIN.std, priors.STEM.std])
        return np.where(self.held, 0.0, stds[: len(self.held)] ** 2)

    def pith_and_log_ratios(self, values: Floats) -> tuple[Floats, Floats]:
        """The pith's local coordinates, (2,), and the log ratios of velocity: one in 2D and two in 3D."""
        whole = values + self.expected
        round_rings = whole[2] if self.held[2] else priors.within_reach(whole[2])
        return whole[:2], np.append(round_rings, whole[3:])

    def excesses(self, values: Floats, points: Floats) -> tuple[Floats, Floats]:
        """The tensors less the identity: in the wood, (components, points), and in rot, where it is zero."""
        pith, log_ratios = self.pith_and_log_ratios(values)
        x, y = (points[:, :2] - pith).T
        loss = np.expm1(-2 * log_ratios[0]) / (x * x + y * y + _CORE**2)
        xx = loss * y * y
        yy = loss * x * x
        xy = -loss * x * y
        if len(log_ratios) == 1:
            return np.array([xx, yy, xy]), np.zeros((3, 1))
        return np.array([xx, yy, np.expm1(2 * log_ratios[1]) + 0 * xy, xy, 0 * xy, 0 * xy]), np.zeros((6, 1))


type Law = Bedded | Ellipsoid | Wood
"""A law of anisotropy. Its `excesses` are the tensors less the identity, (components, points or 1)."""

_LAWS: dict[str, Any] = {law.kind: law for law in (Bedded, Ellipsoid, Wood)}
_IMAGINARY_STEP = 1e-20


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """A law of anisotropy with its values. The host is the last material.

    An instance is true only while it has a law and a standard deviation.
    """

    law: Law | None = None
    values: Floats = field(default_factory=lambda: np.empty(0))
    stds: Floats = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def of(cls, law: Law, values: Floats | None = None) -> Anisotropy:
        """The anisotropy of a law with its usual standard deviation, and these values or else zeros."""
        return cls(law, 0 * law.variances() if values is None else values, np.array([law.hyperprior.usual]))

    def __bool__(self) -> bool:
        return bool(self.law and self.stds[0])

    @property
    def kind(self) -> str | None:
        return self.law.kind if self and self.law else None

    @property
    def block(self) -> Block:
        variances = self.law.variances() if self.law else np.empty(0)
        return Block(self.values, self.stds, variances[None], np.array([(self.law or Bedded).hyperprior]))

    def medium(self, slowness: Floats, host: Floats, points: Floats) -> Floats:
        """The medium that a march takes: the slowness, (points,), with any rows of the tensors below it.

        `host` is the host's share of the ground at each of the `points`.
        """
        if not self:
            return slowness
        identity = np.equal(*pairs(points.shape[1]))[:, None]
        return np.vstack([slowness, identity + self._excess(self.values, host, points)])

    def by_host(self, points: Floats) -> Floats:
        """The derivative of the tensors by the host's share, (components, points)."""
        assert self.law
        difference = np.subtract(*self.law.excesses(self.values, points))
        return np.broadcast_to(difference, (len(difference), len(points)))

    def response(self, scene: Scene, free: Ints) -> Response:
        """The derivative of the tensors by the `free` values, which leave the slowness as it is."""
        turns = self._by_values(scene.host, scene.points)[free].transpose(1, 2, 0)
        return Response(free, [Perturbations.of(np.zeros(turns.shape[1:]))], turns)

    def pull_back(self, scene: Scene, loads: Loads) -> Floats:
        return np.tensordot(self._by_values(scene.host, scene.points), loads.by_metric)

    def _by_values(self, host: Floats, points: Floats) -> Floats:
        """The derivative of the tensors by the values, (values, components, points).

        It is taken by a complex step, which is exact for analytic laws.
        """
        steps = self.values + 1j * _IMAGINARY_STEP * np.eye(len(self.values))
        return np.array([self._excess(step, host, points).imag for step in steps]) / _IMAGINARY_STEP

    def as_dict(self) -> dict[str, Any] | None:
        """The law and its values as lists and numbers, fit for JSON; None for isotropic ground."""
        if not (self and self.law):
            return None
        numbers = {"values": self.values.tolist(), "spreads": self.stds.tolist()}
        return {"kind": self.law.kind, "law": asdict(self.law), **numbers}

    @classmethod
    def from_dict(cls, stored: dict[str, Any] | None) -> Anisotropy:
        if stored is None:
            return cls()
        fields = {key: tuple(each) if isinstance(each, list) else each for key, each in stored["law"].items()}
        return cls(_LAWS[stored["kind"]](**fields), np.array(stored["values"]), np.array(stored["spreads"]))

    def _excess(self, values: Floats, host: Floats, points: Floats) -> Floats:
        assert self.law
        of_host, of_bodies = self.law.excesses(values, points)
        return of_bodies + host * (of_host - of_bodies)

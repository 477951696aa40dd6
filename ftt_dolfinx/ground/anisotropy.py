"""How the velocity depends on direction: a law and its values, which give the march its tensors."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.eikonal import Changes
from ftt_dolfinx.eikonal.elliptical.decomposition import pairs
from ftt_dolfinx.ground.blocks import Block, Loads, Response, Scene
from ftt_dolfinx.ground.directions import Bedded, Ellipsoid, Wood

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
        return Response(free, [Changes.of(np.zeros(turns.shape[1:]))], turns)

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

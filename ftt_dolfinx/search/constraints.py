"""What the user and the kind of survey lay down, and how a model is labelled and held to it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy, Ellipsoid
from ftt_dolfinx.ground.materials import Material
from ftt_dolfinx.ground.priors import VOID_SLOWNESS, Priors
from ftt_dolfinx.search.layout import Layout

MOST_MATERIALS = 4


@dataclass(frozen=True)
class Constraints:
    """What the user and the kind of survey lay down for a model.

    `given` has a local slowness, or None, for each label. A result has at least that many materials.
    """

    layout: Layout
    priors: Priors
    fastest: float  # the least log slowness
    given: tuple[float | None, ...] = (None,)
    count: int | None = None  # of materials, where that is asked for
    most: int = MOST_MATERIALS
    void: bool = False
    background: str = "auto"
    delays: str = "auto"
    laws: tuple[Anisotropy, ...] = (Anisotropy(),)  # each has a smooth model of its own
    anisotropy: str = "auto"
    blur: float = 0.0  # of a given frequency
    seeks_blur: bool = False

    def applied(self, state: State) -> State:
        """The state with its materials labelled, and held to the given velocities, pins and void.

        Materials that were given and not found are added with no ground.
        """
        level = state.level
        last = state.materials[-1]
        if (absent := len(self.given) - len(state.materials)) > 0:
            fields = [*np.full((absent, level.view.grid.size), -1.0), *state.geometry.fields]
            state = state.with_materials(
                [*[state.ground.another(last.mean)] * absent, *state.materials], fields
            )
        labels = self._labels(state)
        has_contours = isinstance(state.geometry, Contours)
        # The last material has most room to vary, so that is the host.
        if labels == (0, 1) and has_contours and not state.ground.horizons:
            host, body = state.materials
            body = replace(body, compact=host.compact, smoothness=host.smoothness)
            state = state.with_materials([body, host], -state.geometry.fields)
            labels = (1, 0)
        state = self.centred(with_beds(state) if any(self.given) else state)
        materials = list(map(self._held, state.materials, labels))
        host = materials[labels.index(0)]
        slowest = max(
            (each for each in materials if not each.layer), key=lambda each: each.mean, default=host
        )
        if self.void and slowest.mean > host.mean and not slowest.held:
            void = replace(slowest.uniformly(), mean=host.mean + np.log(VOID_SLOWNESS), held=True)
            materials[materials.index(slowest)] = void
        is_pinned = level.known_distances and has_contours  # phase fields keep their pins by bounds
        ground = state.ground.with_materials(materials)
        pinned = level.pinned(ground, state.geometry.distances) if is_pinned else None
        return state.with_materials(materials, pinned)

    def centred(self, state: State) -> State:
        """The state with each material's mean taken over the ground that it now fills."""
        return state.centred(self.layout.mean_weights(state))

    def _held(self, material: Material, label: int) -> Material:
        slowness = self.given[label] if label < len(self.given) else None
        given = float(np.log(slowness)) if slowness else None
        held = replace(material, label=label, held=given is not None, given=given)
        is_new = given != material.given or held.is_fixed
        return replace(held, mean=given) if given is not None and is_new else held

    def _labels(self, state: State) -> tuple[int, ...]:
        """The labels that best suit the given velocities, or else the pins, or else the usual order."""
        regions = state.geometry.regions
        means = state.ground.means
        known = state.level.known_distances
        is_present = regions.any(axis=1)
        ranks = np.argsort(self.layout.usual_order(state))
        given = {label: np.log(slowness) for label, slowness in enumerate(self.given) if slowness}
        on_pins = {n: np.average(regions, axis=1, weights=(each > 0) + 1e-12) for n, each in known.items()}

        def mismatch(labels: tuple[int, ...]) -> tuple[float, ...]:
            index = np.argsort(labels)
            apart = [means[index[label]] - mean for label, mean in given.items() if is_present[index[label]]]
            on_own_pins = sum(shares[index[label]] for label, shares in on_pins.items())
            missing = not is_present[index[0]], -len(apart)
            return *missing, np.dot(apart, apart), -round(on_own_pins, 6), np.sum((ranks - labels) ** 2)

        return min(permutations(range(len(means))), key=mismatch)


def with_beds(state: State) -> State:
    """The state with any general anisotropy made the nearest bedded one. Slowness is then across the beds."""
    anisotropy = state.ground.anisotropy
    if not isinstance(anisotropy.law, Ellipsoid):
        return state
    law, values, (of_host, of_bodies) = anisotropy.law.as_bedded(anisotropy.values)
    gains = [*[of_bodies] * (len(state.materials) - 1), of_host]
    materials = (replace(old, mean=old.mean + gain) for old, gain in zip(state.materials, gains, strict=True))
    ground = state.ground.with_materials(materials)
    return state.but(ground=replace(ground, anisotropy=Anisotropy.of(law, values)))

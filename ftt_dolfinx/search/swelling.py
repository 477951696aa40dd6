"""Propose a slow body larger and weaker. Rays pass round a small, strong one, so no step can lead there."""

from collections.abc import Iterator
from dataclasses import replace

from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.edits import Proposal, calmed

_STRONG = 0.3  # log contrast
_TELLING_DRIFT = 0.02  # a spread that may stand in for the rest of a body
_GROWTH, _WEAKENING = 0.4, 0.5  # shares of its radius and of its contrast


def is_restless(state: State) -> bool:
    return bool(state.materials.drift_spreads.max() > _TELLING_DRIFT)


def swollen(fitter: Fitter, state: State) -> Iterator[Proposal]:
    for material, boundary in enumerate(() if fitter.setup.domain.layered else state.boundaries):
        fields, means = fitter.distances(state), state.materials.means.copy()
        if means[material] > means[-1] + _STRONG and len(boundary.feet) and boundary.closed.all():
            fields[material] += _GROWTH * fields[material].max()
            means[material] -= _WEAKENING * (means[material] - means[-1])
            larger = fitter.shaped(state.with_materials(replace(state.materials, means=means)), fields)
            yield Proposal(calmed(fitter, larger))

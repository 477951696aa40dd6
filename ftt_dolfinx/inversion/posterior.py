"""How far a final model could differ and still fit: a normal distribution about it, on the coarsest level."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.fitting.boundary import Boundary
from ftt_dolfinx.fitting.evidence import LinearFit, bumps_of
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.linearising import linearise
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.ground.priors import DEPTH_BIAS, HIDDEN_TREND, NINETY_PERCENT, ROUGHNESS
from ftt_dolfinx.search.brief import Brief
from ftt_dolfinx.search.smooth import shared_errors, uniform_ground

_UPDATES = 3
FAR = 3.0  # half-widths of the band


@dataclass(frozen=True, eq=False)
class Posterior:
    """Each row of `moves` and `of_law` is one quantity's response to independent standard normal numbers.

    The boundaries are sampled at `feet`, in local coordinates, and move along their `normals`.
    """

    feet: Floats
    normals: Floats
    areas: Floats
    moves: Floats
    step: float  # of the grid that the feet lie on
    deviations: Floats  # by material: of its mean log velocity
    of_law: Floats  # the anisotropy's values
    looseness: Floats  # by material: the ground that its boundary may move over, as a share of its own
    margins: Floats  # (boundaries, mesh points): signed distance over the half-width of the 90 % band

    @classmethod
    def of(cls, fitter: Fitter, state: State, brief: Brief, points: Floats) -> Posterior:
        assert state.phases is not None
        coarse = fitter.moved(state, 0)
        fitter = replace(fitter, sharing=max(fitter.sharing, shared_errors(fitter, state, fewest=1)))
        fit, view = _with_all_terms(fitter, coarse, brief), fitter.level(0).view
        seen = fitter.seen(coarse) if fitter.setup.domain.layered else np.ones(view.grid.size)
        sizes = fitter.regions(coarse) @ seen * np.prod(view.grid.steps)
        of_values = np.zeros((len(fit.ground.values), len(fit.load)))
        of_values[fit.ground.free] = (root := fit.root)[: len(fit.ground.free)]
        moves, looseness = [np.empty((0, len(root) + 1))], np.zeros(len(sizes))
        margins = FAR * np.sign(fitter.level(state.level).space.gather(state.phases.T).T)
        for material, boundary, own in bumps_of(coarse, fit):
            spread = np.linalg.norm(own_moves := boundary.at_feet @ root[own], axis=1)
            moves.append(np.column_stack([own_moves, _deepening(fitter.setup.domain, boundary)]))
            swept = (boundary.areas * spread) @ (view.grid.interpolation(boundary.feet) @ seen)
            looseness[material] = swept / max(sizes[material], 1e-9)
            if len(feet := state.boundaries[material].feet):
                apart, nearest = cKDTree(feet).query(points)
                spread = np.hypot(np.linalg.norm(moves[-1], axis=1), ROUGHNESS * view.step)[
                    cKDTree(boundary.feet).query(feet)[1]
                ]
                margins[material] *= np.minimum(apart / (NINETY_PERCENT * spread[nearest] * FAR), 1.0)
        parts = [(each.feet, each.normals, each.areas) for each in coarse.boundaries]
        nowhere = np.empty((0, view.grid.dimension))
        feet, normals, areas = map(np.concatenate, zip((nowhere, nowhere, np.empty(0)), *parts, strict=True))
        first = fit.ground.first_of_anisotropy
        return cls(
            feet=feet,
            normals=normals,
            areas=areas,
            moves=np.vstack(moves),
            step=view.step,
            deviations=np.linalg.norm(of_values[: len(sizes)], axis=1),
            of_law=of_values[first : first + len(state.ground.anisotropy.values)],
            looseness=looseness,
            margins=margins,
        )


def _deepening(domain: Domain, boundary: Boundary) -> Floats:
    """By foot: the move along the normal if all depths under a refraction line are off in one proportion."""
    if not (domain.layered and domain.ground):
        return np.zeros(len(boundary.feet))
    return DEPTH_BIAS * (boundary.feet[:, -1] - domain.ground(boundary.feet)) * boundary.normals[:, -1]


def _with_all_terms(fitter: Fitter, state: State, brief: Brief) -> LinearFit:
    """A term that was dropped may yet be there, as strongly as the picks allow."""
    ground = state.ground
    offered = uniform_ground(fitter, brief)
    if not ground.anisotropy:
        ground = replace(
            ground, anisotropy=offered.anisotropy if offered.anisotropy.kind == "ellipsoid" else Anisotropy()
        )
    spreads, terms = ground.spreads, ground.terms
    usual = np.zeros(len(spreads))
    usual[terms.delays] = offered.delays.spreads
    if brief.background != "constant":
        usual[terms.drift] = offered.materials.drift_spreads
        usual[terms.trends] = offered.materials.trend_spreads * ~ground.materials.held
    fit = linearise(fitter, replace(state, ground=ground.with_spreads(np.where(spreads > 0, spreads, usual))))
    for _ in range(_UPDATES):
        fit = fit.with_likelier_spreads()
    # A trend is one number, so the picks cannot show that its spread is small.
    spreads = fit.ground.spreads
    spreads[terms.trends] = np.maximum(spreads[terms.trends], HIDDEN_TREND * usual[terms.trends])
    return replace(fit, ground=fit.ground.with_spreads(spreads))

"""How far a final model could differ and still fit: a normal distribution about it, on the coarsest level."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.logs import Logs
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import DEPTH_WIDENING, HIDDEN_TREND, NINETY_PERCENT, ROUGHNESS
from ftt_dolfinx.inversion.boreholes import Prediction, predictions
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.survey.geometry import ground_through

_UPDATES = 3
FAR = 3.0  # half-widths of the band


@dataclass(frozen=True, eq=False)
class Posterior:
    """The normal approximation of a final model's posterior.

    Each row of `moves` and `of_law` is one quantity's response to independent standard normal numbers. The
    boundaries are sampled at `points`, in local coordinates, and move along their `normals`.
    """

    points: Floats
    normals: Floats
    areas: Floats
    moves: Floats
    step: float  # of the grid that the points lie on
    deviations: Floats  # by material: of its mean log velocity
    of_law: Floats  # the anisotropy's values
    looseness: Floats  # by material: the ground that its boundary may move over, as a share of its own
    margins: Floats  # (boundaries, mesh points): signed distance over the half-width of the 90 % band
    at_logs: list[Prediction]

    @classmethod
    def of(
        cls,
        searcher: Searcher,
        state: State,
        fit: LinearFit,
        logs: Logs | None,
        points: Floats,
        stations: Floats,
        rival_bases: Floats | None,
    ) -> Posterior:
        """The posterior about a final state, whose `fit` is `with_all_terms`. `points` are the mesh's.

        A horizon's band also holds the `rival_bases` under the `stations`.
        """
        coarse = fit.state
        view = fit.state.level.view
        seen = searcher.layout.counted(coarse)
        root = fit.root
        ground = fit.state.ground
        sizes = coarse.geometry.regions @ seen * np.prod(view.grid.steps)
        of_values = np.zeros((len(ground.values), len(root)))
        of_values[ground.free] = root[: len(ground.free)]
        moves = [np.empty((0, len(root)))]
        looseness = np.zeros(len(sizes))
        margins = FAR * np.sign(whole_phases(state))
        for index, boundary in coarse.movable.items():
            own = boundary.basis_at_points @ root[fit.unknowns.moves[index]]
            moves.append(own)
            swept = boundary.areas * np.linalg.norm(own, axis=1)
            looseness[index] = (
                swept @ (view.grid.interpolation(boundary.points) @ seen) / max(sizes[index], 1e-9)
            )
            if fine := state.movable.get(index):
                widening = DEPTH_WIDENING if index in ground.horizons else 1.0
                stds = np.hypot(widening * np.linalg.norm(own, axis=1), ROUGHNESS * view.step)
                apart, nearest = KDTree(fine.points).query(points)
                widths = NINETY_PERCENT * stds[KDTree(boundary.points).query(fine.points)[1]][nearest]
                if index in ground.horizons and rival_bases is not None:
                    above, below = (
                        ground_through(np.column_stack([stations, each]))(points)
                        for each in rival_bases[ground.horizons.index(index)]
                    )
                    to_rivals = np.where(margins[index] > 0, above, below) * -fine.normals[nearest, -1]
                    widths = np.maximum(widths, to_rivals)
                margins[index] *= np.minimum(apart / (widths * FAR), 1.0)
        parts = [(each.points, each.normals, each.areas) for each in coarse.geometry.boundaries]
        nowhere = np.empty((0, view.grid.dimension))
        contour, normals, areas = map(
            np.concatenate, zip((nowhere, nowhere, np.empty(0)), *parts, strict=True)
        )
        return cls(
            points=contour,
            normals=normals,
            areas=areas,
            moves=np.vstack(moves),
            step=view.step,
            deviations=np.linalg.norm(of_values[: len(sizes)], axis=1),
            of_law=of_values[ground.slices["anisotropy"]][: len(state.ground.anisotropy.values)],
            looseness=looseness,
            margins=margins,
            at_logs=predictions(logs, searcher.objective.linearised(state.on(searcher.level(0))), fit)
            if logs
            else [],
        )


def whole_phases(state: State) -> Floats:
    """The phase fields at all the mesh's points, on every rank. Contours are given the paper's profile."""
    geometry = state.geometry
    geometry = (
        geometry if isinstance(geometry, PhaseFields) else PhaseFields.of(geometry, state.ground.labels)
    )
    return state.level.space.gather(geometry.phases.T).T


def with_all_terms(searcher: Searcher, final: State) -> LinearFit:
    """A final state's linear fit on the coarsest level, with the terms that were dropped put back.

    Such a term may yet be there, as far as the picks allow.
    """
    state = final.on(searcher.level(0))
    ground = state.ground
    offered = searcher.uniform_ground()
    if not ground.anisotropy and offered.anisotropy.kind == "ellipsoid":
        ground = replace(ground, anisotropy=offered.anisotropy)
    usual = np.zeros(len(ground.stds))
    is_trend = np.zeros(len(ground.stds), bool)
    for name, timing in offered.timing.items():
        usual[ground.std_slices[name]] = timing.block.stds
    for index, material in enumerate(
        ground.materials if searcher.constraints.background != "constant" else ()
    ):
        trend = ground.std_slices["trend", index]
        usual[trend] = material.trend.reset(offered.blocks["trend", 0].stds > 0).stds * (not material.held)
        is_trend[trend] = True
        usual[ground.std_slices["variation", index]] = offered.blocks["variation", 0].stds
    ground = ground.with_stds(np.where(ground.stds > 0, ground.stds, usual))
    fit = searcher.objective.linearised(state.but(ground=ground)).with_likelier_stds(_UPDATES)
    # A trend is one number, so the picks cannot show that its standard deviation is small.
    return fit.with_ground(
        ground.with_stds(np.maximum(fit.state.ground.stds, HIDDEN_TREND * usual * is_trend))
    )

"""How far a final model could differ and still fit: the spread about it, and the bands of all the models."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.fitting.geometry import PhaseFields
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.logs import Logs
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.priors import NINETY_PERCENT, ROUGHNESS
from ftt_dolfinx.inversion.boreholes import Prediction, predictions
from ftt_dolfinx.inversion.profiles import Profiles
from ftt_dolfinx.inversion.rivals import Rivals
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.survey.geometry import ground_through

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
    grid: Grid  # that the points lie on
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
        profiles: Profiles | None,
        rivals: Rivals | None,
    ) -> Posterior:
        """The posterior about a final state, whose `fit` is `with_all_terms`. `points` are the mesh's.

        The bands are of the `rivals` too. A horizon's is that of the `profiles`.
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
            if not (fine := state.movable.get(index)):
                continue
            apart, nearest = KDTree(fine.points).query(points)
            if profiles and index in ground.horizons:
                above, below = (
                    ground_through(np.column_stack([profiles.plan, each]))(points)
                    for each in profiles.leeways[:, ground.horizons.index(index)]
                )
                widths = np.where(margins[index] > 0, above, below) * -fine.normals[nearest, -1]
                margins[index] *= np.minimum(apart / (widths * FAR), 1.0)
                continue
            stds = np.hypot(np.linalg.norm(own, axis=1), ROUGHNESS * view.step)
            widths = NINETY_PERCENT * stds[KDTree(boundary.points).query(fine.points)[1]][nearest]
            margins[index] *= np.minimum(apart / (widths * FAR), 1.0)
            if rivals:
                shares = rivals.weights[1:] @ rivals.shares[1:, ground.labels[index]]
                margins[index] = _mixed(
                    margins[index], rivals.weights[0], coarse.level.sample(shares, points)
                )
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
            grid=view.grid,
            deviations=np.linalg.norm(of_values[: len(sizes)], axis=1),
            of_law=of_values[ground.slices["anisotropy"]][: len(state.ground.anisotropy.values)],
            looseness=looseness,
            margins=margins,
            at_logs=predictions(logs, searcher.objective.linearised(state.on(searcher.level(0))), fit)
            if logs
            else [],
        )


def _mixed(margins: Floats, weight: float, of_rivals: Floats) -> Floats:
    """The margins, with their signs kept, once the rivals add this much to a material's chance."""
    chances = np.clip(weight * special.ndtr(NINETY_PERCENT * margins) + of_rivals, 0, 1)
    sizes = np.sign(margins) * special.ndtri(chances) / NINETY_PERCENT
    return np.sign(margins) * np.clip(sizes, 0.1 * np.minimum(np.abs(margins), 1), FAR)


def whole_phases(state: State) -> Floats:
    """The phase fields at all the mesh's points, on every rank. Contours are given the paper's profile."""
    geometry = state.geometry
    geometry = (
        geometry if isinstance(geometry, PhaseFields) else PhaseFields.of(geometry, state.ground.labels)
    )
    return state.level.space.gather(geometry.phases.T).T

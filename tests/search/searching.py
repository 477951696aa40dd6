"""Searchers of small surveys, and models placed in them by the survey's own metres."""

from contextlib import contextmanager
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from ftt_dolfinx import Settings
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.search.edits import with_material
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.smooth import smooth_model
from ftt_dolfinx.synthetic.shapes import overlap


class Bench(NamedTuple):
    """`points` are the nodes of the search's grid, in metres."""

    searcher: Searcher
    smooth: State
    points: np.ndarray
    scale: float

    def with_discs(self, state, contrast, *discs):
        """One more material, with this contrast of log slowness. Each disc is a centre and a radius."""
        fields = [radius - np.linalg.norm(self.points - centre, axis=1) for centre, radius in discs]
        return with_material(state, np.max(fields, axis=0) / self.scale, state.ground.means[-1] + contrast)

    def overlap(self, state, shape, material=0):
        return overlap(state.geometry.regions[material], shape(self.points))


@contextmanager
def bench_of(survey, **options):
    problem = Problem.of(survey, Settings(**options), MPI.COMM_SELF)
    searcher = problem.searcher(MPI.COMM_SELF)
    try:
        smooth = smooth_model(searcher)
        yield Bench(searcher, smooth, problem.frame.from_local(smooth.level.view.points), problem.frame.scale)
    finally:
        searcher.destroy()


def contrast_of(state, material=0):
    """Of log slowness, so it is positive for a slow body."""
    return state.ground.means[material] - state.ground.means[-1]

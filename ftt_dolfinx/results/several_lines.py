"""Notice picks that are separate lines of a site, which one 3D model serves badly."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.survey import Frame
from ftt_dolfinx.survey.geometry import index_sensors


def advice_on_lines(problem: Problem) -> str | None:
    """A warning that names `ftt site`, if each file, or each set of sensors that rays join, is one line."""
    if problem.frame.dimension < 3 or not problem.layout.has_depths:
        return None
    survey = problem.survey.select(problem.survey.usable)
    sensors, sources, receivers = index_sensors(survey.sources, survey.receivers)
    rays = sparse.coo_array((np.ones(len(survey)), (sources, receivers)), (len(sensors),) * 2)
    for groups in (survey.files, connected_components(rays, directed=False)[1][sources]):
        frames = [
            Frame.fit(survey.select(groups == each)) for each in ([] if groups is None else np.unique(groups))
        ]
        if len(frames) > 1 and all(each.dimension == 2 and each.has_vertical for each in frames):
            return (
                f"These picks are {len(frames)} separate lines, and a 3D model of them is too coarse for the "
                "soil. Give each line as a file to `ftt site`, which ties their "
                "sections together and maps the rock."
            )
    return None

"""An earlier result, or a checkpoint of an earlier format, as the first proposal of a search."""

from dataclasses import replace
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.phasefield.law import winners
from ftt_dolfinx.search.edits import in_layers, with_variation_reset
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.survey import Frame


def from_result(model: Model, frame: Frame, searcher: Searcher, smooth: State) -> State | None:
    """An earlier result as a proposal. Ground that it does not cover starts as its nearest part."""
    grid = searcher.level(0).view.grid
    moved = replace(model, mesh=replace(model.mesh, points=model.points_in(frame)))
    fields, location = moved.on_grid(grid, np.vstack([model.phases, model.slowness]))
    fields = np.array([grid.extend(field, location.active) for field in fields])
    logs = np.log(searcher.picks.velocity_unit * fields[-1])
    winner = winners(fields[:-1])
    means = [np.median(logs[winner == n] if n in winner else logs) for n in range(len(fields))]
    return _proposal(searcher, smooth, fields[:-1], np.array(means))


def from_checkpoint(
    values: dict[str, Any], problem: Problem, searcher: Searcher, smooth: State
) -> State | None:
    """A checkpoint of format 1 or 2 as a proposal. In those, a line's mesh ended at its last sensors."""
    domain = problem.layout.as_in_old_checkpoints(problem.domain)
    level = Level(replace(searcher.setup, domain=domain), *searcher.resolutions[values["level"]])
    if values["format_version"] == 1:
        # Its phase is +1 in the body. Its first coefficients are the anchor's log slowness and the contrast.
        anchored, contrast = values["coefficients"][:2]
        means = anchored + (np.array([1, 0]) - values["anchor"]) * contrast
        values = {"phases": values["phase"][:, None], "means": means}
    phases = values.get("phases")
    fields = values["distances"] if phases is None else level.view.to_grid(level.space.scatter(phases).T)
    fields = level.sample(fields, smooth.level.view.points)
    level.destroy()
    return _proposal(searcher, smooth, fields, values["means"])


def _proposal(searcher: Searcher, smooth: State, fields: Floats, means: Floats) -> State | None:
    """A state with these fields and means; None if they have no boundary, as there is nothing to move."""
    return (
        searcher.layout.as_expected(in_layers(with_variation_reset(smooth), fields, means))
        if np.ptp(winners(fields))
        else None
    )

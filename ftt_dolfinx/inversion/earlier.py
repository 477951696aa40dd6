"""An earlier result, or a checkpoint of an earlier format, as the first proposal of a search."""

from dataclasses import replace
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.layout import choose_domain
from ftt_dolfinx.fitting.level import Level
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.phasefield.law import winners
from ftt_dolfinx.search.edits import in_layers, with_horizons, with_variation_reset
from ftt_dolfinx.survey import Frame


def from_result(model: Model, frame: Frame, fitter: Fitter, smooth: State) -> State | None:
    """Ground that the result does not cover starts as its nearest part."""
    grid = fitter.level(0).view.grid
    moved = replace(model, mesh=replace(model.mesh, points=model.points_in(frame)))
    fields, location = moved.on_grid(grid, np.vstack([model.phases, model.slowness]))
    fields = np.array([grid.extend(field, location.active) for field in fields])
    logs, winner = np.log(fitter.picks.velocity_unit * fields[-1]), winners(fields[:-1])
    means = [np.median(logs[winner == n] if n in winner else logs) for n in range(len(fields))]
    return _proposal(smooth, fields[:-1], np.array(means))


def from_checkpoint(values: dict[str, Any], problem: Problem, fitter: Fitter, smooth: State) -> State | None:
    """Of format version 1 or 2, in which a line's mesh ended at its last sensors."""
    picks, domain = problem.picks, problem.domain
    if domain.kind == "surface":
        domain = choose_domain(picks.sources, picks.receivers, True, "surface", uphill=False)
    level = Level(replace(fitter.setup, domain=domain), *fitter.resolutions[values["level"]])
    if values["format_version"] == 1:
        # Its phase is +1 in the body. Its first coefficients are the anchor's log slowness and the contrast.
        anchored, contrast = values["coefficients"][:2]
        means = anchored + (np.array([1, 0]) - values["anchor"]) * contrast
        values = {"phases": values["phase"][:, None], "means": means}
    phases = values.get("phases")
    fields = values["distances"] if phases is None else level.view.to_grid(level.space.scatter(phases).T)
    fields = level.sample(fields, smooth.level.view.points)
    level.destroy()
    return _proposal(smooth, fields, values["means"])


def _proposal(smooth: State, fields: Floats, means: Floats) -> State | None:
    """A model with no boundary has nothing to move, so it is no start."""
    return (
        with_horizons(in_layers(with_variation_reset(smooth), fields, means))
        if np.ptp(winners(fields))
        else None
    )

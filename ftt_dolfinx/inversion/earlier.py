"""An earlier result, or a checkpoint of format version 1, as the first proposal of a search."""

from dataclasses import replace
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.phasefield.law import winners
from ftt_dolfinx.search.edits import calmed, stacked
from ftt_dolfinx.survey import Frame


def from_result(model: Model, frame: Frame, fitter: Fitter, smooth: State) -> State | None:
    """Ground that the result does not cover starts as its nearest part."""
    grid = fitter.level(0).view.grid
    moved = replace(model, mesh=replace(model.mesh, points=model.points_in(frame)))
    fields, location = moved.on_grid(grid, np.vstack([model.phases, model.slowness]))
    fields = np.array([grid.extend(field, location.active) for field in fields])
    logs, winner = np.log(fitter.picks.velocity_unit * fields[-1]), winners(fields[:-1])
    means = [
        np.median(logs[winner == each] if (winner == each).any() else logs) for each in range(len(fields))
    ]
    return _proposal(fitter, smooth, fields[:-1], np.array(means))


def from_version_1(values: dict[str, Any], fitter: Fitter, smooth: State) -> State | None:
    """Its phase is +1 in the body. Its first coefficients are the anchor's log slowness and the contrast."""
    level = fitter.level(values["level"])
    phase = level.view.projection.to_grid(level.space.scatter(values["phase"]))
    field = level.sample(phase, fitter.level(0).view.grid.points())
    anchored, contrast = values["coefficients"][:2]
    return _proposal(fitter, smooth, field[None], anchored + (np.array([1, 0]) - values["anchor"]) * contrast)


def _proposal(fitter: Fitter, smooth: State, fields: Floats, means: Floats) -> State | None:
    """A model with no boundary has nothing to move, so it is no start."""
    return stacked(fitter, calmed(fitter, smooth), fields, means) if np.ptp(winners(fields)) else None

"""Under a surface, propose even layers by the intercept-time method."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.edits import Proposal, stacked
from ftt_dolfinx.survey.geometry import offsets

_CROSSOVERS = 18


def layered(fitter: Fitter, state: State, count: int) -> Iterator[Proposal]:
    """So many layers in place of the state's materials, if the times against offset show that many."""
    domain, picks = fitter.setup.domain, fitter.picks
    if not (domain.layered and domain.ground):
        return
    weights = fitter.trust(state) / (picks.times + np.median(picks.times)) ** 2
    if (branches := _branches(offsets(picks.sources, picks.receivers), picks.times, weights, count)) is None:
        return
    slowness, intercepts = branches
    grid = fitter.level(state.level).view.grid
    depths = domain.ground(grid.points()) - grid.points()[:, -1]
    # The two-way delay in a unit of each layer's thickness, for the wave along each deeper layer.
    delays = 2 * np.sqrt(np.maximum(slowness[:-1] ** 2 - slowness[1:, None] ** 2, 0))
    bases = np.cumsum(np.maximum(np.linalg.solve(delays, intercepts), grid.steps[-1]))
    fields = np.minimum(bases, 0.9 * domain.thickness)[:, None] - depths
    yield Proposal(stacked(fitter, state, fields, np.log(slowness)))


def _branches(distances: Floats, times: Floats, weights: Floats, count: int) -> tuple[Floats, Floats] | None:
    """The slopes of the best straight branches, each faster than the last, and the later ones' intercepts."""
    near, far = np.quantile(distances, [0.01, 0.85])
    crossovers = np.append(np.geomspace(near, far, _CROSSOVERS), np.inf)
    ramps = np.minimum(distances[:, None], crossovers)
    normal, load = (ramps.T * weights) @ ramps, (weights * times) @ ramps
    best, found = 0.0, None
    for bends in combinations(range(_CROSSOVERS), count - 1):
        used = [*bends, _CROSSOVERS]
        drops = np.linalg.lstsq(normal[np.ix_(used, used)], load[used])[0]
        if (drops > 0.02 * drops.sum()).all() and (gain := float(drops @ load[used])) > best:
            best, found = (
                gain,
                (np.cumsum(drops[::-1])[::-1], np.cumsum(drops[:-1] * crossovers[list(bends)])),
            )
    return found

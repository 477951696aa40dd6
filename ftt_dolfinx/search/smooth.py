"""The best model with no boundary: where the search starts, and the rival of every sharp model."""

from dataclasses import replace
from functools import partial

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import KINDS, ZERO, Delays
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.materials import Material
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.score import STEPS
from ftt_dolfinx.search.simplifying import without_faint_anisotropy
from ftt_dolfinx.survey.geometry import rows_by_label

_DELAY_KINDS = {"off": (0, 0, 0, 0), "on": (1, 1, 0, 0), "all": (1, 1, 1, 0), "auto": (1, 1, 1, 1)}
_MOST_DELAYS = 1000  # of one kind, unasked: the linear algebra grows as their cube


def uniform_ground(fitter: Fitter, constraints: Constraints, law: int = 0) -> Ground:
    """One material, with all the variation and the delays that are on offer."""
    picks, lattice = fitter.picks, fitter.setup.lattice
    host = Material.uniform(lattice, constraints.priors, 0.0)
    host = replace(host, trend=host.trend.reset(lattice.bedded), variation=host.variation.reset(True))
    of_ends = partial(Delays.none, typical_time=float(np.median(picks.times)), subject=constraints.subject)
    later = [of_ends(picks.sources[rows], picks.receivers[rows]) for rows in rows_by_label(picks.visit)[1:]]
    delays = of_ends(*picks.first_places).with_later(later)
    kinds = np.resize(_DELAY_KINDS[constraints.delays], len(delays.block.stds))
    if constraints.delays == "auto":  # a delay needs three sensors of its kind, and three picks of its own
        counts = np.bincount(delays.kind, minlength=len(kinds))
        is_zero = np.arange(len(kinds)) % len(KINDS) == ZERO
        kinds *= is_zero | ((counts >= 3) & (counts <= min(_MOST_DELAYS, len(picks) / 3)))
    delays = replace(delays, block=delays.block.reset(kinds))
    return Ground(lattice, (host,), delays, constraints.laws[law], constraints.priors, constraints.fastest)


def with_fresh_delays(fitter: Fitter, constraints: Constraints, ground: Ground) -> Ground:
    """The ground for other picks. Of its delays it keeps the time zero, and the sizes of the usual kinds."""
    known, offered = ground.delays.block, uniform_ground(fitter, constraints).delays
    stds = np.pad(known.stds[: len(KINDS)], (0, len(offered.block.stds) - len(KINDS)))
    stds = np.where(stds > 0, stds, offered.block.stds) * (offered.block.stds > 0)
    block = replace(offered.block, stds=stds, values=np.append(known.values[0], offered.block.values[1:]))
    return replace(ground, delays=replace(offered, block=block))


def smooth_models(fitter: Fitter, constraints: Constraints, first: State) -> list[State]:
    """One for each law of anisotropy, given that of the first law."""
    return [first, *(smooth_model(fitter, constraints, law) for law in range(1, len(constraints.laws)))]


def smooth_model(fitter: Fitter, constraints: Constraints, law: int = 0) -> State:
    ground = uniform_ground(fitter, constraints, law)
    if fitter.setup.domain.layered:
        # Under a surface the velocity must rise from the start, or no ray would ever leave it.
        (host,), most = ground.materials, constraints.priors.trend.most
        rising = replace(host.trend, values=np.array([-most / np.sqrt(2), 0.0]), stds=np.array([most]))
        ground = ground.with_materials([replace(host, trend=rising)])
    state = State(Contours.of(fitter.level(0)), ground)
    if not np.isfinite(state.times).all():
        raise InputError(
            "no path through the ground joins some sources to their receivers; give one connected mesh"
        )
    state = gauss_newton(fitter, gauss_newton(fitter, state, 2 * STEPS, fixed_priors=True), 3 * STEPS)
    return gauss_newton(fitter, without_faint_anisotropy(state).corrected(), 2 * STEPS)

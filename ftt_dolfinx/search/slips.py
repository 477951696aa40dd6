"""Propose the crew's slip that would explain most of the residuals, on a plain model's linearisation."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, sparse
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.delays import SHIFTS
from ftt_dolfinx.ground.priors import SLIP_PRICE
from ftt_dolfinx.search.edits import plainly_fitted
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.survey.slips import Slip, curve_of


def likeliest_slip(searcher: Searcher, smooth: State, survey: Survey) -> tuple[Slip, float] | None:
    """The likeliest slip and what it adds to a score, or None if it does not promise to pay.

    It adds its price, and minus the log likelihood of any picks that it leaves out.
    """
    plain = _PlainFit(searcher, smooth, survey)
    price = SLIP_PRICE * searcher.price_factor
    slips = list(searcher.layout.slips(plain.ends, searcher.picks.times))
    if not slips:
        return None
    slip, rows = slips[plain.gains(slips).argmax()]
    if slip.kind == "out_of_place":
        slip = plain.at_best_place(slip, rows)
    # A slip has raised the noise, so it may gain more than it promises.
    if plain.gains([(slip, rows)])[0] < price / 2:
        return None
    if slip.kind == "misplaced_shot":
        scatter = np.std(plain.residuals[rows] + plain.changes([(slip, rows)]).data)
        price += len(rows) * (0.5 + np.log(max(scatter, searcher.objective.misfit.likelihood.least)))
    return slip, float(price)


class _PlainFit:
    """A plain model's fit, on which slips are weighed. `ends` are the picks', in survey coordinates."""

    def __init__(self, searcher: Searcher, smooth: State, survey: Survey) -> None:
        self._misfit = misfit = searcher.objective.misfit
        # A slip also passes for a sensor's shift, so those are left out.
        stds = smooth.ground.stds.copy()
        stds[smooth.ground.std_slices["delays"].start + SHIFTS] = 0.0
        start = smooth.but(ground=smooth.ground.with_stds(stds))
        self._state = state = misfit.with_noise(plainly_fitted(searcher, start))
        self._fit = searcher.objective.linearised(state)
        self.residuals = misfit.residuals(state)
        self.ends = np.array([survey.sources, survey.receivers])[:, searcher.picks.rows]
        self._curve = curve_of(offsets(*self.ends), state.times)
        self._pairs = KDTree(np.hstack([*self.ends]))
        self._ratios = state.times / self._curve(offsets(*self.ends))

    def changes(self, slips: Sequence[tuple[Slip, Ints]]) -> sparse.csc_array:
        """The change of the residuals that mending each slip makes, (picks, slips).

        A time between new ends follows the times of the nearest pairs.
        """
        ends = np.hstack([slip.mended_ends(self.ends[:, rows]) for slip, rows in slips])
        apart, nearest = self._pairs.query(np.hstack([*ends]), 2)
        ratios = np.average(self._ratios[nearest], axis=1, weights=apart[:, ::-1] + 1e-12)
        rows = np.concatenate([rows for _, rows in slips])
        changes = (self._state.times[rows] - ratios * self._curve(offsets(*ends))) / self._misfit.errors[rows]
        starts = np.cumsum([0, *(len(rows) for _, rows in slips)])
        return sparse.csc_array((changes, rows, starts), shape=(len(self.residuals), len(slips)))

    def gains(self, slips: Sequence[tuple[Slip, Ints]]) -> Floats:
        """The log likelihood that mending each slip gains, at once and by one step of the model, (slips,)."""
        noise = self._state.noise
        fit = self._fit
        likelihood = self._misfit.likelihood
        assert fit.data.jacobian
        changes = (self.changes(slips) / noise.scale).tocoo()
        before = self.residuals[changes.row] / noise.scale
        after = before + changes.data
        at_once = np.bincount(changes.col, likelihood.costs(before) - likelihood.costs(after), len(slips))
        changes.data = likelihood.trust(after) * after - likelihood.trust(before) * before
        pulls = fit.root.T @ fit.data.jacobian.transposed_times(changes / noise.scale)
        return at_once + 0.5 * (pulls**2).sum(axis=0) - fit.total.gradient @ fit.root @ pulls

    def at_best_place(self, slip: Slip, rows: Ints) -> Slip:
        """The slip of a misplaced sensor, with its true place moved to where it gains most.

        It moves along the line of its neighbours or, round a ring, across that too; at most twice as far.
        """
        noted = np.array(slip.places)
        tried = np.array(slip.true_places)
        directions = tried - noted
        if slip.role == "sensor" and noted.shape[1] == 2:
            directions = np.vstack([directions, directions[:, ::-1] * [1, -1]])

        def moved(amounts: Floats) -> Slip:
            return Slip.of(slip.kind, slip.role, noted, tried + amounts @ directions)

        start = np.zeros(len(directions))
        options = {"initial_simplex": np.vstack([start, 0.3 * np.eye(len(start))]), "xatol": 0.01, "fatol": 1}
        best = optimize.minimize(
            lambda amounts: -self.gains([(moved(amounts), rows)])[0],
            start,
            method="Nelder-Mead",
            bounds=[(-1, 1)] * len(start),
            options=options,
        )
        return moved(best.x)

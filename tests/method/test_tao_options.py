"""A user's TAO options keep the bounds, and our restarts keep to a user's limits and tolerances."""

from mpi4py import MPI

import numpy as np
import pytest

from ftt_dolfinx import InputError
from ftt_dolfinx.method.optimizers import minimise_tao
from ftt_dolfinx.method.tao_options import USABLE_SEARCHES, USABLE_TYPES


class Chain:
    """Springs of unequal stiffness, which pull a chain partly beyond the bounds."""

    comm, lower, upper = MPI.COMM_SELF, -np.ones(40), np.ones(40)
    stiffness = np.random.default_rng(0).permutation(np.geomspace(1, 1000, 40))
    farthest = 0.0

    def evaluate(self, x):
        self.farthest = max(self.farthest, np.abs(x).max())
        pull, stretch = x - np.linspace(-2, 2, 40), np.diff(x)
        gradient = self.stiffness * pull - 300 * np.diff(stretch, prepend=0, append=0)
        return 0.5 * self.stiffness @ pull**2 + 150 * stretch @ stretch, gradient


def minimised(problem, **options):
    return minimise_tao(problem, np.zeros(40), 500, 1e-9, options=options)


@pytest.mark.parametrize("search", ["unit", "owarmijo"])
def test_a_line_search_that_leaves_the_bounds_is_refused(search):
    with pytest.raises(InputError, match=f"-tao_ls_type {search} cannot be used.*more-thuente"):
        minimised(Chain(), tao_ls_type=search)


@pytest.mark.parametrize("search", USABLE_SEARCHES)
@pytest.mark.parametrize("kind", USABLE_TYPES)
def test_every_line_search_that_is_offered_keeps_to_the_bounds(kind, search):
    minimised(chain := Chain(), tao_type=kind, tao_ls_type=search)
    assert chain.farthest == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("kind", USABLE_TYPES)
def test_taos_limit_of_evaluations_ends_the_run_unconverged(kind):
    outcome = minimised(Chain(), tao_type=kind, tao_max_funcs=8)
    assert len(outcome.values) <= 12
    assert not outcome.converged


@pytest.mark.parametrize("limit", range(1, 9))
def test_taos_limit_of_evaluations_counts_over_all_restarts(limit):
    """A line search of one trial that must be nearly exact fails often, and each failure is a restart."""
    failing = {"tao_ls_max_funcs": 1, "tao_ls_gtol": 0.3}
    assert len(minimised(Chain(), **failing).values) > 10
    outcome = minimised(Chain(), **failing, tao_max_funcs=limit)
    assert len(outcome.values) <= limit + 2
    assert not outcome.converged


@pytest.mark.parametrize("tolerance", ["tao_gttol", "tao_grtol"])
def test_a_tolerance_of_taos_that_is_met_ends_the_run(tolerance):
    loose, usual = minimised(Chain(), **{tolerance: 0.1}), minimised(Chain())
    assert loose.converged
    assert len(loose.values) < len(usual.values) / 4
    assert loose.values == usual.values[: len(loose.values)]

from mpi4py import MPI

import numpy as np
import pytest
from petsc4py import PETSc

from ftt_dolfinx import InputError
from ftt_dolfinx.method.optimizers import minimise_descent, minimise_tao
from ftt_dolfinx.method.tao_options import USABLE_TYPES
from ftt_dolfinx.petsc_options import petsc_words, split_petsc_options

pytestmark = pytest.mark.parallel


class Bowl:
    """A quadratic whose minimum lies partly beyond the bounds."""

    comm, lower, upper = MPI.COMM_WORLD, -np.ones(6), np.ones(6)
    centre, curvature = np.linspace(-2, 2, 6), np.linspace(1, 3, 6)

    def evaluate(self, x):
        return self.comm.allreduce(0.5 * self.curvature @ (x - self.centre) ** 2), self.curvature * (
            x - self.centre
        )


@pytest.mark.parametrize("minimise", [minimise_tao, minimise_descent])
def test_the_bounded_minimum_is_found(minimise):
    outcome = minimise(Bowl(), np.zeros(6), 500, 1e-12)
    assert outcome.converged
    assert outcome.controls == pytest.approx(np.clip(Bowl.centre, -1, 1), abs=1e-5)
    assert np.all(np.diff(outcome.values) <= 0)


@pytest.mark.parametrize("minimise", [minimise_tao, minimise_descent])
def test_running_out_of_evaluations_is_not_convergence(minimise):
    assert not minimise(Bowl(), np.zeros(6), 2, 1e-12).converged


def test_a_failed_line_search_keeps_the_best_point():
    class Kinked(Bowl):
        def evaluate(self, x):
            return self.comm.allreduce(np.abs(x - 0.3).sum()), np.sign(x - 0.3)

    outcome = minimise_tao(Kinked(), np.linspace(-1, 1, 6), 2000, 1e-9)
    assert Kinked().evaluate(outcome.controls)[0] == outcome.values[-1] < 1e-2


def test_an_interruption_passes_through_tao():
    class Interrupted(Bowl):
        def evaluate(self, x):
            if x.any():
                raise KeyboardInterrupt
            return super().evaluate(x)

    with pytest.raises(KeyboardInterrupt):
        minimise_tao(Interrupted(), np.zeros(6), 50, 1e-12)


@pytest.fixture
def petsc_options():
    """Set PETSc options by keyword, until the test ends."""
    options, names = PETSc.Options(), set()

    def give(**values):
        names.update(values)
        for name, value in values.items():
            options[name] = value

    yield give
    for name in names:
        del options[name]


class Misleading(Bowl):
    def evaluate(self, x):
        value, gradient = super().evaluate(x)
        return value, -gradient


class Vee(Bowl):
    """Its gradient is nowhere zero, not even at its minimum of 0.3."""

    def evaluate(self, x):
        return self.comm.allreduce(np.abs(x - 0.3).sum()), np.where(x < 0.3, -1.0, 1.0)


@pytest.mark.parametrize("kind", USABLE_TYPES)
def test_a_search_that_fails_from_the_start_has_converged_only_at_a_kink(petsc_options, kind):
    petsc_options(tao_type=kind)
    misled = minimise_tao(Misleading(), np.zeros(6), 500, 1e-6)
    assert not misled.converged
    assert not misled.controls.any()
    assert minimise_tao(Vee(), np.full(6, 0.3), 500, 1e-6).converged


def test_descent_that_fails_from_the_start_has_converged_only_at_a_kink():
    assert not minimise_descent(Misleading(), np.zeros(6), 50).converged
    assert minimise_descent(Vee(), np.full(6, 0.3), 50).converged


def test_a_search_that_gives_up_after_one_overshoot_has_not_converged(petsc_options):
    petsc_options(tao_ls_max_funcs=1)
    outcome = minimise_tao(Vee(), np.full(6, 0.31), 500, 1e-6)
    assert outcome.values[-1] == outcome.values[0]
    assert not outcome.converged


@pytest.mark.parametrize("kind", USABLE_TYPES)
def test_every_solver_that_is_offered_keeps_to_the_bounds(petsc_options, kind):
    petsc_options(tao_type=kind)
    outcome = minimise_tao(Bowl(), np.zeros(6), 500, 1e-12)
    assert outcome.controls == pytest.approx(np.clip(Bowl.centre, -1, 1), abs=1e-5)


class Ripples(Bowl):
    """It curves downwards near the start, as a double well does, and is least where each cosine is -1."""

    def evaluate(self, x):
        depths = np.geomspace(1, 30, 6)
        return self.comm.allreduce(depths @ (1 + np.cos(5 * x))), -5 * depths * np.sin(5 * x)


@pytest.mark.parametrize("option", ["tao_type", "ftt_tao_type"])
@pytest.mark.parametrize("kind", USABLE_TYPES)
def test_every_solver_that_is_offered_gets_past_negative_curvature(petsc_options, option, kind):
    petsc_options(**{option: kind})
    outcome = minimise_tao(Ripples(), np.linspace(-0.1, 0.15, 6) + 0.01, 2000, 1e-12, patience=50)
    assert np.abs(outcome.controls) == pytest.approx(np.full(6, np.pi / 5), abs=1e-5)


@pytest.mark.parametrize("option", ["tao_type", "ftt_tao_type"])
@pytest.mark.parametrize("kind", ["lmvm", "nm", "bnls", "tron", "magic", None])
def test_a_solver_without_bounds_or_with_a_hessian_is_refused_by_name(petsc_options, option, kind):
    petsc_options(**{option: kind})
    with pytest.raises(InputError, match=f"-tao_type {kind or ''}.*cannot be used.*one of blmvm, bqnls"):
        minimise_tao(Bowl(), np.zeros(6), 50, 1e-12)


def test_the_command_refuses_a_solver_before_it_reads_the_picks(petsc_options, ftt, tmp_path):
    petsc_options(tao_type="nls")  # PETSc has started already, so it will not see the command's words
    status, _, message = ftt("invert", tmp_path / "none.csv", "--out", tmp_path, "-tao_type", "nls")
    assert status == 2
    assert "-tao_type nls cannot be used" in message or MPI.COMM_WORLD.rank


def test_the_options_in_force_read_back_as_the_words_of_a_command(petsc_options):
    petsc_options(tao_type="bqnls", tao_monitor=None, tao_fmin=-2, no_signal_handler=None)
    words = petsc_words()
    assert "-tao_fmin -2 -tao_monitor -tao_type bqnls" in " ".join(words)
    assert "-no_signal_handler" not in words
    assert split_petsc_options(["--quiet", *words]) == (["--quiet"], words)

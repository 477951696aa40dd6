"""Tapes that are pruned, and marches that are kept."""

import tracemalloc

import numpy as np
import pytest

from ftt_dolfinx.eikonal import FastMarching, Grid, Perturbations
from ftt_dolfinx.synthetic import layouts

GRID = Grid.spanning(np.array([0.0, -1.0]), np.array([1.0, 0.0]), np.array([60, 60]))
WELLS, POINTS = layouts.crosshole(1, 1, 7, 9), GRID.points()
CHANGES = np.cos(POINTS @ np.random.default_rng(0).uniform(-9, 9, (2, 100)))


def ground(contrast):
    return 1 + 0.2 * POINTS[:, 1] + contrast * (np.linalg.norm(POINTS - (0.5, -0.45), axis=1) < 0.2)


def solver(**options):
    return FastMarching(GRID, WELLS.sources, WELLS.receivers, **options)


def jacobian(solver, slowness):
    return solver.jacobian(slowness, Perturbations.in_blocks(CHANGES))


@pytest.mark.parametrize("contrast", [-0.3, 0.5])
def test_pruning_changes_the_responses_by_a_thousandth(contrast):
    whole, pruned = (jacobian(solver(least_share=share), ground(contrast)) for share in (0.0, 2e-4))
    assert 0 < np.linalg.norm(pruned - whole) < 2e-3 * np.linalg.norm(whole)


def test_every_block_of_changes_gets_its_own_responses():
    marches, slowness, step = solver(), ground(0.1), 1e-7
    found = jacobian(marches, slowness)
    for column in (0, 79, 80, 99):
        moved = marches.times(slowness + step * CHANGES[:, column]) - marches.times(slowness)
        assert np.median(np.abs(found[:, column] - moved / step)) < 1e-5


@pytest.mark.parametrize("threads", [1, 3])
def test_kept_marches_are_never_taken_for_one_another(threads):
    keeping, contrasts = solver(threads=threads), np.linspace(-0.3, 0.5, 9)
    for contrast in contrasts:
        assert keeping.times(ground(contrast), keep=True) == pytest.approx(
            solver().times(ground(contrast)), rel=1e-12
        )
    for contrast in contrasts[::-2]:  # the first are still kept, and the last are not
        assert jacobian(keeping, ground(contrast)) == pytest.approx(jacobian(solver(), ground(contrast)))


def test_earlier_marches_are_forgotten_when_their_tapes_take_too_much_room(monkeypatch):
    def held_after(marches):
        keeping = solver()
        tracemalloc.start()
        for contrast in np.linspace(0.1, 0.2, marches):
            keeping.times(ground(contrast), keep=True)
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return held

    held_after(1)  # loads the kernels
    assert held_after(5) > 4 * held_after(1)
    monkeypatch.setattr("ftt_dolfinx.eikonal.solver._EARLIER_BYTES", 0)
    assert held_after(5) < 1.5 * held_after(1)

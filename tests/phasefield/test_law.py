import numpy as np
import pytest

from ftt_dolfinx.phasefield.law import Mixture, own_phases, winners

PHASES = np.random.default_rng(0).uniform(-1, 1, (3, 500))


@pytest.mark.parametrize("softness", [None, 0.4])
def test_any_phases_in_the_box_give_shares_on_the_simplex(softness):
    shares = Mixture(PHASES, softness).shares
    assert shares.min() >= 0
    assert shares.sum(axis=0) == pytest.approx(1)


def test_a_sharp_mixture_the_winner_and_the_own_phases_agree():
    assert np.array_equal(Mixture(PHASES, 1e-9).shares.argmax(axis=0), winners(PHASES))
    assert np.array_equal(own_phases(PHASES) > 0, winners(PHASES) == np.arange(4)[:, None])


def test_one_material_fills_the_ground():
    none = np.empty((0, 5))
    assert Mixture(none, 0.5).of(np.full((1, 5), 3.0)) == pytest.approx(3)
    assert (own_phases(none) == 1).all()

from dataclasses import replace

import numpy as np
import pytest

from ftt_dolfinx.domain.outline import box
from ftt_dolfinx.ground.delays import Delays, delayed
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.materials import Materials

LATTICE = Lattice(box(np.zeros(2), np.ones(2)), 6)


def test_a_held_mean_holds_over_any_ground_and_an_estimated_material_stays_as_it_is():
    materials = Materials.constant(LATTICE, [0.5, 2.0])
    materials = replace(
        materials, drift=np.full(6, 0.1), trends=np.full((2, 2), 0.2), held=np.array([True, False])
    )
    regions = np.random.default_rng(0).dirichlet(np.full(LATTICE.grid.size, 0.05), 2)
    moved = materials.centred(LATTICE.projected(regions))
    assert regions[0] @ np.log(moved.slowness[0]) == pytest.approx(np.log(0.5))
    assert moved.slowness[1] == pytest.approx(materials.slowness[1])
    assert regions[1] @ np.log(moved.slowness[1]) == pytest.approx(moved.means[1])


def test_no_drift_makes_the_ground_faster_than_its_limit():
    materials = replace(Materials.constant(LATTICE, [1.0], fastest=np.log(0.5)), drift=np.ones(6))
    assert 0.5 <= materials.slowness.min() < 0.501
    free = replace(materials, fastest=-12.0).slowness
    assert materials.slowness[free > 0.56] == pytest.approx(free[free > 0.56])


def test_a_pick_gets_the_time_zero_and_the_delays_of_both_its_ends():
    sources, receivers = np.array([[0.0, 1], [0, 0], [0, 1]]), np.array([[1.0, 0], [1, 0], [1, 1]])
    delays = replace(Delays.none(sources, receivers), values=np.array([100.0, 10, 20, 1, 2]))
    assert delays.by_pick().tolist() == [121, 111, 122]


def test_no_delay_makes_a_time_negative():
    assert (delayed(np.array([1.0, 5.0]), np.full(2, -2.0)) == [0.1, 3.0]).all()

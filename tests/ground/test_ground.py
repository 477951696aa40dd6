from dataclasses import replace

import numpy as np
import pytest

from ftt_dolfinx.domain.outline import box
from ftt_dolfinx.ground.delays import Delays, delayed
from ftt_dolfinx.ground.ground import Ground
from ftt_dolfinx.ground.lattice import Lattice
from ftt_dolfinx.ground.priors import ENCLOSED

LATTICE = Lattice(box(np.zeros(2), np.ones(2)), 6)
AT_NODES = LATTICE.grid.interpolation(LATTICE.grid.points())


def ground_of(*slownesses):
    return Ground.held(LATTICE, ENCLOSED, slownesses, Delays.none(np.zeros((1, 2)), np.ones((1, 2))))


def varying(material, value):
    return replace(material, variation=replace(material.variation, values=np.full(6, value)))


def test_a_held_mean_holds_over_any_ground_and_an_estimated_material_stays_as_it_is():
    held = varying(ground_of(0.5).materials[0], 0.1)
    estimated = replace(held, held=False)
    region = np.random.default_rng(0).dirichlet(np.full(LATTICE.grid.size, 0.05), 1)
    kept, moved = (each.centred(LATTICE.projected(region)[0]) for each in (held, estimated))
    assert region @ kept.log_slowness(LATTICE) == pytest.approx(np.log(0.5))
    assert moved.log_slowness(LATTICE) == pytest.approx(estimated.log_slowness(LATTICE))
    assert region @ moved.log_slowness(LATTICE) == pytest.approx(moved.mean)


def test_each_material_varies_on_its_own():
    ground = ground_of(0.5, 2.0)
    first, second = ground.with_materials([varying(ground.materials[0], 0.1), ground.materials[1]]).slowness(
        AT_NODES
    )[0]
    assert np.ptp(first) > 0.01
    assert second == pytest.approx(2.0)


def test_no_variation_makes_the_ground_faster_than_its_limit():
    ground = ground_of(1.0)
    ground = ground.with_materials([varying(ground.materials[0], 1.0)])
    free, limited = (each.slowness(AT_NODES)[0] for each in (ground, replace(ground, fastest=np.log(0.5))))
    assert 0.5 <= limited.min() < 0.501
    assert limited[free > 0.56] == pytest.approx(free[free > 0.56])


def test_a_pick_gets_the_time_zero_and_the_delays_of_both_its_ends():
    sources, receivers = np.array([[0.0, 1], [0, 0], [0, 1]]), np.array([[1.0, 0], [1, 0], [1, 1]])
    delays = Delays.none(sources, receivers)
    delays = replace(delays, block=replace(delays.block, values=np.array([100.0, 10, 20, 1, 2])))
    assert delays.by_pick().tolist() == [121, 111, 122]


def test_no_delay_makes_a_time_negative():
    assert (delayed(np.array([1.0, 5.0]), np.full(2, -2.0)) == [0.1, 3.0]).all()

"""Which kinds of model must earn more before they are believed, and in what order models are ranked."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import HOST, crosshole
from refraction_lines import layered_line
from rings import ROUND, ring_survey
from searching import bench_of

from ftt_dolfinx import Settings
from ftt_dolfinx.ground.priors import PART_PRICE
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.layouts.layering import with_thicknesses
from ftt_dolfinx.search.score import Candidate, distinct
from ftt_dolfinx.synthetic import layouts

DISCS = [((10, -6), 3), ((10, -15), 3), ((10, -24), 3)]
POCKET = ((24, -7), 2)


@pytest.fixture(scope="module")
def wells():
    with bench_of(crosshole(HOST)) as bench:
        yield bench


@pytest.fixture(scope="module")
def line():
    with bench_of(layered_line()) as bench:
        yield bench


def asking_for(count, bench):
    return replace(bench.searcher, constraints=replace(bench.searcher.constraints, count=count))


def layers(line, thicknesses, velocities):
    """In metres and m/s."""
    slownesses = line.searcher.picks.velocity_unit / np.array(velocities)
    state = with_thicknesses(line.smooth, np.array(thicknesses) / line.scale, slownesses)
    return line.searcher.layout.as_expected(state)


def test_each_further_piece_costs_the_same_and_a_material_of_its_own_costs_more(wells):
    price = wells.searcher.price
    none, one, two, three = (
        price(wells.smooth),
        *(price(wells.with_discs(wells.smooth, 0.4, *DISCS[:count])) for count in (1, 2, 3)),
    )
    apart = price(wells.with_discs(wells.with_discs(wells.smooth, 0.4, DISCS[0]), -0.4, DISCS[1]))
    assert none == 0 < one < two < apart
    assert three - two == pytest.approx(two - one)


def test_a_faint_body_costs_more_whether_slow_or_fast_and_a_strong_one_gains_next_to_nothing(wells):
    slow, fast = (
        [
            wells.searcher.price(wells.with_discs(wells.smooth, sign * each, DISCS[0]))
            for each in (0.01, 0.1, 0.4, 0.8)
        ]
        for sign in (1, -1)
    )
    assert slow == pytest.approx(fast)
    assert (np.diff(slow) < 0).all()
    assert slow[0] - slow[2] > PART_PRICE > 10 * (slow[2] - slow[3])


def test_two_materials_that_hardly_differ_cost_more_than_two_that_do(wells):
    first = wells.with_discs(wells.smooth, 0.4, DISCS[0])
    alike, unlike = (wells.searcher.price(wells.with_discs(first, each, DISCS[1])) for each in (0.41, 0.8))
    assert alike > unlike + PART_PRICE / 2


def test_under_a_line_soil_on_rock_is_expected_and_a_body_is_not(line):
    price = line.searcher.price
    two, three = layers(line, [4], [600, 2400]), layers(line, [2, 2], [400, 1000, 2400])
    assert price(two) < price(three) < price(line.smooth) < price(line.with_discs(line.smooth, 0.7, POCKET))
    assert price(line.with_discs(two, 0.7, POCKET)) > price(three)


def test_a_faint_horizon_is_less_likely_than_smooth_ground_unless_layers_were_asked_for(line):
    faint = layers(line, [2], [600, 700])
    assert line.searcher.price(faint) > line.searcher.price(line.smooth) > asking_for(2, line).price(faint)


def test_a_horizon_below_the_rays_is_less_likely_than_smooth_ground(line):
    assert line.searcher.price(layers(line, [13], [600, 1000])) > line.searcher.price(line.smooth)


def test_rock_at_the_limit_of_velocity_costs_more(line):
    usual, fast, limit = (line.searcher.price(layers(line, [4], [600, each])) for each in (2400, 5000, 7500))
    assert fast == pytest.approx(usual, abs=0.5)
    assert limit > usual + PART_PRICE


@pytest.mark.parametrize(("velocity", "subject", "sign"), [(1500, "trunk", -1), (4000, "section", 1)])
def test_a_grain_is_expected_in_a_trunk_and_not_in_a_concrete_column(velocity, subject, sign):
    ring = ring_survey(ROUND, [])
    with bench_of(ring.with_times(ring.times * 1500 / velocity)) as (searcher, smooth, *_):
        other, wood = (
            searcher.price(smooth.but(ground=replace(smooth.ground, anisotropy=law)))
            for law in searcher.constraints.laws
        )
    assert (searcher.layout.subject, np.sign(wood - other)) == (subject, sign)


def price_factor(survey):
    searcher = Problem.of(survey, Settings(), MPI.COMM_SELF).searcher(MPI.COMM_SELF)
    searcher.destroy()
    return searcher.price_factor


def test_prices_grow_with_the_picks_of_the_same_ground_but_not_with_the_length_of_a_line():
    def dense(sources, receivers):
        layout = layouts.crosshole(20, 30, sources, receivers)
        return layout.with_times(np.linalg.norm(layout.receivers - layout.sources, axis=1) / HOST)

    few, many, twice = (price_factor(dense(each, 40)) for each in (5, 30, 60))
    assert few == 1 < many == pytest.approx(twice / 2)
    rolled = layered_line(spreads=8)
    assert len(rolled) > 30 * 40 and price_factor(rolled) == 1


def test_of_models_that_are_alike_only_the_best_is_ranked(wells):
    here, beside, there = (wells.with_discs(wells.smooth, 0.3, ((10, z), 5)) for z in (-10, -10.1, -20))
    fast = wells.with_discs(wells.smooth, -0.3, ((10, -10), 5))
    models = [Candidate(state, score) for state, score in ((here, 2), (there, 4), (beside, 1), (fast, 3))]
    assert [each.score for each in distinct(models, wells.searcher)] == [1, 3, 4]


@pytest.mark.parametrize(("asked", "order"), [(None, [1, 2, 3]), (2, [2, 1, 3]), (3, [3, 2, 1])])
def test_a_number_of_materials_that_was_asked_for_outranks_the_score(wells, asked, order):
    two = wells.with_discs(wells.smooth, 0.3, DISCS[0])
    models = [
        Candidate(wells.with_discs(two, -0.3, DISCS[2]), 200),
        Candidate(wells.smooth, 0),
        Candidate(two, 100),
    ]
    assert [each.count for each in distinct(models, asking_for(asked, wells))] == order


@pytest.mark.parametrize(("score", "bodies"), [(10, 0), (-10, 1)])
def test_a_body_stands_in_for_a_layer_that_was_asked_for_only_if_it_earns_its_place(line, score, bodies):
    two = layers(line, [4], [600, 2400])
    models = [
        Candidate(two, 0),
        Candidate(line.with_discs(two, 0.7, POCKET), score),
        Candidate(layers(line, [2, 2], [400, 1000, 2400]), 20),
    ]
    winner = distinct(models, asking_for(3, line))[0]
    assert (winner.count, winner.bodies) == (3, bodies)

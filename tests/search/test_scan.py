"""The scan for the plain shape that would explain most of the residuals."""

import numpy as np
import pytest
from cases import FAST, HOST, SLOW, WELLS, picks
from searching import bench_of, contrast_of

from ftt_dolfinx.ground.priors import PART_PRICE
from ftt_dolfinx.search.edits import plainly_fitted
from ftt_dolfinx.search.scan import Scan, scanned
from ftt_dolfinx.synthetic.shapes import ball, overlap
from ftt_dolfinx.synthetic.simulate import two_materials

LOW, HIGH = ball((12, -22), 3.5), ball((8, -8), 3.5)


def bed(points):
    return np.abs(points[:, 1] + 15 - (points[:, 0] - 10) / 3) < 2.5


def wells(velocity, seed=0):
    return bench_of(picks(WELLS, velocity, seed=seed, nodes=20_000), anisotropy="none")


def best_choice(bench):
    """The most promising shape, and where it lies."""
    choices = Scan(bench.searcher, plainly_fitted(bench.searcher, bench.smooth)).choices()
    best = max(choices, key=lambda each: each.gain)
    return best, best.shapes.field(best.row) > 0


@pytest.mark.parametrize(("centre", "velocity"), [((12, -20), 2400), ((8, -10), FAST), ((9, -13), 340)])
def test_a_ball_is_found_at_its_place_and_with_its_sign(centre, velocity):
    with wells(two_materials(ball(centre, 3.5), HOST, velocity)) as bench:
        best, inside = best_choice(bench)
    assert best.shapes.rounded and best.gain > 5 * PART_PRICE
    assert (best.contrast > 0) == (velocity < HOST)
    assert np.linalg.norm(bench.points[inside].mean(axis=0) - centre) < 2


@pytest.mark.parametrize("velocity", [2700, 3300])
def test_a_dipping_bed_is_found_as_a_bed(velocity):
    with wells(two_materials(bed, HOST, velocity)) as bench:
        best, inside = best_choice(bench)
    assert best.shapes.form == "bed" and best.gain > 5 * PART_PRICE
    assert best.contrast == pytest.approx(np.log(HOST / velocity), rel=0.5)
    assert overlap(inside, bed(bench.points)) > 0.6


@pytest.mark.parametrize("seed", range(3))
def test_on_plain_ground_nothing_promises_to_pay_but_a_body_is_tried_if_wanted(seed):
    with wells(two_materials(LOW, HOST, HOST), seed) as bench:
        plain = plainly_fitted(bench.searcher, bench.smooth)
        assert list(scanned(bench.searcher, plain, is_wanted=False)) == []
        assert any(each.movable for each in scanned(bench.searcher, plain, is_wanted=True))


@pytest.mark.parametrize(("low", "high", "materials"), [(SLOW, FAST, 3), (3500, 3500, 2)])
def test_two_bodies_are_proposed_together_and_share_a_material_if_alike(low, high, materials):
    with wells(lambda points: np.select([LOW(points), HIGH(points)], [low, high], HOST)) as bench:
        proposed = list(scanned(bench.searcher, plainly_fitted(bench.searcher, bench.smooth), False))

    def holds(state, shape, velocity):
        """Whether the shape's middle is of a material with the right sign."""
        middle = np.linalg.norm(
            bench.points - bench.points[shape(bench.points)].mean(axis=0), axis=1
        ).argmin()
        material = state.geometry.regions[:, middle].argmax()
        return contrast_of(state, material) * (HOST - velocity) > 0

    pairs = [each for each in proposed if holds(each, LOW, low) and holds(each, HIGH, high)]
    assert materials in {len(each.materials) for each in pairs if each.outline()[0][1] == 2}

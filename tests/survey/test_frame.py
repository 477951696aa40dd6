"""Which layouts are flat, and the way to model coordinates and back."""

import json
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Frame, Survey

STEPS = np.linspace(0, 1, 12)
TURN = 2 * np.pi * np.arange(12) / 12
SECTION = ("distance along the profile", "elevation")
SOLID = ("x", "y", "elevation")


def points(*coordinates):
    return np.column_stack(np.broadcast_arrays(*coordinates, STEPS)[:-1]).astype(float)


def well(x, y, depth=40):
    return points(x, y, -depth * STEPS)


def between(*groups):
    """Rays between all sensors of one group, or from each group to each other."""
    if len(groups) == 1:
        rays = list(permutations(groups[0], 2))
    else:
        rays = [(start, end) for one, other in permutations(groups, 2) for start in one for end in other]
    return Survey(*np.swapaxes(rays, 0, 1))


CROOKED = between(points(60 * STEPS + np.sin(9 * STEPS), 80 * STEPS, 500 + 5 * STEPS**2))
LAYOUTS = {
    "constant y": (between(well(3, 7), well(23, 7)), ("x", "elevation")),
    "constant x": (between(well(7, 3), well(7, 23)), ("y", "elevation")),
    "crooked profile": (CROOKED, SECTION),
    "straight level line": (between(points(STEPS, STEPS, 0)), SECTION),
    "one well": (between(well(1, 2)), ("x", "elevation")),
    "deviated wells": (between(well(2 * STEPS, STEPS**2), well(15, 4 - STEPS)), SECTION),
    "ring": (between(points(np.cos(TURN), np.sin(TURN), 0.03 * np.cos(3 * TURN))), ("x", "y")),
    "two galleries": (between(points(100 * STEPS, 0, 0), points(100 * STEPS, 8, 0)), ("x", "y")),
    "tilted ring": (
        between(points(np.cos(TURN), np.sin(TURN), 0.7 * np.sin(TURN))),
        ("distance along strike", "distance up dip"),
    ),
    "three deep wells": (between(well(0, 0, 200), well(6, 0, 200), well(3, 5, 200)), SOLID),
    "two rings": (between(*(points(np.cos(TURN), np.sin(TURN), z) for z in (0, 0.6))), SOLID),
}


@pytest.mark.parametrize(("survey", "names"), LAYOUTS.values(), ids=LAYOUTS)
def test_the_plane_and_the_way_back(survey, names):
    frame = Frame.from_dict(json.loads(json.dumps(Frame.fit(survey).as_dict())))
    assert (frame.axis_names, frame.dimension) == (names, len(names))
    assert frame.has_vertical == (names[-1] == "elevation")
    model = frame.to_model(survey.sources)
    moved = np.linalg.norm(frame.to_survey(model) - survey.sources, axis=1)
    assert_allclose(moved, frame.distance_off(survey.sources), atol=1e-9)
    assert_allclose(moved.max(), frame.off_plane, atol=1e-9)
    local = frame.to_local(model)
    assert_allclose([*local.min(axis=0), local.max()], [0] * len(names) + [1], atol=1e-12)
    assert_allclose(frame.from_local(local), model, atol=1e-9)
    if frame.has_vertical:
        assert_allclose(model[:, -1], survey.sources[:, -1])


@pytest.mark.parametrize(("survey", "names"), LAYOUTS.values(), ids=LAYOUTS)
def test_row_order_and_a_distant_origin_change_nothing(survey, names):
    order = np.random.default_rng(0).permutation(len(survey))
    shift = np.array([5e5, 5e6, 0])
    moved = Survey(survey.sources[order] + shift, survey.receivers[order] + shift)
    here, there = Frame.fit(survey), Frame.fit(moved)
    assert there.axis_names == names
    expected = here.to_local(here.to_model(survey.sources[order]))
    assert_allclose(there.to_local(there.to_model(moved.sources)), expected, atol=1e-8)


def test_a_profile_keeps_its_length():
    frame = Frame.fit(CROOKED)
    assert_allclose(frame.origin, [0, 500], atol=1e-9)
    assert frame.scale == pytest.approx(100, abs=0.5)
    assert 0.5 < frame.off_plane < 1.2


def test_only_usable_picks_set_the_box():
    frame = Frame.fit(Survey([[2, -1], [2, -1]], [[10, -4], [999, 0]], [0.004, -1]))
    assert (frame.origin.tolist(), frame.scale, frame.off_plane) == ([2, -4], 8, 0)
    assert frame.to_model([[5.5, 7]]).tolist() == [[5.5, 7]]


def test_mistakes_are_input_errors():
    with pytest.raises(InputError, match="no usable pick"):
        Frame.fit(Survey([[1, 1]], [[1, 1]], [1]))
    with pytest.raises(InputError, match="3 coordinates"):
        Frame.fit(CROOKED).to_model([[0, 0]])
    with pytest.raises(InputError, match="damaged"):
        Frame.from_dict({"scale": 1})

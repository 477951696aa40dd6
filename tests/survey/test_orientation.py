"""Plan view or section."""

from itertools import combinations

import numpy as np
import pytest
from keeping import sgt
from numpy.testing import assert_allclose

from ftt_dolfinx import InputError
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.search.layout import Layout

STEPS = np.arange(0, 30, 3.0)
LINE = np.column_stack([STEPS, 0 * STEPS])
GALLERIES = np.vstack([LINE[:0:-1, ::-1], 2 * LINE, LINE[1:, ::-1] + (54, 0)])
CORNER = GALLERIES[:19]
CROSS = np.vstack([(LINE - (13.5, 0)) @ turn for turn in ([[0.8, 0.6], [0, 0]], [[-0.6, 0.8], [0, 0]])])
VALLEY = np.column_stack([np.arange(-30, 31, 3), 0.7 * np.abs(np.arange(-30, 31, 3))])
PILLAR = np.array([(x, y) for x in range(7) for y in range(10) if x in (0, 6) or y in (0, 9)], float)
UTM = (412_000, 5_650_000)


def uniform(lengths):
    return lengths / 4000


def covered(lengths):
    return np.minimum(lengths / 500, 0.012 + lengths / 2500)


def picked(sensors, law=uniform, names="x y", delay=0.0, via=None):
    pairs = np.array(list(combinations(range(len(sensors)), 2)))
    starts, ends = sensors[pairs.T]
    lengths = np.linalg.norm(starts - ends, axis=1)
    if via is not None:
        round_about = np.linalg.norm(starts - via, axis=1) + np.linalg.norm(ends - via, axis=1)
        lengths = np.where(starts[:, 0] * ends[:, 0] < 0, round_about, lengths)
    random = np.random.default_rng(1)
    times = (
        law(lengths) * random.normal(1, 0.01, len(pairs))
        + random.uniform(0, delay, len(sensors))[pairs[:, 0]]
    )
    return sgt(np.pad(sensors, [(0, 0), (0, len(names.split()) - 2)]), pairs, times, names)


def seen_as(survey):
    chosen = Layout.of(Site.of(survey))
    return chosen.site.frame.has_vertical, chosen.site.frame.dimension, chosen.name == "refraction"


PLAN, PROFILE, ARRAY = (False, 2, False), (True, 2, True), (True, 3, True)
LEVEL = {
    "galleries": (picked(GALLERIES), PLAN),
    "galleries with z": (picked(GALLERIES, names="x y z"), PLAN),
    "late triggers": (picked(GALLERIES, delay=0.003), PLAN),
    "two walls": (picked(CORNER), PLAN),
    "pillar in UTM": (picked(PILLAR + UTM), PLAN),
    "line in UTM": (picked(LINE @ [[0.6, 0.8], [0, 0]] + UTM, covered), PROFILE),
    "line in UTM with z": (picked(LINE + UTM, covered, "x y z"), PROFILE),
    "crossed lines": (picked(CROSS, covered, "x y z"), ARRAY),
    "lines at a right angle": (picked(CORNER + UTM, covered, "x y z"), ARRAY),
    "crossed lines in UTM": (picked(CROSS + UTM, covered), ARRAY),
}


@pytest.mark.parametrize(("content", "expected"), LEVEL.values(), ids=LEVEL)
def test_what_is_no_section_is_recognised_with_a_note(read_text, content, expected):
    survey = read_text(content)
    assert seen_as(survey) == expected
    assert any("y is read as level" in note for note in survey.notes)
    upright = read_text(content, vertical="elevation")
    assert (upright.axes, upright.notes) == (("x", "z"), ())


@pytest.mark.parametrize("law", [uniform, covered])
def test_a_valley_stays_a_section(read_text, law):
    assert seen_as(read_text(picked(VALLEY, law, via=(0, 0)))) == PROFILE


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.sgt", "2\n#x y\n1 2\n4 6\n1\n#s g t/ms\n1 2 5\n"),
        ("a.sgt", "2\n#x z\n1 2\n4 6\n1\n#s g t/ms\n1 2 5\n"),
        ("a.csv", "sx,sz,rx,rz,t\n1,2,4,6,5\n"),
        ("a.csv", "sx,sy,rx,ry,t\n1,2,4,6,5\n"),
        ("a.tom", "5 1 1 2 4 6\n"),
    ],
)
def test_the_option_gives_a_plan_view_in_any_format(read_text, name, content):
    survey = read_text(content, name, vertical="none", time_unit="ms")
    assert survey.axes == ("x", "y")
    assert_allclose([survey.sources[0], survey.receivers[0]], [[1, 2], [4, 6]])


def test_the_option_keeps_a_given_z(read_text):
    assert seen_as(read_text(picked(CROSS, covered, "x y z"), vertical="none")) == ARRAY
    survey = read_text("sx,sy,s_depth,rx,ry,r_depth,t_ms\n1,2,3,4,6,5,5\n", vertical="none")
    assert survey.receivers.tolist() == [[4, 6, -5]]


@pytest.mark.parametrize("sensors", [GALLERIES, LINE + UTM])
def test_a_stated_z_that_makes_no_sense_gets_a_note(read_text, sensors):
    survey = read_text(picked(sensors, names="x z"))
    assert survey.axes == ("x", "z")
    assert "--vertical none" in survey.notes[0]


def test_a_pillar_has_no_boreholes(read_text):
    (note,) = read_text(picked(PILLAR)).notes
    assert "--vertical none" in note
    assert "borehole" not in note


def test_negative_depths_along_a_line_are_called_ambiguous(read_text):
    (note,) = read_text(picked(np.column_stack([STEPS, STEPS / 4 - 3]), names="x depth")).notes
    assert "ambiguous" in note


def test_a_layout_that_the_times_do_not_settle_is_asked_about(read_text):
    half_way = picked(VALLEY, via=(0, 5.5))
    with pytest.raises(InputError, match=r"--vertical none .*--vertical elevation"):
        read_text(half_way)

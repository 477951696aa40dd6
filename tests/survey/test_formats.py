"""The formats of other programs: pyGIMLi, SeisImager, Reflexw and GeoTomCG."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ftt_dolfinx.errors import InputError

SGT = "3 # sensors\n#x y\n0 1\n10 2\n20 3.5\n2 # picks\n#s g t\n1 2 0.005\n3 1 0.011\n"
SGT_FORMS = {
    "plain": SGT,
    "z is the elevation": SGT.replace("#x y", "# X Z"),
    "unnamed coordinates": SGT.replace("#x y\n", ""),
    "comments": "# Line 4\n"
    + SGT.replace("#s g t", "# picked twice\n#s g t").replace("10 2", "10 2 # loose"),
    "through a spreadsheet": SGT.replace(" ", ";").replace(".", ",").replace("\n", ";;\n"),
    "as pyGIMLi saves": "3\n# x y z\n0 1 0\n10 2 0\n20 3.5 0\n"
    "2\n# g s err t valid\n2 1 0 5e-3 1\n1 3 0 .011 1\n0\n",
    "units": "3\n#x/cm z/cm\n0 100\n1000 200\n2000 350\n2\n#s g t/ms\n1 2 5\n3 1 11\n",
    "repeated sensor": "4\n#x z\n0 1\n10 2\n20 3.5\n0 1\n2\n#s g t\n1 2 0.005\n3 4 0.011\n",
    "topography": SGT + "2\n#x y\n-5 1\n25 4\n",
}


@pytest.mark.parametrize("content", SGT_FORMS.values(), ids=SGT_FORMS)
def test_sgt(read_text, content):
    survey = read_text(content)
    assert (survey.axes, survey.errors) == (("x", "z"), None)
    assert_allclose(np.hstack([survey.sources, survey.receivers]), [[0, 1, 10, 2], [20, 3.5, 0, 1]])
    assert_allclose(survey.times, [0.005, 0.011])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 1 0.011", "4 1 0.011", "line 9: there is no sensor 4"),
        ("1 2 0.005", "0 2 0.005", "line 8: there is no sensor 0"),
        ("1 2 0.005", "1.5 2 0.005", "line 8: there is no sensor 1.5"),
        ("3 # sensors", "4", "line 1: the count says 4 sensors, but 3"),
        ("3 # sensors", "2", "line 1: the count says 2 sensors, but 3"),
        ("2 # picks", "1", "line 6: the count says 1 picks, but 2"),
        ("3 1 0.011\n", "", "line 6: the count says 2 picks, but 1"),
        ("#x y", "#x h", "line 2: the coordinates 'x h'"),
        ("10 2\n", "10 2 7\n", "line 4: there are 3 values for 2"),
        ("#s g t\n", "", "line 6: the picks need a line"),
        ("0.011\n", f"0.011\n{SGT}", "line 10: more data follow"),
    ],
)
def test_a_faulty_sgt_is_refused(read_text, old, new, message):
    with pytest.raises(InputError, match=message):
        read_text(SGT.replace(old, new))


def test_milliseconds_in_an_sgt_are_refused_and_the_cure_works(read_text):
    content = "2\n#x z\n0 0\n10 0\n1\n#s g t err\n1 2 5 0.5\n"
    with pytest.raises(InputError, match="--time-unit ms gives 2000 m/s"):
        read_text(content)
    survey = read_text(content, time_unit="ms")
    assert_allclose([survey.times, survey.errors], [[0.005], [0.0005]])


def test_an_sgt_with_x_alone_is_level(read_text):
    assert read_text("2\n#x\n0\n10\n1\n#s g t\n1 2 0.005\n").receivers.tolist() == [[10, 0]]


VS = "1996 0 3.0\n0 2 4.0\n-20.0 2 0.0\n0.0 14.5 1\n4.0 16.0 1\n10.0 1 0.0\n0.0 8.25 1\n0 0\n 0\n 0 0\n"


def test_vs_with_shots_beyond_the_spread(read_text):
    survey = read_text(VS)
    assert survey.sources.tolist() == [[-20, 0], [-20, 0], [10, 0]]
    assert survey.receivers.tolist() == [[0, 0], [4, 0], [0, 0]]
    assert_allclose(survey.times, [0.0145, 0.016, 0.00825])
    assert list(survey.lines) == [4, 5, 7]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 2 4.0", "0 3 4.0", "line 2: the count says 3 shots"),
        ("-20.0 2", "-20.0 1", "line 5: a shot"),
        ("-20.0 2", "-20.0 3", "line 7: a shot"),
        ("10.0 1", "10.0 2", "line 6: the count says 2 picks"),
    ],
)
def test_vs_counts_must_agree(read_text, old, new, message):
    with pytest.raises(InputError, match=message):
        read_text(VS.replace(old, new))


RAYS = [(up, down, np.hypot(10, up - down) / 2) for up in (1, 5, 9, 13) for down in (2, 6, 10, 14)]


def rays_as(template):
    return "".join(template.format(*ray, ray=index) + "\n" for index, ray in enumerate(RAYS))


@pytest.mark.parametrize("has_ending", [True, False])
@pytest.mark.parametrize(
    ("ending", "title", "template"),
    [
        (".tom", "", "{2} 1 0 {0} 10 {1}"),
        (".TOM", "", "{2} 1 0 0 {0} 10 0 {1}"),
        (".3dd", "Site 4\nunits unknown\n", "{ray} 0 0 {0} 10 0 {1} {2}"),
        (".3dd", "", "R{ray} 0 0 {0} 10 0 {1} {2} 0.7"),
    ],
)
def test_headerless_formats_ask_for_what_they_do_not_state(read_text, ending, title, template, has_ending):
    content, name = title + rays_as(template), "picks" + ending * has_ending
    with pytest.raises(InputError, match=r"--time-unit ms gives 2000.*--vertical depth"):
        read_text(content, name)
    survey = read_text(content, name, time_unit="ms", vertical="depth")
    assert_allclose(np.c_[-survey.sources[:, -1], -survey.receivers[:, -1], 1000 * survey.times], RAYS)
    assert set(survey.receivers[:, 0]) == {10}


@pytest.mark.parametrize(
    "template", ["0 {0} 10 {1} {2} 0.1", "{0} 0 {1} 0 {2} 0.1", "0 0 {0} 10 0 {1} {2} 0.1"]
)
def test_a_bare_table_is_not_taken_for_a_headerless_format(read_text, template):
    with pytest.raises(InputError, match="--columns"):
        read_text(rays_as(template), time_unit="ms", vertical="depth")

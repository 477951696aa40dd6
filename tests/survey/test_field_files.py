"""Real files, checked against their independent conversions."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.picks import LocalPicks
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.survey import Frame, diagnose, read_survey


@pytest.fixture
def field(shared_data):
    return shared_data / "field"


@pytest.mark.parametrize(
    ("name", "picks", "left_out", "dimension"),
    [
        ("arrenaes/picks.csv", 702, {"exact duplicate": 78}, 2),
        ("refrapy/pick_comp.vs", 120, {}, 2),
        ("schilthorn/rst.data", 620, {"zero offset": 25}, 2),
        ("tree/ring2.csv", 56, {}, 2),
        ("tree/picks3d.csv", 552, {}, 3),
    ],
)
def test_files_read_with_no_options(field, name, picks, left_out, dimension):
    survey = read_survey(field / name)
    assert (len(survey), diagnose(survey).left_out, Frame.fit(survey).dimension) == (
        picks,
        left_out,
        dimension,
    )


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("koenigsee/koenigsee.sgt", None),
        ("refrapy/field_example_02.sgt", None),
        ("arrenaes/AM13_data.eas", "source_x,source_depth,receiver_x,receiver_depth,time_ns,error_ns"),
    ],
)
def test_originals_agree_with_their_conversions(field, name, columns):
    original = read_survey(field / name, columns=columns)
    converted = read_survey((field / name).with_name("picks.csv"))
    assert_allclose([original.sources, original.receivers], [converted.sources, converted.receivers])
    assert_allclose(original.times, converted.times, rtol=1e-4)
    assert original.notes == converted.notes == ()


def test_a_misleading_header_is_not_believed(field):
    path = field / "arrenaes/AM1234_data.eas"
    with pytest.raises(InputError, match="--columns"):
        read_survey(path, time_unit="ns", vertical="depth")
    survey = read_survey(path, columns="sx,sy,source_depth,rx,ry,receiver_depth,time_ns,error_ns")
    assert (len(survey), Frame.fit(survey).dimension) == (1404, 3)


def test_the_tree_s_reciprocal_mismatch(field):
    assert diagnose(read_survey(field / "tree/picks3d.csv")).median_mismatch == pytest.approx(29e-6)


def test_pyrefra_s_three_files_give_the_picks_of_their_conversion(field):
    folder = field / "pyrefra"
    tables = {"stations": folder / "shots.geo", "receiver_stations": folder / "receivers.geo"}
    surveys = read_survey(folder / "picks.dat", **tables), read_survey(folder / "picks.csv")
    original, converted = (LocalPicks.of(survey, Frame.fit(survey)) for survey in surveys)
    for name in ("sources", "receivers", "times", "errors"):
        assert_array_equal(getattr(original, name), getattr(converted, name))


def test_crossed_lines_in_a_national_grid_are_a_surface_array(field):
    chosen = Layout.of(Site.of(read_survey(field / "soda-lakes/picks.pck")))
    assert (chosen.site.frame.dimension, chosen.domain.kind) == (3, "surface")

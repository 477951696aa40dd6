"""Tables of gravity readings."""

import numpy as np
import pytest
from cases import FAST, HOST, WELLS, crosshole

from ftt_dolfinx import InputError, invert
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.inversion.tables import datum_doubts
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.survey.reading.gravity_table import read_gravity
from ftt_dolfinx.synthetic import layouts


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "g.csv").write_text(text, encoding)
    return read_gravity(tmp_path / "g.csv", WELLS)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("x,z,gravity_ugal,error_ugal\n1.5,-2,-12.5,3\n4,0,20,4\n", "utf-8"),
        (
            "Line 4\n\nStation;X (m);Depth (m);Bouguer [mGal];SD\nA;1,5;2;-0,0125;0,003\nB;4;0;0,02;0,004\n",
            "utf-16",
        ),
        (
            "# gz (µGal)\terr (mGal)\televation_cm\teasting_cm\n-12.5\t.003\t-200\t150\n20\t.004\t0\t400\n",
            "cp1252",
        ),
        ("Lengths in cm; readings in mGal\nx,z,g,sd\n150,-200,-.0125,.003\n400,0,.02,.004\n", "utf-8"),
        ("x z g sigma\nm m uGal uGal\n1.5 -2 -12.5 3\n3 0 nan 3\n4 0 20 4\n", "utf-8"),
    ],
)
def test_spellings_and_units(tmp_path, text, encoding):
    readings = read(tmp_path, text, encoding)
    assert readings.stations.tolist() == [[1.5, -2], [4, 0]]
    assert readings.values == pytest.approx([-12.5, 20])
    assert readings.errors == pytest.approx([3, 4])


@pytest.mark.parametrize(("name", "height"), [("z", -2), ("Z (m)", -2), ("depth", -2), ("elevation", 2)])
def test_where_z_points_down_an_elevation_still_points_up(tmp_path, name, height):
    (tmp_path / "g.csv").write_text(f"x,{name},gravity_ugal\n1,2,30\n")
    assert read_gravity(tmp_path / "g.csv", WELLS, z_is_depth=True).stations.tolist() == [[1, height]]


def test_heights_and_errors_may_be_missing(tmp_path):
    readings = read(tmp_path, "x,gravity_mgal\n1,0.5\n2,0.25\n")
    assert np.isnan(readings.stations[:, 1]).all() and readings.errors is None
    assert readings.values.tolist() == [500, 250]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,z,gravity\n1,0,5\n", "line 1: the gravity has no unit"),
        ("1,0,5\n2,0,6\n", "no header line such as x,z,gravity_ugal"),
        ("x,z,gravity_mgal,bouguer_mgal\n1,0,5,6\n", "which of 'gravity_mgal' and 'bouguer_mgal'"),
        ("x,y,z,gravity_mgal\n1,0,0,5\n", "must be the columns x, z, as in the picks"),
        ("x,z,gravity_ugal,error_ugal\n1,0,5,3\n2,0,5,0\n", "line 3: the error must be above zero"),
        ("x,z,gravity_ugal\n1,0,5\n2,0,five\n", "line 3"),
    ],
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize("header", ["x,z,gravity_ugal,repeatability", "x,z,gravity_ugal,+/- (uGal)"])
def test_a_column_that_may_hold_the_errors_is_named(tmp_path, header):
    rows = "".join(f"{x},0,{-x % 7},3\n" for x in range(-10, 30, 4))
    (tmp_path / "g.csv").write_text(f"{header}\n{rows}")
    result = invert(
        crosshole(), cells=16, gravity=tmp_path / "g.csv", velocities=(HOST, FAST), background="constant"
    )
    notes = " ".join(result.summary["notes"])
    assert f"not used: {header.split(',')[-1]!r}" in notes and "call it error_ugal" in notes


@pytest.mark.parametrize(("column", "relief", "count"), [("depth", 6, 1), ("depth", 0, 0), ("z", 6, 0)])
def test_a_warning_says_where_depths_count_from_another_place_than_a_logs(tmp_path, column, relief, count):
    slope = np.column_stack([np.linspace(0, 60, 13), np.linspace(0, relief, 13)])
    survey = layouts.all_pairs(slope[::3], slope)
    chosen, readings = (
        Layout.of(Site.of(survey)),
        read(tmp_path, f"x,{column},gravity_ugal\n10,0,5\n50,0,6\n"),
    )
    doubts = datum_doubts(readings, survey, chosen.site.frame, chosen.domain)
    assert ["count from z = 0" in each and "z = 1 to 5 m" in each for each in doubts] == [True] * count

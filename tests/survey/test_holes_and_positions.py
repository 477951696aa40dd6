"""The tables of --boreholes and --positions."""

import numpy as np
import pytest
from refraction_lines import layered_line

from ftt_dolfinx import InputError
from ftt_dolfinx.survey.reading.boreholes import read_boreholes
from ftt_dolfinx.survey.reading.positions import read_positions

LINE = layered_line()


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text)
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "name,x,rock_depth,water_depth\nA,3.048,6.096,dry\nB,30.48,>3.048,1.524\n",
        "Name;Chainage (ft);Rock depth;Water depth\nA;10;20;\nB;100;> 10;5,0\n",
        "Site 4, depths in feet\nhole,x_m,rock_depth,water_depth,note\nA,3.048,20,-,cored\nB,30.48,>10,5,\n",
    ],
)
def test_boreholes_are_read_in_metres(table, text):
    holes = read_boreholes(table(text), LINE)
    assert (holes.names, holes.ended_in_soil.tolist()) == (["A", "B"], [False, True])
    assert [*holes.plan[:, 0], *holes.rock] == pytest.approx([3.048, 30.48, 6.096, 3.048])
    assert holes.water == pytest.approx([np.nan, 1.524], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,x,depth\nA,1,2\n", "no header line such as name,x,rock_depth"),
        ("name,x,rock_depth\nA,1,-2\n", "line 2: a depth is negative"),
        ("name,x,rock_depth\nA,1,2\nB,3,\n", "line 3: there is no depth"),
        ("name,x,rock_depth\nA,,2\n", "line 2: a coordinate is empty"),
        ("name,x,rock_depth,error\nA,1,2,0\n", "line 2: the error must be above zero"),
        ("name,x,rock_depth,water\nA,1,2,1\n", "line 1: the column 'water' is unknown"),
        ("name,x,y,rock_depth\nA,1,5,2\n", "line 1: give each hole's place as x,"),
        ("name,x,rock_depth_ms\nA,1,2\n", "line 1: rock_depth cannot be in ms"),
    ],
)
def test_a_faulty_table_of_boreholes_is_refused(table, text, words):
    with pytest.raises(InputError, match=words):
        read_boreholes(table(text), LINE)


@pytest.mark.parametrize(
    "text",
    [
        "chainage,easting,northing\n0,500000,4000000\n50,500030,4000040\n",
        "0\t500000\t4000000\n50\t500030\t4000040\n",
        "Northing;Easting;x\n4000040;500030;50\n4000000;500000;0\n",
        "distance_ft,x_m,y_m\n0,500000,4000000\n164.042,500030,4000040\n",
    ],
)
def test_positions_put_a_line_on_the_map_and_carry_it_past_their_ends(table, text):
    positions, survey = read_positions(table(text), LINE)
    on_map = positions.on_map(np.array([[-5.0, 1], [25, 2]]))
    assert on_map == pytest.approx(np.array([[499_997, 3_999_996, 1], [500_015, 4_000_020, 2]]), abs=1e-3)
    assert survey is LINE


def test_their_elevations_go_only_to_a_line_that_has_none(table):
    path = table("chainage,easting,northing,elevation\n0,0,0,100\n50,30,40,105\n")
    assert read_positions(path, LINE)[1].receivers[:2, 1] == pytest.approx([100, 100.2])
    assert read_positions(path, sloping := layered_line(degrees=5))[1] is sloping


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("chainage,easting,northing\n0,8.51,47.20\n50,8.5106,47.2002\n", "line 3: this is 0.0006325 m from"),
        ("500000 4000000 100\n500030 4000040 101\n", "does not|runs from|from the position before"),
        ("chainage,easting,northing\n0,0,0\n10,6,8\n", "runs from 0 to 10 m of chainage"),
        ("chainage,easting,northing\n0,0,0\n0,0,0\n50,30,40\n", "line 3: this chainage is given twice"),
        ("easting,northing,z\n0,0,0\n30,40,0\n", "no column is named as the chainage"),
    ],
)
def test_faulty_positions_are_refused(table, text, words):
    with pytest.raises(InputError, match=words):
        read_positions(table(text), LINE)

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
        ("name,x,depth\nA,1,2\n", "line 1: no column is named as the rock_depth.*name,x,rock_depth"),
        ("name,x,rock_depth\nA,1,-2\n", "line 2: the rock_depth is negative"),
        ("name,x,rock_depth\nA,1,2\nB,3,\n", "line 3: there is no depth"),
        ("name,x,rock_depth\nA,,2\n", "line 2: the x is empty"),
        ("name,x,rock_depth,error\nA,1,2,0\n", "line 2: the error must be above zero"),
        ("name x rock_depth water_depth\nA 20      2.5\nB 58 7.5 2\n", "line 2: there are 3 values for 4"),
        ("name,x,rock_level_m\nA,1,2\n", "no column is named as the rock_depth"),
        ("name,x,y,rock_depth\nA,1,5,2\n", "line 1: the coordinates must be the columns x, as"),
        ("name,x,rock_depth_ms\nA,1,2\n", "line 1: no column is named as the rock_depth.*'rock_depth_ms'"),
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
        "N,chainage,easting,northing\n1,0,500000,4000000\n2,50,500030,4000040\n",
        "500000 4000000 0\n500030 4000040 50\n",
        "1 0 500000 4000000\n2 50 500030 4000040\n",
        "Chainage in feet\nchainage,E,N\n0,500000,4000000\n164.042,500030,4000040\n",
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
    ("top", "rows"),
    [
        ("chainage,easting,northing,h,elevation", "0,0,0,1.8,100\n50,30,40,2,105"),
        ("Chainage (m),Easting (m),Northing (m),Level (mAOD)", "0,0,0,100\n50,30,40,105"),
        ("Heights in cm\nchainage,easting,northing,height", "0,0,0,10000\n50,30,40,10500"),
    ],
)
def test_the_elevations_are_those_that_the_table_means(table, top, rows):
    _, survey = read_positions(table(f"{top}\n{rows}\n"), LINE)
    assert survey.receivers[:2, 1] == pytest.approx([100, 100.2])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Borehole ID,x,rock_depth\nBH7,10,2\nBH3,30,6\n", ["BH7", "BH3"]),
        ("Sondage,x,rock_depth\nS1,10,2\nS2,30,6\n", ["S1", "S2"]),
        ("name,x,rock_depth\n#1,10,2\nTP3,30,6\n", ["#1", "TP3"]),
        ("#,x,rock_depth\n4,10,2\n#5,20,3\n6,30,6\n", ["4", "6"]),
        ("name,easting,northing,chainage,depth to bedrock\nA,5e5,4e6,10,2\nB,5e5,4e6,30,6\n", ["A", "B"]),
    ],
)
def test_holes_keep_their_names(table, text, names):
    holes = read_boreholes(table(text), LINE)
    assert (holes.names, holes.plan.tolist(), holes.rock.tolist()) == (names, [[10], [30]], [2, 6])


def test_a_water_level_may_be_an_elevation_so_it_is_named_and_not_used(table):
    holes = read_boreholes(table("name,x,rock_depth,Water level\nA,20,4,2.5 m\n"), LINE)
    assert np.isnan(holes.water).all()
    assert holes.notes == ("table.csv: These columns were not used: 'Water level'.",)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("chainage,easting,northing\n0,8.51,47.20\n50,8.5106,47.2002\n", "line 3: this is 0.0006325 m from"),
        ("500000 4000000 100\n500030 4000040 101\n", "line 1: in no usual order"),
        ("chainage,easting,northing\n0,0,0\n10,6,8\n", "runs from 0 to 10 m of chainage"),
        ("chainage,easting,northing\n0,0,0\n0,0,0\n50,30,40\n", "line 3: this chainage is given twice"),
        ("chainage,easting,northing,z\n0,0,0,80\n25,15,20,0\n50,30,40,81\n", "line 3: the height is 0 m"),
        ("easting,northing,z\n0,0,0\n30,40,0\n", "no column is named as the chainage"),
    ],
)
def test_faulty_positions_are_refused(table, text, words):
    with pytest.raises(InputError, match=words):
        read_positions(table(text), LINE)


def test_a_line_that_gets_elevations_is_not_said_to_be_level(read_text, table):
    line = read_text("sx,rx,t_ms\n0,20,11\n0,40,19\n")
    _, raised = read_positions(table("chainage,easting,northing,z\n0,0,0,7\n50,30,40,9\n"), line)
    assert ["taken as level" in " ".join(each.notes) for each in (line, raised)] == [True, False]

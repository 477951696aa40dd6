"""Picks whose positions are elsewhere: in station tables, a well spacing or a topography."""

import numpy as np
import pytest
from keeping import GEOPHONES, LINE_MS, RING, RING_US, SAVINGS, SHOTS, assert_picks, saved, workbook
from numpy.testing import assert_allclose

from ftt_dolfinx import InputError, read_survey

PICKS = [[s + 1, g + 1, t] for (s, g), t in np.ndenumerate(LINE_MS)]
HEADED = [["Shot", "Geophone", "Time (ms)"], *PICKS]
TABLES = {
    "number x y z": lambda points: [[n, x, 0, z] for n, (x, z) in enumerate(points, 1)],
    "number x z": lambda points: [[n, x, z] for n, (x, z) in enumerate(points, 1)],
    "x z": lambda points: points.tolist(),
    "x y z": lambda points: [[x, 0, z] for x, z in points],
    "header alone": lambda points: [["Distance (m)", "Elevation (m)"], *points],
    "shuffled": lambda points: [["z", "No.", "x"], *[[z, n, x] for n, (x, z) in enumerate(points, 1)][::-1]],
    "cm": lambda points: [
        ["id", "x", "z"],
        ["-", "cm", "cm"],
        *([n, *p] for n, p in enumerate(100 * points, 1)),
    ],
    "remarks": lambda points: [
        ["station", "x", "z", "note"],
        *([n, *p, "ok"] for n, p in enumerate(points, 1)),
    ],
    "a count of blows": lambda points: [["x", "z", "n"], *([x, z, 5] for x, z in points)],
    "buried": lambda points: [["x", "elevation", "depth"], *([x, z + 2, 2] for x, z in points)],
}


def two_tables(table="number x z", how="comma"):
    return {
        "stations": saved(TABLES[table](SHOTS), how),
        "receiver_stations": saved(TABLES[table](GEOPHONES), how),
    }


def assert_line(survey):
    assert_picks(survey, SHOTS, GEOPHONES, LINE_MS / 1000)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("how", ["utf-16", "blanks", "titled", "gappy"])
def test_station_tables(read_text, table, how):
    assert_line(read_text(saved(HEADED), **two_tables(table, how)))


@pytest.mark.parametrize("how", SAVINGS)
@pytest.mark.parametrize("rows", [PICKS, HEADED], ids=["bare", "headed"])
def test_numbered_picks(read_text, rows, how):
    survey = read_text(saved(rows, how), time_unit="ms", **two_tables())
    assert_line(survey)
    assert survey.stations[9].tolist() == ["2", "2"]


@pytest.mark.parametrize(
    "header",
    [
        "s g t",
        "Tx,Rx,tt",
        "From;To;Time",
        "shot_no,channel,pick",
        "Source ID,Receiver ID,onset",
        "SP,Station,FB",
    ],
)
def test_words_for_stations(read_text, header):
    assert_line(
        read_text(
            f"Shot and receiver times\n{header}\n".encode() + saved(PICKS), time_unit="ms", **two_tables()
        )
    )


@pytest.mark.parametrize("how", SAVINGS)
@pytest.mark.parametrize("header", [[], [["name", "x", "z"]]])
def test_names_in_one_table(read_text, header, how):
    table = [
        [f"{mark}{n:02}", *p] for mark, own in (("S", SHOTS), ("G", GEOPHONES)) for n, p in enumerate(own, 1)
    ]
    picks = saved([[f"s{s}", f"G{g}", t] for s, g, t in PICKS], how)
    for columns in (None, "source,receiver,time"):
        assert_line(read_text(picks, time_unit="ms", columns=columns, stations=saved(header + table, how)))


@pytest.mark.parametrize("row", ["{:.18e} {:.18e} {}", "{}, {}, {}", "{:03} {:03} {}"])
def test_numbers_as_programs_print_them(read_text, row):
    assert_line(read_text("\n".join(row.format(*pick) for pick in PICKS), time_unit="ms", **two_tables()))


def test_a_hole_of_numbered_stations(read_text):
    holes = {"stations": "1 0 -1\n2 0 -2\n3 0 -3\n", "receiver_stations": "1 8 -1\n2 8 -2\n3 8 -3\n"}
    survey = read_text("s g t_ms\n2 3 4.1\n", **holes)
    assert [survey.sources.tolist(), survey.receivers.tolist()] == [[[0, -2]], [[8, -3]]]


def test_one_table_that_says_which_are_sources(read_text):
    rows = [
        [kind, *row]
        for kind, own in (("shot", SHOTS), ("geophone", GEOPHONES))
        for row in TABLES["number x z"](own)
    ]
    assert_line(read_text(saved(HEADED), stations=saved([["type", "no", "x", "z"], *rows])))


def test_one_workbook_for_all(write):
    sheets = {name: TABLES["shuffled"](own) for name, own in (("Geophones", GEOPHONES), ("Shots", SHOTS))}
    path = write("all.xlsx", workbook(About=[["Line 4"]], Picks=HEADED, **sheets))
    assert_line(read_survey(path, stations=path))


@pytest.mark.parametrize("header", [[], [["x", "y"]]])
def test_rows_count_from_zero_if_any_file_does(write, header):
    paths = [
        write(f"{s}.csv", saved([["tx", "rx", "t_us"], *([s, g, t] for g, t in enumerate(row) if g > s)]))
        for s, row in enumerate(RING_US[:-1])
    ]
    survey = read_survey(paths, stations=write("ring.csv", saved([*header, *RING])))
    assert_picks(survey, RING, RING, np.triu(RING_US) / 1e6)
    assert survey.axes == ("x", "y")
    assert any("from 0" in note for note in survey.notes)


@pytest.mark.parametrize(("header", "unit"), [([], 1e-3), ([["shot", "rec", "t_ms", "t_min", "t_max"]], 1)])
def test_bounds_give_errors(read_text, header, unit):
    rows = [[s, g, unit * t, unit * (t - 0.25), unit * (t + 0.75)] for s, g, t in PICKS]
    survey = read_text(saved(header + rows), **two_tables())
    assert_line(survey)
    assert_allclose(survey.errors, 0.0005)


@pytest.mark.parametrize("rows", [PICKS, HEADED], ids=["bare", "headed"])
@pytest.mark.parametrize("columns", [None, "source_x,receiver_x,time_ms"])
def test_numbers_are_not_taken_for_metres(read_text, rows, columns):
    with pytest.raises(InputError, match=r"line \d: .*--stations"):
        read_text(saved(rows), columns=columns)


def test_whole_metres_can_be_confirmed(read_text):
    survey = read_text(saved(PICKS), columns="source_x,receiver_x,time_ms", length_unit="m")
    assert survey.receivers[7].tolist() == [8, 0]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stations": saved(SHOTS)}, "line 5: the receiver '4' is not among the 3 .*--receiver-stations"),
        ({"stations": saved(GEOPHONES)}, "numbered apart"),
        ({"receiver_stations": saved(GEOPHONES)}, "needs --stations"),
        ({"stations": "no,x,z\n1,0,0\n2,5,0\n1,9,0\n"}, "line 4: station '1' has another place on line 2"),
        ({"stations": "no,x,z\n1,0,0\n2,,0\n"}, "line 3: the x is empty"),
        ({"stations": "no,x,up\n1,0,0\n2,5,1\n"}, "not clear.*'up'"),
        ({"stations": "A 0 1.5m\nB 5 2.5m\n"}, "line 1: '1.5m' is not a usable number"),
        ({"stations": "0 1O2\n5 102\n9 103\n"}, "line 1: '1O2' is not a usable number"),
        ({"stations": "no,x_ft,z_ft,depth\n1,0,9,2\n"}, "only one of the elevation and the depth"),
        ({"stations": "1 5.1\n2 5.2\n3 5.0\n"}, "numbers or their x"),
        (two_tables() | {"stations": "x,depth\n0,1\n5,1\n9,1\n"}, "same vertical"),
    ],
)
def test_faulty_stations_are_refused(read_text, tables, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(HEADED), **tables)


DEPTHS = [
    [up, down, round(np.hypot(1.2, up - down) / 4e-3)] for up in (1, 2.5, 4) for down in (1, 2.5, 4, 5.5)
]


@pytest.mark.parametrize("how", SAVINGS)
@pytest.mark.parametrize("header", [[], [["Source depth", "Receiver depth", "time"]]])
def test_depths_and_a_well_spacing(read_text, header, how):
    content = saved(header + DEPTHS, how)
    survey = read_text(content, well_spacing=1.2, time_unit="us")
    assert_allclose([survey.sources[5], survey.receivers[7]], [[0, -2.5], [1.2, -5.5]])
    with pytest.raises(InputError, match="--well-spacing"):
        read_text(content, time_unit="us")


def test_the_well_spacing_is_in_metres_whatever_the_depths_are_in(read_text):
    survey = read_text("Depth (ft),Time (us)\n10,300\n20,310\n", well_spacing=1.2)
    assert_allclose(np.hstack([survey.sources, survey.receivers])[1], [0, -6.096, 1.2, -6.096])


def test_depths_in_named_holes(read_text):
    rows = [[a, up, b, down, t] for a, b in ("AB", "BC") for up, down, t in DEPTHS]
    content = saved([["source_well", "source_depth", "receiver_well", "receiver_depth", "t_us"], *rows])
    survey = read_text(content, stations="well,x,y,z\nA,0,0,10\nB,1.2,0,11\nC,1.2,1.2,12\n")
    assert_allclose([survey.sources[-1], survey.receivers[-1]], [[1.2, 0, 7], [1.2, 1.2, 6.5]])
    with pytest.raises(InputError, match="2 pairs of holes"):
        read_text(content, well_spacing=1.2)


def down_two_holes(unit="", axis="depth"):
    return f"source_well,source_{axis}{unit},receiver_well,receiver_{axis}{unit},t_ms\nA,10,B,20,4\n"


TOPS = "well,x,z\nA,0,100\nB,30,90\n"
TOPS_FT = TOPS.replace("x,z", "x_ft,z_ft")


@pytest.mark.parametrize("axis", ["depth", "z"])
def test_saying_that_they_are_depths_does_not_turn_the_holes_over(read_text, axis):
    survey = read_text(down_two_holes(axis=axis), stations=TOPS, vertical="depth")
    assert_allclose([survey.sources[0], survey.receivers[0]], [[0, 90], [30, 70]])


@pytest.mark.parametrize(("unit", "tops"), [("_ft", TOPS), ("", TOPS_FT)])
def test_depths_and_tops_of_which_only_one_names_its_unit(read_text, unit, tops):
    with pytest.raises(InputError, match="--length-unit ft"):
        read_text(down_two_holes(unit), stations=tops)
    survey = read_text(down_two_holes(unit), stations=tops, length_unit="ft")
    assert_allclose(survey.receivers[0] / 0.3048, [30, 70])


def test_depths_and_tops_in_different_units(read_text):
    survey = read_text(down_two_holes("_m"), stations=TOPS_FT)
    assert_allclose(survey.receivers[0], [30 * 0.3048, 90 * 0.3048 - 20])


def test_three_holes_with_no_header_may_be_a_plan_or_a_section(read_text):
    with pytest.raises(InputError, match=r"stations\.txt, line 1: .*name,x,y or name,x,z"):
        read_text(down_two_holes(), stations="A 0 0\nB 30 0\nC 15 25\n")


LEVEL = "sx,rx,t_ms\n0,10,12\n0,20,22\n30,10,21\n"


@pytest.mark.parametrize("how", SAVINGS)
@pytest.mark.parametrize(
    "rows",
    [
        [[20, 104.5], [0, 100.5], [40, 100.5]],
        [["Chainage", "Height"], [0, 100.5], [20, 104.5], [40, 100.5]],
        [["x", "y"], [0, 100.5], [20, 104.5], [40, 100.5]],
        [[1, 0, 100.5], [2, 20, 104.5], [3, 40, 100.5]],
        [[0, 0, 100.5], [20, 0, 104.5], [40, 0, 100.5]],
    ],
)
def test_topography(read_text, rows, how):
    survey = read_text(LEVEL, topography=saved(rows, how))
    assert_allclose(
        [survey.sources[:, 1], survey.receivers[:, 1]], [[100.5, 100.5, 102.5], [102.5, 104.5, 102.5]]
    )


def test_topography_under_a_plan_and_over_buried_shots(read_text):
    survey = read_text("sx,sy,rx,ry,t_ms\n2,2,8,4,9\n", topography="x,y,z\n0,0,5\n10,0,6\n0,10,7\n10,10,8\n")
    assert_allclose([survey.sources[0], survey.receivers[0]], [[2, 2, 5.6], [8, 4, 6.6]])
    survey = read_text("sx,s_depth,rx,r_depth,t_ms\n0,1,10,0,12\n", topography="0 7\n20 9\n")
    assert_allclose([survey.sources[0], survey.receivers[0]], [[0, 6], [10, 8]])


def test_topography_that_does_not_suit_is_refused(read_text):
    with pytest.raises(InputError, match="does not reach 4 of the 4"):
        read_text(LEVEL, topography="500 7\n540 9\n")
    with pytest.raises(InputError, match="heights of its own"):
        read_text("sx,sz,rx,rz,t_ms\n0,5,10,6,12\n", topography="0 7\n20 9\n")

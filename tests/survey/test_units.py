"""Units count wherever a table states them: in a title, a comment or a header."""

import numpy as np
import pytest
from keeping import GEOPHONES, LINE_MS, SHOTS, assert_picks, saved, sgt
from numpy.testing import assert_allclose

from ftt_dolfinx import InputError
from ftt_dolfinx.synthetic.gridded import _read_velocities

FOOT = 0.3048
ROWS = "0,-1.5,20,-2,10.25\n0,-3,20,-4.5,11\n"
BY_NAME = "shot,receiver,time_ms\nA,B,10\nA,C,20\n"
STATIONS = "A,0,100\nB,20,101\nC,40,103\n"
LINE = "sx,rx,t_ms\n0,10,10\n0,20,20\n"
IN_FEET = [
    "All coordinates in feet",
    "# units: ft",
    "Distances are in US survey feet, times in ms",
    "Line 4 (feet)",
    "NAD83 State Plane [ftUS]",
    "POSITIONS IN FEET",
    "X, Y and Z in ft",
    "Distances and elevations in feet",
    "Length unit = international feet",
    "Geophone spacing 5 m; coordinates in feet",
]
NOT_IN_FEET = [
    "Geophone spacing 5 ft",
    "Geophone spacing in feet",
    "Hole diameter (mm): 76",
    "Converted from coordinates in feet",
    "A line with 10-ft spacing",
    "Coordinates in yards",
]


@pytest.mark.parametrize("title", IN_FEET)
def test_a_title_gives_the_unit_of_picks_and_of_stations(read_text, title):
    picks = read_text(f"{title}\nsx,sz,rx,rz,t_ms\n{ROWS}")
    assert_allclose(picks.receivers, FOOT * np.array([[20, -2], [20, -4.5]]))
    assert any("line 1 says" in note for note in picks.notes)
    for header in ("name,x,z\n", ""):
        placed = read_text(BY_NAME, stations=f"{title}\n{header}{STATIONS}")
        assert_allclose(placed.receivers, FOOT * np.array([[20, 101], [40, 103]]))


@pytest.mark.parametrize("title", NOT_IN_FEET)
def test_a_unit_that_is_only_mentioned_is_noted_and_not_used(read_text, title):
    picks = read_text(f"{title}\nsx,sz,rx,rz,t_ms\n{ROWS}")
    placed = read_text(BY_NAME, stations=f"{title}\nname,x,z\n{STATIONS}")
    for survey in (picks, placed):
        assert survey.receivers[0, 0] == 20
        assert any("Line 1 mentions" in note for note in survey.notes)


@pytest.mark.parametrize(
    "title", ["Site in Ft Collins", "Foot of the slope", "Vp about 5000 ft/s", "Shot(s)"]
)
def test_a_name_or_a_velocity_is_no_unit_of_length(read_text, title):
    survey = read_text(f"{title}\nsx,sz,rx,rz,t_ms\n{ROWS}")
    assert (survey.receivers[0, 0], survey.notes) == (20, ())


@pytest.mark.parametrize("title", ["Times in ms", "# traveltime (milliseconds)", "Times and errors in ms"])
def test_a_title_gives_the_unit_of_the_times(read_text, title):
    assert read_text(f"{title}\nsx,sz,rx,rz,t\n{ROWS}").times[0] == pytest.approx(0.01025)
    assert read_text(f"{title}\n{ROWS}", columns="sx,sz,rx,rz,t").times[0] == pytest.approx(0.01025)


@pytest.mark.parametrize("title", ["Sample interval (ms): 0.25", "Picked in MS Excel", "Delay in ms"])
def test_another_quantitys_unit_is_not_that_of_the_times(read_text, title):
    with pytest.raises(InputError, match="does not state the unit of its times"):
        read_text(f"{title}\nsx,sz,rx,rz,t\n{ROWS}")


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("name,x (usft),z (usft)", FOOT),
        ("Point,Easting (US ft),Elevation (US survey feet)", FOOT),
        ("id,x_ftUS,elev (ft amsl)", FOOT),
        ("name,x [in],z [inches]", 0.0254),
        ("Punt,Afstand (ft),Hoogte (ft)", FOOT),
    ],
)
@pytest.mark.parametrize("mark", [",", " "])
def test_a_header_gives_the_unit_of_stations(read_text, header, metres, mark):
    survey = read_text(BY_NAME, stations=f"{header}\n{STATIONS}".replace(",", mark))
    assert_allclose(survey.receivers, metres * np.array([[20, 101], [40, 103]]))


def test_a_header_and_an_option_prevail_over_the_title_with_a_note(read_text):
    by_header = read_text(f"Coordinates in feet\nsx_m,sz_m,rx_m,rz_m,t_ms\n{ROWS}")
    by_option = read_text(f"Coordinates in feet\nsx,sz,rx,rz,t_ms\n{ROWS}", length_unit="m")
    for survey, words in ((by_header, "which prevails"), (by_option, "overrides the file")):
        assert (survey.receivers[0, 0], words in survey.notes[0]) == (20, True)


def test_columns_with_no_unit_keep_that_of_the_header(read_text):
    for header in ("rx_ft,sx_ft,t_ms", "van (ft),naar (ft),tijd (ms)"):
        survey = read_text(f"{header}\n0,10.5,5\n0,20,9\n", columns="source_x,receiver_x,time")
        assert_allclose([survey.receivers[0, 0], survey.times[0]], [10.5 * FOOT, 0.005])


def test_the_title_of_picks_by_station_serves_for_their_stations(read_text):
    survey = read_text(f"Distances in feet\n{BY_NAME}", stations=f"name,x,z\n{STATIONS}")
    assert survey.receivers[0, 0] == pytest.approx(20 * FOOT)


def test_a_title_for_the_heights_leaves_the_distances_alone(read_text):
    survey = read_text(LINE, topography="Elevations in feet\nx,z\n0,100\n20,110\n")
    assert_allclose(survey.receivers, [[10, 105 * FOOT], [20, 110 * FOOT]])
    with pytest.raises(InputError, match="some coordinates in ft but no unit for source_x"):
        read_text(BY_NAME, stations=f"Elevations in feet\nname,x,z\n{STATIONS}")


@pytest.mark.parametrize("corner", [None, "x"])
def test_a_matrix_takes_each_unit_from_a_title_of_its_own(read_text, corner):
    rows = [
        [corner, *SHOTS[:, 0]],
        *([x, *times] for x, times in zip(GEOPHONES[:, 0], LINE_MS.T, strict=True)),
    ]
    survey = read_text(b"Times in ms\nDistances in feet\n" + saved(rows))
    assert_picks(survey, SHOTS * [FOOT, 0], GEOPHONES * [FOOT, 0], LINE_MS / 1000)


def test_a_comment_gives_the_units_of_an_sgt_file(read_text):
    survey = read_text("# coordinates in feet, times in ms\n" + sgt([[0, 0], [30, 0]], [(0, 1)], [12.0]))
    assert_allclose([survey.receivers[0, 0], survey.times[0]], [30 * FOOT, 0.012])


@pytest.mark.parametrize(
    "top", ["Lengths in ft, velocities in km/s\nx,z,velocity", "x_ft,z_ft,velocity (km/s)"]
)
def test_a_table_of_velocities_has_units_too(write, top, recwarn):
    axes, velocity = _read_velocities(
        write("v.csv", f"{top}\n0,0,1.5\n10,0,1.5\n0,5,2\n10,5,2\n"), ("x", "z")
    )
    assert_allclose(axes, [[0, 10 * FOOT], [0, 5 * FOOT]])
    assert_allclose(velocity, [[1500, 2000]] * 2)


def test_a_header_that_is_not_understood_is_quoted(read_text):
    placed = read_text(BY_NAME, stations=f"Punt,Afstand,Hoogte\n{STATIONS}")
    raised = read_text(LINE, topography="Afstand,Hoogte\n0,100\n20,110\n")
    for survey in (placed, raised):
        assert any("'Afstand', 'Hoogte', is not understood" in note for note in survey.notes)
    spare = read_text(BY_NAME, stations="name,x,z,burial\nA,0,100,1\nB,20,101,0\nC,40,103,0\n")
    assert any("not used: 'burial'" in note for note in spare.notes)


@pytest.mark.parametrize("header", ["name,x (yd),z (yd)", "name,lon,lat", "sensor,angle,radius"])
def test_stations_in_what_is_no_known_length_are_refused(read_text, header):
    with pytest.raises(InputError, match=r"stations\.txt, line 2: .* is no length"):
        read_text(BY_NAME, stations=f"{header}\n{STATIONS}")

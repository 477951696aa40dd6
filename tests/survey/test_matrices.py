"""Times kept as a matrix."""

import numpy as np
import pytest
from keeping import GEOPHONES, LINE_MS, RING, RING_US, SAVINGS, SHOTS, assert_picks, distances, saved

from ftt_dolfinx import InputError


def framed(times, above=(), beside=(), corner=None):
    """The times under leading rows, and after leading columns."""
    rows = [[None] * len(beside) + list(row) for row in above]
    if corner:
        rows[0][0] = corner
    return rows + [[*lead, *row] for *lead, row in zip(*beside, times, strict=True)]


def numbers(count, form=None, first=1):
    return [form.format(n) if form else n for n in range(first, first + count)]


GAPPED = np.where(RING_US > 0, RING_US, None)
RINGS = {
    "empty diagonal": GAPPED,
    "zero diagonal": RING_US,
    "numbered": framed(GAPPED, [numbers(8)], [numbers(8)]),
    "numbered from 0": framed(RING_US, [numbers(8, first=0)], [numbers(8, first=0)], corner="Tx\\Rx"),
    "named": framed(GAPPED, [numbers(8, "Sensor {}")], [numbers(8, "Sensor {}")]),
    "heading alone": framed(GAPPED, [numbers(8, "P{}")]),
    "all zeros": framed(RING_US, [numbers(8, first=0)], [numbers(8, first=0)], corner="0"),
    "crossed out": framed(np.where(RING_US > 0, GAPPED, "x"), [numbers(8, "P{}")], [numbers(8)]),
    "prefixed": framed(GAPPED[::-1], [numbers(8, "S{}")], [numbers(8, "S{}")[::-1]]),
    "reversed": framed(GAPPED[::-1], [numbers(8)], [numbers(8)[::-1]]),
    "by receiver": framed(GAPPED.T, [numbers(8)], [numbers(8)], corner="receiver/source"),
}


@pytest.mark.parametrize("how", ["semicolon", "blanks", "titled", "gappy", "workbook"])
@pytest.mark.parametrize("form", RINGS)
def test_a_ring(read_text, form, how):
    survey = read_text(saved(RINGS[form], how), stations=saved([["x", "y"], *RING]), time_unit="us")
    assert_picks(survey, RING, RING, RING_US / 1e6)


@pytest.mark.parametrize("how", ["comma", "semicolon", "blanks"])
@pytest.mark.parametrize("kept", [np.triu(RING_US), np.tril(RING_US), RING_US * (np.arange(8) != 3)[:, None]])
def test_a_triangle_or_a_dead_sensor(read_text, kept, how):
    survey = read_text(saved(np.where(kept > 0, kept, None), how), stations=saved(RING), time_unit="us")
    assert_picks(survey, RING, RING, kept / 1e6)


LINES = {
    "bare": (LINE_MS, [], []),
    "numbered": (LINE_MS, [numbers(8)], [numbers(3)]),
    "named": (LINE_MS, [numbers(8, "G{}")], [numbers(3, "S{}")]),
    "numbers and distances": (LINE_MS, [numbers(8), GEOPHONES[:, 0]], [numbers(3), SHOTS[:, 0]]),
    "uneven distances": (LINE_MS, [1.1 * np.arange(8) ** 1.2], [[0.5, 7, 29]]),
    "distances, backwards": (LINE_MS[:, ::-1], [GEOPHONES[::-1, 0]], [SHOTS[:, 0]]),
}


EITHER_WAY = [(how, index % 2) for index, how in enumerate(SAVINGS)]


def both_ways(times, above, beside, turned):
    return framed(times.T, beside, above) if turned else framed(times, above, beside)


@pytest.mark.parametrize(("how", "turned"), EITHER_WAY)
@pytest.mark.parametrize("form", LINES)
def test_a_line_with_two_tables(read_text, form, turned, how):
    tables = {"stations": saved(SHOTS), "receiver_stations": saved(GEOPHONES)}
    survey = read_text(saved(both_ways(*LINES[form], turned), how), time_unit="ms", **tables)
    assert_picks(survey, SHOTS, GEOPHONES, LINE_MS / 1000)


LEADS = {
    "x": (lambda points: [points[:, 0]], lambda points: points * (1, 0)),
    "x z": (lambda points: points.T, lambda points: points),
    "number x": (lambda points: [numbers(len(points)), points[:, 0]], lambda points: points * (1, 0)),
    "number x z": (lambda points: [numbers(len(points)), *points.T], lambda points: points),
    "x y z": (
        lambda points: np.insert(points, 1, 7, axis=1).T,
        lambda points: np.insert(points, 1, 7, axis=1),
    ),
}


@pytest.mark.parametrize(("how", "turned"), EITHER_WAY)
@pytest.mark.parametrize("form", LEADS)
def test_leading_coordinates(read_text, form, turned, how):
    lead, placed = LEADS[form]
    survey = read_text(saved(both_ways(LINE_MS, lead(GEOPHONES), lead(SHOTS), turned), how), time_unit="ms")
    assert_picks(survey, placed(SHOTS), placed(GEOPHONES), LINE_MS / 1000)


@pytest.mark.parametrize("corner", ["0 0 0 ", ""])
def test_a_corner_of_zeros_or_of_nothing(read_text, corner):
    shots, geophones = (np.insert(points, 1, 7, axis=1) for points in (SHOTS, GEOPHONES))
    content = saved(framed(LINE_MS.T, shots.T, geophones.T), "blanks").replace(b"NaN  " * 3, corner.encode())
    assert_picks(read_text(content, time_unit="ms"), shots, geophones, LINE_MS / 1000)


@pytest.mark.parametrize("heading", ["Shot at {} m", "x={}"])
def test_units_and_positions_in_words(read_text, heading):
    rows = framed(LINE_MS.T, [[heading.format(x) for x in SHOTS[:, 0]]], [GEOPHONES[:, 0]], corner="Geophone")
    survey = read_text(b"First breaks in ms\n" + saved(rows))
    assert_picks(survey, SHOTS * (1, 0), GEOPHONES * (1, 0), LINE_MS / 1000)


@pytest.mark.parametrize("heading", [[], [["Geophone", "Near", "Middle", "Far"]]])
def test_the_times_at_x_zero_are_not_taken_for_the_shots_positions(read_text, heading):
    with pytest.raises(InputError, match="no coordinates"):
        read_text(saved(heading + framed(LINE_MS.T, beside=[GEOPHONES[:, 0]])), time_unit="ms")


def test_the_note_says_when_a_title_makes_depths_of_the_heights(read_text):
    content = b"Depth to rock\n" + saved(framed(LINE_MS, GEOPHONES.T, SHOTS.T))
    assert "read as x depth" in read_text(content, time_unit="ms").notes[0]


LEFT, RIGHT = (np.column_stack([np.full(5, x), -2.0 * np.arange(1, 6)]) for x in (0, 12))
ACROSS_MS = (distances(LEFT, RIGHT) / 2 + 0.01 * np.arange(5)).round(3)


def test_a_square_matrix_between_two_tables_must_say_which_way_it_is(read_text):
    options = {"stations": saved(LEFT), "receiver_stations": saved(RIGHT), "time_unit": "ms"}
    with pytest.raises(InputError, match="Rows are receivers"):
        read_text(saved(ACROSS_MS.T), **options)
    survey = read_text(b"Rows are receivers\n" + saved(ACROSS_MS.T), **options)
    assert_picks(survey, LEFT, RIGHT, ACROSS_MS / 1000)


@pytest.mark.parametrize("corner", [None, "Tx depth/Rx depth"])
def test_a_matrix_of_depths(read_text, corner):
    content = saved(framed(ACROSS_MS, [-RIGHT[:, 1]], [-LEFT[:, 1]], corner))
    assert_picks(read_text(content, well_spacing=12, time_unit="ms"), LEFT, RIGHT, ACROSS_MS / 1000)
    with pytest.raises(InputError, match="--well-spacing"):
        read_text(content, time_unit="ms")


ALONG = distances(GEOPHONES, GEOPHONES).round(2)


@pytest.mark.parametrize("rows", [*RINGS.values(), LINE_MS, ALONG, np.where(ALONG > 0, ALONG, None)])
def test_a_matrix_without_positions_asks_for_stations(read_text, rows):
    with pytest.raises(InputError, match="--stations"):
        read_text(saved(rows), time_unit="ms")


@pytest.mark.parametrize(
    ("rows", "stations", "message"),
    [
        (framed(GAPPED[1:, 1:], [numbers(7, first=0)], [numbers(7, first=0)]), RING, "do not suit the 8"),
        (GAPPED, RING[:7], "do not suit the 7 stations"),
        (framed(GAPPED, [numbers(8)], [[2, 1, 3, 4, 5, 6, 7, 80]]), RING, "do not suit the 8 stations"),
        (np.where(RING_US[4, 2] == RING_US, "4o2", GAPPED), RING, "line 5: '4o2' is not a time"),
    ],
)
def test_a_faulty_matrix_is_refused(read_text, rows, stations, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(rows), stations=saved(stations), time_unit="us")

"""Sensors round a trunk, placed by callipers or by a tape."""

from itertools import combinations, permutations

import numpy as np
import pytest
from keeping import SAVINGS, distances, saved, workbook
from numpy.testing import assert_allclose

from ftt_dolfinx import InputError, read_survey

ANGLES = np.radians([0, 31, 75, 104, 150, 178, 215, 250, 290, 328])
TRUNK = np.column_stack([0.45 * np.cos(ANGLES), 0.3 * np.sin(ANGLES) + 0.03 * np.cos(2 * ANGLES)])
ALL_PAIRS = list(combinations(range(10), 2))
FROM_TWO = [pair for pair in ALL_PAIRS if {0, 4} & set(pair)]
FROM_THREE = [pair for pair in ALL_PAIRS if {0, 3, 7} & set(pair)]
TAPE_CM = np.array([0, 20, 45, 60, 88, 110, 131, 150, 178, 200])
CIRCLE = 2.2 / (2 * np.pi) * np.column_stack([f(2 * np.pi * TAPE_CM / 220) for f in (np.cos, np.sin)])


def times(points, prefix=""):
    lengths = distances(points, points)
    rows = [
        [f"{prefix}{a + 1}", f"{prefix}{b + 1}", lengths[a, b] / 1.6e-3]
        for a, b in permutations(range(10), 2)
    ]
    return [["from", "to", "time_us"], *rows]


def callipers(pairs, points=TRUNK, prefix=""):
    lengths = (100 * distances(points, points)).round(1)
    return [[f"{prefix}{a + 1}", f"{prefix}{b + 1}", lengths[a, b]] for a, b in pairs]


def assert_shape(survey, points):
    lengths = distances(points, points)
    assert survey.axes == ("x", "y")
    found = np.linalg.norm(survey.sources - survey.receivers, axis=1)
    assert_allclose(found, lengths[~np.eye(10, dtype=bool)], atol=0.004)


@pytest.mark.parametrize("how", SAVINGS)
@pytest.mark.parametrize("pairs", [ALL_PAIRS, FROM_THREE, FROM_TWO], ids=["all", "from three", "from two"])
def test_callipers_give_the_shape(read_text, pairs, how):
    survey = read_text(
        saved(times(TRUNK)), stations=saved([["from", "to", "distance_cm"], *callipers(pairs)], how)
    )
    assert_shape(survey, TRUNK)
    assert "assumed to lie in one level plane" in survey.notes[-1]
    assert ("None is spare" in survey.notes[-1]) == (pairs is FROM_TWO)


@pytest.mark.parametrize("top", ["Distances in cm\nSensor 1,Sensor 2,Length\n", "Callipers (cm)\n"])
def test_callipers_with_names_and_a_title(read_text, top):
    table = top.encode() + saved(callipers(FROM_THREE, prefix="S"))
    assert_shape(read_text(saved(times(TRUNK, "S")), stations=table), TRUNK)


@pytest.mark.parametrize("keep", [np.triu, np.tril, np.array])
def test_a_matrix_of_distances(read_text, keep):
    rows = [[n + 1, *row] for n, row in enumerate(keep(100 * distances(TRUNK, TRUNK)).round(1))]
    table = b"Distances in cm\n" + saved([[None, *range(1, 11)], *rows])
    assert_shape(read_text(saved(times(TRUNK)), stations=table), TRUNK)


def test_sensors_that_are_not_numbered_in_order(read_text):
    shuffled = TRUNK[[0, 5, 2, 8, 4, 1, 9, 7, 3, 6]]
    table = saved([["from", "to", "distance_cm"], *callipers(ALL_PAIRS, shuffled)])
    assert_shape(read_text(saved(times(shuffled)), stations=table), shuffled)


@pytest.mark.parametrize("pairs", [FROM_TWO, [(n, (n + 1) % 10) for n in range(10)]], ids=["across", "gaps"])
def test_sensors_with_words_for_names_go_round_in_the_order_of_the_file(read_text, pairs):
    names = dict(
        zip(map(str, range(1, 11)), ["N", "NNE", "ENE", "E", "SE", "S", "SSW", "WSW", "W", "NW"], strict=True)
    )
    points = TRUNK if pairs is FROM_TWO else CIRCLE
    picks, table = (
        [[names.get(cell, cell) for cell in row] for row in rows]
        for rows in (times(points), [["from", "to", "distance_cm"], *callipers(pairs, points)])
    )
    assert_shape(read_text(saved(picks), stations=saved(table)), points)


def test_lettered_sensors_go_round_by_the_alphabet_if_the_file_starts_across(read_text):
    letters = dict(zip(map(str, range(1, 11)), "ABCDEFGHIJ", strict=True))
    across_first = sorted(FROM_TWO, key=lambda pair: (pair != (0, 4), pair[1] % 2))
    picks, table = (
        [[letters.get(cell, cell) for cell in row] for row in rows]
        for rows in (times(TRUNK), [["from", "to", "distance_cm"], *callipers(across_first)])
    )
    assert_shape(read_text(saved(picks), stations=saved(table)), TRUNK)


def test_one_workbook_may_hold_the_times_and_the_distances(write):
    path = write(
        "tree.xlsx", workbook(A=times(TRUNK), B=[["from", "to", "distance_cm"], *callipers(FROM_THREE)])
    )
    assert_shape(read_survey(path, stations=path), TRUNK)


@pytest.mark.parametrize("row", [2, 11, 20])
def test_a_wrong_distance_is_named(read_text, row):
    rows = callipers(FROM_THREE)
    rows[row][2] += 9
    with pytest.raises(
        InputError, match=rf"cannot all be true.* {rows[row][0]} to {rows[row][1]} .*line {row + 2}"
    ):
        read_text(saved(times(TRUNK)), stations=saved([["from", "to", "distance_cm"], *rows]))


def test_a_triangle_that_cannot_close_is_named_where_no_distance_is_spare(read_text):
    rows = callipers(FROM_TWO)
    rows[1][2] = 12.0
    with pytest.raises(InputError, match=r"cannot all be true.*1 to 3 \(12 cm, line 3\)"):
        read_text(saved(times(TRUNK)), stations=saved([["from", "to", "distance_cm"], *rows]))


def test_too_few_distances_are_refused(read_text):
    with pytest.raises(InputError, match=r"do not fix the places.* 10 has the fewest"):
        read_text(
            saved(times(TRUNK)), stations=saved([["from", "to", "distance_cm"], *callipers(FROM_TWO[:-1])])
        )


TAPE = [[n + 1, place] for n, place in enumerate(TAPE_CM)]
NEIGHBOURS = [(n, (n + 1) % 10) for n in range(10)]
TAPES = {
    "closed": [["sensor", "tape_cm"], *TAPE, [1, 220]],
    "names last": [["tape_cm", "sensor"], *(row[::-1] for row in [*TAPE, [1, 220]])],
    "not from zero": [["No", "Position (cm)"], *([n, place + 10] for n, place in [*TAPE, [1, 220]])],
    "girth in a title": [["Girth 2.2 m"], ["sensor", "tape_cm"], *TAPE],
    "a row of totals": [["sensor", "tape_cm"], *TAPE, ["Total", 220]],
    "no header": [["Lengths in cm"], *TAPE, [1, 220]],
    "gaps along the tape": [
        ["from", "to", "tape_cm"],
        *([a + 1, b + 1, (TAPE_CM[b] - TAPE_CM[a]) % 220] for a, b in NEIGHBOURS),
    ],
    "straight gaps": [["from", "to", "distance_cm"], *callipers(NEIGHBOURS, CIRCLE)],
}


@pytest.mark.parametrize("table", TAPES.values(), ids=TAPES)
def test_a_tape_gives_a_circle_and_says_so(read_text, table):
    survey = read_text(saved(times(CIRCLE)), stations=saved(table))
    assert_shape(survey, CIRCLE)
    assert "assumed to be a circle" in survey.notes[-1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([["sensor", "tape_cm"], *TAPE], "line 11: the tape does not close"),
        ([["sensor", "tape_cm"], *TAPE, [1, 190]], "line 12: the tape reads 190 after 200"),
        ([["sensor", "tape_cm"], [1, None], *TAPE[1:], [1, 220]], "line 2: the tape is empty"),
        (TAPE, "short, as round a ring"),
        ([["sensor", "x_cm"], *TAPE], "short, as round a ring"),
    ],
)
def test_a_tape_is_never_read_as_a_line(read_text, table, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(times(CIRCLE)), stations=saved(table))

"""Files that could be taken for what they are not."""

import io
import re
import struct
from itertools import combinations, product

import numpy as np
import pytest
from keeping import saved
from numpy.testing import assert_allclose

from ftt_dolfinx import InputError, Survey, read_survey
from ftt_dolfinx.survey.diagnosis import diagnose

PAIRS = np.array([[0, -a, 6, -b] for a, b in product(np.arange(1.5, 12, 2), np.arange(0.5, 14, 1.5))])
LENGTHS = np.hypot(6, PAIRS[:, 1] - PAIRS[:, 3])
SPEEDS = (3000 + 150 * np.sin(np.arange(len(PAIRS)))).round()
NUMBERS, MS = np.arange(1, len(PAIRS) + 1), (1000 * LENGTHS / SPEEDS).round(4)
LINE = "sx,rx,t_ms\n0,4,5\n0,10,11\n"


def refusal(read_text, content, **options):
    with pytest.raises(InputError) as caught:
        read_text(content, **options)
    return str(caught.value)


def proposal(message):
    return "".join(re.findall(r"--columns (\S+,\S+)", message))


@pytest.mark.parametrize("header", [[], [["ray", "sx", "sz", "rx", "rz", "Vp (m/s)"]]])
def test_a_velocity_is_not_proposed_as_the_time(read_text, header):
    message = refusal(read_text, saved([*header, *np.column_stack([NUMBERS, PAIRS, SPEEDS])]))
    assert ("velocity" in message, proposal(message)) == (True, "")


def test_a_counting_column_is_neither_proposed_nor_accepted_as_the_time(read_text):
    named = saved([["sx", "sz", "rx", "rz", "gemessen", "lfd"], *np.column_stack([PAIRS, MS, NUMBERS])])
    assert proposal(refusal(read_text, named)).endswith("receiver_z,time,skip")
    bare = saved(np.column_stack([NUMBERS, PAIRS]))
    assert proposal(refusal(read_text, bare)) == ""
    assert "the times count the rows" in refusal(read_text, bare, columns="time_ms,sx,sz,rx,rz")


def test_the_proposal_for_a_wide_table_is_short_and_works(read_text):
    content = saved(np.column_stack([NUMBERS, PAIRS, MS, np.full((len(MS), 60), 99)]))
    columns = proposal(refusal(read_text, content))
    assert columns == "skip,source_x,source_z,receiver_x,receiver_z,time_ms,skip:60"
    assert_allclose(read_text(content, columns=columns).times, MS / 1000)


SHOT_X, GEOPHONE_X = np.array(list(product([-3.0, 21, 47], np.arange(0, 45, 4.0)))).T
REFRACTED = np.minimum(abs(GEOPHONE_X - SHOT_X) / 0.5, 14 + abs(GEOPHONE_X - SHOT_X) / 2.2).round(2)


@pytest.mark.parametrize("sign", [np.abs, np.positive])
def test_an_offset_is_not_proposed_as_the_time(read_text, sign):
    offset = sign(GEOPHONE_X - SHOT_X)
    content = saved(np.column_stack([REFRACTED, offset, SHOT_X, GEOPHONE_X]))
    assert_allclose(read_text(content, columns=proposal(refusal(read_text, content))).times, REFRACTED / 1000)
    named = saved([["sx", "rx", "afstand"], *np.column_stack([SHOT_X, GEOPHONE_X, offset])])
    assert proposal(refusal(read_text, named)) == ""


@pytest.mark.parametrize("label", ["record", "shot_file", "gain"])
def test_a_missing_height_is_asked_for(read_text, label):
    rows = np.column_stack([np.repeat([7, 8, 9], 12), SHOT_X, GEOPHONE_X, 0.1 * GEOPHONE_X, REFRACTED])
    message = refusal(read_text, saved([[label, "sx", "rx", "receiver_elevation", "t_ms"], *rows]))
    assert ("the height of each source" in message, proposal(message)) == (True, "")


BLOCKS = {
    "marked rows": lambda x, picks: [
        ["SOURCE", 1, x, 0],
        *(["REC", n, *pick] for n, pick in enumerate(picks)),
    ],
    "a line of words": lambda x, picks: [[f"Shot at {x} m"], *picks],
    "a comment": lambda x, picks: [[f"# shot position: {x}"], ["receiver_x", "time_ms"], *picks],
}


@pytest.mark.parametrize("block", BLOCKS.values(), ids=BLOCKS)
@pytest.mark.parametrize("shots", [[-3], [-3, 21, 47]], ids=["one", "three"])
def test_shots_that_head_their_picks_get_no_columns_that_cannot_help(read_text, block, shots):
    picks = np.column_stack([GEOPHONE_X, REFRACTED])
    message = refusal(read_text, saved([row for x in shots for row in block(x, picks[x == SHOT_X])]))
    assert ("Copy it into each row" in message, "--columns" in message) == (True, False)


def test_a_position_in_a_title_is_no_count_of_sensors(read_text):
    content = saved([[21, "where the plate lay"], *np.column_stack([GEOPHONE_X, REFRACTED])[12:24]])
    assert "Copy it into each row" in refusal(read_text, content)


def numbered(shot_x, times=REFRACTED):
    numbers = np.repeat([1, 2, 3], 12)
    return saved([["shot", "sx", "rx", "t_ms"], *np.column_stack([numbers, shot_x, GEOPHONE_X, times])])


@pytest.mark.parametrize(("stale", "count"), [(0 * SHOT_X - 3, 3), (np.minimum(SHOT_X, 21), 2)])
def test_shots_that_share_a_position_but_not_their_times_are_refused(read_text, stale, count):
    assert re.search(
        rf"line \d+: {count} shot numbers .* share one position", refusal(read_text, numbered(stale))
    )


def test_repeated_blows_at_one_place_are_no_contradiction(read_text):
    times = np.tile(REFRACTED[:12], 3) + np.repeat([0, 2, -1], 12) + 0.3 * np.sin(np.arange(36))
    assert not any("shot" in each for each in diagnose(read_text(numbered(0 * SHOT_X - 3, times))).concerns)


def test_a_shot_with_two_positions_is_a_concern(read_text):
    concerns = diagnose(read_text(numbered(np.where(np.arange(36) == 14, 12, SHOT_X)))).concerns
    assert any("line 16: shot 2 has 2 positions" in each for each in concerns)


def numpy_file(save):
    save(content := io.BytesIO(), np.ones(3))
    return content.getvalue()


def segy(encoding):
    cards = "".join(f"C{number:2} LINE 4".ljust(80) for number in range(1, 41)).encode(encoding)
    return cards + bytes(16) + struct.pack(">5h", 250, 0, 100, 0, 5) + bytes(374 + 640)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (numpy_file(np.savez), "NumPy arrays"),
        (numpy_file(np.save), "NumPy arrays"),
        (struct.pack("<4H", 0x3A55, 1, 96, 24) + bytes(200), "SEG-2 shot record.*Pick its first arrivals"),
        (segy("cp037"), "SEG-Y shot record"),
        (segy("ascii"), "SEG-Y shot record"),
    ],
    ids=["npz", "npy", "seg-2", "seg-y", "seg-y in ascii"],
)
def test_binary_files_are_called_what_they_are(read_text, content, words):
    assert re.search(words, refusal(read_text, content))


X = np.arange(12.0)
HEIGHTS = {"hump": 210 + np.sin(X / 4), "steady slope": 3 + 0.3 * X}


@pytest.mark.parametrize("z", HEIGHTS.values(), ids=HEIGHTS)
def test_a_tape_distance_beside_the_topography_is_passed_over(read_text, z):
    tape = np.append(0, np.hypot(1, np.diff(z)).cumsum())
    for columns in ([X, z, tape], [tape, z, X]):
        survey = read_text(LINE, topography=saved(np.column_stack(columns)))
        assert_allclose(survey.receivers[:, 1], z[[4, 10]])


def test_other_third_columns_of_topography_need_names(read_text):
    table = saved(np.column_stack([X, HEIGHTS["hump"], 1 + X % 3]))
    assert re.search(
        "which two of these three columns.*Name the columns", refusal(read_text, LINE, topography=table)
    )


@pytest.mark.parametrize(("rows", "wrong"), [([5], 0), ([0], 0), ([4, 5], 0), ([7], 2110), ([3], -800)])
def test_a_missing_or_mistyped_height_is_named_by_its_line(read_text, rows, wrong):
    z = np.where(np.isin(X, rows), wrong, HEIGHTS["hump"])
    message = refusal(read_text, LINE, topography=saved([["x", "z"], *np.column_stack([X, z])]))
    assert any(f"line {row + 2}: the height is {wrong} m" in message for row in rows)


@pytest.mark.parametrize(
    "z", [X - 4, np.where(X > 5, 12, 1.0), np.where(X == 5, 47, 50.0)], ids=["0", "cliff", "ditch"]
)
def test_steep_ground_that_could_be_real_is_read(read_text, z):
    survey = read_text(LINE, topography=saved([["x", "z"], *np.column_stack([X, z])]))
    assert_allclose(survey.receivers[:, 1], z[[4, 10]])


def test_a_sensor_at_zero_among_high_ones_is_a_concern():
    receivers = np.column_stack([X + 1, np.where(X == 5, 0, 210)])
    concerns = diagnose(Survey(np.tile([0, 210], (12, 1)), receivers, (X + 1) / 900)).concerns
    assert any("line 6 has a sensor at z = 0" in concern for concern in concerns)


@pytest.mark.parametrize(("delay", "is_warned"), [(0.0, False), (0.1, True)])
@pytest.mark.parametrize("errors", [[], [0.02]])
def test_files_that_differ_on_the_same_pairs_by_more_than_noise_are_two_surveys(
    write, delay, is_warned, errors
):
    noise = np.random.default_rng(3).normal(0, 0.02, (2, len(MS)))
    header = ["sx", "sz", "rx", "rz", "t_ms", *["err_ms"] * len(errors)]
    paths = [
        write(name, saved([header, *([*pair, time, *errors] for pair, time in zip(PAIRS, own, strict=True))]))
        for name, own in (
            ("may.csv", MS + noise[0]),
            ("july.csv", MS + noise[1] + delay * (PAIRS[:, 1] < -7)),
        )
    ]
    survey = read_survey(paths)
    assert "54 picks repeat" in survey.notes[0]
    assert any("may.csv and july.csv disagree" in each for each in diagnose(survey).concerns) == is_warned


TUBES = {"N": (0, 0.4, 5.0), "E": (0.35, -0.2, 5.1), "W": (-0.35, -0.2, 5.0)}


@pytest.mark.parametrize(
    ("header", "metres", "is_depth"),
    [
        ("source_well,receiver_well,depth", 1, True),
        ("Tube 1,Tube 2,Depth (cm)", 0.01, True),
        ("from,to,elevation_m", 1, False),
    ],
)
def test_one_level_serves_both_ends_between_named_tubes(read_text, header, metres, is_depth):
    picks = list(product(combinations(TUBES, 2), [0.5, 1.0, 1.5]))
    rows = "".join(f"{a},{b},{level / metres},175\n" for (a, b), level in picks)
    tubes = saved([["tube", "x_m", "y_m", "z_m"], *([name, *place] for name, place in TUBES.items())])
    survey = read_text(f"{header},time_us\n{rows}", stations=tubes)
    expected = [[*TUBES[b][:2], TUBES[b][2] - level if is_depth else level] for (_, b), level in picks]
    assert survey.usable.all()
    assert_allclose(survey.receivers, expected)


def test_the_depth_of_a_shot_hole_does_not_bury_the_geophones(read_text):
    survey = read_text(
        "shot,receiver,depth,t_ms\n1,2,0.5,4\n1,3,0.5,8\n", stations="n,x,z\n1,0,9\n2,4,9\n3,8,9\n"
    )
    assert (survey.receivers[:, 1].tolist(), "not used: 'depth'" in survey.notes[0]) == ([9, 9], True)

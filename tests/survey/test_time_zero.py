"""What zero-offset picks say of the triggers, before any inversion."""

from dataclasses import replace

import numpy as np
import pytest
from shot_lines import shot_line

from ftt_dolfinx.survey.diagnosis import diagnose
from ftt_dolfinx.survey.time_zero import TimeZero


def with_readings(line, seconds):
    times = line.times.copy()
    times[line.left_out == "zero offset"] = seconds
    return line.with_times(times)


@pytest.mark.parametrize(("late", "word"), [(0.02, "late"), (0.006, "late"), (-0.004, "early")])
def test_a_wrong_time_zero_is_read_and_named(late, word):
    line = shot_line(late=late)
    assert TimeZero.of(line).lateness == pytest.approx(np.full(len(line), late), abs=3e-4)
    (concern,) = (each for each in diagnose(line).concerns if "zero-offset" in each)
    assert f"the time zero is {word}" in concern
    assert "wrong" in " ".join(diagnose(line, with_delays=False).concerns)


@pytest.mark.parametrize("aside", [0.0, 0.3, 1.0])
def test_shots_a_little_aside_are_no_late_trigger(aside):
    line = shot_line(aside=aside)
    zero, found = TimeZero.of(line), diagnose(line)
    assert (zero.is_read.sum(), zero.lateness.any(), found.concerns) == (5, False, ())
    assert ("a little aside" in found.notes[0]) == (aside == 1.0)


@pytest.mark.parametrize("late", [[0, 0, 0.015, 0, 0], [0.005, 0.03, 0.018, 0.019, 0.04]])
def test_each_shot_may_have_its_own_trigger(late):
    line = shot_line(late=np.array(late))
    assert TimeZero.of(line).lateness[::24] == pytest.approx(late, abs=1.5e-3)
    assert any("triggers differ" in each for each in diagnose(line).concerns)


def test_one_late_reading_is_not_the_time_zero_of_shots_that_have_none():
    line = shot_line(np.array([-1.5, 16.5, 33.0, 52.5]), late=np.array([0, 0, 0.02, 0]))
    assert TimeZero.of(line).lateness[::24] == pytest.approx([0, 0, 0.02, 0], abs=5e-4)


@pytest.mark.parametrize("placeholder", [0.0, -0.001, -1.0])
def test_placeholders_say_nothing(placeholder):
    line = with_readings(shot_line(late=0.005), placeholder)
    assert not TimeZero.of(line).is_read.any()
    assert "placeholders" in diagnose(line).notes[0]


def test_a_reading_that_the_next_pick_does_not_follow_is_a_mispick():
    line = with_readings(shot_line(), [1e-4, 0.0055, 0.3, 2e-4, -1e-4])
    zero = TimeZero.of(line)
    assert (zero.is_read.sum(), zero.lateness.any()) == (3, False)
    assert "left out: line 30, 60" in diagnose(line).notes[1]


def test_readings_that_are_marked_invalid_are_not_read():
    line = shot_line(late=0.02)
    line = replace(line, left_out=np.where(line.usable, "", "marked invalid"))
    assert not TimeZero.of(line).is_read.any()


def test_picks_that_tell_the_time_zero_are_not_counted_as_lost():
    line = shot_line()
    short = line.select(np.abs(line.sources - line.receivers)[:, 0] < 4)
    assert not any("left out" in each for each in diagnose(short).concerns)
    assert "5 of the 13 picks are left out." in diagnose(short, with_delays=False).concerns

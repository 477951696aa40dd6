"""A survey made from arrays: screening, selection and writing."""

import os
import resource

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Survey, diagnose, read_survey

# Receiver x, time, error, and the reason expected.
FAULTS = [
    (10, 0.005, 1e-4, ""),
    (0, 0.005, 1e-4, "zero offset"),
    (11, -0.005, 1e-4, "time not positive"),
    (12, np.nan, 1e-4, "no time"),
    (13, 0.005, 0, "error empty or not positive"),
    (np.nan, 0.005, 1e-4, "missing coordinate"),
    (10, 0.005, 1e-4, "exact duplicate"),
    (10, 0.006, 1e-4, ""),
]


@pytest.fixture
def faulty():
    x, times, errors, _ = zip(*FAULTS, strict=True)
    return Survey(np.zeros((len(x), 2)), [[value, 0] for value in x], times, errors)


def test_each_fault_is_named_and_a_repeat_with_another_time_stays(faulty):
    assert list(faulty.left_out) == [reason for *_, reason in FAULTS]
    assert list(faulty.lines[faulty.usable]) == [1, 8]


def test_an_invalid_twin_does_not_displace_a_valid_pick_in_either_order():
    for marks in (["marked invalid", ""], ["", "marked invalid"]):
        assert list(Survey([[0, 0]] * 2, [[1, 0]] * 2, [1, 1], left_out=marks).left_out) == marks


def test_selection_and_new_times_are_screened_again(faulty):
    assert list(faulty.select([6, 1]).left_out) == ["", "zero offset"]
    assert list(faulty.select(faulty.usable).times) == [0.005, 0.006]
    assert len(faulty.select([])) == 0
    retimed = faulty.with_times(np.arange(1.0, 9.0))
    assert retimed.errors is None
    assert list(retimed.lines[~retimed.usable]) == [2, 6]


def test_a_survey_does_not_share_its_arrays():
    times = np.array([1.0])
    survey = Survey([[0, 0]], [[1, 0]], times, errors=0.1)
    times[0] = 2
    assert (survey.times[0], survey.errors[0], survey.axes) == (1, 0.1, ("x", "z"))
    with pytest.raises(ValueError, match="read-only"):
        survey.times[0] = 3


@pytest.mark.parametrize(
    "arguments",
    [([0, 0], [1, 0]), ([[0, 0]], [[1, 0, 0]]), ([[0, 0]], [[1, 0]], [1, 2]), ([[0, "a"]], [[1, 0]])],
)
def test_malformed_arrays_are_refused(arguments):
    with pytest.raises(InputError):
        Survey(*arguments)


def test_the_table_is_written_in_the_survey_s_own_conventions(tmp_path):
    conventions = {"time_unit": "us", "length_unit": "cm", "vertical": "depth"}
    Survey([[0, 0]], [[0.3, -0.4]], [123.4e-6], **conventions).save(tmp_path / "picks.csv")
    assert (tmp_path / "picks.csv").read_text().splitlines() == [
        "source_x_cm,source_depth_cm,receiver_x_cm,receiver_depth_cm,time_us",
        "0,0,30,40,123.4",
    ]


def test_unusable_picks_stay_in_a_table_but_not_in_an_sgt(faulty, tmp_path):
    faulty.save(tmp_path / "picks.csv")
    assert list(read_survey(tmp_path / "picks.csv").left_out) == list(faulty.left_out)
    faulty.save(tmp_path / "picks.sgt")
    assert list(read_survey(tmp_path / "picks.sgt").times) == [0.005, 0.006]


@pytest.mark.parametrize("name", ["layout.csv", "layout.sgt"])
def test_a_layout_without_times_is_read_only_on_request(tmp_path, name):
    Survey([[0, 0]], [[3, -4]]).save(tmp_path / name)
    assert read_survey(tmp_path / name, require_times=False).receivers.tolist() == [[3, -4]]
    with pytest.raises(InputError, match="time"):
        read_survey(tmp_path / name)


def test_saving_into_a_missing_folder_is_an_input_error(faulty, tmp_path):
    with pytest.raises(InputError, match="Cannot write"):
        faulty.save(tmp_path / "absent" / "picks.csv")


def test_a_full_disk_leaves_the_file_that_was_there(faulty, tmp_path):
    (path := tmp_path / "picks.csv").write_text("mine")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50, limits[1]))
    try:
        with pytest.raises(InputError, match="Cannot write"):
            faulty.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write to any file")
def test_a_write_protected_file_is_not_replaced(faulty, tmp_path):
    (path := tmp_path / "picks.csv").write_text("mine")
    path.chmod(0o444)
    with pytest.raises(InputError, match="Permission denied"):
        faulty.save(path)
    assert path.read_text() == "mine"


def test_saving_goes_through_a_link_and_keeps_the_permissions(faulty, tmp_path):
    (target := tmp_path / "target.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(target)
    faulty.save(link)
    assert link.is_symlink()
    assert (len(read_survey(target)), target.stat().st_mode & 0o777) == (len(faulty), 0o600)


def test_pygimli_loads_what_is_written(faulty, tmp_path, monkeypatch):
    traveltime = pytest.importorskip("pygimli.physics.traveltime")
    monkeypatch.chdir(tmp_path)
    faulty.save("picks.sgt")
    loaded = traveltime.load("picks.sgt")  # its columns do not outlive it
    assert_allclose(loaded["t"], [0.005, 0.006])


def test_diagnosis_counts_and_compares_reciprocal_picks():
    a, b, c = [0, 0], [30, -40], [0, -10]
    found = diagnose(
        Survey([a, b, b, a, c, a], [b, a, a, c, a, a], [0.02, 0.021, 0.025, 0.005, 0.004, 1], 1e-4)
    )
    assert (found.picks, found.usable, found.sources, found.receivers) == (6, 5, 3, 3)
    assert found.extent == {"x": (0, 30), "z": (-40, 0)}
    assert found.offset_range == (10, 50)
    assert found.apparent_velocities == pytest.approx({5: 2000, 50: 50 / 0.021, 95: 2500})
    assert found.median_error == 1e-4
    assert_allclose([found.reciprocal_pairs, found.median_mismatch, found.max_mismatch], [2, 0.002, 0.003])
    assert found.left_out == {"zero offset": 1}
    assert any("stated error" in concern for concern in found.concerns)


def test_diagnosis_of_a_layout_without_times():
    found = diagnose(Survey([[0, 0]], [[3, 4]]))
    assert (found.usable, found.offset_range, found.apparent_velocities) == (0, (5, 5), {})

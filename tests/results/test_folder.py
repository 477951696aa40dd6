"""Results are stored whole, opened whole, and never half replaced."""

import json
import shutil
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
from cases import CELLS, HOST, crosshole, inverted, iou

from ftt_dolfinx import InputError, invert, load_result
from ftt_dolfinx.results.files import claiming, placing
from ftt_dolfinx.results.files.manifest import MANIFEST
from ftt_dolfinx.storage import write_archive

VERSION_1 = Path(__file__).parents[1] / "data" / "version1"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    inverted().save(folder)
    return folder


def test_a_saved_result_opens_whole_and_predicts_the_same(saved):
    loaded, original = load_result(saved), inverted()
    assert loaded.summary == original.summary == json.loads((saved / "summary.json").read_text())
    assert all(np.array_equal(loaded.fields[name], values) for name, values in original.fields.items())
    assert np.array_equal(loaded.survey.times, crosshole().times)
    assert loaded.predict(crosshole()) == pytest.approx(original._record.predicted, rel=1e-9)


def test_an_earlier_result_is_a_quick_start(saved):
    again = invert(crosshole(), cells=CELLS, start=saved)
    assert iou(again) > iou(inverted()) - 0.02
    assert again.summary["evaluations"] < 0.6 * inverted().summary["evaluations"]


@pytest.mark.long
def test_a_start_with_no_body_does_not_hide_one(tmp_path):
    invert(crosshole(HOST), cells=16, out=tmp_path)
    assert iou(invert(crosshole(), cells=32, start=tmp_path)) > 0.8


def test_a_version_1_result_opens(tmp_path):
    result = load_result(VERSION_1 / "result")
    assert result.summary["format_version"] == 1
    assert set(result.fields) == {
        "phase",
        "material",
        "slowness",
        "velocity",
        "coverage",
        "sampled",
        "probability",
        "probability_0",
        "probability_1",
    }
    rms = np.sqrt(np.mean((result.predict(result.survey) - result.survey.times) ** 2))
    assert rms == pytest.approx(result.summary["rms"], rel=0.01)
    result.save(tmp_path)
    assert result.summary["finding"] in (tmp_path / "report.html").read_text()


@pytest.mark.long
def test_a_version_1_checkpoint_resumes(tmp_path):
    shutil.copy(VERSION_1 / "checkpoint.npz", tmp_path)
    finished = load_result(VERSION_1 / "result")
    result = invert(finished.survey, out=tmp_path, **finished.summary["settings"] | {"resume": True})
    assert result.summary["chi2"] == pytest.approx(finished.summary["chi2"], rel=0.05)


@pytest.mark.parametrize("version", ["version2", "version3", "version4"])
def test_a_later_result_opens_with_its_anisotropy(version):
    result = load_result(VERSION_1.with_name(version) / "result")
    assert {"band", "smooth_velocity", "probability_1"} < set(result.fields)
    assert result.summary["anisotropy"]["ratio"] == pytest.approx(1.15, abs=0.03)
    rms = np.sqrt(np.mean((result.predict(result.survey) - result.survey.times) ** 2))
    assert rms == pytest.approx(result.summary["rms"], rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize(
    ("version", "first_step"),
    [
        ("version2", "a smooth model"),
        ("version3", "bounding the velocities"),
        ("version4", "bounding the velocities"),
    ],
)
def test_a_later_checkpoint_resumes(tmp_path, version, first_step):
    stored = VERSION_1.with_name(version)
    shutil.copy(stored / "checkpoint.npz", tmp_path)
    finished, steps = load_result(stored / "result"), []
    options = finished.summary["settings"] | {"resume": True, "progress": lambda step, _: steps.append(step)}
    result = invert(finished.survey, out=tmp_path, **options)
    assert steps[0] == first_step
    assert 0.8 < result.summary["chi2"] < 1.05 * finished.summary["chi2"]


def test_a_newer_or_damaged_result_is_refused_by_name(tmp_path):
    write_archive(tmp_path / "result.npz", {"format_version": 99})
    with pytest.raises(InputError, match="format version 99"):
        load_result(tmp_path)
    (tmp_path / "result.npz").write_bytes((VERSION_1 / "result" / "result.npz").read_bytes()[:5000])
    with pytest.raises(InputError, match=r"result\.npz is damaged"):
        load_result(tmp_path)
    np.savez(tmp_path / "result.npz", header=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="pickle"):
        load_result(tmp_path)


def test_saving_never_overwrites_unasked(saved):
    with pytest.raises(InputError, match="--overwrite"):
        inverted().save(saved)


def test_a_file_of_the_users_that_a_result_would_replace_is_named(tmp_path):
    (tmp_path / "boundary.csv").write_text("mine")
    with pytest.raises(InputError, match=r"replace \S+boundary\.csv, which ftt did not write"):
        inverted().save(tmp_path)
    assert contents(tmp_path) == {"boundary.csv": "mine"}


def test_the_command_for_picks_from_python_says_how_to_get_their_file():
    assert inverted().summary["command"] == (
        f'ftt invert picks.csv --out out --cells {CELLS}  # first, in Python: result.survey.save("picks.csv")'
    )


def fill(text, names=("summary.json", "model.vtu", "residuals.csv")):
    return lambda staging: [(staging / name).write_text(text) for name in names]


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != MANIFEST}


def test_a_failed_write_leaves_the_old_result(tmp_path):
    def fail(staging):
        fill("new")(staging)
        raise OSError(28, "No space left on device")

    placing.place_files(tmp_path, fill("old"))
    with pytest.raises(OSError, match="No space"):
        placing.place_files(tmp_path, fail)
    assert contents(tmp_path) == dict.fromkeys(("summary.json", "model.vtu", "residuals.csv"), "old")


def test_an_interrupted_move_is_finished_and_the_users_files_stay(tmp_path, monkeypatch):
    placing.place_files(tmp_path, fill("old", ("summary.json", "model.vtu", "rays.vtp")))
    (tmp_path / "notes.txt").write_text("mine")
    move = Path.replace

    def die_before_the_summary(path, target):
        if path.name == "summary.json":
            raise KeyboardInterrupt
        return move(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", die_before_the_summary)
        placing.place_files(tmp_path, fill("new", ("summary.json", "model.vtu")))
    assert not (tmp_path / "summary.json").exists()
    with pytest.raises(InputError, match="already holds"), claiming.holding(tmp_path, MPI.COMM_SELF):
        claiming.require_free(tmp_path, ["summary.json"], [], overwrite=False)
    assert contents(tmp_path) == {"summary.json": "new", "model.vtu": "new", "notes.txt": "mine"}

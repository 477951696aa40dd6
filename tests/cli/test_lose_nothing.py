"""No command replaces its inputs, a user's files, or the work of another run."""

import json
import shutil
from pathlib import Path

import pytest
import pyvista
from cases import FAST, HOST

from ftt_dolfinx import InputError, invert, load_result
from ftt_dolfinx.results.files.manifest import MANIFEST, our_files

QUICK = "--cells", 16, "--velocities", HOST, FAST, "--background", "constant", "--quiet"
OPTIONS = {"cells": 16, "velocities": (HOST, FAST), "background": "constant"}
DATA = Path(__file__).parents[1] / "data"
GRAVITY = "x_m,z_m,gravity_ugal\n" + "".join(f"{x},0,{9 - abs(x - 10) / 2}\n" for x in range(0, 21, 2))


@pytest.fixture(scope="module")
def original(picks_file, tmp_path_factory):
    invert(picks_file, out=(path := tmp_path_factory.mktemp("original")), series=True, **OPTIONS)
    return path


@pytest.fixture
def out(original, picks_file, tmp_path, monkeypatch):
    """A finished result as out/ in the working folder, beside its picks.csv."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(picks_file, "picks.csv")
    return shutil.copytree(original, Path("out"))


def contents(folder):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def refusal(ftt, *words):
    """The message of a command that must end with status 2 and change nothing."""
    before = contents(".")
    status, _, message = ftt(*words)
    assert (status, contents(".") == before) == (2, True), message
    return message


@pytest.mark.parametrize("flags", [(), ("--overwrite",), ("--resume",)])
def test_picks_under_a_results_name_are_not_replaced(ftt, out, flags):
    Path("own").mkdir()
    shutil.copy("picks.csv", "own/velocity.csv")
    assert "own/velocity.csv is an input" in refusal(
        ftt, "invert", "own/velocity.csv", "--out", "own", *flags
    )


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_known_through_a_link(ftt, out, link):
    shutil.copy("picks.csv", out / "boundary.csv")
    link(Path("more.csv"), out / "boundary.csv")
    message = refusal(ftt, "invert", "picks.csv", "more.csv", "--out", out.absolute(), "--overwrite")
    assert "more.csv is an input" in message
    with pytest.raises(InputError, match=r"more\.csv is an input"):
        invert("more.csv", out="out/../out", overwrite=True)


@pytest.mark.parametrize(
    ("flag", "name", "text"),
    [
        ("--pin", "boundary.csv", "x,z,material\n10,-15,body\n"),
        ("--gravity", "residuals.csv", GRAVITY),
        ("--config", "checkpoint.npz", "cells = 16"),
    ],
)
def test_the_file_of_an_option_is_an_input(ftt, out, flag, name, text):
    (out / name).write_text(text)
    message = refusal(ftt, "invert", "picks.csv", "--out", out, "--overwrite", flag, out / name)
    assert f"{name} is an input" in message


def test_a_file_that_we_wrote_is_an_input_too(ftt, out):
    words = "--out", out, "--overwrite"
    assert "result.npz is an input" in refusal(ftt, "invert", "picks.csv", "--start", out, *words)
    columns = "--columns", "skip,sx,sz,rx,rz,time_ms,skip,skip,skip,skip,skip"
    assert "residuals.csv is an input" in refusal(ftt, "invert", out / "residuals.csv", *columns, *words)
    trial = "--velocities", HOST, FAST, "--size", 8
    assert "residuals.csv is an input" in refusal(
        ftt, "resolve", out / "residuals.csv", *columns, *trial, *words
    )


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("out picks.csv --out ./picks.csv", "picks.csv"),
        ("out picks.csv --out out/result.npz", "result.npz"),
        ("out/velocity.csv picks.csv --out out/velocity.csv", "velocity.csv"),
        ("out picks.csv --out t.csv --gravity t_gravity.csv", "t_gravity.csv"),
        ("out picks.csv --out t_gravity.csv --stations t_gravity.csv", "t_gravity.csv"),
        ("out picks.csv --out t_gravity.csv --receiver-stations t_gravity.csv", "t_gravity.csv"),
        ("out picks.csv --out t_gravity.csv --topography t_gravity.csv", "t_gravity.csv"),
    ],
)
def test_forward_spares_its_inputs(ftt, out, words, named):
    Path("t_gravity.csv").write_text(GRAVITY)
    assert f"{named} is an input" in refusal(ftt, "forward", *words.split(), "--overwrite")


def test_forward_replaces_its_own_readings_but_not_the_users(ftt, out):
    Path("stations.csv").write_text(GRAVITY)
    words = "forward", out, "picks.csv", "--gravity", "stations.csv", "--density-contrast", 300
    assert [ftt(*words, "--out", "t.csv", "--overwrite")[0] for _ in range(2)] == [0, 0]
    Path("t_gravity.csv").write_text("station,reading\n1,979.2\n")
    assert "t_gravity.csv, which" in refusal(ftt, *words, "--out", "t.csv", "--overwrite")


def test_check_does_not_draw_over_its_picks(ftt, out):
    Path("picks.png").symlink_to("picks.csv")
    assert "another --plot" in refusal(ftt, "check", "picks.csv", "--plot", "picks.png")


@pytest.mark.long
def test_paper_replaces_its_own_table_but_not_the_users(ftt, out):
    words = "paper", "contrast", "--out", ".", "--cells", 16, "--overwrite"
    assert [ftt(*words)[0] for _ in range(2)] == [0, 0]
    Path("contrast.csv").write_text("sample,density\n")
    assert "contrast.csv" in refusal(ftt, *words)


@pytest.mark.long
def test_a_file_that_comes_during_the_run_stays_and_so_does_the_checkpoint(ftt, out):
    with pytest.raises(InputError, match=r"boundary\.csv.*--resume"):
        invert(
            "picks.csv", out="new", progress=lambda *_: Path("new/boundary.csv").write_text("mine"), **OPTIONS
        )
    assert set(contents("new")) == {"new/boundary.csv", "new/checkpoint.npz"}
    words = "invert", "picks.csv", "--out", "new", *QUICK
    for flag in ("--resume", "--overwrite"):
        assert "new/boundary.csv, which" in refusal(ftt, *words, flag)
    Path("new/boundary.csv").rename("new/outline.csv")
    assert ftt(*words, "--resume")[0] == 0
    assert load_result("new").summary["chi2"] == pytest.approx(load_result(out).summary["chi2"], rel=1e-6)


def test_a_trials_answer_is_ours(ftt, out):
    trial = "--velocities", HOST, FAST, "--size", 9, "--cells", 16
    assert ftt("resolve", "picks.csv", *trial, "--out", out, "--overwrite")[0] == 0
    assert "resolve.json" in our_files(out)


@pytest.mark.long
def test_a_second_run_is_refused_while_the_first_lasts(execute, ftt, out):
    outcomes = []

    def start_others(step, done):
        if not outcomes:
            other = execute("ftt", "invert", "picks.csv", "--out", out, "--resume", *QUICK)
            outcomes.append((other.returncode, "", other.stderr))
            trial = "--velocities", HOST, FAST, "--size", 9
            outcomes.append(ftt("resolve", "picks.csv", *trial, "--out", out, "--overwrite"))
            outcomes.append(ftt("plot", out))
            outcomes.append(ftt("paper", "table1", "--out", out))
            assert load_result(out).summary["settings"]["series"]

    invert("picks.csv", out=out, overwrite=True, progress=start_others, **OPTIONS)
    assert [(status, "in use by another run" in said) for status, _, said in outcomes] == [(2, True)] * 4
    assert [path.name for path in out.glob(".*")] == [MANIFEST]


def test_resuming_a_finished_result_adds_rays_without_solving(ftt, out, monkeypatch):
    monkeypatch.setattr("ftt_dolfinx.api.Run", pytest.fail)
    before, words = contents(out), ("invert", "picks.csv", "--out", out, *QUICK, "--resume", "--rays")
    (out / "rays.vtp").write_text("mine")
    assert "rays.vtp, which" in refusal(ftt, *words)
    (out / "rays.vtp").unlink()
    assert ftt(*words)[0] == 0
    after, summary = contents(out), json.loads((out / "summary.json").read_text())
    changed = {Path(name).name for name in before | after if before.get(name) != after.get(name)}
    assert changed == {
        "rays.vtp",
        "model.png",
        "report_figure.png",
        "report.html",
        "summary.json",
        "result.npz",
        MANIFEST,
    }
    assert pyvista.read(out / "rays.vtp").n_lines == summary["picks_used"]
    assert summary == load_result(out).summary
    assert (summary["settings"]["rays"], summary["command"].endswith("--rays --series")) == (True, True)
    assert len(our_files(out)) == len(after) - 1
    assert (ftt(*words)[0], contents(out)) == (0, after)


@pytest.mark.parametrize("version", ["version1", "version2"])
def test_a_stored_result_gains_rays_and_is_told_that_it_cannot_gain_a_series(tmp_path, version):
    folder = shutil.copytree(DATA / version / "result", tmp_path / "out")
    stored = load_result(folder)
    options = stored.summary["settings"] | {"resume": True, "overwrite": False, "rays": True, "series": True}
    with pytest.warns(UserWarning, match="--series cannot be added"):
        invert(stored.survey, out=folder, **options)
    assert pyvista.read(folder / "rays.vtp").n_lines > 0
    assert load_result(folder).predict(stored.survey).tolist() == stored.predict(stored.survey).tolist()

import csv
import json
import re
import shlex

import numpy as np
import pytest
import pyvista
from cases import CELLS, FAST, HOST, WELLS, crosshole, inverted

from ftt_dolfinx import read_survey
from ftt_dolfinx.cli.main import split_petsc_options
from ftt_dolfinx.synthetic import layouts

QUICK = "--cells", 24, "--velocities", HOST, FAST, "--background", "constant"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("result")
    inverted().save(path)
    return path


def test_invert_writes_the_folder_and_a_command_that_repeats_it(ftt, picks_file, tmp_path):
    (tmp_path / "run.toml").write_text(
        'cells = 60\nvelocities = [3000, "auto"]\ninterface-width = 5\nseries = true'
    )
    out = tmp_path / "a b"
    status, printed, _ = ftt(
        "invert", picks_file, "--out", out, "--config", tmp_path / "run.toml", "--cells", 24
    )
    assert status == 0
    assert "One fast body" in printed
    assert re.search(r"rms 0\.0\d+ ms", printed)
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["cells"], summary["settings"]["interface_width"], summary["picks_used"]) == (24, 5, 231)
    assert {"phase", "slowness", "velocity", "coverage"} <= set(pyvista.read(out / "model.vtu").point_data)
    evaluations = pyvista.get_reader(out / "series.pvd").time_values
    assert 5 < len(evaluations) < evaluations[-1] <= summary["evaluations"]
    assert not (out / "checkpoint.npz").exists()

    repeat = shlex.split(summary["command"])[1:]
    status, _, message = ftt(*repeat)
    assert (status, json.loads((out / "summary.json").read_text())) == (2, summary)
    assert "--overwrite" in message
    assert ftt(*repeat, "--overwrite", "--quiet")[:2] == (0, "")
    assert json.loads((out / "summary.json").read_text())["chi2"] == summary["chi2"]
    assert ftt(*repeat, "--resume")[0] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--cells 0", "--cells '0': input should be greater"),
        ("--cells 100000", "GB of memory"),
        ("--crs EPSG:32632", "only a distance and a height"),
        ("--sigma nan", "--sigma"),
        ("--velocities 3000 3000", "must differ"),
        ("--velocities 3 3.9", "Give m/s"),
        ("--velocities -1 fast", "--velocities"),
        ("--error 3parsec", "such as 0.5ms"),
        ("--scheme magic", "--scheme"),
        ("--mesh nowhere.msh", "nowhere.msh does not exist"),
        ("--mesh a.msh --domain box", "not both"),
        ("--config nowhere.toml", "nowhere.toml"),
        ("--start nowhere", "holds no result"),
        ("--time-unit ns --length-unit km --velocities 3000 3900", "check the file's units"),
        ("--colour red", "No such option"),
    ],
)
def test_an_impossible_option_is_named(ftt, picks_file, tmp_path, options, cause):
    status, _, message = ftt("invert", picks_file, "--out", tmp_path / "out", *options.split())
    assert status == 2
    assert cause in message
    assert "Traceback" not in message
    assert not (tmp_path / "out").exists()


def test_bad_files_are_named(ftt, picks_file, tmp_path):
    lines = picks_file.read_text().splitlines()
    (tmp_path / "broken.csv").write_text("\n".join([*lines[:5], "0,0,20,oops,7,0.03", *lines[5:]]))
    (tmp_path / "few.csv").write_text("\n".join(lines[:4]))
    (tmp_path / "typo.toml").write_text("cels = 40")
    for words, cause in [
        ((tmp_path / "missing.csv", "--out", tmp_path / "out"), "missing.csv"),
        ((tmp_path / "broken.csv", "--out", tmp_path / "out"), "broken.csv, line 6"),
        ((tmp_path / "few.csv", "--out", tmp_path / "out"), "3 usable picks"),
        ((picks_file, "--out", tmp_path / "few.csv"), "cannot write to the folder"),
        ((picks_file, "--out", tmp_path / "out", "--config", tmp_path / "typo.toml"), "no option 'cels'"),
    ]:
        status, _, message = ftt("invert", *words)
        assert (status, cause in message) == (2, True), message


@pytest.mark.long
def test_petsc_options_get_through(execute, picks_file, tmp_path):
    done = execute(
        "ftt",
        "invert",
        "-tao_monitor",
        picks_file,
        "--out",
        tmp_path,
        *QUICK,
        "-tao_type",
        "bqnls",
        "-tao_view",
    )
    assert done.returncode == 0
    assert "Function value" in done.stdout
    assert "type: bqnls" in done.stdout
    assert "unused" not in done.stdout
    command = json.loads((tmp_path / "summary.json").read_text())["command"]
    assert command.endswith("-tao_monitor -tao_type bqnls -tao_view")
    assert split_petsc_options(["--at", "-3,-4", "-tao_fmin", "-2", "--quiet"]) == (
        ["--at", "-3,-4", "--quiet"],
        ["-tao_fmin", "-2"],
    )


def test_check_shows_layout_velocities_and_mismatch(ftt, tmp_path):
    ring = layouts.ring(0.5, 8)
    times = np.linalg.norm(ring.sources - ring.receivers, axis=1) / 1500 + 1e-5 * (np.arange(56) < 7)
    ring.with_times(np.r_[times[:-1], -1]).save(tmp_path / "ring.csv")
    status, printed, _ = ftt("check", tmp_path / "ring.csv")
    assert status == 0
    for words in ("56, of which 55 usable", "ring, 2D", "median 1500 m/s", "at most 0.01 ms", "line 57"):
        assert words in printed


def test_check_says_why_no_pick_is_usable(ftt, tmp_path):
    WELLS.with_times(-1).save(tmp_path / "unpicked.csv")
    status, printed, _ = ftt("check", tmp_path / "unpicked.csv")
    assert status == 0
    assert "231, time not positive: line 2, 3" in printed


@pytest.mark.parametrize(("model", "tolerance"), [(".", 1e-9), ("velocity.csv", 6e-3)])
def test_forward_through_a_result_and_through_its_gridded_table(
    ftt, folder, picks_file, tmp_path, model, tolerance
):
    assert ftt("forward", folder / model, picks_file, "--out", tmp_path / "times.csv")[0] == 0
    written = read_survey(tmp_path / "times.csv")
    assert (written.time_unit, written.receivers.tolist()) == ("ms", crosshole().receivers.tolist())
    assert written.times == pytest.approx(inverted()._record.predicted, rel=tolerance)
    assert ftt("forward", folder / model, picks_file, "--out", tmp_path / "times.csv")[0] == 2
    layouts.crosshole(26, 30, 3, 3).save(tmp_path / "wider.csv")
    status, _, message = ftt("forward", folder / model, tmp_path / "wider.csv", "--out", tmp_path / "new.csv")
    assert status == 2
    assert "wider.csv, line 2: the receiver" in message


def test_forward_through_a_named_shape_needs_no_times(ftt, tmp_path):
    (tmp_path / "plan.csv").write_text("sx,sz,rx,rz\n0,0,10,0\n0,-5,10,-5\n0,-10,10,-10\n")
    words = "forward", "disk", tmp_path / "plan.csv", "--out", tmp_path / "times.csv"
    assert "needs --velocities" in ftt(*words)[2]
    assert "--noise 'loud'" in ftt(*words, "--noise", "loud")[2]
    assert ftt(*words, "--velocities", 1000, 1250)[0] == 0
    assert read_survey(tmp_path / "times.csv").times == pytest.approx([0.01, 0.009, 0.01], rel=1e-3)


def test_plot_draws_again(ftt, folder, tmp_path):
    before = (folder / "model.png").read_bytes()
    assert ftt("plot", folder, "--rays")[0] == 0
    assert (folder / "model.png").read_bytes() != before
    assert ftt("plot", tmp_path)[0] == 2


@pytest.mark.long
@pytest.mark.parametrize(("size", "body", "expected"), [(9, FAST, "resolved"), (1, 2950, "missed")])
def test_resolve_a_planned_survey(ftt, tmp_path, size, body, expected):
    WELLS.save(tmp_path / "plan.csv")
    words = "resolve", tmp_path / "plan.csv", "--velocities", HOST, body, "--size", size, "--cells", CELLS
    assert "outside the ground" in ftt(*words, "--at", "10,15")[2]
    assert "with its unit" in ftt(*words, "--error", "5s")[2]
    assert "1e8 m/s" in ftt(*words, "--velocities", 0.14, 0.12, "--error", "1ns")[2]
    assert ftt(*words, "--at", "10,-15", "--out", tmp_path / "trial")[0] == 0
    assert json.loads((tmp_path / "trial" / "resolve.json").read_text())["verdict"] == expected
    summary = json.loads((tmp_path / "trial" / "summary.json").read_text())
    assert summary["finding"].startswith("Simulated trial. ")
    assert f"{size} m across at x = 10.0, elevation = -15.0 m" in summary["notes"][0]
    assert summary["command"].startswith(f"ftt resolve {tmp_path / 'plan.csv'} --size {size}.0 --at 10,-15")


@pytest.mark.long
def test_resolve_finds_a_boulder_in_soil(ftt, tmp_path):
    line = np.column_stack([np.linspace(0, 48, 25), np.zeros(25)])
    layouts.all_pairs(line[::4], line).save(tmp_path / "line.csv")
    words = "--velocities", 700, 2000, "--size", 7, "--at", "24,-4.5", "--cells", 32
    answers = []
    for seed in range(3):  # the rays barely reach its base, so its outline depends on the errors drawn
        status, printed, _ = ftt("resolve", tmp_path / "line.csv", *words, "--seed", seed)
        assert (status, "One fast body" in printed, "or slower" in printed) == (0, True, False)
        answers.append(printed.splitlines()[-1].partition(":")[0])
    assert sorted(answers) in (["Yes"] * 3, ["Partly", "Yes", "Yes"])


def test_paper_writes_the_printed_values_beside_ours(ftt, tmp_path):
    assert ftt("paper", "table3", "--out", tmp_path, "--cells", 40)[0] == 0
    rows = list(csv.DictReader((tmp_path / "table3.csv").read_text().splitlines()))
    assert [float(row["printed_length"]) for row in rows] == pytest.approx(
        [1.5748, 1.5744, 1.5739, 1.5727, 1.5609], 1e-4
    )
    assert [float(row["length"]) for row in rows] == pytest.approx([np.pi / 2] * 5, rel=0.06)
    assert ftt("paper", "table3", "--out", tmp_path)[0] == 2

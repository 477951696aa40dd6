"""Runs that are killed, run out of disk, or fail on some of their ranks."""

import json
import os
import resource
import signal
import sys
import time

import numpy as np
import pytest
import pyvista
from cases import CELLS, inverted
from scipy.spatial import cKDTree

from ftt_dolfinx.storage import read_archive


def wait_for_stage(process, folder, stage):
    checkpoint = folder / "checkpoint.npz"
    while not (checkpoint.exists() and read_archive(checkpoint, "")["next_stage"] >= stage):
        assert process.poll() is None, process.communicate()
        time.sleep(0.01)


def chi2(folder):
    return json.loads((folder / "summary.json").read_text())["chi2"]


@pytest.mark.long
def test_a_killed_run_resumes_on_two_ranks(launch, execute, ftt, picks_file, tmp_path):
    words = "invert", picks_file, "--out", tmp_path, "--cells", CELLS
    with launch("ftt", *words) as process:
        wait_for_stage(process, tmp_path, 1)
        process.kill()
    assert not (tmp_path / "summary.json").exists()

    other = tmp_path / "other.csv"
    other.write_text("\n".join(picks_file.read_text().splitlines()[:-1]))
    assert "unfinished run" in ftt(*words)[2]
    assert "changed: the picks" in ftt("invert", other, *words[2:], "--resume")[2]
    status, _, message = ftt(*words, "--resume", "--gamma", 0.5)
    assert (status, "--gamma (1.0 then, 0.5 now)" in message) == (2, True)

    done = execute("ftt", *words, "--resume", ranks=2)
    assert done.returncode == 0, done.stderr
    assert "finding the materials" not in done.stderr
    assert done.stdout.count("One fast body") == 1
    assert chi2(tmp_path) == pytest.approx(inverted().summary["chi2"], rel=0.02)
    whole, (pieces,) = pyvista.read(tmp_path / "model.vtu"), pyvista.read(tmp_path / "parallel" / "model.pvd")
    assert pieces.n_cells == whole.n_cells
    corners = pieces.points[pieces.cell_connectivity.reshape(-1, 3), :2]
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]).min() > 0
    assert not list(tmp_path.glob(".ftt-[lc]*"))  # the killed run's lock and partial checkpoint
    distance, same = cKDTree(whole.points).query(pieces.points)
    assert distance.max() < 1e-12
    assert np.ravel(pieces["velocity"]) == pytest.approx(whole["velocity"][same], rel=1e-12)


@pytest.mark.long
@pytest.mark.parametrize(("stop", "ranks"), [(signal.SIGINT, 2), (signal.SIGTERM, 1)])
def test_an_interrupted_run_resumes_on_one_rank(launch, ftt, picks_file, tmp_path, stop, ranks):
    words = "invert", picks_file, "--out", tmp_path, "--cells", CELLS
    with launch("ftt", *words, ranks=ranks, start_new_session=True) as process:
        wait_for_stage(process, tmp_path, 1)
        os.killpg(process.pid, stop) if ranks == 1 else process.send_signal(stop)
        message = process.communicate(timeout=120)[1]
    assert process.returncode != 0
    assert message.count("--resume") == 1
    assert "Traceback" not in message
    assert ftt(*words, "--resume")[0] == 0
    assert chi2(tmp_path) == pytest.approx(inverted().summary["chi2"], rel=0.02)


@pytest.mark.long
def test_a_full_disk_keeps_the_checkpoint(ftt, picks_file, tmp_path):
    words = "invert", picks_file, "--out", tmp_path, "--cells", CELLS
    inverted()  # compiles the kernels while their cache can still be written
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        status, _, message = ftt(*words)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, "--resume" in message, "Traceback" in message) == (1, True, False)
    assert [path.name for path in tmp_path.iterdir()] == ["checkpoint.npz"]
    assert ftt(*words, "--resume")[0] == 0
    assert chi2(tmp_path) == pytest.approx(inverted().summary["chi2"], rel=1e-6)


def test_bad_input_under_mpirun_gives_one_message(execute, tmp_path):
    (tmp_path / "bad.csv").write_text("source_x,source_z,receiver_x,receiver_z,time_ms\n0,0,oops,0,1\n")
    done = execute("ftt", "invert", tmp_path / "bad.csv", "--out", tmp_path / "out", ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("bad.csv, line 2") == len(done.stderr.splitlines()) == 1


@pytest.mark.long
def test_a_failure_on_one_rank_ends_them_all(execute, picks_file, tmp_path):
    script = f"""
import itertools
from mpi4py import MPI
from ftt_dolfinx.cli.main import main
from ftt_dolfinx.eikonal import FastMarching
gradient, calls = FastMarching.gradient, itertools.count()
def fail_within_tao(*arguments):
    if next(calls) == 5:
        raise MemoryError
    return gradient(*arguments)
if MPI.COMM_WORLD.rank == 1:
    FastMarching.gradient = fail_within_tao
raise SystemExit(main(["invert", {str(picks_file)!r}, "--out", {str(tmp_path)!r}, "--cells", "16"]))
"""
    done = execute(sys.executable, "-c", script, ranks=2)
    assert done.returncode == 1
    assert done.stderr.count("out of memory") == 1

"""Only what we wrote is deleted or replaced, and only by the one run that holds the folder."""

import errno
import fcntl
import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

from mpi4py import MPI

import numpy as np
import pytest

from ftt_dolfinx import InputError, Result, load_result
from ftt_dolfinx.inversion.solution import Snapshot
from ftt_dolfinx.locks import locked
from ftt_dolfinx.results.files import placing
from ftt_dolfinx.results.files.manifest import MANIFEST, our_files
from ftt_dolfinx.results.files.pieces import write_pieces
from ftt_dolfinx.results.files.writing import write_result
from ftt_dolfinx.results.result import record_of
from ftt_dolfinx.storage import replacing

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module")
def plain():
    return load_result(DATA / "version2" / "result")


@pytest.fixture(scope="module")
def full(plain):
    """The same result with rays and a series."""
    record = record_of(plain)
    snapshots = [Snapshot(step, record.model.mesh, record.model.phase, record.coverage) for step in (3, 8)]
    summary = record.summary | {"settings": record.summary["settings"] | {"rays": True, "series": True}}
    return Result(replace(record, summary=summary, snapshots=snapshots), MPI.COMM_SELF)


@pytest.fixture(scope="module")
def original(full, tmp_path_factory):
    def write(staging):
        write_result(record_of(full), staging)
        write_pieces(record_of(full), staging, MPI.COMM_SELF)

    placing.place_files(path := tmp_path_factory.mktemp("original"), write)
    return path


@pytest.fixture(params=["with a manifest", "of an earlier release"])
def folder(request, original, tmp_path):
    path = shutil.copytree(original, tmp_path / "out")
    if request.param == "of an earlier release":
        (path / MANIFEST).unlink()
        (path / "report_figure.png").unlink()  # which those did not write
    return path


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def add(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("mine")
    return dict.fromkeys(names, b"mine")


def not_ours(folder):
    ours = {*our_files(folder), MANIFEST}
    return {name: content for name, content in contents(folder).items() if name not in ours}


def interrupt_at(monkeypatch, method, name, action):
    usual = getattr(Path, method)

    def fail(path, *arguments, **options):
        if path.name == name:
            raise KeyboardInterrupt
        return usual(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, method, fail)
        with pytest.raises(KeyboardInterrupt):
            action()


def test_all_of_an_old_result_goes(plain, folder):
    assert not not_ours(folder)
    plain.save(folder, overwrite=True)
    assert not {"iterations", "parallel", "series.pvd", "rays.vtp"} & {path.name for path in folder.iterdir()}


def test_the_users_files_stay_wherever_they_are(plain, folder):
    mine = add(folder, "iterations/film.avi", "iterations/0007.vtu", "parallel/view.pvsm", "rays.vtp")
    mine |= add(folder, "boundary.stl", "resolve.json", ".writing/draft", ".complete", ".placing/model.vtu")
    plain.save(folder, overwrite=True)
    assert not_ours(folder) == mine


@pytest.mark.parametrize("name", ["boundary.csv", "summary.json", "model.png", "iterations/0001.vtu"])
def test_a_users_file_under_a_results_name_is_refused(full, folder, name):
    add(folder, name)
    before = contents(folder)
    with pytest.raises(InputError, match=f"{name}, which ftt did not write.*Move that"):
        full.save(folder, overwrite=True)
    assert contents(folder) == before


@pytest.mark.long
def test_an_edit_makes_a_file_the_users(plain, tmp_path):
    plain.save(tmp_path)
    with (tmp_path / "residuals.csv").open("a") as file:
        file.write("checked on site\n")
    with pytest.raises(InputError, match=r"residuals\.csv"):
        plain.save(tmp_path, overwrite=True)
    (tmp_path / "residuals.csv").rename(tmp_path / "checked.csv")
    plain.save(tmp_path, overwrite=True)
    assert list(not_ours(tmp_path)) == ["checked.csv"]


def test_what_lies_behind_a_link_is_the_users(plain, full, folder, tmp_path):
    (folder / "iterations").rename(elsewhere := tmp_path / "scratch")
    (folder / "iterations").symlink_to(elsewhere)
    with pytest.raises(InputError, match="iterations, which"):
        full.save(folder, overwrite=True)
    plain.save(folder, overwrite=True)
    assert sorted(contents(folder / "iterations")) == ["0000.vtu", "0001.vtu"]


def test_a_manifest_cannot_name_files_outside_the_result(plain, tmp_path):
    plain.save(folder := tmp_path / "out")
    digests = json.loads((folder / MANIFEST).read_text())["sha256"]
    shutil.copy(folder / "model.vtu", kept := tmp_path / "model.vtu")
    (folder / MANIFEST).write_text(json.dumps({"sha256": digests | {"../model.vtu": digests["model.vtu"]}}))
    plain.save(folder, overwrite=True)
    assert kept.exists()


def test_damaged_archives_are_replaced_but_not_the_users_arrays(plain, folder):
    for name in ("result.npz", "checkpoint.npz"):
        (folder / name).write_bytes((DATA / "version2" / "checkpoint.npz").read_bytes()[:900])
    plain.save(folder, overwrite=True)
    assert (load_result(folder).summary, (folder / "checkpoint.npz").exists()) == (plain.summary, False)
    np.savez(folder / "result.npz", depths=np.arange(3))
    with pytest.raises(InputError, match=r"result\.npz, which"):
        plain.save(folder, overwrite=True)


@pytest.mark.parametrize("version", ["version1", "version2"])
def test_a_stored_sample_is_replaced_but_not_a_file_beside_it(plain, tmp_path, version):
    folder = shutil.copytree(DATA / version / "result", tmp_path / "out")
    add(folder, "velocity.csv")
    with pytest.raises(InputError, match=r"velocity\.csv"):
        plain.save(folder, overwrite=True)
    (folder / "velocity.csv").unlink()
    plain.save(folder, overwrite=True)
    assert load_result(folder).summary == plain.summary


def test_plot_replaces_only_our_pictures_and_they_stay_ours(ftt, folder):
    shutil.copy(DATA / "version2" / "checkpoint.npz", folder)
    names = {*contents(folder), MANIFEST, "report_figure.png"}
    assert ftt("plot", folder)[0] == 0
    assert (set(contents(folder)), not_ours(folder)) == (names, {})
    mine = add(folder, "probability.png")
    status, _, message = ftt("plot", folder)
    assert (status, "probability.png" in message, not_ours(folder)) == (2, True, mine)


def test_a_whole_write_spares_a_file_named_as_partial(tmp_path):
    mine = add(tmp_path, "times.csv.partial")
    with replacing(tmp_path / "times.csv") as file:
        file.write(b"new")
    assert contents(tmp_path) == mine | {"times.csv": b"new"}


@pytest.mark.parametrize(("method", "name"), [("unlink", "velocity.csv"), ("replace", "model.vtu")])
def test_a_reader_finishes_a_move_only_when_no_run_holds_the_folder(plain, folder, monkeypatch, method, name):
    interrupt_at(monkeypatch, method, name, lambda: plain.save(folder, overwrite=True))
    with locked(folder):
        before = contents(folder)
        assert load_result(folder).summary == plain.summary
        assert contents(folder) == before
    assert load_result(folder).summary == json.loads((folder / "summary.json").read_text()) == plain.summary
    assert (not_ours(folder), (folder / "iterations").exists()) == ({}, False)


def test_a_read_only_folder_is_read_even_in_the_middle_of_a_move(plain, folder, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.EROFS, "Read-only file system")

    interrupt_at(monkeypatch, "unlink", "model.png", lambda: plain.save(folder, overwrite=True))
    before = contents(folder)
    monkeypatch.setattr("os.open", refuse)
    assert (load_result(folder).summary, contents(folder)) == (plain.summary, before)


def test_a_file_that_came_during_an_interrupted_move_stays(plain, tmp_path, monkeypatch):
    interrupt_at(monkeypatch, "replace", "boundary.csv", lambda: plain.save(tmp_path))
    add(tmp_path, "boundary.csv")
    assert load_result(tmp_path).summary == plain.summary
    with pytest.raises(InputError, match=r"boundary\.csv"):
        plain.save(tmp_path, overwrite=True)
    assert (tmp_path / "boundary.csv").read_text() == "mine"


@pytest.mark.parametrize("stage", [".complete", ".placing"])
def test_a_move_that_an_earlier_release_began_is_finished(full, original, tmp_path, stage):
    (shutil.copytree(original, tmp_path / stage) / MANIFEST).unlink()
    assert load_result(tmp_path).summary == full.summary
    assert set(contents(tmp_path)) == set(contents(original)) - {MANIFEST}


def test_another_thread_is_refused_the_folder_by_any_path(plain, tmp_path):
    (folder := tmp_path / "out").mkdir()
    (tmp_path / "link").symlink_to(folder)
    with locked(folder), ThreadPoolExecutor() as pool, pytest.raises(InputError, match="in use by another"):
        pool.submit(plain.save, tmp_path / "link").result()
    assert not list(folder.iterdir())


def test_a_run_that_is_just_ending_is_waited_for(plain, tmp_path, monkeypatch):
    with ExitStack() as ending:
        ending.enter_context(locked(tmp_path))
        monkeypatch.setattr("ftt_dolfinx.locks.time", Mock(wraps=time, sleep=lambda _: ending.close()))
        plain.save(tmp_path)
    assert load_result(tmp_path).summary == plain.summary


def test_a_file_system_without_locks_gets_a_warning(plain, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.warns(UserWarning, match="cannot be locked"):
        plain.save(tmp_path)
    assert load_result(tmp_path).summary == plain.summary

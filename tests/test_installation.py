"""Installations that are read-only, or have another DOLFINx."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ftt_dolfinx
from ftt_dolfinx import caches
from ftt_dolfinx.domain.dolfinx_build import require_usable

COMPILE = """
from mpi4py import MPI
import dolfinx
from ftt_dolfinx.eikonal import shots
print(shots.shoot_all.stats.cache_path, dolfinx.jit.get_options()["cache_dir"], sep="\\n")
"""


def python(script, folder, **variables):
    others = {name: text for name, text in os.environ.items() if not name.startswith(("XDG_", "NUMBA_CACHE"))}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=folder, env=others | variables, capture_output=True, text=True)


def test_compiled_code_finds_a_place_when_installation_and_home_are_read_only(tmp_path):
    # A file in the way of a folder stops even root, as permissions would not.
    copy = tmp_path / "ftt_dolfinx"
    shutil.copytree(Path(ftt_dolfinx.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "eikonal" / "__pycache__").touch()
    (tmp_path / ".cache").touch()
    done = python(COMPILE, tmp_path, HOME=str(tmp_path), TMPDIR=str(tmp_path))
    spare = tmp_path / f"ftt-dolfinx-{os.getuid()}"
    assert [Path(line).is_relative_to(spare) for line in done.stdout.splitlines()] == [True, True], (
        done.stderr
    )


@pytest.mark.parametrize("is_writable", [True, False])
def test_caches_stay_at_home_if_they_can_and_never_go_where_others_may_write(
    tmp_path, monkeypatch, is_writable
):
    home, shared = tmp_path / "home", tmp_path / f"ftt-dolfinx-{os.getuid()}"
    home.mkdir() if is_writable else home.touch()
    shared.mkdir()
    shared.chmod(0o777)
    monkeypatch.setattr(os, "environ", {"XDG_CACHE_HOME": str(home), "XDG_CONFIG_HOME": str(home)})
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.delitem(sys.modules, "dolfinx.jit", raising=False)
    caches.ensure_writable_caches()
    chosen = Path(os.environ["XDG_CACHE_HOME"])
    assert (chosen == home, chosen.is_dir(), "MPLCONFIGDIR" not in os.environ) == (
        is_writable,
        True,
        is_writable,
    )
    assert chosen != shared


@pytest.mark.parametrize(
    ("version", "scalar", "message"),
    [
        ("0.10.0", np.float64, r"needs DOLFINx 0\.11, but this is DOLFINx 0\.10\.0"),
        ("0.12.0.dev0", np.float64, r"this is DOLFINx 0\.12\.0\.dev0"),
        ("0.11.0.post0", np.complex128, "complex mode.*source dolfinx-real-mode"),
        ("0.11.1", np.float32, "single precision"),
    ],
)
def test_another_dolfinx_is_refused_by_name(version, scalar, message):
    with pytest.raises(ImportError, match=message):
        require_usable(version, scalar)


def test_the_command_names_another_dolfinx_in_one_line(ftt, tmp_path, monkeypatch):
    monkeypatch.setattr("dolfinx.__version__", "0.9.0")
    monkeypatch.delattr(ftt_dolfinx, "api", raising=False)
    for name in ("api", "domain.distributed"):
        monkeypatch.delitem(sys.modules, f"ftt_dolfinx.{name}", raising=False)
    status, _, message = ftt("invert", tmp_path / "picks.csv", "--out", tmp_path / "out")
    assert (status, message.count("\n")) == (1, 1)
    assert "this is DOLFINx 0.9.0" in message

"""Neither the launcher nor the image imports a user's files from the working folder."""

import os
import subprocess
import sys

import pytest
from test_environments import ROOT, Machine

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="both are tried on Linux only")
PATHS = [("/a b:/c:", "/a b:/c"), (":/a:::/c::", "/a:/c"), (":", ""), ("/a:.", "/a:.")]


@pytest.mark.parametrize(("given", "kept"), PATHS)
def test_the_entry_point_drops_empty_entries_of_the_path(tmp_path, given, kept):
    words = ["sh", ROOT / "docker" / "entrypoint", "printenv", "PYTHONPATH"]
    environment = os.environ | {"PYTHONPATH": given}
    assert subprocess.check_output(words, env=environment, cwd=tmp_path, text=True) == f"{kept}\n"


@pytest.mark.parametrize(("given", "kept"), PATHS)
def test_the_launcher_drops_empty_entries_of_the_path(tmp_path, given, kept):
    machine = Machine(tmp_path)
    machine.python()
    assert machine.run("printenv", "PYTHONPATH", PYTHONPATH=given)[:2] == (0, kept)


@pytest.mark.parametrize("ending", ["", ":"])
def test_the_launchers_own_steps_import_nothing_of_the_users(tmp_path, ending):
    machine = Machine(tmp_path)
    _, variables = machine.activate("fenics-dolfinx", "0.11.0")
    variables["PYTHONPATH"] += ending
    for name in ("numbers", "email", "tomllib", "pip"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('imported')")
    (script := machine.checkout / "script.py").write_text("import numbers, sys; print(sys.flags.safe_path)")
    assert machine.run("python3", script, **variables)[:2] == (0, "False")
    assert machine.installs() == ["[records,test]"]

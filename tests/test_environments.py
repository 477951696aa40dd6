"""The install routes agree with pyproject.toml, and the launcher copes with the machines it meets."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PINS = (ROOT / ".ci" / "constraints.txt").read_text().splitlines()


def requirements(*extras):
    lines = PROJECT["dependencies"] + [line for e in extras for line in PROJECT["optional-dependencies"][e]]
    return [Requirement(line) for line in lines]


def pinned():
    return {canonicalize_name(name): version for name, version in (line.split("==") for line in PINS)}


def dolfinx_series():
    return ".".join(pinned()["dolfinx-solver-real"].split(".")[:2])


def test_conda_environment_agrees_with_pyproject():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    stack = {"pip", "mpich", "petsc=*=real_*", f"fenics-dolfinx={dolfinx_series()}"}
    names = (str(need).replace("matplotlib", "matplotlib-base") for need in requirements("records", "test"))
    ours = {name.replace("gmsh", "python-gmsh") for name in names}
    assert set(environment["dependencies"]) == stack | ours | {f"python{PROJECT['requires-python']}"}
    assert environment["channels"] == ["conda-forge", "nodefaults"]


def test_pins_are_names_and_versions_only():
    assert [line for line in PINS if not re.fullmatch(r"[A-Za-z][\w.-]*==\d[\w.]*", line)] == []
    assert len(pinned()) == len(PINS)


def test_every_dependency_is_pinned_within_its_range():
    pins = pinned()
    for need in requirements("binary", "records", "test"):
        assert pins.get(canonicalize_name(need.name)), f"{need.name} has no pin"
        assert pins[canonicalize_name(need.name)] in need.specifier, need


@pytest.mark.skipif(Path(sys.prefix) != ROOT / ".venv", reason="only .venv is built from the pins")
def test_what_the_dependencies_need_is_pinned_too():
    waiting, seen = requirements("binary", "records", "test"), set()
    while waiting:
        name = canonicalize_name(waiting.pop().name)
        if name not in seen:
            seen.add(name)
            needs = map(Requirement, metadata.requires(name) or [])
            waiting += [need for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]
    assert seen - set(pinned()) == set()


def test_dockerfile_starts_from_the_same_dolfinx_and_is_sent_what_it_copies():
    text = (ROOT / "docker" / "Dockerfile").read_text()
    assert f"ARG BASE=dolfinx/dolfinx:v{dolfinx_series()}." in text
    copied = {name for line in re.findall(r"^COPY (.*)", text, re.MULTILINE) for name in line.split()[:-1]}
    rules = (ROOT / "docker" / "Dockerfile.dockerignore").read_text().split()
    assert copied == {rule[1:] for rule in rules if rule.startswith("!")}
    assert all((ROOT / name).exists() for name in copied)


# A recent Python, as far as `run` asks. Its pip keeps a log, and does what the variable PIP says.
FAKE_PYTHON = """
case "$*" in
*_base_executable*) echo "$base" ;;
*distributions*) exit 1 ;;
*version_info*) echo python3.12 ;;
"-m venv "*) mkdir -p "$3/bin" && for name in python python3; do ln -s "$base" "$3/bin/$name"; done ;;
"-m pip "*) printf '%s\\n' "$@" >>"$HOME/pip.log"; eval "${PIP:-}" ;;
esac
"""


class Machine:
    """A checkout with a blank in its path, and a PATH that has no pip, apt or usable Python."""

    def __init__(self, home):
        self.home, self.bin, self.checkout = home, home / "bin", home / "my checkout"
        self.venv = self.checkout / ".venv"
        (self.checkout / ".ci").mkdir(parents=True)
        for name in ("run", "pyproject.toml", ".ci/constraints.txt"):
            shutil.copy(ROOT / name, self.checkout / name)
        self.bin.mkdir()
        for tool in ("bash", "cat", "cksum", "dirname", "flock", "ln", "mkdir", "printenv", "rm"):
            (self.bin / tool).symlink_to(shutil.which(tool))
        self.program("python3", "exit 1")
        self.program("cc", "")
        self.program("id", "echo 1000")
        self.program("uname", "echo Linux x86_64")
        self.program("getconf", "echo glibc 2.36")

    def program(self, name, script):
        path = self.bin / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)

    def python(self, name="python3.12"):
        self.program(name, f"base={shlex.quote(str(self.bin / name))}{FAKE_PYTHON}")

    def activate(self, distribution, version, pip=""):
        """A real environment, which sees DOLFINx through PYTHONPATH as the official image does."""
        prefix, extra = self.home / "active", self.home / "extra"
        venv.create(prefix, symlinks=True)
        site = Path(sysconfig.get_path("purelib", "venv", {"base": str(prefix)}))
        for need in requirements("records", "test"):
            (site / f"{need.name.replace('pyyaml', 'yaml').removeprefix('pytest-')}.py").touch()
        (site / "pip.py").write_text(
            "import pathlib, sys\n"
            "if 'install' in sys.argv:\n"
            "    with open(pathlib.Path.home() / 'pip.log', 'a') as log:\n"
            "        print(*sys.argv[1:], sep='\\n', file=log)\n"
            f"    {pip}\n"
            "    pathlib.Path(sys.prefix, 'bin', 'ftt').touch()\n"
        )
        (extra / "dolfinx").mkdir(parents=True)
        record = extra / f"{distribution.replace('-', '_')}-{version}.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Name: {distribution}\nVersion: {version}\n")
        return site, {"PATH": f"{prefix / 'bin'}:{self.bin}", "PYTHONPATH": str(extra)}

    def start(self, *words, **variables):
        return subprocess.Popen(
            [self.checkout / "run", *words],
            env={"HOME": str(self.home), "PATH": str(self.bin)} | variables,
            cwd=self.home,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def run(self, *words, **variables):
        with self.start(*words or ("printenv", "VIRTUAL_ENV"), **variables) as process:
            out, err = process.communicate(timeout=60)
        return process.returncode, out.strip(), err

    def installs(self):
        log = self.home / "pip.log"
        lines = log.read_text().splitlines() if log.exists() else []
        return [line.removeprefix(str(self.checkout)) for line in lines if line.endswith("]")]


@pytest.fixture
def machine(tmp_path):
    if sys.platform != "linux":
        pytest.skip("the launcher builds .venv on Linux only")
    return Machine(tmp_path)


@pytest.mark.parametrize("place", ["python3.13", "../.pyenv/versions/3.12.1/bin/python", "../uv/python"])
def test_launcher_finds_a_recent_python_and_builds_once(machine, place):
    machine.python(place)
    machine.program("../.pyenv/versions/3.11.7/bin/python", "exit 1")
    machine.program("uv", 'echo "$HOME/uv/python"')
    assert machine.run()[:2] == (0, str(machine.venv))
    assert (machine.venv / "bin" / "python").samefile(machine.bin / place)
    assert machine.run("bash", "-c", 'echo "$0"; exit 7', "two words") == (7, "two words", "")
    assert machine.installs() == ["[binary,records,test]"]


@pytest.mark.parametrize(
    ("name", "script", "said"),
    [
        ("python3.12", None, "no Python 3.12 or newer"),
        ("cc", None, "apt-get install gcc"),
        ("uname", "echo Darwin arm64", "environment.yml"),
        ("getconf", "echo glibc 2.28", "glibc 2.34"),
    ],
)
def test_launcher_names_what_the_machine_lacks(machine, name, script, said):
    machine.python()
    (machine.bin / name).unlink()
    if script:
        machine.program(name, script)
    status, _, message = machine.run()
    assert status == 1
    assert said in message
    assert len(message.splitlines()) == 1
    assert not machine.venv.exists()


@pytest.mark.parametrize(("pip", "status"), [("exit 1", 1), ("kill -KILL 0", -signal.SIGKILL)])
def test_launcher_starts_afresh_after_a_broken_first_run(machine, pip, status):
    machine.python()
    assert machine.run(PIP=pip)[:2] == (status, "")
    (machine.venv / "half").touch()
    assert machine.run()[0] == 0
    assert not (machine.venv / "half").exists()


def test_two_first_runs_build_once(machine):
    machine.python()
    os.mkfifo(machine.home / "go")
    with machine.start("printenv", PIP='cat "$HOME/go"') as first, (machine.home / "go").open("w") as go:
        with machine.start("printenv") as second:
            waiting = second.stderr.readline()
            go.close()
            assert (first.wait(60), second.wait(60)) == (0, 0)
        assert "waiting" in waiting
    assert machine.installs() == ["[binary,records,test]"]


def test_new_pins_rebuild_a_venv_that_is_activated(machine):
    machine.python("../.pyenv/versions/3.12.1/bin/python")
    machine.run()
    (machine.checkout / ".ci" / "constraints.txt").write_text("numpy==2.0\n")
    assert machine.run(PATH=f"{machine.venv / 'bin'}:{machine.bin}")[:2] == (0, str(machine.venv))
    assert len(machine.installs()) == 2


@pytest.mark.parametrize("distribution", ["fenics-dolfinx", "dolfinx-solver-real"])
def test_active_dolfinx_is_used_and_gets_no_second_one(machine, distribution):
    site, variables = machine.activate(distribution, "0.11.0.post0")
    path = f"{machine.checkout}:{variables['PYTHONPATH']}"
    assert machine.run("printenv", "PYTHONPATH", **variables)[:2] == (0, path)
    assert machine.run("printenv", "PYTHONPATH", **variables) == (0, path, "")
    assert machine.installs() == ["[records,test]"]
    (site / "hypothesis.py").unlink()
    machine.run(**variables)
    assert machine.installs() == ["[records,test]", "[records,test]"]
    assert not machine.venv.exists()


def test_active_environment_that_cannot_be_written_is_named(machine):
    _, variables = machine.activate("fenics-dolfinx", "0.11.0", pip="sys.exit('Permission denied')")
    status, out, message = machine.run("printenv", **variables)
    assert (status, out) == (1, "")
    assert f"could not install into the environment of {machine.home / 'active'}" in message


def test_older_dolfinx_is_neither_used_nor_left_on_the_path(machine):
    machine.python("../newer/python3.12")
    _, variables = machine.activate("fenics-dolfinx", "0.10.0")
    variables["PATH"] = f"{machine.home / 'newer'}:{variables['PATH']}"
    status, out, message = machine.run("printenv", **variables)
    assert status == 0
    assert f"VIRTUAL_ENV={machine.venv}" in out
    assert "PYTHONPATH" not in out
    assert "ignoring PYTHONPATH" in message

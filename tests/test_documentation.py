"""The manual's commands, examples and demos run, and its tables match the program."""

import json
import re
import runpy
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

import ftt_dolfinx
from ftt_dolfinx.settings import Settings, flag

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path.read_text() for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
# The README's command runs as printed. Elsewhere a later flag makes the same command quick.
QUICKER = {
    "--ensemble": "--ensemble 2 --cells 16",
    "wells3d": "--cells 8 --max-evaluations 10",
    "paper": "--cells 16",
    "resolve": "--cells 24",
    "invert": "--cells 24",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "demos", tmp_path / "demos")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", ["README.md", "first-survey.md", "options.md", "paper.md"])
def test_the_commands_of_a_page(page, workspace, ftt):
    commands = [
        line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("./run ftt")
    ]
    assert commands
    for command in commands:
        extra = next((more for word, more in QUICKER.items() if word in command and page != "README.md"), "")
        status, printed, messages = ftt(*shlex.split(f"{command} {extra}", comments=True)[2:])
        assert (status, bool(printed)) == (0, True), messages
    if page == "README.md":
        (body,) = json.loads((workspace / "out" / "summary.json").read_text())["bodies"]
        assert list(body["centre"].values()) == pytest.approx([11, -18], abs=0.5)
        assert body["size"] == pytest.approx(75.4, rel=0.15)


def test_the_python_examples(workspace, monkeypatch):
    names = {}
    exec(blocks("python.md", "python")[0], names)
    assert names["residuals"].std() == pytest.approx(2e-6, rel=0.25)
    Path("out-python").rename("out")
    monkeypatch.setattr("pyvista.Plotter.show", lambda plotter: None)
    exec(blocks("output.md", "python")[0], names)
    assert len(names["plotter"].meshes) == 2


def test_the_configuration_and_the_table_of_known_material(workspace):
    Path("log.csv").write_text(blocks("options.md", "csv")[0])
    options = tomllib.loads(blocks("options.md", "toml")[0]) | {"cells": 24, "pin": "log.csv"}
    assert ftt_dolfinx.invert("demos/data/crosshole.csv", **options).summary["velocities"]["host"] == 3200


def numbers(pattern, printed):
    return [float(number) for number in re.findall(pattern, printed)]


def test_the_crosshole_demo(workspace, capsys):
    runpy.run_path("demos/crosshole.py")
    assert numbers(r"rms: ([\d.]+)", capsys.readouterr().out) == pytest.approx([0.03], rel=0.2)


def test_the_refraction_demo(workspace, capsys):
    runpy.run_path("demos/refraction.py")
    printed = capsys.readouterr().out
    assert numbers(r"m: ([\d.]+) m", printed) == pytest.approx([4, 7.5], abs=0.6)
    assert numbers(r"bedrock: (\d+)", printed) == pytest.approx([2600], rel=0.03)


def test_the_own_mesh_demo_on_two_ranks(execute):
    done = execute(sys.executable, ROOT / "demos" / "own_mesh.py", ranks=2)
    assert numbers(r"cavity: ([\d.]+)", done.stdout) == pytest.approx([75.4], rel=0.15), done.stderr


def test_every_option_and_public_name_is_documented():
    assert [name for name in Settings.model_fields if f"`{flag(name)}" not in PAGES["options.md"]] == []
    assert [name for name in ftt_dolfinx.__all__ if f"`{name}`" not in PAGES["python.md"]] == []


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
            assert (ROOT / ("" if page == "README.md" else "docs") / target).exists(), (page, target)
            headings = re.findall(r"^#+ (.*)", PAGES.get(Path(target).name or page, ""), re.MULTILINE)
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            ]

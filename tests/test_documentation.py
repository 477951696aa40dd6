"""The manual's commands, examples and demos run, and its tables match the program."""

import json
import re
import runpy
import shlex
import shutil
import sys
import tomllib
from functools import partial
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import fem, mesh

import ftt_dolfinx
from ftt_dolfinx import method
from ftt_dolfinx.settings import Settings, flag

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path.read_text() for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
# The README's command runs as printed. Elsewhere later flags make the same command quick.
PLAIN = {"materials": 2, "background": "constant", "delays": "off", "anisotropy": "none"}
FLAGS = " ".join(f"{flag(name)} {value}" for name, value in PLAIN.items())
QUICKER = {
    "--ensemble": f"{FLAGS} --ensemble 2 --cells 16",
    "invert demos/data/wells3d": f"{FLAGS} --cells 8 --max-evaluations 10 --velocities 3000 3900",
    "invert demos/data/trunk": f"{FLAGS} --cells 24 --anisotropy wood",
    "invert demos/data/refraction": f"{FLAGS} --cells 48",
    "invert demos/data/crosshole.csv --gravity": f"{FLAGS} --cells 64",
    "compare": "--materials 2 --anisotropy none --slips keep --cells 48",
    "--method paper": "--cells 24 --sigma 100",
    "paper": "--cells 16",
    "resolve": "--cells 16",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """For the scripts, which are spared the search for other kinds of ground than their own."""
    monkeypatch.setattr(ftt_dolfinx, "invert", partial(ftt_dolfinx.invert, cells=48, **PLAIN))
    shutil.copytree(ROOT / "demos", tmp_path / "demos")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def shared_workspace(tmp_path_factory):
    """A folder, and what each command printed there. Pages that share a command share its one run."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "demos", folder / "demos")
    return folder, {}


@pytest.fixture
def follow(shared_workspace, monkeypatch, ftt):
    """Run a page's commands, and give all that they print."""
    folder, printed = shared_workspace
    monkeypatch.chdir(folder)

    def run(page):
        commands = re.findall(r"^\./run ftt .*", "".join(blocks(page, "sh")), re.MULTILINE)
        assert commands
        for command in (each for each in commands if each not in printed):
            extra = next((more for word, more in QUICKER.items() if word in command), "")
            words = shlex.split(f"{command} {extra}", comments=True)[2:]
            words = [
                each for word in words for each in (sorted(Path().glob(word)) if "*" in word else [word])
            ]
            status, output, messages = ftt(*words)
            assert (status, bool(output)) == (0, True), messages
            printed[command] = output
        return "".join(printed[command] for command in commands)

    return run


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.mark.long
@pytest.mark.parametrize("page", ["first-survey.md", "options.md", "paper.md", "anisotropy.md"])
def test_the_commands_of_a_page(page, follow):
    assert follow(page)


def test_the_readme_finds_both_bodies_with_no_warning(follow):
    assert "One slow and one fast body" in follow("README.md")
    summary = summary_in("out")
    clay, ore = sorted(summary["bodies"], key=lambda body: body["velocity"])
    for body, centre, size in ((clay, [10.0, -12.1], 81), (ore, [17.3, -28.5], 94)):
        assert list(body["centre"].values()) == pytest.approx(centre, abs=0.5)
        assert body["size"] == pytest.approx(size, rel=0.15)
    assert summary["warnings"] == []


def test_the_readmes_five_lines_recover_a_body():
    def is_body(x):
        return np.hypot(x[0] - 10, x[1] - 12) < 5

    space = fem.functionspace(
        mesh.create_rectangle(MPI.COMM_WORLD, [(0, 0), (24, 24)], (96, 96)), ("Lagrange", 1)
    )
    heights = np.linspace(1, 23, 8)
    left, right = (np.column_stack([np.full(8, x), heights]) for x in (0.0, 24.0))
    sources = np.vstack([np.repeat(left, 8, axis=0), np.repeat(left[:, ::-1], 8, axis=0)])
    receivers = np.vstack([np.tile(right, (8, 1)), np.tile(right[:, ::-1], (8, 1))])
    fine = method.Traveltimes(space, sources, receivers, spacing=0.1)
    observed = fine.predict(lambda x: np.where(is_body(x), 1 / 2400, 1 / 3200))
    u = fem.Function(space)
    u.x.array[:] = -1.0
    (lines,) = blocks("README.md", "python")
    picks = {"sources": sources, "receivers": receivers, "observed": observed, "errors": 3e-5}
    exec(lines, picks | {"V": space, "u": u, "sigma": 1.0})
    found, truth = u.x.array > 0, is_body(space.tabulate_dof_coordinates().T)
    assert sum(map(bool, lines.splitlines())) == 5
    assert (found & truth).sum() / (found | truth).sum() > 0.8


def test_the_readme_opens_with_the_paper_the_commands_and_the_library():
    opening = PAGES["README.md"].partition("![")[0]
    assert opening.count("\n") <= 33
    for part in ("arxiv.org/abs/1811.02865", "```math", "./run ftt invert", "./run pytest", "```python"):
        assert part in opening


@pytest.mark.long
def test_the_crosshole_tutorial(follow):
    assert "re-inversions found a body" in follow("crosshole.md")
    report = Path("out/report.html").read_text()
    (met,) = re.findall(r"meets the well at x = 24.0 m, at elevation (\S+) to (\S+) m", report)
    assert list(map(float, met)) == pytest.approx([-27.3, -34.3], abs=1)


@pytest.mark.long
def test_the_refraction_tutorial(follow):
    printed = follow("refraction.md")
    depths, _ = re.findall(r"Two layers: .* lies (\S+) to (\S+) m below the surface", printed)
    assert [hole["predicted"] for hole in summary_in("out-tied")["boreholes"]] == pytest.approx(
        [4, 7.5], abs=0.6
    )
    assert list(map(float, depths)) == pytest.approx([4, 7.5], abs=0.6)
    assert len(Path("out-line/layer_depths.csv").read_text().splitlines()) == 1 + 48


@pytest.mark.long
def test_the_site_tutorial(follow):
    assert "The lines agree at all of their 2 crossings" in follow("site.md")
    depths = [row["depth"] for row in summary_in("out-site")["depths"] if row["sampled"]]
    assert np.percentile(depths, [10, 100]) == pytest.approx([4, 7], abs=0.7)


@pytest.mark.long
def test_the_tutorial_from_records(follow):
    assert "115 of 120 traces were picked" in follow("picking.md")
    assert "The trigger was early in shot4.sgy" in Path("out-picks/picks.html").read_text()
    depths = [row["depth"] for row in summary_in("out-picked")["depths"] if row["sampled"]]
    assert np.percentile(depths, [10, 100]) == pytest.approx([4, 7], abs=0.8)


def test_the_trunk_tutorial(follow):
    assert "thinnest sound wall" in follow("trunk.md")
    damage = summary_in("out-trunk")["damage"]
    assert (damage["share"], damage["wall"]) == pytest.approx((0.17, 0.10), rel=0.2)


@pytest.mark.long
def test_the_pile_tutorial(follow):
    assert "nearest tube B" in follow("pile.md")
    (flaw,) = summary_in("out-pile")["flaws"]
    assert (flaw["top"], flaw["base"]) == pytest.approx((-3.65, -4.15), abs=0.06)


@pytest.mark.long
def test_the_tutorial_on_changes(follow):
    assert "part of the body became like the host" in follow("changes.md")
    (change,) = summary_in("out-grouting")["changes"]
    assert change["size_range"][0] < 37.7 < change["size_range"][1]


@pytest.mark.long
def test_the_gravity_page(follow):
    follow("gravity.md")
    low, high = summary_in("out-gravity")["bodies"][0]["density_contrast_range"]
    assert -1200 < low < -800 < high < -600
    peak = min(float(row.split(",")[2]) for row in Path("disk_gravity.csv").read_text().splitlines()[1:])
    assert peak == pytest.approx(2 * 6.6743e-3 * -800 * 24 * 40 * 3.1416 / 16 / 20, rel=0.15)


def test_the_python_examples(workspace, monkeypatch):
    names = {}
    monkeypatch.setattr(ftt_dolfinx, "invert", partial(ftt_dolfinx.invert, anisotropy="wood"))
    exec(blocks("python.md", "python")[0], names)
    assert names["residuals"].std() == pytest.approx(3e-6, rel=0.25)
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


@pytest.mark.long
def test_the_grouting_demo(workspace, capsys, monkeypatch):
    monkeypatch.setattr(
        ftt_dolfinx, "compare", partial(ftt_dolfinx.compare, cells=48, materials=2, slips="keep")
    )
    runpy.run_path("demos/grouting.py")
    assert numbers(r"filled: (\d+) %", capsys.readouterr().out) == pytest.approx([50], abs=8)


@pytest.mark.long
def test_the_own_mesh_demo_on_two_ranks(execute):
    done = execute(sys.executable, ROOT / "demos" / "own_mesh.py", ranks=2)
    assert numbers(r"cavity: ([\d.]+)", done.stdout) == pytest.approx([75.4], rel=0.15), done.stderr


def test_every_option_and_public_name_is_documented():
    assert [name for name in Settings.model_fields if f"`{flag(name)}" not in PAGES["options.md"]] == []
    assert [name for name in ftt_dolfinx.__all__ if f"`{name}`" not in PAGES["python.md"]] == []


def anchors_of(path):
    prose = re.sub(r"^```.*?^```", "", path.read_text(), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def leads_somewhere(path, anchor):
    return path.exists() and (not anchor or anchor in anchors_of(path))


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("benchmarks/*.md")]
    broken = [
        (page.name, target, anchor)
        for page in pages
        for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text())
        if not leads_somewhere(page.parent / target if target else page, anchor)
    ]
    assert broken == []


def test_the_pages_that_the_code_names_exist():
    sources = [
        path for name in ("ftt_dolfinx", "demos", "benchmarks") for path in ROOT.glob(f"{name}/**/*.py")
    ]
    broken = [
        (source.name, target, anchor)
        for source in (ROOT / "run", *sources)
        for target, anchor in re.findall(r"(docs/[\w/-]+\.md)(?:#([\w-]+))?", source.read_text())
        if not leads_somewhere(ROOT / target, anchor)
    ]
    assert broken == []


def test_the_manual_has_at_most_28000_words():
    assert sum(len(text.split()) for text in PAGES.values()) <= 28_000

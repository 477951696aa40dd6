"""Draw the manual's pictures again: those of the demos' simulated surveys, and the paper's figures.

./run python docs/pictures/draw.py [tutorials] [library] [paper]
"""

import io
import runpy
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from mpi4py import MPI

import numpy as np
from PIL import Image

import ftt_dolfinx
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.paper.figures import figure
from ftt_dolfinx.paper.studies import Studies
from ftt_dolfinx.results.pictures.logs import logs_figure
from ftt_dolfinx.results.pictures.matrices import differences_figure
from ftt_dolfinx.results.pictures.preview import survey_figure
from ftt_dolfinx.results.piles import logs_of
from ftt_dolfinx.results.result import record_of
from ftt_dolfinx.results.words import words_of
from ftt_dolfinx.search.layout import Layout

HERE = Path(__file__).resolve().parent
DATA = HERE.parents[1] / "demos" / "data"
DOTS_PER_INCH = 85
SURVEYS = {"crosshole": "untidy.csv", "refraction": "refraction.sgt", "trunk": "trunk.csv"}
TUTORIALS = runpy.run_path(HERE.parent / "tutorials" / "write.py")["PICTURES"]


def save_small(drawing, name):
    """With a palette, which makes a picture of many rays a third of the size."""
    drawing.savefig(buffer := io.BytesIO(), format="png", dpi=DOTS_PER_INCH)
    picture = Image.open(buffer).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1)
    picture.save(HERE / name, optimize=True)


def draw_tutorials():
    for job, file in SURVEYS.items():
        survey = ftt_dolfinx.read_survey(DATA / file)
        save_small(survey_figure(Layout.of(Site.of(survey))), f"{job}-picks.png")
        result = ftt_dolfinx.invert(survey)
        result.plot().savefig(HERE / f"{job}-model.png", dpi=DOTS_PER_INCH, pil_kwargs={"optimize": True})
        print(result.summary["finding"])
    grouting = ftt_dolfinx.compare(DATA / "crosshole.csv", DATA / "grouted.csv")
    save_small(grouting.plot(), "grouting-model.png")
    record, (later,) = record_of(grouting), record_of(grouting).later
    picks = words_of(record).picks(
        later.survey, record.model.frame, np.arange(len(later.survey)), later.predicted
    )
    of_first = (each[later.first_rows] for each in (record.survey.times, record.predicted))
    save_small(differences_figure(picks, *of_first), "grouting-differences.png")
    record = record_of(ftt_dolfinx.invert(DATA / "pile.csv", stations=DATA / "tubes.csv"))
    flaws = [(flaw["base"], flaw["top"]) for flaw in record.summary["flaws"]]
    save_small(logs_figure(list(logs_of(record)), flaws, "us", has_depths=True), "pile-logs.png")


def draw_site():
    lines = [DATA / "site" / f"{name}.csv" for name in ("north", "south", "across")]
    with tempfile.TemporaryDirectory() as folder:
        ftt_dolfinx.site(lines, positions=DATA / "site" / "positions.csv", out=folder)
        Image.open(Path(folder, "plan.png")).convert("RGB").quantize(255).save(HERE / "site-plan.png")


def draw_picks():
    """This needs Chromium."""
    with tempfile.TemporaryDirectory() as folder:
        ftt_dolfinx.pick(sorted(DATA.glob("records/*.sgy")), out=folder)
        flags = "--headless", "--no-sandbox", "--window-size=1100,720", f"--screenshot={folder}/page.png"
        subprocess.run(
            ["chromium", *flags, Path(folder, "picks.html").as_uri()], check=True, capture_output=True
        )
        Image.open(Path(folder, "page.png")).convert("RGB").quantize(64).save(HERE / "picks-page.png")


def draw_library():
    for script, (name, _) in TUTORIALS.items():
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            runpy.run_path(HERE.parents[1] / "demos" / f"{script}.py")
            picture = Image.open(next(Path().glob(f"*/{name}.png"))).convert("RGB")
            picture.quantize(255).save(HERE / f"{name}.png", optimize=True)


def draw_paper():
    studies = Studies(MPI.COMM_WORLD, announce=print)
    save_small(figure([studies.layouts()]), "paper-layouts.png")
    save_small(figure([studies.noisy_disk()]), "paper-disk.png")
    save_small(figure(studies.geometries()[1]), "paper-geometries.png")
    save_small(figure(studies.contrast()[1]), "paper-contrast.png")


if __name__ == "__main__":
    parts = {
        "tutorials": draw_tutorials,
        "site": draw_site,
        "picks": draw_picks,
        "library": draw_library,
        "paper": draw_paper,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()

"""The table of a result's files. Claiming, writing, the manifest and docs/summary.md all follow from it."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

from ftt_dolfinx.results.files import folder, tables
from ftt_dolfinx.results.files.plan import Plan
from ftt_dolfinx.results.files.report import begin_report
from ftt_dolfinx.results.pictures import figures
from ftt_dolfinx.results.record import Record

type Writer = Callable[[Record, Path], object]


class Output(NamedTuple):
    """A file of a result folder. Append one to `OUTPUTS`, and each later result has it.

    Attributes:
        name: its path within the folder.
        holds: a sentence for the manual, which also says when there is such a file.
        write: writes it to the given path, on one rank. It may instead begin the work and return a function
            that ends it. Those functions are called after all the writers, the last one first.
        applies: whether a result has it. Before a run this must be true if the result may have it.
        shows_rays: whether it is written again when rays are added to a finished result.
        subfolder, parts: where any further files of its writer go; and their paths, or glob patterns with [].
    """

    name: str
    holds: str
    write: Writer
    applies: Callable[[Plan], object] = lambda plan: True
    shows_rays: bool = False
    subfolder: str = ""
    parts: Callable[[Plan], Iterable[str]] = lambda plan: ()


def outputs_of(plan: Plan) -> list[Output]:
    return [output for output in OUTPUTS if output.applies(plan)]


def file_names(plan: Plan) -> list[str]:
    return [name for output in outputs_of(plan) for name in (output.name, *output.parts(plan))]


def is_result_name(name: str) -> bool:
    """Whether an output has this path, or has the subfolder that it lies in."""
    first, _, rest = name.partition("/")
    known = {own for output in OUTPUTS for own in (output.name.partition("/")[0], output.subfolder) if own}
    return first in {*known, *folder.OF_SITES} and "/" not in rest


def _late(writer: str) -> Writer:
    """The writer "module:function" of this package, loaded only when it is called. VTK is slow to load."""
    return lambda record, path: resolve_name(f"{__package__}.{writer}")(record, path)


def write_summary(summary: Mapping[str, Any], path: Path) -> None:
    # Strict JSON has no NaN or infinity, so those become null.
    finite = json.loads(json.dumps(summary), parse_constant=lambda _: None)
    path.write_text(json.dumps(finite, indent=2, ensure_ascii=False) + "\n", "utf-8", "replace")


# The report and the pictures stand first, so that they are drawn while the other files are written.
OUTPUTS = [
    Output(
        "report.html", "The client's pages, and then an appendix of evidence.", begin_report, shows_rays=True
    ),
    Output(
        "model.png",
        "The sharp model, its boundaries and their band, beside the smooth tomogram; in 3D, surfaces and "
        "three slices. A comparison's shows the first and last ground, and the "
        "change.",
        figures.begin_model,
        shows_rays=True,
    ),
    Output(
        folder.FIGURE,
        "The report's large figure: the result alone, with no title.",
        figures.begin_large,
        shows_rays=True,
    ),
    Output(
        "before.png",
        "A comparison's usual picture of its first survey.",
        figures.begin_first,
        lambda plan: plan.compared,
        shows_rays=True,
    ),
    Output(
        "probability.png",
        "Each material's probability, except the host's, with `--ensemble`.",
        figures.begin_probability,
        lambda plan: plan.settings.get("ensemble"),
        shows_rays=True,
    ),
    Output(
        folder.ARCHIVE,
        "Read by `ftt plot`, `ftt forward`, `--start` and `load_result`; no pickles.",
        Record.write,
        shows_rays=True,
    ),
    Output(
        folder.SUMMARY,
        "The figures below, as strict JSON in UTF-8.",
        lambda record, path: write_summary(record.summary, path),
        shows_rays=True,
    ),
    Output(
        "model.vtu",
        "The mesh and its point arrays. A comparison's has the last `velocity` and `slowness`, "
        "`velocity_before`, `velocity_change`, `changed` (1 or 0), and `sampled` by either survey.",
        _late("vtk_files:write_model"),
    ),
    Output(
        "interface.vtp",
        "Boundaries with the array `material`: lines in 2D, triangles in 3D, empty without a body.",
        _late("boundary:write_interface"),
    ),
    Output("boundary.csv", "The boundary's points.", _late("boundary:write_points")),
    Output(
        "boundary.geojson",
        "The boundary for a GIS, in 2D; with `--crs` also in 3D, and in longitude and latitude.",
        _late("boundary:write_geojson"),
        lambda plan: plan.dimension == 2 or plan.settings.get("crs"),
    ),
    Output(
        "boundary.stl",
        "The 3D boundary, for CAD.",
        _late("boundary:write_stl"),
        lambda plan: plan.dimension == 3,
    ),
    Output(
        "residuals.csv",
        "Every pick in input order, with slips mended; a comparison's surveys by `file`.",
        tables.write_residuals,
    ),
    Output(
        "velocity.csv",
        "Velocity on a regular grid, at the last survey.",
        lambda record, path: tables.write_velocity(record.last, path),
    ),
    Output(
        folder.LAYER_DEPTHS,
        "Depths to any boundaries under each surface station.",
        tables.write_depths,
        lambda plan: plan.has_stations(1, "depths"),
    ),
    Output(
        folder.VELOCITY_DEPTHS,
        "Depths there to a few velocities (`--contours`).",
        tables.write_velocity_depths,
        lambda plan: plan.has_stations(1, "velocity_depths"),
    ),
    Output(
        "level_rays.csv",
        "A radar survey's profile of level rays.",
        tables.write_level_rays,
        lambda plan: not plan.summary or ((radar := plan.summary.get("radar")) and radar["level_rays"]),
    ),
    Output(
        "section.dxf",
        "A line's section for CAD, in the file's unit, given several stations.",
        lambda record, path: _late("drawing:write_drawing")(record.first, path),
        lambda plan: plan.dimension == 2 and plan.has_stations(2, "depths", "velocity_depths"),
    ),
    Output(
        folder.RAYS,
        "Up to 2,000 rays, with `--rays`.",
        _late("vtk_files:write_rays"),
        lambda plan: plan.settings.get("rays"),
        shows_rays=True,
    ),
    Output(
        folder.SERIES,
        "`phase` and `velocity` at every fifth improvement, with `--series`. Time counts evaluations, raised "
        "to be distinct.",
        _late("vtk_files:write_series"),
        lambda plan: plan.settings.get("series"),
        subfolder="iterations",
        parts=lambda plan: ["iterations/[0-9][0-9][0-9][0-9].vtu"],
    ),
    Output(
        "surveys.pvd",
        "A comparison's arrays for every survey. Time counts them from 0.",
        _late("vtk_files:write_surveys"),
        lambda plan: plan.compared,
        subfolder="surveys",
        parts=lambda plan: map(folder.survey_name, range(plan.compared)),
    ),
    Output(
        folder.PIECES,
        "The mesh and arrays, a piece for each rank, under `mpirun`.",
        lambda record, path: None,  # `store_record` has every rank write its own piece
        lambda plan: plan.ranks > 1,
        parts=lambda plan: [folder.PIECES_INDEX, *map(folder.piece_name, range(plan.ranks))],
    ),
    Output(
        "resolve.json",
        "The summary's `trial`, after `ftt resolve`.",
        lambda record, path: path.write_text(json.dumps(record.summary["trial"], indent=2) + "\n"),
        lambda plan: plan.is_trial,
    ),
]

"""The names of the files in a result folder, and which of them a run writes."""

from collections.abc import Mapping
from typing import Any

ARCHIVE, CHECKPOINT, SUMMARY = "result.npz", "checkpoint.npz", "summary.json"
LAYER_DEPTHS, RAYS, SERIES, TRIAL = "layer_depths.csv", "rays.vtp", "series.pvd", "resolve.json"
REPORT, VELOCITY_DEPTHS, DRAWING = "report.html", "velocity_depths.csv", "section.dxf"
BEFORE, SURVEYS = "before.png", "surveys.pvd"
RESULT_FILES = (
    *(SUMMARY, ARCHIVE, "model.vtu", "parallel", "model.png", "probability.png", REPORT),
    *("residuals.csv", "velocity.csv", "interface.vtp", "boundary.csv", "boundary.geojson", "boundary.stl"),
    *(RAYS, SERIES, "iterations", TRIAL, LAYER_DEPTHS, VELOCITY_DEPTHS, DRAWING),
    *(BEFORE, SURVEYS, "surveys"),
)
PIECES, PIECES_INDEX = "parallel/model.pvd", "parallel/model000000.pvtu"
_ITERATIONS = "iterations/[0-9][0-9][0-9][0-9].vtu"


def piece_name(rank: int) -> str:
    return f"parallel/model_p{rank}_000000.vtu"


def survey_name(number: int) -> str:
    return f"surveys/{number:04d}.vtu"


def file_names(
    settings: Mapping[str, Any],
    dimension: int,
    *,
    has_depths: bool,
    ranks: int = 1,
    is_trial: bool = False,
    compared: int = 0,
) -> list[str]:
    """The files of such a result. Its iterations are a glob pattern, as their count is not known ahead.

    `compared` is the number of surveys in a comparison.
    """
    is_written = {
        "probability.png": settings.get("ensemble"),
        "boundary.geojson": dimension == 2 or settings.get("crs"),
        "boundary.stl": dimension == 3,
        RAYS: settings.get("rays"),
        SERIES: settings.get("series"),
        _ITERATIONS: settings.get("series"),
        TRIAL: is_trial,
        LAYER_DEPTHS: has_depths,
        VELOCITY_DEPTHS: has_depths,
        DRAWING: has_depths and dimension == 2,
        BEFORE: compared,
        SURVEYS: compared,
        "surveys": False,
        "iterations": False,
        "parallel": False,
    }
    names = [name for name in (*RESULT_FILES, _ITERATIONS) if is_written.get(name, True)]
    names += map(survey_name, range(compared))
    return [*names, PIECES, PIECES_INDEX, *map(piece_name, range(ranks))] if ranks > 1 else names


def names_from_summary(summary: Mapping[str, Any], has_series: bool, ranks: int = 1) -> list[str]:
    """The files of a finished result."""
    names = file_names(
        summary["settings"] | {"series": has_series},
        summary["dimension"],
        has_depths=True,
        ranks=ranks,
        is_trial="trial" in summary,
        compared=len(summary.get("surveys", ())),
    )
    is_written = {
        LAYER_DEPTHS: summary.get("depths"),
        VELOCITY_DEPTHS: summary.get("velocity_depths"),
        DRAWING: len(
            {tuple(row["station"]) for key in ("depths", "velocity_depths") for row in summary.get(key) or ()}
        )
        > 1,
    }
    return [name for name in names if is_written.get(name, True)]

"""A result against the truth of its survey: its grade, its depths, and the faults that it names."""

import csv
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyvista
from iou import grade
from surveys.fields import Array

type Truth = Mapping[str, Array]

_SAME_PLACE = 2e-3  # m


class Found(NamedTuple):
    """A model at some points."""

    material: Array
    velocity: Array


class DepthScore(NamedTuple):
    """Over the stations, and relative to the true depth of the rock."""

    error: float  # the median; 1 at a station with no depth
    in_range: float  # the share
    range_width: float  # the median


@dataclass(frozen=True)
class Score:
    """A row of grades.csv."""

    case: str
    grade: float
    velocity_error: float  # the mean, of the logarithm
    chi2: float
    seconds: float
    warnings: int
    faults: int  # places that are said to be at fault
    named: bool | None  # whether one of those truly is, in a survey with a slip
    depth_error: float | None = None
    depth_in_range: float | None = None
    depth_range_width: float | None = None


def summary_of(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "summary.json").read_text())


def truth_of(case: Path) -> Truth:
    with np.load(case / "truth.npz") as file:
        return dict(file)


def points_of(truth: Truth) -> Array:
    """As model.vtu has them, where a section lies in the plane of the first two axes."""
    axes = [truth[axis] for axis in "xyz"] if "y" in truth else [truth["x"], truth["z"], 0 * truth["x"]]
    return np.column_stack(axes).astype(float)


def sample(result: Path, points: Array) -> Found:
    """Points outside the model take its nearest values. A comparison's material 1 is what changed."""
    mesh = pyvista.read(result / "model.vtu")
    name = next((each for each in ("changed", "material") if each in mesh.point_data), None)
    # Labels cannot be interpolated, but the share of each can.
    shares = {f"share {each}": 1.0 * (mesh[name] == each) for each in np.unique(mesh[name])} if name else {}
    mesh.point_data.update(shares)
    _, inside = mesh.find_closest_cell(points, return_closest_point=True)
    values = pyvista.PolyData(inside).sample(mesh, tolerance=1e-6 * mesh.length)
    material = np.argmax([values[each] for each in shares], axis=0) if name else values["phase"] > 0
    return Found(np.asarray(material, int), np.maximum(np.asarray(values["velocity"]), 1))


def depth_score(rows: list[dict[str, Any]], x: Array, true: Array) -> DepthScore:
    """Of the boundary among a summary's `depths` that best matches the rock."""
    scores = [DepthScore(1.0, 0.0, np.nan)]
    for boundary in {row["below"] for row in rows}:
        own = [row for row in rows if row["below"] == boundary]
        stations = np.array([row["station"][0] for row in own])
        nearest = np.abs(stations - x[:, None]).argmin(axis=1)
        is_given = np.abs(stations[nearest] - x) < 0.3 * (x[1] - x[0])
        depth = np.array([row["depth"] for row in own])[nearest]
        ranges = [(low, high or np.inf) for low, high in (row["depth_range"] for row in own)]
        low, high = np.array(ranges)[nearest].T
        error = np.median(np.where(is_given, np.abs(depth / true - 1), 1))
        in_range = np.mean(is_given & (low <= true) & (true <= high))
        scores.append(DepthScore(error, in_range, np.median((high - low) / true)))
    return min(scores)


def _grade(truth: Truth, found: Found, summary: dict[str, Any]) -> float:
    """Reporting a body where there is none earns 0, however small it is. A pile is graded by its levels."""
    ours, true = found.material, truth["material"]
    if not true.any() and summary.get("changes", summary.get("bodies")):
        return 0.0
    if "level" in truth:
        ours, true = ((np.bincount(truth["level"], each > 0) > 0).astype(int) for each in (ours, true))
    return grade(ours, true)


def score(name: str, truth: Truth, found: Found, summary: dict[str, Any]) -> Score:
    accused = [place for fault in summary.get("faults", []) for place in fault["places"]]
    named, depths = None, ()
    if len(faulty := truth.get("faulty", ())):
        named = any(np.abs(faulty - place).max(axis=1).min() <= _SAME_PLACE for place in accused)
    if "rock_depth" in truth:
        depths = depth_score(summary["depths"] or [], truth["station_x"], truth["rock_depth"])
    return Score(
        name,
        _grade(truth, found, summary),
        np.abs(np.log(found.velocity / truth["velocity"])).mean(),
        summary["chi2"],
        summary["seconds"],
        len(summary["warnings"]),
        len(accused),
        named,
        *depths,
    )


def write_scores(path: Path, scores: Iterable[Score]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(field.name for field in fields(Score))
        for each in scores:
            name, *figures = asdict(each).values()
            writer.writerow([name, *("" if figure is None else f"{figure:.4g}" for figure in figures)])


def read_scores(results: Path) -> list[dict[str, str]]:
    """The rows of a folder's grades.csv. A figure that does not apply is empty."""
    with (results / "grades.csv").open(newline="") as file:
        return list(csv.DictReader(file))

"""How often the truth of a drawn survey lies within a result's ranges."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from batch import family_of
from grading import summary_of
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from ftt_dolfinx import load_result

_KINDS = ("size", "velocity", "depth")
RANGE_HEADER = ["family", *(f"{kind} in its range" for kind in _KINDS), "median range of size"]


class Check(NamedTuple):
    """One range. `miss` is the truth's distance from its middle over its half-width, so it holds within 1."""

    kind: str  # size, velocity or depth
    miss: float
    width: float  # over the estimate


def range_rows(pairs: list[tuple[Path, Path]]) -> Iterator[list[Any]]:
    """By family, from the folders of surveys and of their results."""
    found = defaultdict(list)
    for case, result in pairs:
        for check in checks(case, result):
            found[family_of(case.name)].append(check)
    for family, own in [*found.items(), ("all", [check for each in found.values() for check in each])]:
        holds = ([abs(check.miss) <= 1 for check in own if check.kind == kind] for kind in _KINDS)
        widths = [check.width for check in own if check.kind == "size" and np.isfinite(check.width)]
        shares = (f"{sum(each)} of {len(each)}" if each else "" for each in holds)
        yield [family, *shares, f"{np.median(widths):.0%}" if widths else ""]


def checks(case: Path, folder: Path) -> Iterator[Check]:
    """A true body that was not found counts as a miss."""
    truth, result = np.load(case / "truth.npz"), load_result(folder)
    summary, points = summary_of(folder), np.column_stack([truth["x"], truth["z"]])
    true, found = truth["material"], result.fields["material"][cKDTree(result.points).query(points)[1]]
    both = np.histogram2d(true, found, [np.arange(true.max() + 2), np.arange(len(summary["materials"]) + 1)])[
        0
    ]
    partners = dict(zip(*linear_sum_assignment(-both), strict=True))
    is_line = summary["layout"] == "refraction"
    host = true[truth["z"].argmin()] if is_line else 0
    for material in np.unique(true):
        own = summary["materials"][partners[material]] if material in partners else {}
        if own.get("velocity") and not own["velocity_is_upper_bound"]:
            mean = truth["velocity"][true == material].mean()
            yield _check("velocity", mean, own["velocity"], own["velocity_range"])
        bodies = [body for body in summary["bodies"] if body["material"] == partners.get(material)]
        if is_line and partners.get(material) == 0:
            continue
        if bodies:
            # The truth stops short of the model's edges, so both are measured on its points.
            size = bodies[0]["size"]
            scale = sum(body["size"] for body in bodies) / np.sum(found == partners[material])
            yield _check("size", scale * np.sum(true == material), size, bodies[0]["size_range"])
        elif material != host:
            yield Check("size", np.inf, np.nan)
    if is_line and true.any():
        yield from _depths(truth, summary["depths"], result.survey.receivers)


def _check(kind: str, true: float, estimate: float, ends: list[float]) -> Check:
    low, high = ends
    return Check(kind, (2 * true - low - high) / (high - low), (high - low) / estimate)


def _depths(truth: Any, rows: list[dict[str, Any]], stations: np.ndarray) -> Iterator[Check]:
    """Each true boundary under each receiver, against the nearest that was found there."""
    columns = np.unique(truth["x"])
    for x, top in np.unique(stations, axis=0):
        if not columns[0] <= x <= columns[-1]:
            continue
        own = np.flatnonzero(truth["x"] == columns[np.abs(columns - x).argmin()])
        own = own[np.argsort(-truth["z"][own])]
        depths, here = top - truth["z"][own], [row for row in rows if abs(row["station"][0] - x) < 1e-3]
        for last in np.flatnonzero(np.diff(truth["material"][own])):
            depth = depths[last : last + 2].mean()
            if row := min(here, key=lambda row: abs(row["depth"] - depth), default=None):
                low, high = row["depth_range"]
                yield _check("depth", depth, row["depth"], [low, high or 2 * depths[-1]])
            else:
                yield Check("depth", np.inf, np.nan)

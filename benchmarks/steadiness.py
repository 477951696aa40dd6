"""Does a finding hold when nothing of substance changes? This needs no truth, so it suits real 2D surveys.

Each is inverted as it is, with its times jittered, mirrored, and from its odd and its even shots apart.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyvista
from batch import inverted
from grading import sample, summary_of
from iou import grade
from measure import table

from ftt_dolfinx import Survey, read_survey
from ftt_dolfinx.arrays import Floats

_JITTER, _LEAST_OVERLAP, _LEAST_SHOTS = 1e-5, 0.8, 8


class Repeat(NamedTuple):
    materials: int
    overlap: float  # with the first run, in the ground that its rays sample
    agrees: bool


def _write_variants(survey: Survey, folder: Path) -> list[Path]:
    columns = [survey.sources, survey.receivers, survey.times]
    picks = np.column_stack(columns if survey.errors is None else [*columns, survey.errors])
    jittered, mirrored = picks.copy(), picks.copy()
    jittered[:, 4] *= 1 + _JITTER * np.random.default_rng(1).standard_normal(len(picks))
    mirrored[:, [0, 2]] *= -1
    usable = survey.usable
    variants = {"first": picks[usable], "jittered": jittered[usable], "mirrored": mirrored[usable]}
    shots, shot = np.unique(survey.sources[usable], axis=0, return_inverse=True)
    if len(shots) >= _LEAST_SHOTS:
        variants |= {"odd": picks[usable][shot % 2 == 0], "even": picks[usable][shot % 2 == 1]}
    width, height = np.ptp(survey.sources, axis=0)
    is_ring = height > width / 2 and len(np.unique(survey.sources[:, 0].round(3))) > 4
    header = "source_x,source_{0},receiver_x,receiver_{0},time_s".format("y" if is_ring else "z")
    header += "" if survey.errors is None else ",error_s"
    for name, rows in variants.items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / name / "picks.csv", rows + 0.0, "%.12g", ",", header=header, comments="")
    return [folder / name for name in variants]


def _repeat(first: Path, again: Path, mirror: int) -> Repeat:
    mesh = pyvista.read(first / "model.vtu")
    points: Floats = np.array(mesh.points[mesh["sampled"] > 0.5], float)
    labels = np.unique(sample(first, points).material, return_inverse=True)[1]
    overlap = grade(sample(again, points * (mirror, 1, 1)).material, labels)
    before, now = (len(summary_of(each)["materials"]) for each in (first, again))
    return Repeat(now, overlap, now == before and overlap >= _LEAST_OVERLAP)


def _deepest(result: Path) -> dict[tuple[float, ...], tuple[float, float]]:
    """By station, the depth of the lowest boundary that rays reach, and half its range."""
    deepest = {}
    for row in sorted(summary_of(result).get("depths") or [], key=lambda row: row["depth"]):
        low, high = row["depth_range"]
        if row["sampled"] and high is not None:
            deepest[tuple(np.round(row["station"], 3))] = row["depth"], (high - low) / 2
    return deepest


def _depths_agree(odd: Path, even: Path) -> list[bool]:
    """At each station where both halves give a depth, whether their ranges allow the difference."""
    ours, theirs = _deepest(odd), _deepest(even)
    pairs = ((ours[station], theirs[station]) for station in ours.keys() & theirs.keys())
    return [abs(one - other) <= np.hypot(reach, others) for (one, reach), (other, others) in pairs]


def report(files: Mapping[str, Path], out: Path) -> None:
    """Print a table of the named surveys, and one of the totals."""
    rows: list[list[Any]] = []
    agreements, shares = [], []
    for name, file in files.items():
        results = out / name / "results"
        inverted(_write_variants(read_survey(file), out / name), results)
        first, odd, even = (results / each for each in ("first", "odd", "even"))
        jittered, mirrored = _repeat(first, results / "jittered", 1), _repeat(first, results / "mirrored", -1)
        agreements += [jittered.agrees, mirrored.agrees]
        halves = stations = ""
        if odd.exists():
            halves = " and ".join(str(len(summary_of(each)["materials"])) for each in (odd, even))
            if agree := _depths_agree(odd, even):
                shares.append(np.mean(agree))
                stations = f"{sum(agree)} of {len(agree)}"
        rows.append(
            [name, len(summary_of(first)["materials"]), *jittered[:2], *mirrored[:2], halves, stations]
        )
    header = ["survey", "materials", "jittered", "its overlap", "mirrored", "its overlap"]
    table([*header, "odd and even shots", "stations where their depths agree"], rows)
    table(
        ["repeats that agree", "lines where both halves give depths", "mean share of stations that agree"],
        [
            [
                f"{sum(agreements)} of {len(agreements)}",
                len(shares),
                f"{np.mean(shares):.0%}" if shares else "",
            ]
        ],
    )

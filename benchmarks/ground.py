"""Untidy ground, by the outside tools that draw and grade it: shapes, warnings, anisotropy and ranges."""

import json
import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from measure import DATA, HERE, available, command, table
from ranges import checks

TOOLS = DATA.parent / "tools"
FIRST_SEED, SEEDS = 81001, 6
_KINDS = ("size", "velocity", "depth")
WITHOUT_PHASE_FIELD = (sys.executable, HERE / "without_phase_field.py")


def drawn(folder: Path, first: int, count: int, *families: str, tool: str = "ground.py") -> list[Path]:
    if not folder.exists():
        command(sys.executable, TOOLS / tool, folder, first, count, *families)
    return sorted(folder.iterdir())


def graded(cases: Path, results: Path, *options: str, program: Sequence[Any] = ("ftt",)) -> dict[str, float]:
    """Grades by survey. The commands are the grader's own, but run side by side, one on each core."""

    def invert(case: Path) -> None:
        if not ((out := results / case.name) / "summary.json").exists():
            more = (word.format(case=case, **_given(case)) for word in options)
            later = [case / "after.csv"] if (case / "after.csv").exists() else []
            job = "compare" if later else "invert", case / "picks.csv", *later
            command(*program, *job, "--out", out, "--overwrite", *more, threads=1)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(invert, sorted(cases.iterdir())))
    if not (results / "grades.csv").exists():
        command(sys.executable, TOOLS / "grade.py", cases, results)
    return _grades((results / "grades.csv").read_text())


def _given(case: Path) -> dict[str, Any]:
    """What an option may take from the truth, in the runs that are said to be given it."""
    truth = np.load(case / "truth.npz")
    speeds = (
        np.median(truth["velocity"][truth["material"] == each]) for each in np.unique(truth["material"])
    )
    return {"density": float(truth.get("density", 0)), "velocities": list(map(round, speeds))}


def summary_of(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "summary.json").read_text())


def family_of(name: str) -> str:
    return name.rpartition("-")[0]


def _grades(text: str) -> dict[str, float]:
    """From lines that start with a survey's name and its grade."""
    rows = (line.split(",") for line in text.splitlines()[text.startswith("case") :] if "," in line)
    return {name: float(grade) for name, grade, *_ in rows}


def by_family(ours: dict[str, float], *others: dict[str, float]) -> Iterator[list[Any]]:
    """Our mean and least grade, and the mean of each other set that has the family."""
    for family in dict.fromkeys(map(family_of, ours)):
        own, *theirs = (
            [each[name] for name in each if family_of(name) == family] for each in (ours, *others)
        )
        yield [family, np.mean(own), min(own), *(np.mean(each) if each else "" for each in theirs)]


def warning_rows(ours: dict[str, float], results: Path) -> Iterator[list[Any]]:
    for low, high in ((0, 0.5), (0.5, 0.8), (0.8, 1.01)):
        warned = [bool(summary_of(results / name)["warnings"]) for name in ours if low <= ours[name] < high]
        yield [f"{low} to {min(high, 1)}", len(warned), sum(warned)]


def _anisotropy(cases: list[Path], results: Path) -> Iterator[list[Any]]:
    errors = defaultdict(list)
    for case in cases:
        truth, found = np.load(case / "truth.npz"), summary_of(results / case.name)["anisotropy"]
        ratio = max(truth["bedding"][0], truth["grain"])
        errors[family_of(case.name) if ratio > 1 else "isotropic"].append(
            abs((found or {"ratio": 1})["ratio"] - ratio)
        )
    for kind, each in errors.items():
        yield [
            kind,
            len(each),
            int(np.count_nonzero(each)),
            sum(error <= 0.04 for error in each),
            float(max(each)),
        ]


def range_rows(pairs: list[tuple[Path, Path]]) -> Iterator[list[Any]]:
    found = defaultdict(list)
    for case, result in pairs:
        for check in checks(case, result):
            found[family_of(case.name)].append(check)
    for family, own in [*found.items(), ("all", [check for each in found.values() for check in each])]:
        holds = ([abs(check.miss) <= 1 for check in own if check.kind == kind] for kind in _KINDS)
        widths = [check.width for check in own if check.kind == "size" and np.isfinite(check.width)]
        shares = (f"{sum(each)} of {len(each)}" if each else "" for each in holds)
        yield [family, *shares, f"{np.median(widths):.0%}" if widths else ""]


RANGE_HEADER = ["family", *(f"{kind} in its range" for kind in _KINDS), "median range of size"]


def run(out: Path) -> None:
    if not available(TOOLS, "pygimli", "eikonalfm"):
        return
    cases, results, peer = drawn(out / "cases", FIRST_SEED, SEEDS), out / "ground", out / "peer.csv"
    ours = graded(out / "cases", results)
    if not peer.exists():
        with_bodies = (case for case in cases if np.load(case / "truth.npz")["material"].any())
        peer.write_text(command(sys.executable, TOOLS / "peer_pygimli.py", *with_bodies).output)
    without = graded(out / "cases", out / "ground-without", program=WITHOUT_PHASE_FIELD)
    header = ["family", "mean grade", "least", "without the phase field", "pyGIMLi, cut where the truth says"]
    table(header, by_family(ours, without, _grades(peer.read_text())))
    table(["grade", "surveys", "with a warning"], warning_rows(ours, results))
    table(["truth", "surveys", "ratio not exact", "within 0.04", "worst error"], _anisotropy(cases, results))
    table(RANGE_HEADER, range_rows([(case, results / case.name) for case in cases]))

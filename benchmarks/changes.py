"""Two surveys of the same ground: simulated pairs, their cost, and the two halves of real lines."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from batch import SEEDS, by_family, drawn, family_of, graded
from grading import summary_of
from lines import REAL_LINES
from measure import DATA, available, command, inversion, table
from scipy.spatial import KDTree

from ftt_dolfinx import load_result, read_survey

_FIRST_SEED, _UNCHANGED = 131_001, 20
_FAMILIES = ("grouted", "plume", "drawdown")


def _holds(case: Path, folder: Path) -> bool:
    """Whether the range of the largest change holds the true size."""
    truth, result = np.load(case / "truth.npz"), load_result(folder)
    if not (changes := result.summary["changes"]):
        return False
    nearest = KDTree(result.points).query(np.column_stack([truth["x"], truth["z"]]))[1]
    true, found = truth["material"] > 0, result.fields["changed"][nearest] > 0
    # The truth stops short of the model's edges, so both are measured on its points.
    size = sum(each["size"] for each in changes) * true.sum() / max(found.sum(), 1)
    return changes[0]["size_range"][0] <= size <= changes[0]["size_range"][1]


def _rows(cases: list[Path], out: Path) -> Iterator[list[Any]]:
    """The cost is that of the comparison's solve over the first survey's alone, each on one core."""
    grades = graded(cases[0].parent, results := out / f"{cases[0].parent.name}-results")
    timed = [case for case in cases if int(case.name.rpartition("-")[2]) < _FIRST_SEED + 3]
    with ThreadPoolExecutor(2) as pool:
        solves = pool.map(
            lambda case: inversion(case / "picks.csv", out / "alone" / case.name, threads=1), timed
        )
        alone = dict(zip(timed, solves, strict=True))
    for family, *figures in by_family(grades):
        own = [case for case in cases if family_of(case.name) == family]
        summaries = {case: summary_of(results / case.name) for case in own}
        found = sum(bool(each["changes"]) for each in summaries.values())
        silent = sum(not (each["changes"] or each["warnings"]) for each in summaries.values())
        holds = sum(_holds(case, results / case.name) for case in own)
        ratios = [summaries[case]["seconds"] / alone[case].solve for case in own if case in alone]
        yield [family, len(own), *figures, found, silent, holds, np.mean(ratios), max(ratios)]


def _halves(name: str, out: Path) -> list[Any]:
    survey, folder = read_survey(DATA / "field" / REAL_LINES[name]), out / "halves" / name
    rows = np.flatnonzero(survey.usable)
    shot = np.unique(survey.sources[rows], axis=0, return_inverse=True)[1]
    folder.mkdir(parents=True, exist_ok=True)
    for parity, file in enumerate(files := [folder / "odd.csv", folder / "even.csv"]):
        survey.select(rows[shot % 2 == parity]).save(file)
    command("ftt", "compare", *files, "--out", folder / "result", "--overwrite", threads=1)
    summary = summary_of(folder / "result")
    lost_by = [each["lost_by"] for each in summary["surveys"][1]["evidence"] if each["changes"]]
    return [name, len(summary["changes"]), min(lost_by, default="")]


def _simulated(out: Path) -> None:
    changed = drawn(out / "changed", _FIRST_SEED, SEEDS, *_FAMILIES)
    unchanged = drawn(out / "unchanged", _FIRST_SEED, _UNCHANGED, "unchanged")
    header = ["family", "pairs", "grade", "least", "with a change", "with neither that nor a warning"]
    header += ["size in range", "cost over one survey's", "the most"]
    table(header, [*_rows(changed, out), *_rows(unchanged, out)])


def run(out: Path) -> None:
    if available("eikonalfm"):
        _simulated(out)
    if available(DATA / "field"):
        with ThreadPoolExecutor(2) as pool:
            rows = pool.map(lambda name: _halves(name, out), REAL_LINES)
            table(["odd against even shots", "changes", "the best change lost by"], rows)

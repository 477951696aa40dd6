"""Draw, invert and grade folders of surveys. Whatever is already there is used again."""

import json
import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from grading import points_of, read_scores, sample, score, summary_of, truth_of, write_scores
from measure import HERE, command
from sheet import Panel, draw_sheet
from surveys.families import UNTIDY, draw

FIRST_SEED, SEEDS = 81001, 6
WITHOUT_PHASE_FIELD = (sys.executable, HERE / "without_phase_field.py")
PEER = (sys.executable, HERE / "peer_gimli.py")


def drawn(folder: Path, first: int, count: int, *families: str) -> list[Path]:
    """The folders of so many seeds of each family. With none named, the families are those of UNTIDY."""
    seeds = range(first, first + count)
    return sorted(draw(name, seed, folder) for name in families or UNTIDY for seed in seeds)


def family_of(name: str) -> str:
    return name.rpartition("-")[0]


def inverted(cases: Sequence[Path], results: Path, *options: str, program: Sequence[Any] = ("ftt",)) -> bool:
    """Run the surveys that have no result, one on each core, and tell whether there were any.

    One with an `after.csv` is compared. In an option, `{case}` is the survey's folder, and `{density}`,
    `{frequency}` and `{velocities[0]}`, `{velocities[1]}`... are from its truth.
    """

    def invert(case: Path) -> None:
        picks, after = case / "picks.csv", case / "after.csv"
        job = ("compare", picks, after) if after.exists() else ("invert", picks)
        more = (word.format(case=case, **_given(case)) for word in options)
        command(*program, *job, "--out", results / case.name, "--overwrite", *more, threads=1)

    waiting = [case for case in cases if not (results / case.name / "summary.json").exists()]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        list(pool.map(invert, waiting))
    return bool(waiting)


def _given(case: Path) -> dict[str, Any]:
    truth = truth_of(case)
    speeds = (
        np.median(truth["velocity"][truth["material"] == each]) for each in np.unique(truth["material"])
    )
    figures = {name: float(truth.get(name, 0)) for name in ("density", "frequency")}
    return figures | {"velocities": list(map(round, speeds))}


def graded(cases: Path, results: Path, *options: str, program: Sequence[Any] = ("ftt",)) -> dict[str, float]:
    """Grades by survey, of all in `cases`. Writes grades.csv and sheet.png among the results."""
    folders = sorted(path.parent for path in cases.glob("*/truth.npz"))
    if not folders:
        raise FileNotFoundError(f"{cases} holds no survey with a truth.npz")
    any_new = inverted(folders, results, *options, program=program)
    if any_new or list(_grades(results)) != [case.name for case in folders]:
        _grade_all(folders, results)
    return _grades(results)


def _grades(results: Path) -> dict[str, float]:
    rows = read_scores(results) if (results / "grades.csv").exists() else []
    return {row["case"]: float(row["grade"]) for row in rows}


def _grade_all(cases: Sequence[Path], results: Path) -> None:
    scores, panels = [], defaultdict(list)
    for case in cases:
        truth, result = truth_of(case), results / case.name
        found = sample(result, points_of(truth))
        scores.append(score(case.name, truth, found, summary_of(result)))
        panels[family_of(case.name)].append(Panel(f"{case.name}: {scores[-1].grade:.2f}", truth, found))
    draw_sheet(results / "sheet.png", list(panels.values()))
    write_scores(results / "grades.csv", scores)


def peer_reports(output: str) -> list[dict[str, Any]]:
    """From what PEER printed, among which may be pyGIMLi's own messages."""
    return [json.loads(line) for line in output.splitlines() if line.startswith("{")]


def by_family(ours: dict[str, float], *others: dict[str, float]) -> Iterator[list[Any]]:
    """Our mean and least grade, and the mean of each other set that has the family."""
    for family in dict.fromkeys(map(family_of, ours)):
        own, *theirs = (
            [each[name] for name in each if family_of(name) == family] for each in (ours, *others)
        )
        yield [family, np.mean(own), min(own), *(np.mean(each) if each else "" for each in theirs)]

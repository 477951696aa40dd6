"""Grades on untidy ground beside pyGIMLi's, by the outside tools that draw and grade such surveys."""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from measure import DATA, available, command, table

TOOLS = DATA.parent / "tools"
FIRST_SEED, SEEDS = 8001, 6


def _by_family(lines: list[str]) -> dict[str, list[float]]:
    """From lines that start with a case's name and its grade."""
    grades = defaultdict(list)
    for name, grade, *_ in (line.split(",") for line in lines if "," in line):
        family, _, seed = name.rpartition("-")
        if seed.isdecimal():
            grades[family].append(float(grade))
    return grades


def run(out: Path) -> None:
    if not available(TOOLS, "pygimli", "eikonalfm"):
        return
    cases, results = out / "ground-cases", out / "ground"
    command(sys.executable, TOOLS / "ground.py", cases, FIRST_SEED, SEEDS)
    command(sys.executable, TOOLS / "grade.py", cases, results)
    ours = _by_family((results / "grades.csv").read_text().splitlines())
    peer = _by_family(
        command(sys.executable, TOOLS / "peer_pygimli.py", *sorted(cases.iterdir())).output.splitlines()
    )
    rows = ([family, np.mean(grades), min(grades), np.mean(peer[family])] for family, grades in ours.items())
    table(["family", "mean grade", "least", "pyGIMLi, cut where the truth says"], rows)

"""Surveys as crews make them: shared errors, slips, and sonic logs of piles."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from batch import SEEDS, by_family, drawn, family_of, graded
from grading import read_scores, summary_of
from ground import warning_rows
from measure import available, table
from ranges import RANGE_HEADER, range_rows
from surveys.families import SOLID

_FIRST_SEED, _MORE_SEEDS = 91001, 10
_SLIPPED = ("miswired", "misfired")
# By folder: the number of seeds and the families.
_SETS = {
    "bodies": (SEEDS, ("tapped", "patchy")),
    "empty": (_MORE_SEEDS, ("barren",)),
    "slips": (_MORE_SEEDS, _SLIPPED),
    "flawed": (SEEDS, ("shaft",)),
    "sound": (_MORE_SEEDS, ("intact",)),
    "holes": (3, ("holes",)),
}


def _rows(ours: dict[str, float], results: Path) -> Iterator[list[Any]]:
    judged = read_scores(results)
    for family, *grades in by_family(ours):
        own = [row for row in judged if family_of(row["case"]) == family]
        faults = "named" if family in _SLIPPED else "faults"
        counts = (sum(float(row[key] or 0) > 0 for row in own) for key in (faults, "warnings"))
        yield [family, len(own), *grades, *counts, np.mean([float(row["seconds"] or "nan") for row in own])]


def run(out: Path) -> None:
    if not available("eikonalfm"):
        return
    rows, unslipped, silent, in_the_plane = [], {}, [], []
    for name, (count, families) in _SETS.items():
        cases = drawn(folder := out / f"crews-{name}-cases", _FIRST_SEED, count, *families)
        ours = graded(folder, results := out / f"crews-{name}")
        rows += _rows(ours, results)
        for case in cases:
            summary, truth = summary_of(results / case.name), np.load(case / "truth.npz")
            silent += [case.name] * bool(
                truth["material"].any() and not summary["bodies"] + summary["warnings"]
            )
        if name != "slips":
            unslipped |= {f"crews-{name}/{case}": grade for case, grade in ours.items()}
        if SOLID.keys().isdisjoint(families):
            in_the_plane += [(case, results / case.name) for case in cases]
    table(
        ["family", "surveys", "mean grade", "least", "with a fault named", "with a warning", "solve (s)"],
        rows,
    )
    table(["grade, with no slip", "surveys", "with a warning"], warning_rows(unslipped, out))
    table(["bodies missed with no warning", "surveys"], [[len(silent), " ".join(silent)]])
    table(RANGE_HEADER, range_rows(in_the_plane))

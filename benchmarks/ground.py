"""Untidy ground: shapes, warnings, anisotropy and ranges."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from batch import (
    FIRST_SEED,
    PEER,
    SEEDS,
    WITHOUT_PHASE_FIELD,
    by_family,
    drawn,
    family_of,
    graded,
    peer_reports,
)
from grading import summary_of
from measure import available, command, table
from ranges import RANGE_HEADER, range_rows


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


def _peers_grades(cases: list[Path], saved: Path) -> dict[str, float]:
    if not saved.exists():
        if not available("pygimli"):
            return {}
        with_bodies = (case for case in cases if np.load(case / "truth.npz")["material"].any())
        saved.write_text(command(*PEER, *with_bodies).output)
    return {report["case"]: report["grade"] for report in peer_reports(saved.read_text())}


def run(out: Path) -> None:
    if not available("eikonalfm"):
        return
    cases, results = drawn(out / "cases", FIRST_SEED, SEEDS), out / "ground"
    ours, peer = graded(out / "cases", results), _peers_grades(cases, out / "peer.jsonl")
    without = graded(out / "cases", out / "ground-without", program=WITHOUT_PHASE_FIELD)
    header = ["family", "mean grade", "least", "without the phase field", "pyGIMLi, cut where the truth says"]
    table(header, by_family(ours, without, peer))
    table(["grade", "surveys", "with a warning"], warning_rows(ours, results))
    table(["truth", "surveys", "ratio not exact", "within 0.04", "worst error"], _anisotropy(cases, results))
    table(RANGE_HEADER, range_rows([(case, results / case.name) for case in cases]))

"""Is the ensemble sure only of what is true, and do its ranges hold? Two surveys each of six families."""

from pathlib import Path

import numpy as np
from batch import FIRST_SEED, drawn, graded
from measure import available, table
from ranges import RANGE_HEADER, range_rows
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from ftt_dolfinx import load_result

_FAMILIES, _MEMBERS = ("slow", "fast", "void", "seam", "pile", "rockhead"), 8
_EDGES = (0.1, 0.4, 0.6, 0.9)


def _forecasts(case: Path, folder: Path) -> np.ndarray:
    """Rows of the probability that material 1 was given at a point, and of whether it is there."""
    truth, result = np.load(case / "truth.npz"), load_result(folder)
    nearest, true = (
        cKDTree(result.points).query(np.column_stack([truth["x"], truth["z"]]))[1],
        truth["material"],
    )
    chances = np.array([result.fields[f"probability_{label}"][nearest] for label in (0, 1)])
    partner = linear_sum_assignment(-chances @ (true[:, None] == [0, 1]))[1][1]
    return np.column_stack([chances[1], true == partner])


def run(out: Path) -> None:
    if not available("eikonalfm"):
        return
    cases = drawn(out / "ensemble-cases", FIRST_SEED, 2, *_FAMILIES)
    graded(out / "ensemble-cases", out / "ensembles", "--ensemble", str(_MEMBERS))
    pairs = [(case, out / "ensembles" / case.name) for case in cases]
    table(RANGE_HEADER, range_rows(pairs))
    forecasts = np.vstack([_forecasts(*pair) for pair in pairs])
    groups = (forecasts[np.digitize(forecasts[:, 0], _EDGES) == group] for group in range(len(_EDGES) + 1))
    table(
        ["points", "mean probability", "share truly there"],
        ([len(each), *each.mean(axis=0)] for each in groups),
    )

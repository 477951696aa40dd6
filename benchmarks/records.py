"""Picking: real records against people's picks, elastic waves against an eye's, and the cost."""

import shutil
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from batch import family_of, graded
from grading import read_scores
from measure import DATA, available, command, table
from ranges import checks
from scipy.spatial import KDTree

from ftt_dolfinx import read_survey
from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.synthetic.records import traces_of, write_segy

_SOLVER = DATA.parent / "tools" / "waves.py"
_FIRST_SEED, _SEEDS = 43001, 4
_PYREFRA = DATA / "field" / "pyrefra"
_REAL = {
    "pyrefra": (
        *("--stations", _PYREFRA / "shots.geo", "--receiver-stations", _PYREFRA / "receivers.geo"),
        *("--pretrigger", "200ms"),
    ),
    "refrapy": (),
}


def _compared(ours: Path, theirs: Path, axes: int) -> tuple[Floats, Floats]:
    """Our time less theirs, and our error, for each of their picks whose shot we have; NaN where we have
    none.
    """
    mine, other = read_survey(ours), read_survey(theirs)
    ends, wanted = (np.hstack([each.sources[:, :axes], each.receivers[:, :axes]]) for each in (mine, other))
    apart, row = KDTree(ends).query(wanted)
    has_shot = KDTree(ends[:, :axes]).query(wanted[:, :axes])[0] < 0.06
    assert mine.errors is not None
    return np.where(apart < 0.06, mine.times[row] - other.times, np.nan)[has_shot], mine.errors[row][has_shot]


def _real_rows(out: Path) -> Iterator[list[Any]]:
    for name, options in _REAL.items():
        records = sorted((DATA / "records" / name).iterdir())
        command("ftt", "pick", *records, "--out", out / f"picked-{name}", "--overwrite", *options)
        apart, _ = _compared(out / f"picked-{name}" / "picks.csv", DATA / "field" / name / "picks.csv", 1)
        sizes = 1e3 * np.abs(apart[np.isfinite(apart)])
        yield [name, len(sizes) / len(apart), np.median(sizes), np.mean(sizes > 5)]


def _pick(case: Path, parent: Path) -> None:
    """Make a survey with the same truth and our picks."""
    if not (folder := parent / case.name).exists():
        command("ftt", "pick", *sorted((case / "records").iterdir()), "--out", folder, threads=1)
        shutil.copy(case / "truth.npz", folder)


def _figures(cases: Path, results: Path, family: str) -> list[Any]:
    own = [each for each in read_scores(results) if family_of(each["case"]) == family]
    found = [check for each in own for check in checks(cases / each["case"], results / each["case"])]
    held = [abs(check.miss) <= 1 for check in found if check.kind == "size"]
    keys = "grade", "depth_error", "depth_in_range"
    return [
        *(np.mean([float(each[key] or "nan") for each in own]) for key in keys),
        f"{sum(held)} of {len(held)}",
    ]


def simulated(cases: Path, out: Path) -> None:
    folders = sorted(path.parent for path in cases.glob("*/truth.npz"))
    picked = out / "picked-cases"
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda case: _pick(case, picked), folders))
    families = dict.fromkeys(family_of(each.name) for each in folders)
    for title, own, results in (("the eye's", cases, out / "eye"), ("our", picked, out / "ours")):
        graded(own, results)
        header = [f"{title} picks", "grade", "depth error", "depth in its range", "size in its range"]
        table(header, ([family, *_figures(own, results, family)] for family in families))
    shares = []
    for case in folders:
        apart, errors = _compared(picked / case.name / "picks.csv", case / "picks.csv", 2)
        is_picked = np.isfinite(apart)
        shares.append([is_picked.mean(), (np.abs(apart - np.nanmedian(apart)) <= errors)[is_picked].mean()])
    table(
        ["", "picked", "within their error"],
        [[each.__name__, *each(shares, axis=0)] for each in (np.mean, np.min, np.max)],
    )


def _line(folder: Path, shots: int, seconds: float) -> list[Path]:
    """Records of 48 channels over 5 m of soil. The spread rolls on by one geophone with each shot."""
    folder.mkdir(parents=True, exist_ok=True)
    times = np.arange(-0.01, seconds, 2.5e-4)
    for shot in range(shots):
        geophones = np.column_stack([2.0 * (np.arange(48) + shot), np.zeros(48)])
        source = np.array([2.0 * shot + 1 + 4 * (shot % 24), 0.0])
        offsets = np.abs(geophones - source)[:, 0]
        arrivals = np.minimum(offsets / 600, offsets / 2500 + 0.016)
        write_segy(
            folder / f"{shot:03d}.sgy",
            traces_of(times, arrivals, offsets, 60, 0.05, shot),
            times,
            source,
            geophones,
        )
    return sorted(folder.glob("*.sgy"))


def costs(out: Path) -> None:
    usual, many, long = (
        command(
            "ftt", "pick", *_line(out / name, shots, seconds), "--out", out / name / "picks", "--overwrite"
        )
        for name, shots, seconds in (("usual", 24, 0.5), ("many", 240, 0.5), ("long", 24, 8.0))
    )
    inversion = command(
        "ftt", "invert", out / "usual/picks/picks.csv", "--out", out / "usual/result", "--overwrite"
    )
    header = ["picking over inverting", "ten times the traces", "memory for 16 times the length"]
    table(
        header,
        [[usual.seconds / inversion.seconds, many.seconds / usual.seconds, long.megabytes / usual.megabytes]],
    )


def run(out: Path) -> None:
    costs(out)
    if not available("eikonalfm", DATA):
        return
    table(["records", "picked", "median difference (ms)", "over 5 ms"], _real_rows(out))
    if not (cases := out / "records-cases").exists():
        command(sys.executable, _SOLVER, cases, _FIRST_SEED, _SEEDS)
    simulated(cases, out)

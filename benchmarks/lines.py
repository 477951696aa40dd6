"""Depth under refraction lines: simulated ones with and without a borehole, long ones, and real ones."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import steadiness
from batch import SEEDS, drawn, family_of, graded
from field import halves_of
from grading import read_scores, summary_of
from measure import DATA, available, inversion, table
from surveys.lines import ROAD_SPREADS

from ftt_dolfinx import invert, read_survey

_FIRST_SEED, _MORE_SEEDS = 111_001, 10
_FAMILIES = ("soil", "sparse", "hill", "slope", "rolled", "valley", "aquifer", "saprolite")
_FIGURES = ("depth_error", "depth_in_range", "depth_range_width")
REAL_LINES = {
    "Koenigsee": "koenigsee/picks.csv",
    "Guedes, first line": "refrapy/picks.csv",
    "Guedes, second line": "refrapy/pick_comp.vs",
    "Schilthorn": "schilthorn/rst.data",
    "PyRefra": "pyrefra/picks.csv",
    "long line": "long-line/example.sgt",
    "Jmulda": "jmulda/picks.csv",
    "cutting": "cutting/picks.csv",
    "short line": "short-line/picks.csv",
}
_HALVED = (
    *("koenigsee", "jmulda", "cutting", "short-line", "refrapy", "pyrefra"),
    *("pinecreek", "steep", "plattenweg", "drycreek", "ashton"),
)
_SCHILTHORN_MARKS = "x,rock_depth\n10,2.1\n26,2.2\n"  # after Wagner et al. 2019


def _depth_rows(cases: Path, out: Path) -> Iterator[list[Any]]:
    judged = []
    for name, options in (("untied", ()), ("tied", ("--boreholes", "{case}/borehole.csv"))):
        graded(cases, results := out / f"lines-{name}", *options)
        judged.append(read_scores(results))
    for family in (*_FAMILIES, "all"):
        row: list[Any] = [family]
        for rows in judged:
            own = [each for each in rows if family in ("all", family_of(each["case"]))]
            errors, shares, widths = ([100 * float(each[key] or "nan") for each in own] for key in _FIGURES)
            row += [np.mean(errors), np.mean(shares), np.nanmedian(widths)]
        yield row


def _smooth_rows(out: Path) -> Iterator[list[Any]]:
    for family in ("dune", "gradual"):
        cases = drawn(folder := out / f"lines-{family}-cases", _FIRST_SEED, _MORE_SEEDS, family)
        grades = graded(folder, results := out / f"lines-{family}")
        held = np.hstack([_contours_hold(case, summary_of(results / case.name)) for case in cases])
        yield [family, len(grades), round(sum(grades.values())), 100 * held.mean()]


def _contours_hold(case: Path, summary: dict[str, Any]) -> list[bool]:
    """Whether the true ground first reaches each velocity within its range, where the truth is known."""
    truth, held = np.load(case / "truth.npz"), []
    for row in (each for each in summary["velocity_depths"] if each["sampled"]):
        (x, top), (low, high) = row["station"], row["depth_range"]
        column = truth["x"] == truth["x"][np.abs(truth["x"] - x).argmin()]
        order = np.argsort(-truth["z"][column])
        depths, speeds = (
            top - truth["z"][column][order],
            np.maximum.accumulate(truth["velocity"][column][order]),
        )
        if truth["x"].min() < x < truth["x"].max() and speeds[0] < row["velocity"] < speeds[-1]:
            held.append(low <= np.interp(row["velocity"], speeds, depths) <= (high or np.inf))
    return held


def _length_rows(out: Path) -> Iterator[list[Any]]:
    """A rolled line against its first spread."""
    (case,) = drawn(out / "lines-road-cases", _FIRST_SEED, 1, "road")
    whole, seconds = read_survey(case / "picks.csv"), []
    stations = np.unique(whole.receivers[:, 0])
    for spreads in (1, ROAD_SPREADS):
        end = stations[(len(stations) - 1) * spreads // ROAD_SPREADS]
        part = whole.select(np.maximum(whole.sources, whole.receivers)[:, 0] <= end)
        part.save(path := out / f"lines-road-{spreads}.csv")
        seconds.append(inversion(path, out / f"lines-road-{spreads}").solve)
        yield [spreads, round(end), len(part), seconds[-1], seconds[-1] / seconds[0]]


def _real_rows() -> Iterator[list[Any]]:
    for name in _HALVED:
        error, contours, deepest = halves_of(read_survey(DATA / "field" / name / "picks.csv"))
        yield [name, error, *(100 * each for each in (*contours, *deepest))]


def _schilthorn_rows(out: Path) -> Iterator[list[Any]]:
    holes = out / "schilthorn-holes.csv"
    header, *rows = _SCHILTHORN_MARKS.split()
    for left_out, kept in zip(rows, rows[::-1], strict=True):
        holes.write_text(f"{header}\n{kept}\n")
        x, mark = map(float, left_out.split(","))
        depths = invert(DATA / "field" / REAL_LINES["Schilthorn"], boreholes=holes).summary["depths"]
        top = min(depths, key=lambda row: (round(abs(row["station"][0] - x), 2), row["depth"]))
        yield [x, mark, top["depth"], "{:.2g} to {:.2g}".format(*top["depth_range"])]


def _simulated(out: Path) -> None:
    drawn(cases := out / "lines-cases", _FIRST_SEED, SEEDS, *_FAMILIES)
    figures = ["depth error (%)", "truth in range (%)", "median range (%)"]
    table(["family", *figures, *(f"with a borehole: {each}" for each in figures)], _depth_rows(cases, out))
    table(["family", "surveys", "with no boundary", "contours in range (%)"], _smooth_rows(out))
    table(["spreads", "metres of line", "picks", "solve (s)", "ratio"], _length_rows(out))


def _real(out: Path) -> None:
    agreements = ["contours agree (%)", "width (%)", "deepest boundary agrees (%)", "width (%)"]
    table(["line", "error on unseen shots (ms)", *agreements], _real_rows())
    table(["Schilthorn: x (m)", "mark (m)", "ours, with the other hole", "its range"], _schilthorn_rows(out))
    steadiness.report(
        {name: DATA / "field" / file for name, file in REAL_LINES.items()}, out / "lines-steady"
    )


def run(out: Path) -> None:
    if available("eikonalfm"):
        _simulated(out)
    if available(DATA / "field"):
        _real(out)

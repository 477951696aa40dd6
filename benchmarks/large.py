"""Whole solves of large surveys on one rank and on two, and the cost of ten times the picks."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from batch import drawn, family_of, graded
from grading import summary_of
from measure import DATA, HERE, available, command, inversion, table

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import SHAPES
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise

_FIRST_SEED, _SEEDS, _FAMILIES = 141_001, 3, ("holes", "site")
_SIDE, _SENSORS = 30, (20, 64)  # 400 and 4,096 picks
_ROUNDS = 3
_DEMO = HERE.parent / "demos" / "data" / "untidy.csv"


def _on_ranks(picks: Path, out: Path) -> list[float]:
    """The seconds on one rank and on two, and the relative difference of their residuals' RMS."""
    folders = [out / f"ranks-{ranks}" / picks.parent.name for ranks in (1, 2)]
    seconds = [inversion(picks, each, ranks=n, threads=1).solve for n, each in enumerate(folders, 1)]
    one, two = (summary_of(each)["rms"] for each in folders)
    return [*seconds, abs(two / one - 1)]


def _row(name: str, runs: list[list[float]]) -> list[Any]:
    one, two, differences = np.transpose(runs)
    return [name, one.mean(), two.mean(), one.sum() / two.sum(), differences.max()]


def _in_disk(points: Floats) -> Bools:
    return SHAPES["disk"](points / _SIDE + (0, 1))


def _by_picks(out: Path) -> Iterator[list[Any]]:
    paths = [out / f"wells-{sensors}.csv" for sensors in _SENSORS]
    for sensors, path in zip(_SENSORS, paths, strict=True):
        layout = layouts.crosshole(_SIDE, _SIDE, sensors, sensors)
        with_noise(layout, simulate(layout, two_materials(_in_disk, 3000, 2300)), "0.05ms", 0).save(path)
    turns = [[inversion(path, out / "wells") for path in paths] for _ in range(_ROUNDS)]
    few, many = map(min, zip(*turns, strict=True))
    for label, first, second in zip(("solve (s)", "command (s)", "peak MB"), few, many, strict=True):
        yield [label, first, second, second / first]


def _first_over_later(out: Path) -> float:
    """The README's command with empty caches, over the same again."""
    with tempfile.TemporaryDirectory() as caches:
        words = "env", f"XDG_CACHE_HOME={caches}", f"NUMBA_CACHE_DIR={caches}", "ftt", "invert", _DEMO
        first, later = (command(*words, "--out", out / "demo", "--overwrite").seconds for _ in range(2))
    return first / later


def run(out: Path) -> None:
    table(["a first run over a later one"], [[_first_over_later(out)]])
    table(["two wells", *(f"{count**2} picks" for count in _SENSORS), "ratio"], _by_picks(out))
    header = ["survey", "solve on one rank (s)", "on two", "ratio", "relative difference in rms"]
    if available("eikonalfm"):
        cases = drawn(folder := out / "solid-cases", _FIRST_SEED, _SEEDS, *_FAMILIES)
        runs = {case.name: _on_ranks(case / "picks.csv", out) for case in cases}
        grades, rows = graded(folder, out / "ranks-2"), []
        for family in _FAMILIES:
            own = [name for name in runs if family_of(name) == family]
            rows.append(
                [*_row(family, [runs[name] for name in own]), np.mean([grades[name] for name in own])]
            )
        table([*header, "grade"], rows)
    if available(DATA):
        table(header, [_row("Grimsel", [_on_ranks(DATA / "field" / "grimsel" / "picks.csv", out)])])

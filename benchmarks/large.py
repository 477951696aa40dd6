"""Large surveys against the first release, on ranks, and with ten times the picks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from measure import DATA, HERE, available, first_release, inversion, table

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import SHAPES
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise

_DEMO = HERE.parent / "demos" / "data" / "crosshole.csv"
_SURVEYS = ("grimsel/picks.csv", "long-line/example.sgt", "soda-lakes/picks.pck")
_SIDE, _SENSORS = 30, (20, 64)  # 400 and 4,096 picks
_ROUNDS = 3


def _warm_command(out: Path, release: Path) -> Iterator[list[Any]]:
    turns = [
        [inversion(_DEMO, out / "demo", code=code) for code in (release, None)] for _ in range(_ROUNDS + 1)
    ]
    then, now = (min(each.whole - each.solve for each in own) for own in zip(*turns[1:], strict=True))
    yield ["seconds outside the solve", then, now, now / then]
    then, now = (each.megabytes for each in turns[-1])
    yield ["peak MB", then, now, now / then]


def _against_release(out: Path, release: Path) -> Iterator[list[Any]]:
    for path in (DATA / "field" / name for name in _SURVEYS):
        name = path.parent.name
        then, now = inversion(path, out / f"{name}-release", code=release), inversion(path, out / name)
        ratios = then.solve / now.solve, then.whole / now.whole, now.megabytes / then.megabytes
        yield [name, now.solve, then.solve, *ratios]


def _on_ranks(out: Path) -> Iterator[list[Any]]:
    for path in (DATA / "field" / name for name in _SURVEYS):
        one, two = (inversion(path, out / "ranks", ranks=ranks, threads=1).solve for ranks in (1, 2))
        yield [path.parent.name, one, two, one / two]


def _in_disk(points: Floats) -> Bools:
    return SHAPES["disk"](points / _SIDE + (0, 1))


def _by_picks(out: Path, release: Path) -> Iterator[list[Any]]:
    paths = [out / f"wells-{sensors}.csv" for sensors in _SENSORS]
    for sensors, path in zip(_SENSORS, paths, strict=True):
        layout = layouts.crosshole(_SIDE, _SIDE, sensors, sensors)
        with_noise(layout, simulate(layout, two_materials(_in_disk, 3000, 2300)), "0.05ms", 0).save(path)
    turns = [[inversion(path, out / "wells") for path in paths] for _ in range(_ROUNDS)]
    few, many = map(min, zip(*turns, strict=True))
    for label, first, second in zip(("solve (s)", "command (s)", "peak MB"), few, many, strict=True):
        yield [label, first, second, second / first]
    first, second = (inversion(path, out / "wells", code=release).megabytes for path in paths)
    yield ["release 0.1.0's peak MB", first, second, second / first]


def run(out: Path) -> None:
    if not available(DATA, HERE.parent / ".git"):
        return
    release = first_release(out)
    table(["the demo, warm", "release 0.1.0", "ours", "ratio"], _warm_command(out, release))
    table(["two wells", *(f"{count**2} picks" for count in _SENSORS), "ratio"], _by_picks(out, release))
    header = ["survey", "our solve (s)", "release 0.1.0's", "ratio", "of whole commands", "our memory / its"]
    table(header, _against_release(out, release))
    table(["survey", "solve on one rank (s)", "on two", "ratio"], _on_ranks(out))

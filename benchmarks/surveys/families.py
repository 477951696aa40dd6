"""Every family by name, in groups, and the drawing of one survey."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from . import files, intricate, layered, lines, piles, repeats, rings, slips, volumes, wells


@dataclass(frozen=True)
class Family:
    draw: Callable[[Generator], Any]
    write: Callable[[Generator, Any, Path], None]


def _group(write: Callable[[Generator, Any, Path], None], *draws: Callable[..., Any]) -> dict[str, Family]:
    """A function's name is its family's, and seeds it: renaming one changes its surveys."""
    return {draw.__name__: Family(draw, write) for draw in draws}


UNTIDY = _group(
    files.write_stated,
    *(wells.slow, wells.fast, wells.void, wells.seam, wells.mixed, wells.covered),
    *(wells.shale, wells.statics, wells.plain, rings.pile, rings.decay, rings.sound),
    *(layered.rockhead, layered.layers, layered.weakzone, layered.gradual),
)
WITH_GRAVITY = _group(files.write_stated, layered.dome, wells.filled)
INTRICATE = _group(
    files.write_stated,
    intricate.bands,
    intricate.shield,
    intricate.marbled,
    intricate.cluster,
    intricate.hoop,
)
CREWS = _group(
    files.write_by_crew,
    *(lines.soil, lines.sparse, lines.hill, lines.slope, lines.rolled),
    *(lines.valley, lines.aquifer, lines.saprolite, lines.dune),
    *(wells.patchy, wells.barren, rings.tapped, slips.miswired, slips.misfired),
)
LONG = _group(files.write_by_crew, lines.road)  # for the cost of a line's length
SOLID = _group(files.write_volume, volumes.holes, volumes.site, piles.shaft, piles.intact)
REPEATED = _group(files.write_repeated, repeats.grouted, repeats.plume, repeats.drawdown, repeats.unchanged)
FAMILIES = UNTIDY | WITH_GRAVITY | INTRICATE | CREWS | LONG | SOLID | REPEATED


def draw(name: str, seed: int, parent: Path) -> Path:
    """The folder NAME-SEED under `parent`. One that is complete is left as it is."""
    family, folder = FAMILIES[name], parent / f"{name}-{seed}"
    if not (folder / "truth.npz").exists():
        folder.mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        family.write(rng, family.draw(rng), folder)
    return folder

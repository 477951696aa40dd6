"""How fine the meshes are, and how much memory they need."""

import os

import numpy as np

from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.level import accurate_factor
from ftt_dolfinx.fitting.picks import LocalPicks

_MOST_NODES = 2e8  # well within the 32-bit indices of the marching and of PETSc
# Fitted to the peaks of whole commands; see docs/parallel.md.
_BASE_BYTES = {2: 380e6, 3: 530e6}
_BYTES_PER_NODE, _BYTES_PER_NODE_AND_THREAD = 110, 45
_SHARED_PER_DOF, _REPLICATED_PER_DOF = 500, 900


def choose_resolutions(
    domain: Domain, picks: LocalPicks, cells: int | None, refinement: int
) -> list[tuple[int, int]]:
    """The cells along the longest side, and the grid's refinement, of each level from the coarsest."""
    if domain.dimension == 3:
        # No finer than lets the interface span the gap between sensors, or than the sources make affordable.
        nodes = np.clip(
            min(domain.volume / (picks.sensor_spacing / 6) ** 3, 1e6 / (picks.shot.max() + 1)), 6000, 32_000
        )
    else:
        # Two cells between neighbouring sensors, within what a few seconds allow.
        wanted = domain.flattening * domain.volume / (0.5 * picks.sensor_spacing) ** 2
        nodes = np.clip(wanted, 6000 * domain.flattening, 20_000)
    usual = max(domain.cells_for(nodes), 8)
    if domain.fixed_spacing:
        cells = max(cells or usual, round((domain.upper - domain.lower).max() / domain.fixed_spacing))
    finest = cells or usual
    levels = [finest]
    if finest > 1.4 * usual:
        while levels[0] > 2.8 * usual:
            levels.insert(0, levels[0] // 2)
        levels.insert(0, usual)
    levels.insert(0, min(usual // 2, finest))
    return [(count, 1) for count in levels[:-1]] + [(finest, refinement)]


def memory_per_rank(nodes: float, dofs: float, dimension: int, ranks: int, threads: int) -> float:
    """Peak bytes for a final grid of so many nodes, on a mesh of so many dofs."""
    factor = accurate_factor(nodes, dimension)
    marched = nodes * (1 + (factor > 1) * factor**dimension)
    on_grid = marched * (_BYTES_PER_NODE + _BYTES_PER_NODE_AND_THREAD * threads)
    return _BASE_BYTES[dimension] + on_grid + dofs * (_SHARED_PER_DOF / ranks + _REPLICATED_PER_DOF)


def refuse_too_large(domain: Domain, resolution: tuple[int, int], ranks: int, threads: int) -> None:
    cells, refinement = resolution
    counts = domain.cells(min(cells, 10**9)).astype(float)
    nodes = float(np.prod(refinement * counts + 1))
    needed = memory_per_rank(nodes, float(np.prod(counts + 1)), domain.dimension, ranks, threads)
    present = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if nodes > _MOST_NODES or needed > present:
        raise InputError(
            f"{cells} cells make a grid of {nodes:.3g} nodes, "
            f"which needs about {needed / 1e9:,.1f} GB of memory a "
            f"rank. This machine has {present / 1e9:.1f} GB, and the limit is {_MOST_NODES:.0e} nodes. "
            "Lower --cells"
        )

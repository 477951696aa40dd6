"""How fine the meshes are."""

import numpy as np

from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.fitting.picks import LocalPicks

_ACROSS_PILE, _MOST_IN_PILE = {2: 12, 3: 8}, 60_000  # cells; nodes


def choose_resolutions(
    domain: Domain, picks: LocalPicks, cells: int | None, refinement: int
) -> list[tuple[int, int]]:
    """The cells along the longest side, and the grid's refinement, of each level from the coarsest."""
    if domain.is_pile:
        # A flaw is about as thick as the pile is wide, however long that is. Each march stays near its level.
        step = (domain.upper - domain.lower)[:-1].max() / _ACROSS_PILE[domain.dimension]
        nodes = min(domain.flattening * domain.volume / step**domain.dimension, _MOST_IN_PILE)
    elif domain.dimension == 3:
        # No finer than lets the interface span the gap between sensors, or than the sources make affordable.
        nodes = np.clip(
            min(domain.volume / (picks.sensor_spacing / 6) ** 3, 1e6 / (picks.shot.max() + 1)), 6000, 32_000
        )
    else:
        # Two cells between neighbouring sensors, within what a few seconds allow.
        wanted = domain.flattening * domain.volume / (0.5 * picks.sensor_spacing) ** 2
        nodes = np.clip(wanted, 6000 * domain.flattening * domain.spreads ** (2 / 3), 20_000 * domain.spreads)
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

"""Under a refraction line: the depth of each boundary beneath each station, with its 90 % range."""

from collections import Counter

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.results.entries import Depth
from ftt_dolfinx.survey import Frame

_ROWS = 600
_FINER = {2: 2, 3: 1.5}  # than the mesh, for the grid through which it is read


def depths_under(
    model: Model, margins: Floats, sampled: Floats, domain: Domain, cells: int, stations: Floats
) -> list[Depth]:
    """A row for each boundary under each of these local points, from the top down, in metres.

    A range's end is None where the band reaches the foot of the model.
    """
    if domain.ground is None or len(margins) == 1:
        return []
    grid = Grid.spanning(domain.lower, domain.upper, domain.cells(_FINER[domain.dimension] * cells))
    fields, location = model.on_grid(grid, np.vstack([sampled, model.phase_by_label, margins]), halo=1.0)
    depths, rows = np.linspace(0, 0.99 * domain.thickness, _ROWS), list[Depth]()
    for station, top in zip(stations, domain.ground(stations), strict=True):
        line = np.column_stack([np.tile(station[:-1], (_ROWS, 1)), top - depths])
        seen, phases, bands = np.split(
            fields @ grid.interpolation(line, location.active).T, [1, 1 + len(margins)]
        )
        material, metres = phases.argmax(axis=0), model.frame.scale * (depths + depths[1] / 2)
        place = model.frame.to_survey(model.frame.from_local(line[:1]))[0].tolist()
        for last in np.flatnonzero(np.diff(material)):
            above, below = material[last : last + 2]
            sure_above = np.flatnonzero(np.maximum(bands[above], -bands[below])[: last + 1] >= 1)
            sure_below = last + np.flatnonzero(bands[above, last + 1 :] <= -1)
            rows.append(
                {
                    "station": place,
                    "above": int(above),
                    "below": int(below),
                    "depth": float(metres[last]),
                    "depth_range": [
                        float(metres[sure_above[-1]]) if len(sure_above) else 0.0,
                        float(metres[sure_below[0]]) if len(sure_below) else None,
                    ],
                    "sampled": bool(seen[0, last] >= 0.5),
                }
            )
    return rows


def places_on_ground(frame: Frame, domain: Domain, plan: Floats) -> list[list[float]]:
    """The survey's coordinates of the surface at these local places."""
    return frame.to_survey(frame.from_local(domain.below(plan))).tolist()


def materials_with_a_base(depths: list[Depth], stations: Floats) -> set[int]:
    """Those whose lowest boundary the rays reach under most of the stations that `depths` were taken at."""
    is_reached = {}
    for row in depths:
        station = tuple(row["station"])
        is_reached[row["above"], station], is_reached[row["below"], station] = row["sampled"], False
    counts = Counter(label for (label, _), reached in is_reached.items() if reached)
    return {label for label, count in counts.items() if 2 * count >= len(np.unique(stations[:, :-1], axis=0))}

"""The boreholes that a survey's sensors hang in."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.survey.frame import Frame

_NEIGHBOURS, _FEWEST_SENSORS = 6, 3
_LEAN, _ASIDE = 0.6, 0.05  # between neighbours in one hole: run over rise, and run over the survey's size
_ASIDE_IN_PILE = 0.2  # that run, over the pile's width
_WIDEST_PILE, _LEAST_SLENDERNESS = 2.5, 3.0  # metres between tubes; their length over that
_MOST_TUBES, _FEWEST_LEVELS = 6, 10
_CONCRETE = (2000.0, 6000.0)  # m/s


def is_pile(frame: Frame, sensors: Floats, velocity: float) -> bool:
    """Whether these points, in model coordinates, and this apparent velocity are those of a sonic log."""
    *widths, length = np.ptp(sensors, axis=0)
    if not (
        _CONCRETE[0] < velocity < _CONCRETE[1]
        and max(widths) < min(_WIDEST_PILE, length / _LEAST_SLENDERNESS)
    ):
        return False
    levels = list(map(len, find_tubes(frame, sensors)))
    return 2 <= len(levels) <= _MOST_TUBES and min(levels) >= _FEWEST_LEVELS


def find_tubes(frame: Frame, sensors: Floats) -> list[Ints]:
    """As `find_wells`, for the tubes of a pile, which are close together however long they are."""
    width = float(np.ptp(sensors[:, :-1], axis=0).max())
    return find_wells(frame, sensors, _ASIDE_IN_PILE * width / frame.scale)


def find_wells(frame: Frame, sensors: Floats, aside: float = _ASIDE) -> list[Ints]:
    """Each well's indices into these points in model coordinates, from the top down."""
    if not frame.has_vertical or len(sensors) < _FEWEST_SENSORS:
        return []
    # Squeezed, so that a sensor's neighbours are those of its own hole even where holes are close.
    squeezed = sensors * np.append(np.ones(frame.dimension - 1), 0.2)
    others = cKDTree(squeezed).query(squeezed, min(_NEIGHBOURS, len(sensors)))[1]
    # The next in order of position bridges a gap in a hole, where all near neighbours are on one side.
    order = np.lexsort(sensors.T[::-1])
    others = np.column_stack([others, np.roll(order, -1)[np.argsort(order)]])
    steps = sensors[others] - sensors[:, None]
    run = np.linalg.norm(steps[..., :-1], axis=2)
    own, which = np.nonzero(run <= np.minimum(_LEAN * np.abs(steps[..., -1]), aside * frame.scale))
    links = sparse.coo_array((np.ones(len(own)), (own, others[own, which])), (len(sensors),) * 2)
    group = connected_components(links, directed=False)[1]
    wells = [np.flatnonzero(group == each) for each in np.flatnonzero(np.bincount(group) >= _FEWEST_SENSORS)]
    return [well[np.argsort(-sensors[well, -1], kind="stable")] for well in wells]

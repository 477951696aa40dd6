"""The boreholes that a survey's sensors hang in."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.survey.frame import Frame

_NEIGHBOURS, _FEWEST_SENSORS = 6, 3
_LEAN, _ASIDE = 0.6, 0.05  # between neighbours in one hole: run over rise, and run over the survey's size
_ASIDE_IN_PILE = 0.1  # that run, over the pile's width
_MOST_TUBES, _WIDEST_PILE = 12, 4.05  # metres between tubes
_CONCRETE = (2000.0, 6000.0)  # m/s
_SHORTEST_CAGE, _FEWEST_LEVELS_IN_CAGE = 2.5, 5  # metres
_LEAST_SLENDERNESS, _FEWEST_LEVELS = 3.0, 10  # the tubes' length over the pile's width
_NARROW, _FINE_STEP = 2.5, 0.3  # metres between tubes, and between levels


def is_pile(frame: Frame, sensors: Floats, velocity: float) -> bool:
    """Whether these points, in model coordinates, and this apparent velocity are those of a sonic log."""
    *widths, length = np.ptp(sensors, axis=0)
    width = max(widths)
    if not (_CONCRETE[0] < velocity < _CONCRETE[1] and width < _WIDEST_PILE):
        return False
    tubes = find_tubes(frame, sensors)
    if not 2 <= len(tubes) <= _MOST_TUBES:
        return False
    levels = np.median(list(map(len, tubes)))
    is_cage = len(tubes) > 2 and frame.dimension == 3
    if is_cage and length >= _SHORTEST_CAGE and levels >= _FEWEST_LEVELS_IN_CAGE:
        return True
    # Boreholes in rock also stand in a row a few metres apart, but are shot at longer steps.
    is_log = width < _NARROW or length / levels < _FINE_STEP
    return bool(is_log and length > _LEAST_SLENDERNESS * width and levels >= _FEWEST_LEVELS)


def find_tubes(frame: Frame, sensors: Floats) -> list[Ints]:
    """As `find_wells`, for the tubes of a pile, which are close together however long they are."""
    return _upright_rows(sensors, _aside_in_pile(sensors)) if frame.has_vertical else []


def tube_numbers(sensors: Floats) -> Ints:
    """The tube of each of a pile's distinct sensors, as numbered by `find_tubes`; a stray one's nearest."""
    tubes = _upright_rows(sensors, _aside_in_pile(sensors))
    numbers = np.repeat(np.arange(len(tubes)), list(map(len, tubes)))
    return numbers[cKDTree(sensors[np.concatenate(tubes)]).query(sensors)[1]]


def find_wells(frame: Frame, sensors: Floats) -> list[Ints]:
    """Each well's indices into these points in model coordinates, from the top down."""
    return _upright_rows(sensors, _ASIDE * frame.scale) if frame.has_vertical else []


def _aside_in_pile(sensors: Floats) -> float:
    return _ASIDE_IN_PILE * float(np.ptp(sensors[:, :-1], axis=0).max())


def _upright_rows(sensors: Floats, aside: float) -> list[Ints]:
    """The chains of sensors in which each is steeply under the last, and at most `aside` from its plumb."""
    if len(sensors) < _FEWEST_SENSORS:
        return []
    # Squeezed, so that a sensor's neighbours are those of its own hole even where holes are close.
    squeezed = sensors * np.append(np.ones(sensors.shape[1] - 1), 0.2)
    others = cKDTree(squeezed).query(squeezed, min(_NEIGHBOURS, len(sensors)))[1]
    # The next in order of position bridges a gap in a hole, where all near neighbours are on one side.
    order = np.lexsort(sensors.T[::-1])
    others = np.column_stack([others, np.roll(order, -1)[np.argsort(order)]])
    steps = sensors[others] - sensors[:, None]
    run = np.linalg.norm(steps[..., :-1], axis=2)
    own, which = np.nonzero(run <= np.minimum(_LEAN * np.abs(steps[..., -1]), aside))
    links = sparse.coo_array((np.ones(len(own)), (own, others[own, which])), (len(sensors),) * 2)
    group = connected_components(links, directed=False)[1]
    wells = [np.flatnonzero(group == each) for each in np.flatnonzero(np.bincount(group) >= _FEWEST_SENSORS)]
    return [well[np.argsort(-sensors[well, -1], kind="stable")] for well in wells]

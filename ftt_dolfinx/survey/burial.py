"""Which shots were fired in holes, where no table gives the ground and so it runs through the receivers.

Points are (n, 2 or 3) with the elevation last, in any one unit of length.
"""

from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.survey.geometry import distinct_rows, ground_through, top_sensors, usual_gap

_FEWEST_RECEIVERS, _ON_TOP = 4, 0.8  # a spread has so many, and this share of them have none above them
_LEVELLING = 0.03  # of the gap between receivers: heights are known no better
_STEEPEST_DIP, _GENTLE_DIP = 1.0, 0.25  # rise over run, from a receiver down to a shot on the ground
_NEIGHBOURS = {1: 2, 2: 6}  # that give the ground's slope, by the number of level axes


class Burial(NamedTuple):
    """For each source: its depth under the ground, and how deep the dip is that it is taken to stand in."""

    depths: Floats
    dips: Floats


def is_spread(receivers: Floats) -> bool:
    """Whether these distinct receivers could all stand along the ground."""
    return len(receivers) >= _FEWEST_RECEIVERS and bool(top_sensors(receivers).mean() >= _ON_TOP)


def burial_of(sources: Floats, receivers: Floats) -> Burial:
    """A lone shot is buried if no ground is steep enough to reach it, and any low one if many are low.

    Only shots among the receivers can show the latter, as the ground beyond them may fall away.
    """
    from scipy.spatial import KDTree  # slow to load

    (shots, shot), spread = distinct_rows(sources), distinct_rows(receivers)[0]
    if not is_spread(spread):
        return Burial(np.zeros(len(sources)), np.zeros(len(sources)))
    spread = spread[top_sensors(spread)]
    gap = usual_gap(spread[:, :-1])
    run, nearest = KDTree(spread[:, :-1]).query(shots[:, :-1])
    is_among = _is_among(shots, spread) | (run < _LEVELLING * gap)
    below = np.where(is_among, ground_through(spread)(shots), _continued(spread, shots)) - shots[:, -1]
    roughness = np.median(np.abs(_continued(spread, spread, skip=1) - spread[:, -1]))
    doubt = _LEVELLING * gap + 2 * roughness * np.maximum(run / gap, 1)
    is_low, is_high = below > doubt, below < -doubt
    is_steep = is_low & (np.minimum(below, spread[nearest, -1] - shots[:, -1]) > _STEEPEST_DIP * run)
    depths = below * is_steep
    excess, among = np.sum(is_low & is_among) - np.sum(is_high & is_among), is_among.sum()
    if is_low.sum() >= 2 and (excess > among / 2 or excess >= max(3, among / 4)):
        # Far from the receivers the ground is a guess, so no hole there is taken to be deeper than the rest.
        deepest = below[is_low & is_among].max()
        depths = np.where(is_steep, below, below.clip(max=deepest) * (below > _LEVELLING * gap))
    dips = below * (is_among & (depths == 0) & (below > doubt + _GENTLE_DIP * run))
    return Burial(depths[shot], dips[shot])


def _is_among(points: Floats, spread: Floats) -> Bools:
    """Which points lie within the spread's outline, seen from above."""
    from scipy.spatial import Delaunay  # slow to load

    if spread.shape[1] == 2:
        return (points[:, 0] >= spread[:, 0].min()) & (points[:, 0] <= spread[:, 0].max())
    return Delaunay(spread[:, :2], qhull_options="QJ").find_simplex(points[:, :2]) >= 0


def _continued(spread: Floats, points: Floats, skip: int = 0) -> Floats:
    """The elevation at each point of the plane that fits the nearest receivers, but for the first `skip`."""
    from scipy.spatial import KDTree  # slow to load

    count = min(skip + _NEIGHBOURS[spread.shape[1] - 1], len(spread))
    near = spread[KDTree(spread[:, :-1]).query(points[:, :-1], list(range(skip + 1, count + 1)))[1]]
    centres = near.mean(axis=1)
    near = near - centres[:, None]
    # Receivers in a row say nothing of the slope across it.
    slopes = np.linalg.pinv(near[..., :-1], rcond=0.1) @ near[..., -1:]
    return centres[:, -1] + ((points - centres)[:, :-1] * slopes[..., 0]).sum(axis=1)

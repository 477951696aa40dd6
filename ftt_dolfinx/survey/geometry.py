"""Small questions about sets of points."""

from collections.abc import Callable

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints

STEEPEST_GROUND = 2.0  # rise over run; a sensor under a steeper line to another one is in a hole


def distinct_rows(rows: Floats) -> tuple[Floats, Ints]:
    """The distinct rows, sorted, and for each given row its index among them.

    Several times faster than `np.unique(axis=0)`.
    """
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    labels = np.empty(len(rows), dtype=np.intp)
    labels[order] = np.cumsum(is_new) - 1
    return ordered[is_new], labels


def rows_by_label(labels: Ints) -> list[Ints]:
    """For each label from 0 on, where it stands."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def index_sensors(sources: Floats, receivers: Floats) -> tuple[Floats, Ints, Ints]:
    """The distinct sensor positions, and each pick's source and receiver as an index into them."""
    sensors, labels = distinct_rows(np.vstack([sources, receivers]))
    return sensors, labels[: len(sources)], labels[len(sources) :]


def distinct_sensors(sources: Floats, receivers: Floats) -> Floats:
    return index_sensors(sources, receivers)[0]


def are_shared(sources: Floats, receivers: Floats) -> bool:
    """Whether most sensors are both a source and a receiver, as round a trunk."""
    sensors, source, receiver = index_sensors(sources, receivers)
    return 2 * len(np.intersect1d(source, receiver)) > len(sensors)


def offsets(sources: Floats, receivers: Floats) -> Floats:
    """The straight distance from each source to its receiver; NaN where a coordinate is missing."""
    return np.linalg.norm(receivers - sources, axis=1)


def top_sensors(sensors: Floats) -> Bools:
    """Which sensors have no other one steeply above them."""
    on_top = np.empty(len(sensors), bool)
    for block in np.array_split(np.arange(len(sensors)), 1 + len(sensors) ** 2 // 2_000_000):
        to_others = sensors - sensors[block, None]
        run = np.linalg.norm(to_others[..., :-1], axis=2)
        on_top[block] = ~(to_others[..., -1] > STEEPEST_GROUND * run + 1e-9).any(axis=1)
    return on_top


def line_direction(points: Floats) -> Floats | None:
    """The unit vector along which these points lie, if they stray from it by under 3 % of its length."""
    spread = points - points.mean(axis=0)
    axes = np.linalg.eigh(spread.T @ spread).eigenvectors
    *widths, length = np.ptp(spread @ axes, axis=0)
    return axes[:, -1] if max(widths) < 0.03 * length else None


def growth_with_distance(distances: Floats, times: Floats) -> float:
    """The rank correlation of times with distances, which is near 1 where sensors are rightly placed."""
    sound = np.isfinite(distances) & (times > 0)
    ranks = [np.searchsorted(np.sort(each), each) for each in (distances[sound].round(9), times[sound])]
    if sound.sum() < 3 or not all(map(np.ptp, ranks)):
        return 0.0
    return float(np.corrcoef(np.array(ranks, float))[0, 1])


def usual_gap(points: Floats) -> float:
    """The median distance from each of these distinct points to the nearest other; infinite for one."""
    from scipy.spatial import KDTree  # slow to load

    return float(np.median(KDTree(points).query(points, 2)[0][:, 1]))


def ground_through(stations: Floats) -> Callable[[Floats], Floats]:
    """The elevation, above any points, of the surface through these."""
    if stations.shape[1] == 2:
        x, z = stations[np.argsort(stations[:, 0])].T
        return lambda points: np.interp(points[:, 0], x, z)
    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator  # slow to load
    from scipy.spatial import QhullError

    nearest = NearestNDInterpolator(stations[:, :2], stations[:, 2])
    try:
        linear = LinearNDInterpolator(stations[:, :2], stations[:, 2])
    except QhullError:  # the stations lie in one line
        linear = nearest

    def ground(points: Floats) -> Floats:
        heights = linear(points[:, :2])
        beyond = np.isnan(heights)
        heights[beyond] = nearest(points[beyond, :2])
        return heights

    return ground

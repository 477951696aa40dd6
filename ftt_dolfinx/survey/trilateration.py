"""Positions in a plane from the distances between pairs of sensors, which are numbered round a ring."""

from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Trilateration:
    """The least-squares positions.

    Attributes:
        points: (sensors, 2), centred on 0, with the first on the positive x axis, and anticlockwise.
        misfits: each distance between the points, less the measured one.
        redundancy: for each distance, the share of an error in it that shows in its misfit.
        is_rigid: whether the distances leave the shape no freedom to flex.
    """

    points: Floats
    misfits: Floats
    redundancy: Floats
    is_rigid: bool

    @property
    def standardised(self) -> Floats:
        """The misfits' sizes, scaled so that each has the scatter of one measurement."""
        return np.abs(self.misfits) / np.sqrt(np.maximum(self.redundancy, 0.05))


def on_circle(turns: Floats, radius: float) -> Floats:
    """Points at these shares of a whole turn, anticlockwise from the x axis."""
    return radius * np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])


def round_by_gaps(gaps: Floats, are_chords: bool) -> Floats | None:
    """Points on a circle, (gaps, 2), with these straight or curved gaps between them; None if none fit."""
    from scipy.optimize import brentq  # slow to load

    def turns_at(radius: float) -> Floats:
        return np.arcsin(gaps / (2 * radius)) / np.pi if are_chords else gaps / (2 * np.pi * radius)

    radius = float(gaps.sum()) / (2 * np.pi)
    if are_chords:
        if turns_at(float(gaps.max()) / 2).sum() < 1:
            return None
        radius = brentq(lambda radius: turns_at(radius).sum() - 1, gaps.max() / 2, gaps.sum())
    turns = turns_at(radius)
    return on_circle(np.cumsum(turns) - turns, radius)


def trilaterate(pairs: Ints, distances: Floats) -> Trilateration:
    """`pairs` are (distances, 2) indices of sensors. Of shapes that fit alike, the roundest is taken."""
    from scipy.optimize import least_squares  # slow to load

    count, rows = int(pairs.max()) + 1, np.arange(len(pairs))

    def chords(flat: Floats) -> Floats:
        return np.diff(flat.reshape(count, 2)[pairs], axis=1)[:, 0]

    def misfits(flat: Floats) -> Floats:
        return np.linalg.norm(chords(flat), axis=1) - distances

    def jacobian(flat: Floats) -> Floats:
        along = chords(flat) / np.maximum(misfits(flat) + distances, 1e-12)[:, None]
        matrix = np.zeros((len(pairs), count, 2))
        matrix[rows, pairs[:, 0]], matrix[rows, pairs[:, 1]] = -along, along
        return matrix.reshape(len(pairs), -1)

    circle = on_circle(np.arange(count) / count, float(distances.max()) / 2)
    starts = circle, _by_scaling(pairs, distances, count)
    round_fit, other = (least_squares(misfits, start.ravel(), jacobian, gtol=1e-12) for start in starts)
    is_clearly_better = other.cost < 0.25 * round_fit.cost - (1e-3 * distances.max()) ** 2
    best = other if is_clearly_better else round_fit
    left, strengths, _ = np.linalg.svd(jacobian(best.x), full_matrices=False)
    held = strengths > 1e-3
    return Trilateration(
        _in_standard_pose(best.x.reshape(count, 2)),
        misfits(best.x),
        1 - (left[:, held] ** 2).sum(axis=1),
        is_rigid=int(held.sum()) >= 2 * count - 3,
    )


def wrong_distances(pairs: Ints, distances: Floats, rows: list[int], tolerance: float) -> dict[int, float]:
    """For each of these rows without which the other distances agree, what those make it; likeliest first."""
    without = {
        row: trilaterate(np.delete(pairs, row, axis=0), np.delete(distances, row))
        for row in rows
        if np.bincount(pairs.ravel())[pairs[row]].min() > 1
    }
    left = {row: other.standardised.max() for row, other in without.items()}
    limit = min(tolerance, 2 * min(left.values(), default=np.inf) + tolerance / 10)
    suspects = sorted((row for row in left if left[row] < limit), key=left.__getitem__)
    return {row: float(np.linalg.norm(np.diff(without[row].points[pairs[row]], axis=0))) for row in suspects}


def _by_scaling(pairs: Ints, distances: Floats, count: int) -> Floats:
    """Classical multidimensional scaling, a start that suits sensors in any order."""
    from scipy.sparse.csgraph import shortest_path

    known = np.zeros((count, count))
    known[pairs[:, 0], pairs[:, 1]] = distances
    squares = np.minimum(shortest_path(known, directed=False), distances.sum()) ** 2
    centring = np.eye(count) - 1 / count
    sizes, axes = np.linalg.eigh(-centring @ squares @ centring / 2)
    return axes[:, -2:] * np.sqrt(np.abs(sizes[-2:]))


def _in_standard_pose(points: Floats) -> Floats:
    places = (points - points.mean(axis=0)) @ [1, 1j]
    places *= np.exp(-1j * np.angle(places[0]))
    is_clockwise = (places.conj() * np.roll(places, -1)).imag.sum() < 0
    return np.column_stack([places.real, -places.imag if is_clockwise else places.imag])

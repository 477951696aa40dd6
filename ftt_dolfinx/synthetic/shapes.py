"""Bodies as functions from points (n, d) to whether each is inside. The named ones fill the unit box."""

from collections.abc import Callable, Sequence

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats

type Shape = Callable[[Floats], Bools]


def ball(centre: Sequence[float], radius: float) -> Shape:
    return lambda points: ((points - np.array(centre)) ** 2).sum(axis=1) <= radius**2


def ellipse(centre: Sequence[float], radii: Sequence[float], degrees: float) -> Shape:
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    to_unit = np.array([[cos, -sin], [sin, cos]]) / np.array(radii)
    return lambda points: (((points - np.array(centre)) @ to_unit) ** 2).sum(axis=1) <= 1


def union(*shapes: Shape) -> Shape:
    return lambda points: np.any([shape(points) for shape in shapes], axis=0)


def _without(shape: Shape, hole: Shape) -> Shape:
    return lambda points: shape(points) & ~hole(points)


def _bands(points: Floats) -> Bools:
    height = 2 * points[:, 1] + np.sqrt(np.maximum(2.6**2 - (2 * points[:, 0] - 1) ** 2, 0))
    return ((height >= 3.7) & (height <= 4.1)) | ((height >= 2.8) & (height <= 3.2))


def _right_angle(points: Floats) -> Bools:
    x, y = points.T
    return (y >= 2 / 3 * x + 0.4) | (y >= 0.9 - 1.5 * x)


SHAPES: dict[str, Shape] = {
    "disk": ball((0.5, 0.5), 0.25),
    "bands": _bands,
    "right-angle": _right_angle,
    "blobs": union(ball((2 / 3, 0.5), 1 / 5), ball((7 / 15, 0.7), 1 / 6), ball((7 / 15, 0.3), 1 / 8)),
    # As printed: one body that touches the right wall.
    "shielded-disk": union(
        ball((2 / 3, 0.5), 1 / 6), _without(ball((2 / 3, 0.5), 3 / 8), ball((4 / 9, 0.5), 1 / 4))
    ),
    # Ours: the two separate bodies that the paper's text describes.
    "crescent": union(ball((0.33, 0.5), 0.13), _without(ball((0.55, 0.5), 0.33), ball((0.38, 0.5), 0.3))),
}

SOLIDS: dict[str, Shape] = {
    "sphere": ball((0.5, 0.5, 0.5), 0.25),
    "slab": lambda points: (
        np.abs(points[:, 2] - 0.5 + 0.4 * (points[:, 0] - 0.5) + 0.15 * (points[:, 1] - 0.5)) < 0.12
    ),
}


def overlap(found: Bools, truth: Bools) -> float:
    """Intersection over union."""
    return float((found & truth).sum() / max(int((found | truth).sum()), 1))

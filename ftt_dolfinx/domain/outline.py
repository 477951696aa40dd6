"""The ground to be imaged, in local coordinates, and its meshes at any resolution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain import simplices
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.survey.geometry import ground_through

# Round a convex mesh a detour never pays, so a wide halo is harmless and keeps the mask's steps away
# from the sensors. Elsewhere the halo is a short cut through air, so it is as thin as can be.
_CONVEX_HALO, _THIN_HALO = 4.0, 1.0


@dataclass(frozen=True, eq=False)
class Domain:
    """`mesh` takes the number of cells along each side of the bounding box, `lower` to `upper`.

    Attributes:
        kind: the shape's name: box, hull, surface or mesh.
        halo: how many grid steps beyond the mesh still count as ground.
        ground: the elevation above any points, if the domain lies under a surface.
        thickness: how far it reaches below that.
        fixed_spacing: that of the user's own mesh, which cannot be refined.
        flattening: a cell's width over its height.
        spread: the longest offset under a surface; less than 1 if the spread was rolled on.
        spreads: how many of those it takes to cover the ground.
        overlying: the known local slowness of what lies above the `ground`, if the mesh goes on there.
    """

    kind: str
    lower: Floats
    upper: Floats
    volume: float
    mesh: Callable[[Ints], Simplices]
    halo: float = _THIN_HALO
    ground: Callable[[Floats], Floats] | None = None
    thickness: float = 0.0
    fixed_spacing: float = 0.0
    flattening: float = 1.0
    spread: float = 1.0
    spreads: float = 1.0
    overlying: float | None = None

    @property
    def dimension(self) -> int:
        return len(self.lower)

    def below(self, plan: Floats, depths: Floats | float = 0.0) -> Floats:
        """The points so far under the surface at these places."""
        assert self.ground
        return np.column_stack([plan, self.ground(plan) - depths])

    def share_above(self, points: Floats, step: float) -> Floats | None:
        """The share that any `overlying` medium takes of a cell of this height about each point."""
        if self.overlying is None or self.ground is None:
            return None
        return np.clip(0.5 + (points[:, -1] - self.ground(points)) / step, 0, 1)

    def with_overlying(self, slowness: Floats, share: Floats | None) -> Floats:
        """Local slownesses (..., points), mixed with the `overlying` one where that has this share."""
        return (
            slowness
            if share is None or self.overlying is None
            else slowness + share * (self.overlying - slowness)
        )

    def cells(self, along_longest: float) -> Ints:
        """Cells on each axis, as near to square as fit."""
        sides = self.upper - self.lower
        counts = along_longest * sides / sides.max()
        counts[-1] *= self.flattening
        return np.maximum(np.rint(counts + 1e-6), 2).astype(int)

    def cells_for(self, nodes: float) -> int:
        """The cells along the longest side that put about so many nodes in the domain."""
        return round(
            (self.upper - self.lower).max() * (nodes / self.flattening / self.volume) ** (1 / self.dimension)
        )


def box(lower: Floats, upper: Floats) -> Domain:
    volume = float(np.prod(upper - lower))
    return Domain("box", lower, upper, volume, lambda cells: simplices.box(lower, upper, cells))


def hull(sensors: Floats, outline: Floats | None = None) -> Domain:
    """The ground within `outline`, by default the convex one. In 3D, the upright prism over it."""
    lower, upper = sensors.min(axis=0), sensors.max(axis=0)
    convex = ConvexHull(sensors[:, :2])
    rim = convex.points[convex.vertices] if outline is None else outline
    area = polygon_area(rim)

    def mesh(cells: Ints) -> Simplices:
        plane = simplices.polygon(rim, float(((upper - lower) / cells)[:2].max()))
        return plane if len(cells) == 2 else simplices.extrude(plane, lower[2], upper[2], cells[2])

    halo = _CONVEX_HALO if area > 0.99 * convex.volume else _THIN_HALO
    return Domain("hull", lower, upper, area * float(np.prod((upper - lower)[2:])), mesh, halo)


def polygon_area(outline: Floats) -> float:
    x, y = outline.T
    return 0.5 * abs(float(x @ np.roll(y, -1) - y @ np.roll(x, -1)))


def surface(sensors: Floats, stations: Floats, least_thickness: float, ceiling: float = -np.inf) -> Domain:
    """A layer under the ground surface through `stations`, thick enough to hold all sensors.

    Where the surface is lower than the `ceiling`, the mesh goes on up to that.
    """
    ground = ground_through(stations)
    thickness = max(least_thickness, float((ground(sensors) - sensors[:, -1]).max()))
    lower, upper = sensors.min(axis=0), np.vstack([sensors, stations]).max(axis=0)
    lower[-1] = stations[:, -1].min() - thickness
    upper[-1] = max(upper[-1], ceiling)
    height = thickness + float(np.maximum(ceiling - stations[:, -1], 0).mean())

    def mesh(cells: Ints) -> Simplices:
        plan = simplices.box(lower[:-1], upper[:-1], cells[:-1])
        if len(cells) == 2:
            plan = _through(plan, stations[:, 0])
        top = ground(np.column_stack([plan.points, np.zeros(len(plan.points))]))
        layers = max(2, round(cells[-1] * height / (upper[-1] - lower[-1])))
        return simplices.extrude(plan, top - thickness, np.maximum(top, ceiling), layers)

    volume = height * float(np.prod((upper - lower)[:-1]))
    return Domain("surface", lower, upper, volume, mesh, _THIN_HALO, ground, thickness)


def _through(line: Simplices, stations: Floats) -> Simplices:
    """Move points of an even line onto the stations beside them, so that the mesh keeps their peaks."""
    x = line.points[:, 0].copy()
    step = x[1] - x[0]
    nearest = np.rint((stations - x[0]) / step).astype(int)
    movable = (nearest > 0) & (nearest < len(x) - 1) & (np.abs(stations - x[nearest]) < 0.3 * step)
    x[nearest[movable]] = stations[movable]
    return Simplices(x[:, None], line.cells)

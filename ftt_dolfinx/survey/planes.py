"""Whether sensors given in x, y and z lie near one plane, and which."""

from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.survey.screening import SAME_PLACE

# A plane fits if no sensor is further from it than this share of the layout's width...
_FURTHEST_OFF = 0.08
# ...and projection shortens nine rays in ten by less than this share.
_MOST_SHORTENING = 0.03

_EAST, _NORTH, _UP = np.eye(3)


@dataclass(frozen=True, eq=False)
class Plane:
    """The points `anchor + model @ basis`; the rows of `basis` are orthonormal."""

    anchor: Floats
    basis: Floats
    axis_names: tuple[str, ...]


def nearby_plane(sensors: Floats, sources: Floats, receivers: Floats) -> Plane | None:
    """The first of a vertical, a level and a tilted plane that fits the distinct `sensors` and the rays."""
    centre = sensors[0] + (sensors - sensors[0]).mean(axis=0)
    spread = sensors - centre
    rays = receivers - sources
    lengths = offsets(sources, receivers)
    is_ray = lengths >= SAME_PLACE
    directions = rays[is_ray] / lengths[is_ray, None]
    for candidate in (_vertical_plane, _level_plane, _tilted_plane):
        plane = candidate(centre, spread)
        if _fits(plane, spread, directions):
            return plane
    return None


def _fits(plane: Plane, spread: Floats, directions: Floats) -> bool:
    extent = np.ptp(spread @ plane.basis.T, axis=0)
    # Relief says nothing of how wide a section is. The floor lets a lone, slightly bent well pass.
    width = max(extent[0] if plane.axis_names[1] == "elevation" else extent.min(), 0.1 * extent.max())
    furthest = np.abs(spread @ np.cross(*plane.basis)).max()
    shortening = 1 - np.linalg.norm(directions @ plane.basis.T, axis=1)
    is_close = furthest <= _FURTHEST_OFF * width + SAME_PLACE
    return bool(is_close and (len(directions) == 0 or np.quantile(shortening, 0.9) <= _MOST_SHORTENING))


def _vertical_plane(centre: Floats, spread: Floats) -> Plane:
    x_range, y_range, _ = np.ptp(spread, axis=0)
    if y_range < SAME_PLACE:
        return Plane(centre * _NORTH, np.array([_EAST, _UP]), ("x", "elevation"))
    if x_range < SAME_PLACE:
        return Plane(centre * _EAST, np.array([_NORTH, _UP]), ("y", "elevation"))
    along = _eastward(np.append(_principal_axes(spread[:, :2])[-1], 0.0))
    start = centre * (_EAST + _NORTH) + (spread @ along).min() * along
    return Plane(start, np.array([along, _UP]), ("distance along the profile", "elevation"))


def _level_plane(centre: Floats, _spread: Floats) -> Plane:
    return Plane(centre * _UP, np.array([_EAST, _NORTH]), ("x", "y"))


def _tilted_plane(centre: Floats, spread: Floats) -> Plane:
    normal = _principal_axes(spread)[0]
    strike = np.cross(_UP, normal)
    tilt = np.linalg.norm(strike)
    strike = _eastward(strike / tilt) if tilt > 1e-9 else _EAST
    up_dip = np.cross(normal, strike)
    basis = np.array([strike, up_dip if up_dip[2] >= 0 else -up_dip])
    corner = centre + (spread @ basis.T).min(axis=0) @ basis
    return Plane(corner, basis, ("distance along strike", "distance up dip"))


def _principal_axes(spread: Floats) -> Floats:
    """Unit rows, from the direction of least spread to that of most."""
    return np.linalg.eigh(spread.T @ spread).eigenvectors.T


def _eastward(direction: Floats) -> Floats:
    """Settle a level direction's sign: towards east, or towards north if it is all but meridional."""
    leading = direction[0] if abs(direction[0]) > 0.1 else direction[1]
    return direction if leading > 0 else -direction

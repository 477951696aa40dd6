"""How the apparent velocity varies with the direction from source to receiver."""

from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Floats

_SECTOR = 30  # degrees
_FEWEST = 5


@dataclass(frozen=True)
class Sector:
    """The picks whose angle lies within 15 degrees of `angle`, and their median apparent velocity in m/s."""

    angle: int
    picks: int
    velocity: float


def by_sector(angles: Floats, velocities: Floats, period: int = 0) -> list[Sector]:
    """Angles are in degrees; those a `period` apart are the same. Nearly empty sectors are left out."""
    middles = _SECTOR * np.rint(angles / _SECTOR).astype(int)
    middles = middles % period if period else middles
    found = ((int(angle), velocities[middles == angle]) for angle in np.unique(middles))
    return [Sector(angle, len(own), float(np.median(own))) for angle, own in found if len(own) >= _FEWEST]


def directions(
    sources: Floats, receivers: Floats, has_vertical: bool, ring: bool
) -> dict[str, tuple[Floats, int]]:
    """By name: each pick's angle of some kind, and that one's period. Points are in model coordinates."""
    chords, angles = receivers - sources, {}
    if has_vertical and chords.shape[1] == 2:
        angles["dip"] = -np.degrees(np.arctan(chords[:, 1] / (chords[:, 0] + 1e-300))), 0
    elif has_vertical:
        angles["dip"] = np.degrees(np.arctan2(np.abs(chords[:, 2]), np.hypot(*chords[:, :2].T))), 0
    if not has_vertical or chords.shape[1] == 3:
        angles["azimuth"] = np.degrees(np.arctan2(chords[:, 0], chords[:, 1])), 180
    if ring:
        middle = 0.5 * (sources[:, :2] + receivers[:, :2]).mean(axis=0)
        first, second = ((ends[:, :2] - middle) @ (1, 1j) for ends in (sources, receivers))
        angles["arc"] = np.abs(np.angle(first * second.conj(), deg=True)), 0
    return angles

"""What an ensemble's members agree on, and how far they differ."""

from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.inversion.model import Model


def ensemble_statistics(members: Floats, model: Model) -> tuple[Floats, dict[str, Any]]:
    """The probability of the body at each point, and the 5th to 95th percentiles over the members."""
    velocities, inside = _aligned(members, model)
    return inside.mean(axis=0), {
        "members": len(inside),
        "members_with_body": int(inside.any(axis=1).sum()),
        "host_velocity": _spread(velocities[:, 0]),
        "body_velocity": _spread(velocities[:, 1]),
        "body_size": _spread(inside @ model.volumes),
    }


def _aligned(members: Floats, model: Model) -> tuple[Floats, Bools]:
    """Each member's velocities, and where it has the kind of body that the main model has, if any."""
    velocities, inside, body = members[:, :2].astype(float), members[:, 2:] > 0, model.phase > 0
    if not body.any():
        return velocities, inside
    gain = velocities[:, 1] - velocities[:, 0]
    for row in np.flatnonzero(gain > 0 if model.body_is_slower else gain < 0):
        # The same picture with the names exchanged still counts; a body of the other kind does not.
        rest = ~inside[row]
        exchanged = model.volumes @ (rest & body) > 0.5 * (model.volumes @ (rest | body))
        inside[row] = rest & exchanged
        velocities[row] = velocities[row, ::-1] if exchanged else (velocities[row, 0], np.nan)
    return velocities, inside


def _spread(values: Floats) -> list[float] | None:
    if np.isnan(values).all():
        return None
    # From 19 members on, one more then lands inside nine times in ten. NumPy's default is narrower.
    return np.nanpercentile(values, [5, 95], method="weibull").tolist()

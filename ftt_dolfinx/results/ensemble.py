"""What an ensemble's members agree on, and how far they differ."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.entries import Ensemble, Range
from ftt_dolfinx.results.ranges import Ranges
from ftt_dolfinx.search.constraints import MOST_MATERIALS


def probabilities(members: Floats, model: Model) -> Floats:
    """By label and point: the share of the members with that material there. A body always has a row."""
    labels = members[:, MOST_MATERIALS:]
    return np.array([(labels == label).mean(axis=0) for label in range(max(len(model.labels), 2))])


def widened(
    members: Floats, model: Model, bodies: list[Body], ranges: Ranges, limit: float
) -> tuple[Ranges, Ensemble]:
    """The ranges joined with the members' own, and the summary's `ensemble`.

    The members share the method's errors, so their spread alone would be too narrow. No velocity
    passes the `limit`.
    """
    labels, count = members[:, MOST_MATERIALS:], max(len(model.labels), 2)
    usual: list[Range | None] = [*ranges.velocities, None]
    drawn = np.minimum(members[:, :count].astype(float), limit)
    velocities = [_joined(_spread(drawn[:, label]), usual[label]) for label in range(count)]
    totals = [_spread((labels == label) @ model.volumes) for label in range(count)]
    sizes = []
    for body, own in zip(bodies, ranges.sizes, strict=True):
        share = body.size / sum(other.size for other in bodies if other.material == body.material)
        sizes.append(_joined([share * end for end in totals[body.material] or own], own) or own)
    main = [own for body, own in zip(bodies, sizes, strict=True) if body.material == 1]
    summary: Ensemble = {
        "members": len(members),
        "members_with_body": int((labels == 1).any(axis=1).sum()),
        "host_velocity": velocities[0],
        "body_velocity": velocities[1],
        "body_size": np.sum(main, axis=0).tolist() if main else totals[1],
    }
    joined = [wide or own for wide, own in zip(velocities, ranges.velocities, strict=False)]
    return replace(ranges, sizes=sizes, velocities=joined), summary


def _joined(*ranges: Range | None) -> Range | None:
    ends = [end for each in ranges if each for end in each]
    return [min(ends), max(ends)] if ends else None


def _spread(values: Floats) -> Range | None:
    return None if np.isnan(values).all() else np.nanpercentile(values.astype(float), [5, 95]).tolist()

"""Small questions about sets of points."""

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints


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


def index_sensors(sources: Floats, receivers: Floats) -> tuple[Floats, Ints, Ints]:
    """The distinct sensor positions, and each pick's source and receiver as an index into them."""
    sensors, labels = distinct_rows(np.vstack([sources, receivers]))
    return sensors, labels[: len(sources)], labels[len(sources) :]


def distinct_sensors(sources: Floats, receivers: Floats) -> Floats:
    return index_sensors(sources, receivers)[0]


def offsets(sources: Floats, receivers: Floats) -> Floats:
    """The straight distance from each source to its receiver; NaN where a coordinate is missing."""
    return np.linalg.norm(receivers - sources, axis=1)

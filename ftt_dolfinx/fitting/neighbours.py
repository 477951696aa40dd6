"""Which picks are neighbours, and so may share their errors."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial import KDTree

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.survey.geometry import distinct_rows, index_sensors, usual_gap

NEIGHBOURS = ("next_receiver", "next_source", "parallel", "reciprocal")
_APART = 1e3  # in local units: keeps the picks of different groups from being neighbours
_REACH = 2.5  # usual gaps between sensors, beyond which they are no neighbours
_SAME_CHORD = 1e-4


def neighbours_of(sources: Floats, receivers: Floats) -> Ints:
    """The index of the pick that each pick follows, or -1, (kinds, picks). No pick comes to follow itself.

    The kinds are: the same shot at the next receiver; the same receiver from the next shot; both ends moved
    on together, as in the log of a pile; and the same pair measured the other way.
    """
    sensors, *ends = index_sensors(sources, receivers)
    of_sources, of_receivers = (_REACH * min(usual_gap(sensors[np.unique(each)]), 1.0) for each in ends)
    chords = distinct_rows(np.rint((receivers - sources) / _SAME_CHORD))[1]
    pairs = distinct_rows(np.sort(np.column_stack(ends), axis=1) * 1.0)[1]
    return np.array(
        [
            _chains(ends[0], receivers, of_receivers),
            _chains(ends[1], sources, of_sources),
            _chains(chords, sources, min(of_sources, of_receivers)),
            _chains(pairs, np.zeros((len(pairs), 1)), 1.0),
        ]
    )


def _chains(groups: Ints, places: Floats, reach: float) -> Ints:
    """Each pick's parent in the shortest forest that joins those of a group by steps within reach."""
    count = len(groups)
    points = np.column_stack([_APART * groups, places])
    apart, nearest = KDTree(points).query(points, 3)
    own, rank = np.nonzero((apart < reach) & (nearest != np.arange(count)[:, None]))
    # One more node is the root of every tree. A length of zero would be no edge.
    lengths = 1 + np.append(apart[own, rank].round(5), reach + np.arange(count))
    edges = np.append(own, np.full(count, count)), np.append(nearest[own, rank], np.arange(count))
    graph = sparse.csr_array((lengths, np.array(edges, np.int32)), shape=(count + 1, count + 1))
    parents = breadth_first_order(minimum_spanning_tree(graph), count, directed=False)[1][:count]
    return np.where(parents == count, -1, parents)

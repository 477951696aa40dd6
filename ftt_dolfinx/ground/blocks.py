"""Named blocks of a ground's values: their priors, and the forms in which each gives its derivative."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy import sparse

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.eikonal import Perturbations

type Name = str | tuple[str, int]
"""The name of a block, such as "delays", or ("trend", 0) for one of the first material's."""


class Hyperprior(NamedTuple):
    """The prior of a standard deviation. Each `usual` of that costs about 1 in log likelihood."""

    usual: float
    least: float
    most: float


@dataclass(frozen=True, eq=False)
class Block:
    """Values with a normal prior about the `expected` ones, whose variances are `stds**2 @ patterns`.

    The picks choose the `stds`, each under the `hyperprior` of its row. A value with no variance is held.
    """

    values: Floats
    stds: Floats
    patterns: Floats
    hyperpriors: Floats
    expected: Floats | float = 0.0

    @classmethod
    def of(cls, patterns: Floats, *hyperpriors: Hyperprior) -> Block:
        """A block of held zeros with these patterns, (stds, values). One hyperprior may serve them all."""
        rows = np.broadcast_to(hyperpriors, (len(patterns), len(Hyperprior._fields)))
        return cls(np.zeros(patterns.shape[1]), np.zeros(len(patterns)), patterns, rows)

    def reset(self, free: Floats | Bools | bool | None = None) -> Block:
        """A block of zeros, with the usual stds for the patterns that are `free`, or are free now."""
        stds = self.hyperpriors[:, 0] * (self.stds > 0 if free is None else free)
        return replace(self, values=0 * self.values, stds=stds)


class Timing(Protocol):
    """A block whose values add to the picks' times, beside the way through the ground."""

    @property
    def block(self) -> Block: ...

    def with_block(self, block: Block) -> Self:
        """A copy that has these values and standard deviations."""

    def by_pick(self) -> Floats:
        """The local time that is added to each pick, (picks,)."""

    def derivative(self) -> sparse.csr_array:
        """The derivative of `by_pick` by the values, (picks, values)."""


class Scene(NamedTuple):
    """What the derivative of the medium depends on, at the working grid's nodes.

    Attributes:
        points: (nodes, axes) the nodes' local coordinates.
        host: (nodes,) the last material's share.
        gains: (materials, nodes) the derivative of the slowness by each material's log slowness.
        shapes: gives a constant and then the chosen ones of the lattice's shapes, as columns.
    """

    points: Floats
    host: Floats
    gains: Floats
    shapes: Callable[[tuple[int, ...]], list[Perturbations]]


class Response(NamedTuple):
    """Columns of the derivative of the medium, which the marches turn into columns of the Jacobian.

    Attributes:
        indices: (columns,) which value each column belongs to; -1 if that is held.
        slowness: the columns of the slowness.
        metric: (components, nodes, columns) those of an anisotropic medium's tensors.
        centres: (columns,) how much of the first column is taken off each, once they are marched.
    """

    indices: Ints
    slowness: Sequence[Perturbations]
    metric: Floats | None = None
    centres: Floats | None = None


class Loads(NamedTuple):
    """A derivative by the medium, summed as the blocks need it.

    Attributes:
        by_means: (materials,) by a constant that is added to a material's log slowness.
        by_shapes: (materials, shapes) by each of the lattice's shapes that is added to it.
        by_metric: (components, nodes) by an anisotropic medium's tensors.
    """

    by_means: Floats
    by_shapes: Floats
    by_metric: Floats


class OfMedium(Protocol):
    """Values that shape the medium. They give their derivative forwards and backwards."""

    def response(self, scene: Scene, free: Ints) -> Response:
        """The derivative of the medium by those of its own values that have these indices."""

    def pull_back(self, scene: Scene, loads: Loads) -> Floats:
        """The derivative by all its own values, given that by the medium."""

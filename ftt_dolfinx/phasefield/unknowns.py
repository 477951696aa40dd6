"""The unknowns of a minimisation as one vector: the phase fields, and then any controls."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from dolfinx import fem

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.phasefield.functions import assign, owned_count, owned_values

type Control = fem.Constant | fem.Function
"""A value that terms read afresh at each evaluation, so that it can be fitted beside the phase."""


class Reading(NamedTuple):
    """A constant or function that a term reads, with what the term knows of it.

    Attributes:
        scale: a change that matters as much as one of 1 in the phase; 0 if the term cannot tell.
        least: the term is not defined below this.
    """

    control: Control
    scale: float = 0.0
    least: float = -np.inf


class Unknowns:
    """The layout of a distributed vector with a block for each of the phase `fields` and each control.

    A function's block is this rank's owned dofs. A constant's is whole on rank 0, and empty elsewhere.
    """

    def __init__(self, space: fem.FunctionSpace, fields: int, controls: Sequence[Control] = ()) -> None:
        self.space = space
        self.comm = space.mesh.comm
        self.fields = fields
        self.controls = tuple(controls)
        self._owned = owned_count(space)
        sizes = [self._owned] * fields + list(map(self._size_of, controls))
        self.blocks = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]

    def zeros(self) -> Floats:
        return np.zeros(self.blocks[-1].stop)

    def block_of(self, control: object) -> int | None:
        """The number of this control's block, or None if it is held."""
        return next((self.fields + n for n, each in enumerate(self.controls) if each is control), None)

    def phases(self, vector: Floats) -> Floats:
        """A view of the phase fields in the vector, (fields, owned dofs)."""
        return vector[: self.fields * self._owned].reshape(self.fields, self._owned)

    def of_phases(self, phases: Floats) -> Floats:
        """The vector with these phases, (fields, owned dofs), and with zeros for the controls."""
        self.phases(vector := self.zeros())[:] = phases
        return vector

    def is_constant(self, block: int) -> bool:
        return block >= self.fields and isinstance(self.controls[block - self.fields], fem.Constant)

    def values(self, vector: Floats, block: int) -> Floats:
        """A function's owned dofs, or on every rank the whole of a constant, flat. Collective."""
        own = vector[self.blocks[block]]
        return self.comm.bcast(own) if self.is_constant(block) else own

    def add(self, vector: Floats, block: int, values: Floats | float) -> None:
        """Add to a block of the vector, from values as `values` gives them."""
        if self.comm.rank == 0 or not self.is_constant(block):
            vector[self.blocks[block]] += values

    def with_controls(self, phases: Floats) -> Floats:
        """The vector of these phases and of the values that the controls now have."""
        vector = self.of_phases(phases)
        for block, control in enumerate(self.controls, self.fields):
            is_constant = self.is_constant(block)
            self.add(
                vector, block, control.value.ravel() if is_constant else owned_values(control, self.space)[0]
            )
        return vector

    def set_controls(self, vector: Floats) -> None:
        """Give each control the values of its block. Collective."""
        for block, control in enumerate(self.controls, self.fields):
            if self.is_constant(block):
                control.value = self.values(vector, block).reshape(control.value.shape)
            else:
                assign([control], self.values(vector, block)[None])

    def _size_of(self, control: Control) -> int:
        if isinstance(control, fem.Function):
            return self._owned
        return control.value.size if self.comm.rank == 0 else 0

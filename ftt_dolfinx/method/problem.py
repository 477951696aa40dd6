"""A term as a function of one bounded vector, which is what the optimisers see."""

from collections.abc import Callable, Sequence

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.phasefield.functions import (
    Conditions,
    Phases,
    as_list,
    assign,
    dirichlet_values,
    owned_count,
    owned_values,
)
from ftt_dolfinx.phasefield.terms import Expansion, Term, require_term
from ftt_dolfinx.phasefield.unknowns import Control, Reading, Unknowns

type Controls = Sequence[Control | tuple[Control, float, float]]
"""Constants and functions to fit, each alone or with its least and greatest value."""


class Problem:
    """The vector holds the phases, and then each control in a unit that makes it as stiff as a phase's dof.

    Attributes:
        start, lower, upper: this rank's part of such vectors.
        units: the user's value of a change of 1 in each entry.
        expansion: the objective's at the vector that was last evaluated.
    """

    expansion: Expansion

    def __init__(
        self,
        objective: Term,
        u: Phases,
        bcs: Conditions,
        controls: Controls = (),
        callback: Callable[[float], None] | None = None,
    ) -> None:
        require_term(objective)
        self.comm: MPI.Comm = objective.space.mesh.comm
        self._objective = objective
        self._functions = as_list(u)
        self._callback = callback
        phases = owned_values(u, objective.space, objective.fields)
        bounded = _bounded_controls(controls, self._functions)
        self.unknowns = unknowns = Unknowns(objective.space, len(phases), [each[0] for each in bounded])
        self._is_expanded = bool(bounded)  # only an expansion has the derivatives by controls

        lower, upper = map(unknowns.of_phases, _bounds_of_phases(objective, bcs, len(phases)))
        start = unknowns.with_controls(phases)
        self.units = unknowns.of_phases(np.ones(phases.shape))
        dofs = self.comm.allreduce(phases.shape[1])
        for block, (control, least, most) in enumerate(bounded, len(phases)):
            reading = _reading_of(control, objective, unknowns.values(start, block))
            # A constant acts on all the dofs at once, or on its share of them.
            acted_on = dofs / control.value.size if unknowns.is_constant(block) else 1
            unknowns.add(self.units, block, reading.scale / np.sqrt(acted_on))
            unknowns.add(lower, block, min(max(least, reading.least), most))
            unknowns.add(upper, block, most)
        self.lower: Floats = lower / self.units
        self.upper: Floats = upper / self.units
        self.start = np.clip(start / self.units, self.lower, self.upper)
        self._latest: tuple[Floats, float, Floats] = np.full_like(start, np.nan), np.nan, start
        self._accepted = start

    def require_hessian(self) -> None:
        """Have each evaluation set `expansion`, whose Hessian must then be the whole objective's."""
        if not self._objective.has_hessian():
            self._objective.hessian(self.unknowns.phases(self.start))  # raises, and names the term
        self._is_expanded = True

    def evaluate(self, vector: Floats) -> tuple[float, Floats]:
        # The start is evaluated for the default tolerance too, which should cost no second march.
        if not self.comm.allreduce(
            np.array_equal(vector, self._latest[0]) and not np.isnan(self._latest[1]), MPI.LAND
        ):
            value, gradient = self._value_and_gradient(vector * self.units)
            if not self.comm.allreduce(np.isfinite(value) and np.isfinite(gradient).all(), MPI.LAND):
                raise InputError(
                    "the objective or its gradient is not finite. Each term must be, all over [-1, 1]"
                )
            self._latest = vector.copy(), value, gradient * self.units
        return self._latest[1:]

    def accept(self, vector: Floats) -> None:
        """Leave the vector that was last evaluated in the user's functions."""
        self._accepted = vector * self.units
        assign(self._functions, self.unknowns.phases(self._accepted))
        if self._callback:
            self._callback(self._latest[1])

    def restore_controls(self) -> None:
        """Give the controls their accepted values again, as each evaluation sets them."""
        self.unknowns.set_controls(self._accepted)

    def volumes(self) -> Floats:
        """The volume that each entry of the vector stands for. A constant's is that of a mean dof."""
        space, unknowns = self.unknowns.space, self.unknowns
        assembled = fem.assemble_vector(fem.form(ufl.TestFunction(space) * ufl.dx))
        assembled.scatter_reverse(la.InsertMode.add)
        by_dof, volumes = assembled.array[: owned_count(space)], unknowns.zeros()
        mean = self.comm.allreduce(by_dof.sum()) / self.comm.allreduce(len(by_dof))
        for block in range(len(unknowns.blocks)):
            unknowns.add(volumes, block, mean if unknowns.is_constant(block) else by_dof)
        return volumes

    def _value_and_gradient(self, values: Floats) -> tuple[float, Floats]:
        phases = self.unknowns.phases(values)
        if not self._is_expanded:
            value, gradient = self._objective.evaluate(phases)
            return value, gradient.ravel()
        self.unknowns.set_controls(values)
        self.expansion = self._objective.expansion(phases, self.unknowns)
        return self.expansion.value, self.expansion.gradient


def _bounds_of_phases(objective: Term, bcs: Conditions, fields: int) -> tuple[Floats, Floats]:
    """The obstacle, closed up at the Dirichlet dofs; each is (fields, owned dofs)."""
    held = dirichlet_values(bcs, objective.space)
    if bcs and len(held) != fields:
        raise InputError(f"give a list of conditions for each of the {fields} fields, even if empty")
    is_free = np.isnan(held) & np.ones((fields, 1), bool)
    if objective.space.mesh.comm.allreduce((objective.pinned & is_free.all(axis=0)).any(), MPI.LOR):
        raise InputError("the energy has Dirichlet conditions that are missing here. Give the same bcs")
    return np.where(is_free, -1.0, held), np.where(is_free, 1.0, held)


def _bounded_controls(controls: Controls, phases: list[fem.Function]) -> list[tuple[Control, float, float]]:
    if not isinstance(controls, Sequence):
        raise InputError("give the controls as a list, as in controls=[s]")
    bounded = [each if isinstance(each, tuple) else (each, -np.inf, np.inf) for each in controls]
    for each in bounded:
        if len(each) != 3 or not isinstance(each[0], fem.Constant | fem.Function) or not each[1] <= each[2]:
            raise InputError(
                "give each control as a fem.Constant or fem.Function, or as (control, least, most)"
            )
    if len({*map(id, phases), *(id(each[0]) for each in bounded)}) < len(set(map(id, phases))) + len(bounded):
        raise InputError("a control is listed twice, or is a phase field. Give each once")
    return bounded


def _reading_of(control: Control, objective: Term, values: Floats) -> Reading:
    """What the terms know of a control with these values, whose size is the scale if none knows one."""
    readings = [each for each in objective.readings() if each.control is control]
    if not readings:
        raise InputError(
            "no term depends on one of the controls. Give the very Constant or Function that a Misfit "
            "or a Form was built with; a Term of your own sees only the phases"
        )
    size = objective.space.mesh.comm.allreduce(float(np.abs(values).max(initial=0)), MPI.MAX)
    scale = min((each.scale for each in readings if each.scale), default=size or 1.0)
    return Reading(control, scale, max(each.least for each in readings))

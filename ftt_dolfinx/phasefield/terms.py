"""Terms of an objective in the phase fields, their sums, and the user's own UFL forms."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from numbers import Real

import numpy as np
import ufl
from dolfinx import fem, la

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.phasefield.functions import Phases, as_list, assign, owned_count, owned_values, require_p1


class Term(ABC):
    """A function of one or more phase fields. Terms can be added, and multiplied by numbers.

    Every call is collective over the mesh's communicator.

    Attributes:
        space: the P1 space of the phase fields.
        fields: how many of them it takes, or None if it takes any number.
        pinned: by owned dof, where it expects a Dirichlet condition.
    """

    __array_ufunc__ = None  # so that a NumPy number times a term is a term

    def __init__(self, space: fem.FunctionSpace, fields: int | None = None) -> None:
        require_p1(space)
        self.space, self.fields = space, fields
        self.pinned: Bools = np.zeros(owned_count(space), bool)

    @abstractmethod
    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        """The value, which is alike on all ranks, and its derivative by the `phases` (fields, owned dofs)."""

    def value(self, u: Phases) -> float:
        return self.evaluate(owned_values(u, self.space, self.fields))[0]

    def gradient(self, u: Phases) -> Phases:
        """The derivative by each dof of `u`, in a new function for each field."""
        derivatives = self.evaluate(owned_values(u, self.space, self.fields))[1]
        functions = [fem.Function(self.space, name="gradient") for _ in derivatives]
        assign(functions, derivatives)
        return functions[0] if isinstance(u, fem.Function) else functions

    def __add__(self, other: Term | int) -> Term:
        if isinstance(other, Term):
            return _Sum((1.0, self), (1.0, other))
        if isinstance(other, int) and other == 0:  # as `sum` starts
            return self
        raise InputError("only terms can be added to a term. Wrap a UFL form as Form(form, u)")

    __radd__ = __add__

    def __mul__(self, weight: float) -> Term:
        if not (isinstance(weight, Real) and math.isfinite(weight)):
            raise InputError(f"a term can only be multiplied by a finite number, and not by {weight!r}")
        return _Sum((float(weight), self))

    __rmul__ = __mul__


def require_term(objective: object) -> None:
    if not isinstance(objective, Term):
        raise InputError("the objective must be a term or a sum of them. Wrap a UFL form as Form(form, u)")


class _Sum(Term):
    def __init__(self, *parts: tuple[float, Term]) -> None:
        terms = [term for _, term in parts]
        if any(term.space.mesh is not terms[0].space.mesh for term in terms):
            raise InputError("these terms are on different meshes. Build them all on one function space")
        if len(counts := {term.fields for term in terms} - {None}) > 1:
            raise InputError(
                "these terms take different numbers of phase fields. "
                "Give each Misfit as many materials, and each Form the whole list of fields"
            )
        super().__init__(terms[0].space, counts.pop() if counts else None)
        self._parts, self.pinned = parts, np.logical_or.reduce([term.pinned for term in terms])

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        total, gradient = 0.0, np.zeros(phases.shape)
        for weight, term in self._parts:
            value, derivative = term.evaluate(phases)
            total, gradient = total + weight * value, gradient + weight * derivative
        return total, gradient


class Form(Term):
    """A UFL functional of the phase field `u`, or of a list of them. UFL takes its derivative.

    Its other coefficients and constants are read afresh at each evaluation.
    """

    def __init__(self, form: ufl.Form, u: Phases) -> None:
        functions = as_list(u)
        super().__init__(functions[0].function_space, len(functions))
        if not isinstance(form, ufl.Form) or form.arguments():
            raise InputError("give an integral with no test or trial function, such as u**2 * ufl.dx")
        owned_values(u, self.space)
        # Copies stand in for the fields, so that an evaluation leaves the user's functions alone.
        self._copies = [fem.Function(self.space) for _ in functions]
        form = ufl.replace(form, dict(zip(functions, self._copies, strict=True)))
        used = {index: each for index, each in enumerate(self._copies) if each in form.coefficients()}
        if not used:
            raise InputError("the form does not depend on u. Give the function that it was written with")
        self._form = fem.form(form)
        self._derivatives = {index: fem.form(ufl.derivative(form, each)) for index, each in used.items()}

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        assign(self._copies, phases)
        gradient = np.zeros(phases.shape)
        for index, derivative in self._derivatives.items():
            vector = fem.assemble_vector(derivative)
            vector.scatter_reverse(la.InsertMode.add)
            gradient[index] = vector.array[: phases.shape[1]]
        return float(self.space.mesh.comm.allreduce(fem.assemble_scalar(self._form))), gradient

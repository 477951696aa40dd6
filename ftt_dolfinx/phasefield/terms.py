"""Terms of an objective in the phase fields, their sums, and the user's own UFL forms."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from numbers import Real

import numpy as np
import ufl
from dolfinx import fem, la
from petsc4py import PETSc
from ufl.algorithms import expand_derivatives

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.phasefield.functions import Phases, as_list, assign, owned_count, owned_values, require_p1

type Action = Callable[[Floats], Floats]
"""A Hessian times a direction; both are (fields, owned dofs)."""

type Expansion = tuple[float, Floats, Action]
"""A term's value, gradient and Hessian at one phase."""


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

    def hessian(self, phases: Floats) -> Action:
        """The action of the Hessian at the `phases`, or of a symmetric part of it such as Gauss-Newton's."""
        raise InputError(
            f"{type(self).__name__} has no Hessian. Write its `hessian`, or give a quasi-Newton tao_type"
        )

    def expansion(self, phases: Floats) -> Expansion:
        """The value, the gradient and the Hessian together, which may cost less than they do apart."""
        return *self.evaluate(phases), self.hessian(phases)

    def stiffness(self) -> list[tuple[float, PETSc.Mat]]:
        """Weights and convex sparse matrices that resemble the Hessian, on a field's owned dofs."""
        return []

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

    def hessian(self, phases: Floats) -> Action:
        return self.expansion(phases)[2]

    def expansion(self, phases: Floats) -> Expansion:
        parts = [(weight, *term.expansion(phases)) for weight, term in self._parts]
        zero = np.zeros(phases.shape)
        return (
            sum(weight * value for weight, value, _, _ in parts),
            sum((weight * gradient for weight, _, gradient, _ in parts), zero),
            lambda direction: sum((weight * hessian(direction) for weight, _, _, hessian in parts), zero),
        )

    def stiffness(self) -> list[tuple[float, PETSc.Mat]]:
        return [(weight * own, matrix) for weight, term in self._parts for own, matrix in term.stiffness()]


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
        self._slopes = {index: ufl.derivative(form, each) for index, each in used.items()}
        self._derivatives = {index: fem.form(slope) for index, slope in self._slopes.items()}

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        assign(self._copies, phases)
        gradient = _assembled(self._derivatives, phases.shape)
        return float(self.space.mesh.comm.allreduce(fem.assemble_scalar(self._form))), gradient

    def hessian(self, phases: Floats) -> Action:
        phases = phases.copy()
        directions, forms = self._second_derivatives

        def action(direction: Floats) -> Floats:
            assign(self._copies, phases)
            assign(directions, direction)
            return _assembled(forms, phases.shape)

        return action

    @cached_property
    def _second_derivatives(self) -> tuple[list[fem.Function], dict[int, fem.Form]]:
        """Functions for a direction, and by field the change of the derivative along it, unless that is 0."""
        directions = [fem.Function(self.space) for _ in self._copies]
        changes = {
            index: expand_derivatives(ufl.derivative(slope, tuple(self._copies), tuple(directions)))
            for index, slope in self._slopes.items()
        }
        return directions, {
            index: fem.form(change) for index, change in changes.items() if not change.empty()
        }


def _assembled(forms: dict[int, fem.Form], shape: tuple[int, ...]) -> Floats:
    """The vectors of these linear forms as the rows of (fields, owned dofs), with zeros in the other rows."""
    rows = np.zeros(shape)
    for index, form in forms.items():
        vector = fem.assemble_vector(form)
        vector.scatter_reverse(la.InsertMode.add)
        rows[index] = vector.array[: shape[1]]
    return rows

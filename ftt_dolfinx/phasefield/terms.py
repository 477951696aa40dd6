"""Terms of an objective in the phase fields, and their sums."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from numbers import Real
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from scipy import sparse

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.phasefield.functions import Phases, assign, owned_count, owned_values, require_p1
from ftt_dolfinx.phasefield.unknowns import Reading, Unknowns

type Action = Callable[[Floats], Floats]
"""A Hessian times a direction; the product has the direction's shape."""


class Stiffness(NamedTuple):
    """A sparse part of a Hessian in one block of unknowns: `weight * matrix`, (owned dofs, global dofs)."""

    block: int
    weight: float
    matrix: sparse.csr_array


class Expansion(NamedTuple):
    """A term to second order about one point, in vectors that `Unknowns` lays out.

    Attributes:
        hessian: the one that steps are taken by, which may be cheaper than the term's exact one.
        stiffness: gives what preconditions that Hessian.
    """

    value: float
    gradient: Floats
    hessian: Action
    stiffness: Callable[[], list[Stiffness]] = list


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

    def __init_subclass__(cls) -> None:
        """A class that overrides `evaluate` is another function, so it inherits no other derivatives."""

        def depth(name: str) -> int:
            return next(number for number, base in enumerate(cls.__mro__) if name in vars(base))

        newest = min(depth("evaluate"), depth("hessian"))
        for name in ("hessian", "expansion", "readings"):
            if depth(name) > newest:
                setattr(cls, name, getattr(Term, name))

    @abstractmethod
    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        """The value, which is alike on all ranks, and its derivative by the `phases` (fields, owned dofs)."""

    def hessian(self, phases: Floats) -> Action:
        """The action of the Hessian at the `phases`, or of a symmetric part of it such as Gauss-Newton's."""
        raise InputError(f"{type(self).__name__} has no Hessian, which is needed here. Write its `hessian`")

    def has_hessian(self) -> bool:
        return type(self).hessian is not Term.hessian

    def readings(self) -> list[Reading]:
        """The constants and functions by which `expansion` can differentiate."""
        return []

    def expansion(self, phases: Floats, unknowns: Unknowns) -> Expansion:
        """About these `phases` (fields, owned dofs), and the values that the controls now have."""
        value, gradient = self.evaluate(phases)
        action = self.hessian(phases) if self.has_hessian() else np.zeros_like  # no step will ask for it
        return Expansion(
            value,
            unknowns.of_phases(gradient),
            lambda direction: unknowns.of_phases(action(unknowns.phases(direction))),
        )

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


def in_phases(action: Action) -> Action:
    """An expansion's Hessian with no controls, for directions (fields, owned dofs)."""
    return lambda direction: action(direction.ravel()).reshape(direction.shape)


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
        return _weighted_sum([(weight, term.hessian(phases)) for weight, term in self._parts])

    def has_hessian(self) -> bool:
        return all(term.has_hessian() for _, term in self._parts)

    def readings(self) -> list[Reading]:
        return [reading for _, term in self._parts for reading in term.readings()]

    def expansion(self, phases: Floats, unknowns: Unknowns) -> Expansion:
        parts = [(weight, term.expansion(phases, unknowns)) for weight, term in self._parts]

        @cache
        def stiffness() -> list[Stiffness]:
            return [
                each._replace(weight=weight * each.weight)
                for weight, part in parts
                for each in part.stiffness()
            ]

        return Expansion(
            sum(weight * part.value for weight, part in parts),
            sum((weight * part.gradient for weight, part in parts), unknowns.zeros()),
            _weighted_sum([(weight, part.hessian) for weight, part in parts]),
            stiffness,
        )


def _weighted_sum(actions: list[tuple[float, Action]]) -> Action:
    def action(direction: Floats) -> Floats:
        total = np.zeros(direction.shape)
        for weight, each in actions:
            total += weight * each(direction)
        return total

    return action

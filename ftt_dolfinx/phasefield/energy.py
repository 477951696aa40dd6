"""The double-obstacle energy, of each phase field by itself or of the materials that they share out."""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np
from dolfinx import fem

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.phasefield.functions import Conditions, dirichlet_values
from ftt_dolfinx.phasefield.law import Mixture
from ftt_dolfinx.phasefield.mixed import MixedSystem
from ftt_dolfinx.phasefield.profile import Profile
from ftt_dolfinx.phasefield.terms import Action, Expansion, Stiffness, Term
from ftt_dolfinx.phasefield.unknowns import Unknowns


class InterfaceEnergy(Term):
    """The paper's J / P, which tends to the interface's length (its area in 3D), summed over the fields.

    J = integral of gamma eps^3 w^2 / 2 + eps |grad u|^2 / 2 + (1 - u^2) / (2 eps), with w = -Laplace(u).
    The minimiser's bounds are the obstacle. Boundaries are Neumann, except at the dofs of `bcs`, where w
    vanishes. `epsilon` is a length in the mesh's units.

    Attributes:
        form: J / P in UFL, of the functions `u` and `w`. These hold the field that was last evaluated.
        constraint: the weak form of w = -Laplace(u).
        blocks: the mixed system in (u, w), as two rows of two bilinear forms.
        transition_energy: P.
    """

    def __init__(self, space: fem.FunctionSpace, epsilon: float, gamma: float, bcs: Conditions = ()) -> None:
        super().__init__(space)
        _require_positive(epsilon=epsilon, gamma=gamma)
        self.pinned = ~np.isnan(dirichlet_values(bcs, space)).all(axis=0)
        self.profile = Profile(gamma)
        self.epsilon = float(epsilon)
        self.transition_energy = self.profile.transition_energy
        self._system = system = MixedSystem(space, self.epsilon, gamma, self.transition_energy, self.pinned)
        self.u, self.w = system.u, system.w
        self.form, self.constraint, self.blocks = system.form, system.constraint, system.blocks
        self.volumes = system.volumes
        self._comm = space.mesh.comm
        self._at_zero = self._comm.allreduce(self.volumes.sum()) / (2 * self.epsilon * self.transition_energy)

    @staticmethod
    def epsilon_for(width: float, gamma: float) -> float:
        """The epsilon at which the whole transition from -1 to 1 is `width` wide, by the paper's Lemma 1."""
        _require_positive(width=width, gamma=gamma)
        return Profile(gamma).epsilon(width)

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        lengths, gradients = self.by_field(phases)
        return float(lengths.sum()), gradients

    def hessian(self, phases: Floats) -> Action:
        return self._hessian(phases, self._system.curvature)

    def expansion(self, phases: Floats, unknowns: Unknowns) -> Expansion:
        value, gradient = self.evaluate(phases)
        action = self._hessian(phases, self._system.rough_curvature)
        return Expansion(
            value,
            unknowns.of_phases(gradient),
            lambda direction: unknowns.of_phases(action(unknowns.phases(direction))),
            lambda: [Stiffness(field, 1.0, self._system.convex_part) for field in range(len(phases))],
        )

    def by_field(self, phases: Floats) -> tuple[Floats, Floats]:
        """J / P of each of the `phases` (fields, owned dofs), and its gradient."""
        lengths, gradients = np.empty(len(phases)), np.empty(phases.shape)
        for index, phase in enumerate(phases):
            self._system.show(phase, curvature := self._system.curvature(phase))
            gradients[index] = self._system.first_row(phase, curvature)
            lengths[index] = self._at_zero + 0.5 * self._comm.allreduce(float(phase @ gradients[index]))
        return lengths, gradients

    def of_materials(self, phases: Floats) -> float:
        """The length of all the interfaces of `phases` (materials - 1, dofs), each of which borders two."""
        return 0.5 * float(self.by_field(2 * Mixture(phases, None).shares - 1)[0].sum())

    def destroy(self) -> None:
        self._system.destroy()

    def _hessian(self, phases: Floats, curvature: Callable[[Floats], Floats]) -> Action:
        """With this solve for w. The energy is quadratic and has no linear term, so this is its gradient."""
        return lambda direction: np.array(
            [self._system.first_row(each, curvature(each)) for each in direction]
        )


class MultiphaseEnergy(InterfaceEnergy):
    """The length of the interfaces among N materials, each counted once, whatever the fields' order.

    It is half the sum of J / P over all the materials, the host too, with each one's share as its phase.
    """

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        mixture = Mixture(phases, None)
        lengths, by_shares = self.by_field(2 * mixture.shares - 1)
        return 0.5 * float(lengths.sum()), mixture.derivative(by_shares)

    hessian, expansion = InterfaceEnergy.hessian, InterfaceEnergy.expansion

    def _hessian(self, phases: Floats, curvature: Callable[[Floats], Floats]) -> Action:
        mixture = Mixture(phases, None)
        by_shares = super()._hessian(phases, self._system.curvature)(2 * mixture.shares - 1)
        of_one = super()._hessian(phases, curvature)

        def action(direction: Floats) -> Floats:
            through_shares = mixture.derivative(of_one(2 * mixture.change(direction)))
            return through_shares + mixture.second_derivative(by_shares, direction)

        return action


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"give {name} as a finite number above zero, and not as {value!r}")

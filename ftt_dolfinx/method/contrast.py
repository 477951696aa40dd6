"""A term weighted by the materials' contrast, which keeps a fitted contrast from running away."""

from collections.abc import Callable

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.phasefield.terms import Action, Expansion, Term
from ftt_dolfinx.phasefield.unknowns import Reading, Unknowns

type Contrast = Callable[[Unknowns], tuple[float, Floats]]
"""Gives the contrast that the materials now have, and its gradient by the unknowns."""


class ByContrast(Term):
    """The `term` times the `contrast`. For an energy that is the total variation of a sharp slowness.

    A faint phase of great contrast gives the same times as a sharp body, and would else cost less energy.
    """

    def __init__(self, term: Term, contrast: Contrast, readings: Callable[[], list[Reading]]) -> None:
        super().__init__(term.space, term.fields)
        self.pinned = term.pinned
        self._term = term
        self._contrast = contrast
        self._of_contrast = readings

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        return self._held(phases).evaluate(phases)

    def hessian(self, phases: Floats) -> Action:
        return self._held(phases).hessian(phases)

    def has_hessian(self) -> bool:
        return self._term.has_hessian()

    def readings(self) -> list[Reading]:
        return self._term.readings() + self._of_contrast()

    def expansion(self, phases: Floats, unknowns: Unknowns) -> Expansion:
        """It has no mixed derivative by phase and contrast. At a minimum the misfit's would cancel that."""
        weight, slope = self._contrast(unknowns)
        value, gradient, hessian, stiffness = self._term.expansion(phases, unknowns)
        return Expansion(
            weight * value,
            weight * gradient + value * slope,
            lambda direction: weight * hessian(direction),
            lambda: [each._replace(weight=weight * each.weight) for each in stiffness()],
        )

    def _held(self, phases: Floats) -> Term:
        return self._contrast(Unknowns(self.space, len(phases)))[0] * self._term

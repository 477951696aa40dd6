"""The paper's misfit, as a term in the phase fields."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.method.traveltimes import Slowness, Traveltimes, sampled
from ftt_dolfinx.parallel import is_alike_on_all_ranks
from ftt_dolfinx.phasefield.functions import Phases, assign, owned_count, owned_values
from ftt_dolfinx.phasefield.law import Mixture
from ftt_dolfinx.phasefield.terms import Action, Expansion, Term


class Misfit(Term):
    """Half the sum of the squares of (predicted - observed) / errors. Its gradient is by the adjoint.

    Args:
        times: the picks' sources and receivers.
        observed: a time for each pick, alike on every rank.
        errors: one for all picks, or one for each. For the paper's integral over a boundary, give one over
            the root of each receiver's arc length.
        slowness: the host's, where every field is -1, and then that of the material of each field.
        softness: None for the paper's linear law. Under the steep law the slowness changes only where
            |u| is less than this.

    Attributes:
        predicted: the times at the latest evaluation.
    """

    def __init__(
        self,
        times: Traveltimes,
        observed: ArrayLike,
        errors: ArrayLike = 1.0,
        *,
        slowness: Sequence[Slowness],
        softness: float | None = None,
    ) -> None:
        if not isinstance(times, Traveltimes):
            raise InputError("give a Traveltimes first, and then the observed times")
        if not isinstance(slowness, Sequence | np.ndarray) or len(slowness) < 2:
            raise InputError("give the slowness of at least two materials, as in slowness=(host, body)")
        if softness is not None and not 0 < softness <= 1:
            raise InputError("give a softness above 0 and at most 1, or None for the linear law")
        super().__init__(times.space, len(slowness) - 1)
        self._observed, errors = np.array(observed, float), np.array(errors, float)
        if self._observed.shape != (len(times),) or errors.shape not in ((), (len(times),)):
            raise InputError(
                f"give an observed time for each of the {len(times)} picks, and one error for all or for each"
            )
        comm, data = times.space.mesh.comm, np.append(self._observed, errors)
        if not comm.allreduce(np.isfinite(data).all() and (errors > 0).all(), MPI.LAND):
            raise InputError("the times must be finite, and the errors above zero. Leave out the other picks")
        if not is_alike_on_all_ranks(comm, data):
            raise InputError("the times or errors differ between ranks. Draw any noise from one seed")
        self._times, self._softness, self._weights = times, softness, errors**-2 * np.ones(len(times))
        self._materials = [*slowness[1:], slowness[0]]  # the law gives the last what the others leave
        self._on_grid = np.array(list(map(times.on_grid, self._materials)))
        self.predicted: Floats = np.full(len(times), np.nan)

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        mixture, slowness = self._mixed(phases)
        self.predicted, by_slowness = self._times.simulation.gradient(slowness, self._observed, self._weights)
        return self._value(), self._times.to_dofs(mixture.derivative(by_slowness * self._on_grid))

    def hessian(self, phases: Floats) -> Action:
        """Gauss-Newton's: the Jacobian's transpose, times the weights, times the Jacobian."""
        return self.expansion(phases)[2]

    def expansion(self, phases: Floats) -> Expansion:
        times = self._times
        mixture, slowness = self._mixed(phases)
        march = times.simulation.linearise(slowness)
        self.predicted = march.times
        slopes = mixture.derivative(self._on_grid)

        def by_phases(residuals: Floats) -> Floats:
            return times.to_dofs(slopes * march.backwards(self._weights * residuals))

        def action(direction: Floats) -> Floats:
            return by_phases(march.forwards((slopes * times.to_grid(direction)).sum(axis=0)))

        return self._value(), by_phases(march.times - self._observed), action

    def _mixed(self, phases: Floats) -> tuple[Mixture, Floats]:
        """The materials' shares and the slowness on the grid. A material's `Function` is read afresh."""
        for index, material in enumerate(self._materials):
            if isinstance(material, fem.Function):
                self._on_grid[index] = self._times.on_grid(material)
        mixture = Mixture(self._times.to_grid(phases), self._softness)
        if (slowness := mixture.of(self._on_grid)).min() <= 0:
            raise InputError("the phase field gives a slowness that is not positive. Keep it within [-1, 1]")
        return mixture, slowness

    def _value(self) -> float:
        """The misfit of the times that were last predicted."""
        if not (is_joined := np.isfinite(self.predicted)).all():
            raise InputError(
                f"no path through the mesh joins the ends of the pick in row {is_joined.argmin()}. "
                "Give one connected mesh, or a smaller spacing"
            )
        return 0.5 * float(self._weights @ (self.predicted - self._observed) ** 2)

    def slowness(self, u: Phases) -> fem.Function:
        """What the material law gives at each dof."""
        space, function = self.space, fem.Function(self.space, name="slowness")
        points = space.tabulate_dof_coordinates()[: owned_count(space)]
        materials = [
            owned_values(each, space)[0] if isinstance(each, fem.Function) else sampled(each, points)
            for each in self._materials
        ]
        mixture = Mixture(owned_values(u, space, self.fields), self._softness)
        assign([function], mixture.of(np.array(materials))[None])
        return function

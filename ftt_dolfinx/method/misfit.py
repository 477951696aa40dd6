"""The paper's misfit, as a term in the phase fields."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.method.contrast import ByContrast
from ftt_dolfinx.method.likelihood import Likelihood, Loss
from ftt_dolfinx.method.traveltimes import Slowness, Traveltimes, sampled
from ftt_dolfinx.parallel import is_alike_on_all_ranks
from ftt_dolfinx.phasefield.functions import Phases, assign, owned_count, owned_values
from ftt_dolfinx.phasefield.law import Mixture, require_softness
from ftt_dolfinx.phasefield.terms import Action, Expansion, Term, in_phases, require_term
from ftt_dolfinx.phasefield.unknowns import Reading, Unknowns

_LEAST_SLOWNESS = 0.01  # of the fastest material's at the start: the bound on a slowness that is a control
_LEAST_CONTRAST = 0.02  # that is taken for the scale of a control, where the materials start out alike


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
        delays: a constant that is added to the predicted times, with one value or one for each source.
        loss: "huber" and "cauchy" grow more slowly than the squares, so that mispicks count less.
        covariance: (picks, picks), of the residuals over their errors.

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
        delays: fem.Constant | None = None,
        loss: Loss = "squares",
        covariance: ArrayLike | None = None,
    ) -> None:
        if not isinstance(times, Traveltimes):
            raise InputError("give a Traveltimes first, and then the observed times")
        if not isinstance(slowness, Sequence | np.ndarray) or len(slowness) < 2:
            raise InputError("give the slowness of at least two materials, as in slowness=(host, body)")
        require_softness(softness)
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
        self._times = times
        self._softness = softness
        self._likelihood = Likelihood(errors * np.ones(len(times)), loss, covariance, comm)
        self._delays = delays
        self._delay_of_pick = _delay_of_pick(times, delays)
        self._materials = [*slowness[1:], slowness[0]]  # the law gives the last what the others leave
        self._on_grid = np.array(list(map(times.on_grid, self._materials)))
        self.predicted: Floats = np.full(len(times), np.nan)

    def evaluate(self, phases: Floats) -> tuple[float, Floats]:
        if (weights := self._likelihood.fixed_weights) is None:
            # A pick's load then depends on times from other sources, so the marches must wait on tape.
            value, gradient, *_ = self._expansion(phases, Unknowns(self.space, len(phases)))
            return value, gradient.reshape(phases.shape)
        mixture, slowness = self._mixed(phases)
        times, by_slowness = self._times.simulation.gradient(slowness, self._observed - self._late(), weights)
        value = self._likelihood.value(self._residuals(times))
        return value, self._times.to_dofs(mixture.derivative(by_slowness * self._on_grid))

    def hessian(self, phases: Floats) -> Action:
        """Gauss-Newton's: the Jacobian's transpose, times the weights, times the Jacobian."""
        return in_phases(self._expansion(phases, Unknowns(self.space, len(phases))).hessian)

    def readings(self) -> list[Reading]:
        ground = self._read_materials()[:, self._times.projection.active]
        contrast = max(float(np.ptp(ground.mean(axis=1)) / ground.mean()), _LEAST_CONTRAST)
        scale = contrast * float(ground.mean()) / 2
        least = _LEAST_SLOWNESS * float(ground.min())
        readings = [Reading(each, scale, least) for each in self._materials if _is_read_afresh(each)]
        if self._delays is not None:
            readings.append(Reading(self._delays, contrast * float(np.abs(self._observed).mean()) / 2))
        return readings

    def by_contrast(self, term: Term) -> Term:
        """The term times the sum of each body's mean difference in slowness from the host."""
        require_term(term)
        return ByContrast(term, self._contrast, self.readings)

    def _contrast(self, unknowns: Unknowns) -> tuple[float, Floats]:
        *bodies, host = self._read_materials()
        is_inside = self._times.projection.inside
        by_bodies = np.sign(bodies - host) * is_inside / is_inside.sum()
        gradient = unknowns.zeros()
        for material, own in zip(self._materials, [*by_bodies, -by_bodies.sum(axis=0)], strict=True):
            if (block := unknowns.block_of(material)) is not None:
                self._add_from_grid(unknowns, gradient, block, own)
        return float(np.sum(by_bodies * (bodies - host))), gradient

    def _add_from_grid(self, unknowns: Unknowns, vector: Floats, block: int, by_nodes: Floats) -> None:
        """Add to a material's block its derivative, from that by its slowness at the grid's nodes."""
        own = (
            float(by_nodes.sum()) if unknowns.is_constant(block) else self._times.projection.to_dofs(by_nodes)
        )
        unknowns.add(vector, block, own)

    def _expansion(self, phases: Floats, unknowns: Unknowns) -> Expansion:
        times, projection = self._times, self._times.projection
        mixture, slowness = self._mixed(phases)
        march = times.simulation.linearise(slowness)
        residuals = self._residuals(march.times)
        weighted = self._likelihood.weighting(residuals)
        slopes = mixture.derivative(self._on_grid)
        blocks = map(unknowns.block_of, self._materials)
        free = [
            (block, share) for block, share in zip(blocks, mixture.shares, strict=True) if block is not None
        ]
        of_delays = unknowns.block_of(self._delays)

        def forwards(direction: Floats) -> Floats:
            change = np.einsum("fn,fn->n", slopes, times.to_grid(unknowns.phases(direction)))
            for block, share in free:
                values = unknowns.values(direction, block)
                change += share * (values if unknowns.is_constant(block) else projection.to_grid(values))
            if of_delays is None:
                return march.forwards(change)
            return march.forwards(change) + unknowns.values(direction, of_delays)[self._delay_of_pick]

        def backwards(loads: Floats) -> Floats:
            by_slowness = march.backwards(loads)
            vector = unknowns.of_phases(times.to_dofs(slopes * by_slowness))
            for block, share in free:
                self._add_from_grid(unknowns, vector, block, share * by_slowness)
            if of_delays is not None:
                unknowns.add(vector, of_delays, np.bincount(self._delay_of_pick, loads))
            return vector

        return Expansion(
            self._likelihood.value(residuals),
            backwards(weighted(residuals)),
            lambda direction: backwards(weighted(forwards(direction))),
        )

    expansion = _expansion

    def _read_materials(self) -> Floats:
        """The slowness of each material on the grid, (materials, nodes)."""
        for index, material in enumerate(self._materials):
            if _is_read_afresh(material):
                self._on_grid[index] = self._times.on_grid(material)
        return self._on_grid

    def _mixed(self, phases: Floats) -> tuple[Mixture, Floats]:
        """The materials' shares, and the slowness on the grid."""
        mixture = Mixture(self._times.to_grid(phases), self._softness)
        if (slowness := mixture.of(self._read_materials())).min() <= 0:
            raise InputError("the phase field gives a slowness that is not positive. Keep it within [-1, 1]")
        return mixture, slowness

    def _late(self) -> Floats | float:
        """Each pick's delay."""
        return 0.0 if self._delays is None else self._delays.value.ravel()[self._delay_of_pick]

    def _residuals(self, times: Floats) -> Floats:
        """Predicted less observed, for these marched times. It sets `predicted`."""
        self.predicted = times + self._late()
        if not (is_joined := np.isfinite(times)).all():
            raise InputError(
                f"no path through the mesh joins the ends of the pick in row {is_joined.argmin()}. "
                "Give one connected mesh, or a smaller spacing"
            )
        return self.predicted - self._observed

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


def _is_read_afresh(slowness: Slowness) -> bool:
    return isinstance(slowness, fem.Function | fem.Constant)


def _delay_of_pick(times: Traveltimes, delays: fem.Constant | None) -> Ints:
    """For each pick the index of its delay."""
    sources = int(times.source_numbers.max()) + 1
    if delays is None or (isinstance(delays, fem.Constant) and not delays.ufl_shape):
        return np.zeros(len(times), int)
    if not isinstance(delays, fem.Constant) or delays.ufl_shape != (sources,):
        raise InputError(
            f"give the delays as a fem.Constant of one number, or of one for each of the {sources} sources"
        )
    return times.source_numbers

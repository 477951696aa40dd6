"""The changes to a model that proposals are made of."""

from collections.abc import Iterable
from dataclasses import replace

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.score import STEPS

LEAST_CONTRAST = 0.05  # of log slowness, for a boundary to be drawn through smooth variation
STRONGEST_CONTRAST = 0.7  # that a new body starts with: a round one so slow turns every ray


def with_material(state: State, field: Floats, mean: float, first: bool = False) -> State:
    """A new uniform material where `field` is positive: in place of all if `first`, or else of the last."""
    materials = list(state.materials)
    fields = list(state.geometry.distances)
    place = 0 if first else len(fields)
    materials.insert(place, state.ground.another(mean))
    fields.insert(place, field)
    return with_variation_reset(state.with_materials(materials, fields))


def in_layers(state: State, fields: Iterable[Floats], means: Iterable[float]) -> State:
    """Uniform materials with these fields and log slownesses, in place of the state's."""
    return with_variation_reset(state.with_materials(map(state.ground.another, means), fields))


def with_variation_reset(state: State) -> State:
    """With each material's smooth variation at zero, under its usual prior."""
    materials = state.ground.with_modes(len(state.materials[-1].variation.values)).materials
    return state.with_materials(replace(each, variation=each.variation.reset()) for each in materials)


def plainly_fitted(fitter: Fitter, state: State) -> State:
    """Fitted again, hardly varying and with independent errors, so that its residuals show what those hid."""
    start = with_variation_reset(state).but(noise=Noise(state.noise.scale))
    return gauss_newton(fitter, start, STEPS, fixed_priors=True)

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
    """The state with a new uniform material, of log slowness `mean`, where `field` is positive.

    It takes ground from all the materials if `first`, and else only from the last.
    """
    materials = list(state.materials)
    fields = list(state.geometry.distances)
    index = 0 if first else len(fields)
    materials.insert(index, state.ground.another(mean))
    fields.insert(index, field)
    return with_variation_reset(state.with_materials(materials, fields))


def in_layers(state: State, fields: Iterable[Floats], means: Iterable[float]) -> State:
    """The state with its materials replaced by uniform ones that have these fields and log slownesses."""
    return with_variation_reset(state.with_materials(map(state.ground.another, means), fields))


def with_variation_reset(state: State) -> State:
    """The state with each material's smooth variation at zero, under its usual prior."""
    materials = state.ground.with_modes(len(state.materials[-1].variation.values)).materials
    return state.with_materials(replace(each, variation=each.variation.reset()) for each in materials)


def plainly_fitted(fitter: Fitter, state: State) -> State:
    """The state refitted with little variation and independent errors, so residuals show what those hid."""
    start = with_variation_reset(state).but(noise=Noise(state.noise.scale))
    return gauss_newton(fitter, start, STEPS, fixed_priors=True)

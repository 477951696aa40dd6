"""Each term's derivatives against its own value: those for TAO, and those for the Gauss-Newton steps."""

from dataclasses import replace

from mpi4py import MPI

import numpy as np
import pytest
from cases import taylor_slope
from small_models import build

from ftt_dolfinx.fitting.geometry import Contours
from ftt_dolfinx.fitting.noise import Noise
from ftt_dolfinx.fitting.terms import Quadratic, Unknowns

TERMS = ("traveltimes", "gravity", "shapes", "ground")
pytestmark = pytest.mark.parametrize("dimension", [2, 3])


@pytest.fixture
def model(dimension, request):
    law = getattr(request, "param", None)
    objective, state = build(MPI.COMM_SELF, dimension, boundary="neumann", free=True, count=3, law=law)
    yield dict(zip(TERMS, objective.terms, strict=True)) | {"all": objective}, state
    state.level.destroy()


def with_balls(state):
    points = state.level.view.points
    fields = [0.27 - np.linalg.norm(points - centre, axis=1) for centre in (0.383, 0.641)]
    return state.but(geometry=Contours.of(state.level, fields))


def quadratic_of(terms, name, unknowns):
    if name == "all":
        return terms[name].linearised(unknowns.state).total
    return Quadratic.sum(len(unknowns), terms[name].gauss_newton(unknowns.state, unknowns))


def slope_of_steps(terms, name, state, moves):
    unknowns = Unknowns.of(state)
    gradient = quadratic_of(terms, name, unknowns).gradient
    direction = np.cos(np.arange(len(unknowns)))
    direction[len(state.ground.free) :] *= moves
    return taylor_slope(
        lambda step: (terms[name].value(unknowns.stepped(step)), gradient), 0 * direction, direction
    )


@pytest.mark.parametrize("name", TERMS)
def test_a_terms_gradient_for_tao(model, name):
    term, start = model[0][name], model[1]
    phases, projection = start.geometry.phases, start.level.view.projection

    def evaluate(change):
        geometry = replace(start.geometry, phases=phases + change[: phases.size].reshape(phases.shape))
        state = start.but(geometry=geometry, ground=start.ground.stepped(change[phases.size :]))
        by_shares, by_values, by_phases, *_ = term.gradient(state)
        by_fields = geometry.mixture.derivative(by_shares + 0 * geometry.mixture.shares)
        by_phases = by_phases + np.array(list(map(projection.to_dofs, by_fields)))
        return term.value(state), np.append(
            by_phases, (by_values + 0 * state.ground.values)[state.ground.free]
        )

    direction = np.cos(np.arange(phases.size + len(start.ground.free)))
    assert taylor_slope(evaluate, 0 * direction, direction) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("name", ["traveltimes", "gravity"])
def test_a_data_terms_gauss_newton_gradient_by_values_and_boundaries(model, name):
    assert slope_of_steps(model[0], name, with_balls(model[1]), moves=0.1) == pytest.approx(2, abs=0.05)


def assert_gradient_of_tape(misfit, state):
    """The tape leaves out the nodes that carry next to nothing of a ray, which is worth about 0.1 %."""
    unknowns = Unknowns.of(with_balls(state))
    step = 1e-7 * np.cos(np.arange(len(unknowns)))
    ahead, behind = (misfit.value(unknowns.stepped(sign * step)) for sign in (1, -1))
    gradient = misfit.gauss_newton(unknowns.state, unknowns).gradient
    assert (ahead - behind) / 2 == pytest.approx(gradient @ step, rel=1e-3)


@pytest.mark.parametrize("model", ["bedded", "wood"], indirect=True)
def test_the_gauss_newton_gradient_in_anisotropic_ground(model):
    assert_gradient_of_tape(model[0]["traveltimes"], model[1])


@pytest.mark.parametrize("model", [None, "bedded"], indirect=True)
def test_both_gradients_under_a_blur(model):
    terms, state = model
    blurred = state.but(ground=replace(state.ground, blur=0.06))
    assert np.abs(blurred.times / state.times - 1).max() > 0.01
    assert_gradient_of_tape(terms["traveltimes"], blurred)
    test_a_terms_gradient_for_tao((terms, blurred), "traveltimes")


def test_both_gradients_with_given_velocities(model):
    terms, state = model
    body, other, host = state.materials
    given = replace(body, held=True, given=body.mean), other, replace(host, held=True, given=host.mean + 0.05)
    state = state.with_materials(given)
    assert list(state.ground.free[:2]) == [1, 2]
    assert slope_of_steps(terms, "all", with_balls(state), moves=0.0) == pytest.approx(2, abs=0.05)
    test_a_terms_gradient_for_tao((terms, state), "ground")


@pytest.mark.parametrize("name", ["ground", "all"])
def test_the_gauss_newton_gradient_by_values(model, name):
    assert slope_of_steps(model[0], name, with_balls(model[1]), moves=0.0) == pytest.approx(2, abs=0.05)


def test_the_assembled_gauss_newton_gradient_by_values_and_boundaries(model):
    """A contour's own cost has a gradient only to the grid's accuracy, so it is tested apart."""
    whole = model[0]["all"]
    terms = {"all": replace(whole, shapes=replace(whole.shapes, factor=1e-14))}
    assert slope_of_steps(terms, "all", with_balls(model[1]), moves=0.1) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("name", ["traveltimes", "ground"])
def test_the_gauss_newton_matrix_is_the_curvature_where_the_picks_are_fitted(model, name):
    terms, state = model[0], with_balls(model[1])
    terms["traveltimes"] = replace(terms["traveltimes"], observed=state.times + state.ground.delays.by_pick())
    unknowns = Unknowns.of(state)
    step = 1e-6 * np.cos(np.arange(len(unknowns)))
    ahead, here, behind = (terms[name].value(unknowns.stepped(sign * step)) for sign in (1, 0, -1))
    curvature = step @ quadratic_of(terms, name, unknowns).matrix @ step
    assert (ahead - 2 * here + behind) / curvature == pytest.approx(1, rel=0.01)


def test_the_gradients_of_the_misfit_with_errors_that_are_shared_and_grow(model):
    terms, state = model
    noise = Noise(growth=0.7, correlations=(0.6, 0.3, 0.0, 0.0))
    state = terms["traveltimes"].with_noise(state.but(noise=noise))
    assert state.noise.decorrelation.nnz > len(state.times) + 10
    test_a_terms_gradient_for_tao((terms, state), "traveltimes")
    assert_gradient_of_tape(terms["traveltimes"], state)

"""Traveltimes against closed forms."""

import numpy as np
import pytest
from scipy import ndimage

from ftt_dolfinx.eikonal import FastMarching, Grid, traveltime_field
from ftt_dolfinx.eikonal.rays import trace

PLACES = {"inside": (0.4321, 0.3137), "node": (0.5, 0.25), "edge": (0.0, 0.4137), "corner": (1.0, 0.0)}


def unit_grid(*cells):
    return Grid.spanning(np.zeros(len(cells)), np.ones(len(cells)), np.array(cells))


def order(errors):
    """Of convergence, over grids that each halve the step."""
    return -np.polyfit(np.arange(len(errors)), np.log2(errors), 1)[0]


@pytest.mark.parametrize("scheme", ["factored", "factored1"])
@pytest.mark.parametrize("source", [*PLACES.values(), (0.525, 0.5625), (0.31, 0.47, 0.62), (0, 1, 0.33)])
def test_factored_schemes_are_exact_in_uniform_ground(scheme, source):
    grid = unit_grid(*(20, 56, 13)[: len(source)])
    receivers = np.random.default_rng(0).random((50, len(source)))
    solver = FastMarching(grid, np.tile(source, (50, 1)), receivers, scheme)
    slowness = np.full(grid.size, 2.5)
    assert solver.times(slowness) == pytest.approx(
        2.5 * np.linalg.norm(receivers - source, axis=1), abs=1e-12
    )
    exact = 2.5 * np.linalg.norm(grid.points() - source, axis=1)
    assert np.abs(solver.field(slowness) - exact).max() < 1e-12


@pytest.mark.parametrize("cells", [(96, 144), (32, 32, 32)])
@pytest.mark.parametrize("seed", range(3))
def test_times_in_patchy_ground_do_not_depend_on_the_unit(cells, seed):
    """Rounding differs with the unit, and must not decide which update a node gets."""
    grid, random = unit_grid(*cells), np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(random.normal(size=grid.shape), 5).ravel()
    slowness, source = 1 + 0.3 * np.tanh(4 * noise / noise.std()), random.uniform(0, 0.3, len(cells))
    times = traveltime_field(grid, slowness, source)
    assert 3 * traveltime_field(grid, slowness / 3, source) == pytest.approx(times, abs=1e-12)


def test_the_papers_scheme_solves_its_difference_equation():
    grid = unit_grid(30, 20)
    slowness = 1 + np.random.default_rng(1).random(grid.size)
    times = traveltime_field(grid, slowness, PLACES["node"], "paper").reshape(grid.shape)
    padded = np.pad(times, 1, constant_values=np.inf)
    along_x = np.maximum(times - np.minimum(padded[:-2, 1:-1], padded[2:, 1:-1]), 0) / grid.steps[0]
    along_y = np.maximum(times - np.minimum(padded[1:-1, :-2], padded[1:-1, 2:]), 0) / grid.steps[1]
    away = times.ravel() > 0
    assert (~away).sum() == 1
    assert np.hypot(along_x, along_y).ravel()[away] == pytest.approx(slowness[away], rel=1e-11)


@pytest.mark.parametrize("place", PLACES)
def test_the_papers_scheme_converges_as_h_log_h_in_uniform_ground(place):
    errors = []
    for cells in (40, 80, 160):
        grid = unit_grid(cells, cells)
        times = traveltime_field(grid, np.ones(grid.size), PLACES[place], "paper")
        errors.append(np.abs(times - np.linalg.norm(grid.points() - PLACES[place], axis=1)).mean())
    assert 0.65 < order(errors) < 1.1


def gradient_errors(scheme, place, sizes):
    """Where the velocity is 1 + z, rays are arcs of circles.

    The error's constant depends on where in its cell the source is, so that is kept the same.
    """
    for cells in sizes:
        grid = unit_grid(*(cells, cells * 3 // 2, cells)[: len(place)])
        first_steps = np.array(grid.steps) * cells / sizes[0]
        fraction = np.round(place / first_steps, 9) % 1
        source = place + fraction * (grid.steps - first_steps)
        points = grid.points()
        velocity = 1 + points[:, -1]
        exact = np.arccosh(1 + ((points - source) ** 2).sum(axis=1) / (2 * velocity * (1 + source[-1])))
        times = traveltime_field(grid, 1 / velocity, source, scheme)
        # Higher up, the free ray would leave the grid.
        yield np.abs(times - exact)[points[:, -1] < 0.75].mean()


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("scheme", "least"), [("paper", 0.65), ("factored1", 0.9)])
def test_convergence_in_a_linear_gradient(scheme, least, place):
    assert order(list(gradient_errors(scheme, PLACES[place], (40, 80, 160, 320)))) > least


@pytest.mark.parametrize("place", PLACES)
def test_the_default_scheme_is_of_second_order_and_already_close_on_coarse_grids(place):
    """Off a node, coarse grids do better than the order would have them, so it shows on the finer ones."""
    sizes = np.array([40, 80, 160, 320, 640, 1280])
    errors = np.array(list(gradient_errors("factored", PLACES[place], sizes)))
    assert order(errors[2:]) > 1.75
    assert (errors[:2] < 0.02 / sizes[:2] ** 2).all()


def test_turning_rays_cost_little_accuracy():
    """Clamping the difference wherever a ray turns would double this error."""
    grid, source = unit_grid(160, 160), (0.25, 0.25)
    points = grid.points()
    velocity = 1 + points[:, 1]
    exact = np.arccosh(1 + ((points - source) ** 2).sum(axis=1) / (2 * velocity * (1 + source[1])))
    errors = np.abs(traveltime_field(grid, 1 / velocity, source) - exact)
    assert errors[points[:, 1] < 0.75].mean() < 0.05 * grid.steps[0] ** 2


@pytest.mark.parametrize(("scheme", "least"), [("paper", 0.6), ("factored1", 0.85), ("factored", 1.7)])
def test_convergence_in_three_dimensions(scheme, least):
    assert order(list(gradient_errors(scheme, (0.25, 0.5, 0.25), (12, 24, 48)))) > least


@pytest.mark.parametrize("scheme", ["paper", "factored1", "factored"])
@pytest.mark.parametrize("source_x", [0.0, 0.1234])
def test_a_head_wave_converges_at_first_order(scheme, source_x):
    depth, slow, fast = 0.125, 2.0, 0.8
    x = np.linspace(0.2, 1, 30)
    offsets = x - source_x
    exact = np.minimum(slow * offsets, fast * offsets + 2 * depth * np.sqrt(slow**2 - fast**2))
    assert (exact < slow * offsets).sum() > 15
    errors = []
    for cells in (40, 80, 160, 320):
        grid = unit_grid(cells, cells)
        slowness = np.where(grid.points()[:, 1] < depth + 1e-9, slow, fast)
        solver = FastMarching(grid, np.tile([source_x, 0], (30, 1)), np.column_stack([x, 0 * x]), scheme)
        errors.append(np.abs(solver.times(slowness) - exact).mean())
    assert order(errors) > 0.8
    assert errors[-1] < 0.01


@pytest.mark.parametrize("degrees", [20, 35, 60])
@pytest.mark.parametrize("is_elliptical", [False, True])
def test_a_head_wave_along_a_slanting_boundary_has_the_rocks_velocity(degrees, is_elliptical):
    grid, angle = unit_grid(200, 200), np.radians(degrees)
    along, up = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    medium = 1 + 3 * np.clip(0.5 + (grid.points() - 0.5) @ up / grid.steps[0], 0, 1)
    if is_elliptical:
        medium = np.vstack([medium, np.outer([1, 1, 0], np.ones(grid.size))])
    source = 0.5 + 0.02 * up - 0.45 * along
    times = FastMarching(
        grid, np.tile(source, (2, 1)), source + np.outer([0.4, 0.9], along), "head_waves"
    ).times(medium)
    assert times[1] - times[0] == pytest.approx(0.5, rel=0.01)


def test_rays_go_round_ground_that_is_not_there():
    grid = unit_grid(200, 200)
    x, y = grid.points().T
    active, ends = y <= 0.5 + np.abs(x - 0.5) + 1e-9, np.array([[0.1, 0.8], [0.9, 0.8]])
    solver = FastMarching(grid, ends[:1], ends[1:], active=active)
    time = solver.times(np.ones(grid.size))
    assert time == pytest.approx(2 * np.hypot(0.4, 0.3), rel=0.005)
    field = solver.field(np.ones(grid.size))
    assert np.isinf(field[~active]).all()
    (ray,) = trace(grid, np.ones(grid.size), field, ends[0], ends[1:])
    assert ray[:, 1].min() == pytest.approx(0.5, abs=0.02)
    assert np.linalg.norm(np.diff(ray, axis=0), axis=1).sum() == pytest.approx(time[0], rel=0.01)


def test_ground_in_two_pieces_gives_an_infinite_time():
    grid = unit_grid(20, 20)
    active = np.abs(grid.points()[:, 0] - 0.5) > 0.1
    solver = FastMarching(grid, np.array([[0.1, 0.5]]), np.array([[0.9, 0.5]]), active=active)
    assert np.isinf(solver.times(np.ones(grid.size))).all()


@pytest.mark.parametrize("scheme", ["paper", "factored1", "factored"])
def test_violent_contrasts_leave_times_between_the_straight_ray_bounds(scheme):
    grid, random = unit_grid(40, 25), np.random.default_rng(3)
    for source in random.random((20, 2)):
        slowness = np.where(random.random(grid.size) < 0.5, 1.0, 300.0)
        distance = np.linalg.norm(grid.points() - source, axis=1)
        times = traveltime_field(grid, slowness, source, scheme)
        assert ((times >= 0.5 * distance) & (times <= 450 * distance)).all()


def test_threads_and_early_stopping_change_nothing():
    grid, random = unit_grid(50, 40), np.random.default_rng(2)
    sources, receivers = (
        np.repeat(random.random((7, 2)), 5, axis=0),
        grid.points(random.integers(grid.size, size=35)),
    )
    slowness, ones = 1 + 0.3 * np.sin(grid.points() @ (7, 5)), np.ones(35)
    one, three = (
        FastMarching(grid, sources, receivers, threads=n).gradient(slowness, ones, ones) for n in (1, 3)
    )
    assert np.array_equal(one[0], three[0])
    assert one[1] == pytest.approx(three[1], abs=1e-14)
    whole = grid.interpolation(receivers[:5]) @ traveltime_field(grid, slowness, sources[0])
    assert one[0][:5] == pytest.approx(whole, rel=1e-12)


@pytest.mark.parametrize("bad", [0.0, -1.0, np.nan, np.inf])
def test_an_impossible_slowness_is_refused(bad):
    grid = unit_grid(4, 4)
    with pytest.raises(ValueError, match="positive and finite"):
        traveltime_field(grid, np.r_[np.ones(grid.size - 1), bad], (0, 0))


@pytest.mark.parametrize(("scheme", "greatest"), [("paper", 1e-8), ("factored", 1e-5)])
def test_the_times_jump_no_more_than_the_manual_says(scheme, greatest):
    """The roughest interval of a sweep through slownesses is cut until only its jump is left."""
    grid = unit_grid(40, 40)
    x, y = grid.points().T
    receivers = np.column_stack([np.ones(20), np.linspace(0.02, 0.98, 20)])
    solver = FastMarching(grid, np.tile((0, 0.31), (20, 1)), receivers, scheme)
    body, change = 1 + 0.3 * np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.03), np.sin(7 * x + 4 * y)
    ends = 0.0, 0.02
    for _ in range(4):
        sizes = np.linspace(*ends, 100)
        steps = np.diff([solver.times(body + size * change) for size in sizes], axis=0)
        roughest = abs(steps - np.median(steps, axis=0)).max(axis=1).argmax()
        ends = sizes[roughest : roughest + 2]
    assert abs(steps).max() < greatest

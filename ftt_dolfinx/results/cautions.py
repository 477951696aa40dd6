"""Plain warnings about what a result does not show."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body

_LEAST_SHARE = 0.02  # of the largest body; smaller ones are specks


def is_shadowed(solution: Solution, bodies: list[Body]) -> bool:
    """Whether first arrivals pass round the main body, so that they only bound its velocity."""
    if not bodies or not solution.model.body_is_slower:
        return False
    volumes, points = solution.model.mesh.point_volumes(), bodies[0].points
    core = points[solution.model.phase[points] >= 0.9 * solution.model.phase[points].max()]
    mean = np.average(solution.coverage, weights=volumes)
    return bool(np.average(solution.coverage[core], weights=volumes[core]) < 0.15 * mean)


def cautions(solution: Solution, bodies: list[Body]) -> Iterator[str]:
    model = solution.model
    volumes = model.mesh.point_volumes() * model.frame.scale**model.frame.dimension
    if not solution.converged:
        yield "Not converged: the fit was still improving when it stopped. Raise --max-evaluations."
    blur_is_better = solution.noise > 1.4 * solution.smooth_noise
    if blur_is_better and (solution.noise > 1 or not solution.errors_stated):
        yield (
            "Two materials do not explain the picks: "
            f"the residuals are {solution.noise / solution.smooth_noise:.1f} "
            "times those of a smooth model. There may be a third material, or a given velocity may be wrong."
        )
    elif solution.noise > 1.5:
        yield (
            f"The residuals are {solution.noise:.1f} times the stated errors. Either those are too small, "
            "or two materials do not explain the picks."
        )
    if solution.blur_suffices and bodies:
        yield "A smooth model explains the picks as well, so they do not prove that the boundary is sharp."
    if is_shadowed(solution, bodies):
        yield (
            "Contrast too high for first arrivals to measure: they pass round the body. Its velocity may be "
            "any lower, and parts of it in their shadow may be missed."
        )
    # A profile that has settled is grey over a third of its width.
    expected = solution.interface_size * solution.interface_width / 3
    if volumes @ (np.abs(model.phase) < 0.5) > 1.5 * expected + 0.01 * volumes.sum():
        yield (
            "The field is still grey: wide parts are neither material. Check the velocities, "
            "or raise --sigma."
        )
    for number, body in enumerate(bodies, 1):
        if body.size < _LEAST_SHARE * bodies[0].size:
            break
        if model.phase[body.points].max() < 0.95:
            yield (
                f"Body {number} is thinner than the interface ({solution.interface_width:.3g} m), "
                "so its shape "
                "and size are uncertain. Raise --cells."
            )
        if np.average(solution.sampled[body.points] < 0.5, weights=volumes[body.points]) > 0.3:
            yield f"Body {number} reaches into unsampled ground, where no ray supports its outline."

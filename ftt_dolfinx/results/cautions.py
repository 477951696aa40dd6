"""Plain warnings about what a result does not show."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body

_FRAGMENTED = 6
_MOST_GREY = 0.25  # of the domain; a settled boundary leaves about a tenth
_LEAST_SHARE = 0.02  # of the largest body; smaller ones are specks


def is_shadowed(solution: Solution, bodies: list[Body], share: float = 0.15) -> bool:
    """Whether rays pass round the main body: its core has under this share of the mean coverage."""
    if not bodies or not solution.model.body_is_slower:
        return False
    volumes, points = solution.model.volumes, bodies[0].points
    core = points[solution.model.phase[points] >= 0.9 * solution.model.phase[points].max()]
    mean = np.average(solution.coverage, weights=volumes)
    return bool(np.average(solution.coverage[core], weights=volumes[core]) < share * mean)


def cautions(solution: Solution, bodies: list[Body]) -> Iterator[str]:
    model, volumes = solution.model, solution.model.volumes
    if not solution.converged:
        yield "Not converged: the fit was still improving when it stopped. Raise --max-evaluations."
    blur_is_better = solution.noise > 1.4 * solution.smooth_noise
    if blur_is_better and (solution.noise > 1 or not solution.errors_stated):
        yield (
            "Two materials do not explain the picks: "
            f"the residuals are {solution.noise / solution.smooth_noise:.1f} "
            "times those of a smooth model. There may be a third material, or a given velocity, "
            "--sigma or --cells may not suit."
        )
    elif solution.noise > 1.5:
        yield (
            f"The residuals are {solution.noise:.1f} times the stated errors. Either those are too small, "
            "or two materials do not explain the picks."
        )
    if len(bodies) >= _FRAGMENTED:
        yield (
            f"The model is in {len(bodies)} pieces. "
            "They may stand in for anisotropy or for poor sensor coupling, "
            "which two materials cannot describe."
        )
    if solution.blur_suffices and bodies:
        yield "A smooth model explains the picks as well, so they do not prove that the boundary is sharp."
    if is_shadowed(solution, bodies):
        yield (
            "Contrast too high for first arrivals to measure: they pass round the body. Its velocity may be "
            "any lower, and parts of it in their shadow may be missed."
        )
    if np.average(np.abs(model.phase) < 0.5, weights=volumes) > _MOST_GREY:
        yield (
            "The field is still grey: wide parts are neither material. Check the velocities, "
            "or raise --sigma."
        )
    main = {n: body for n, body in enumerate(bodies, 1) if body.size >= _LEAST_SHARE * bodies[0].size}
    if thin := [n for n, body in main.items() if model.phase[body.points].max() < 0.95]:
        yield (
            f"{_subject(thin)} thinner than the interface ({solution.interface_width:.3g} m), so shape and "
            "size are uncertain. Raise --cells."
        )
    unseen = solution.sampled < 0.5
    if blind := [n for n, b in main.items() if np.average(unseen[b.points], weights=volumes[b.points]) > 0.3]:
        yield f"{_subject(blind)} partly in unsampled ground, where no ray supports the outline."


def _subject(numbers: list[int]) -> str:
    return f"Body {numbers[0]} is" if len(numbers) == 1 else f"Bodies {', '.join(map(str, numbers))} are"

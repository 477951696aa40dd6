"""Plain warnings about what a result does not show."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.cover import is_under_sensors

_FEWEST_PIECES, _MOST_PIECES, _SENSORS_A_PIECE = 3, 6, 3
_MOST_GREY = 0.25  # of the domain; a settled boundary leaves about a tenth
_LEAST_SHARE = 0.02  # of the largest body; smaller ones are specks
# Of the mean coverage. The estimated contrast stops growing at about 0.2; one of 10 % leaves over 0.3.
SHADOW = 0.25
_FAINT = 0.25  # of the log contrast between the materials


def core_coverage(problem: Problem, solution: Solution, bodies: list[Body]) -> float:
    """The main body's core's coverage over the mean; infinite unless rays could pass round that body."""
    model = solution.model
    if not bodies or not model.body_is_slower or is_under_sensors(model, problem.picks.sensors):
        return np.inf
    points = bodies[0].points
    core = points[model.phase[points] >= 0.9 * model.phase[points].max()]
    mean = np.average(solution.coverage, weights=model.volumes)
    return float(np.average(solution.coverage[core], weights=model.volumes[core]) / mean)


def cautions(
    problem: Problem, solution: Solution, bodies: list[Body], probability: Floats | None, shadowed: bool
) -> list[str]:
    return [
        *_of_the_fit(problem, solution),
        *_of_the_model(problem, solution, bodies, shadowed),
        *_of_each_body(solution, bodies, probability),
    ]


def _of_the_fit(problem: Problem, solution: Solution) -> Iterator[str]:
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
    if problem.settings.rim and problem.domain.layered:
        yield "--rim gives the ground surface and the base one material, so no cover on rock can be found."


def _of_the_model(problem: Problem, solution: Solution, bodies: list[Body], shadowed: bool) -> Iterator[str]:
    model = solution.model
    if len(bodies) >= np.clip(len(problem.picks.sensors) / _SENSORS_A_PIECE, _FEWEST_PIECES, _MOST_PIECES):
        yield (
            f"The model is in {len(bodies)} pieces. "
            "They may stand in for anisotropy or for poor sensor coupling, "
            "which two materials cannot describe."
        )
    if solution.blur_suffices and bodies:
        yield "A smooth model explains the picks as well, so they do not prove that the boundary is sharp."
    if shadowed:
        is_given = problem.settings.velocities[1] is not None
        velocity = "They do not test its given velocity" if is_given else "Its velocity may be any lower"
        yield (
            f"Contrast too high for first arrivals to measure: they pass round the body. {velocity}, "
            "and parts of it in their shadow may be missed."
        )
    if np.average(np.abs(model.phase) < 0.5, weights=model.volumes) > _MOST_GREY:
        yield (
            "The field is still grey: wide parts are neither material. Check the velocities, "
            "or raise --sigma."
        )
    if not bodies and solution.members is not None and np.isfinite(solution.members[:, 1]).mean() > 0.5:
        yield "Most re-inversions found a body, so the picks do not rule one out. See the probability."


def _of_each_body(solution: Solution, bodies: list[Body], probability: Floats | None) -> Iterator[str]:
    model = solution.model
    main = {n: body for n, body in enumerate(bodies, 1) if body.size >= _LEAST_SHARE * bodies[0].size}

    def over(field: Floats, limit: float) -> list[int]:
        means = {n: np.average(field[b.points], weights=model.volumes[b.points]) for n, b in main.items()}
        return [n for n, mean in means.items() if mean > limit]

    if thin := [n for n, body in main.items() if model.phase[body.points].max() < 0.95]:
        yield (
            f"{_subject(thin)} thinner than the interface ({solution.interface_width:.3g} m), so shape and "
            "size are uncertain. Raise --cells."
        )
    if blind := over(1.0 * (solution.sampled < 0.5), 0.3):
        yield f"{_subject(blind)} partly in unsampled ground, where no ray supports the outline."
    contrast = np.abs(np.log(model.body / model.host))
    if faint := over(1.0 * (contrast < _FAINT * abs(np.log(np.divide(*solution.velocities)))), 0.5):
        yield (
            f"{_subject(faint)} hardly different from the host there, so the picks show no such body. "
            "Check any --pin or --rim."
        )
    if probability is not None and (doubted := over(1 - probability, 0.5)):
        yield (
            f"{_subject(doubted)} missing from most re-inversions, or elsewhere in them. "
            "Go by the probability, not by this outline."
        )


def _subject(numbers: list[int]) -> str:
    return f"Body {numbers[0]} is" if len(numbers) == 1 else f"Bodies {', '.join(map(str, numbers))} are"

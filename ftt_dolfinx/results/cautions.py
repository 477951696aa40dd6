"""Plain warnings about what a result does not show."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.neighbours import NEIGHBOURS
from ftt_dolfinx.ground.priors import CLOSE, NINETY_PERCENT
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.depths import places_on_ground
from ftt_dolfinx.results.gravity import gravity_cautions
from ftt_dolfinx.results.ranges import velocity_limit
from ftt_dolfinx.results.readings import OTHER_SHAPE
from ftt_dolfinx.results.user_units import material_name, place_in_file, shown_time_unit, speed
from ftt_dolfinx.results.words import words_for
from ftt_dolfinx.survey.units import duration

_FEWEST_PIECES, _MOST_PIECES, _SENSORS_A_PIECE = 4, 6, 3
_LEAST_SHARE = 0.02  # of the largest body; smaller ones are specks
_LOOSE = 0.4  # of a material's ground, that its boundary may move over
_FAINT = 0.02  # log contrast
_VARIED_HOST = 0.3  # scatter of log velocity within the host, as a share of the weakest contrast
# Beyond this range at one depth, variation trades against a faint body, whose score then scatters widely.
_UNEVEN, _CLOSE_IF_UNEVEN = 1.12, 7.0
_WEAK_ROCK = 1.35  # the usual velocity at the top of the rock over the least
_FAR_BEYOND_ERRORS = 3.0
_SHARED_BOTH_WAYS = 0.5  # correlation of reciprocal picks' errors
_WORSE = 1.4  # times the residuals of the smooth model
_LARGE_DELAY = 0.1  # of the short picks
_ONE_SIDED = 0.9  # the median residual over their median size
_SLIGHT_BIAS = 0.01  # of the median time
_THIN = 0.6  # the phase at the heart of a body that is about two cells thick


def cautions(problem: Problem, solution: Solution, bodies: list[Body], shares: Floats | None) -> list[str]:
    return [
        *_of_the_fit(problem, solution),
        *_of_the_evidence(problem, solution, bodies),
        *_of_the_model(problem, solution, bodies),
        *_of_each_body(solution, bodies, shares),
        *gravity_cautions(problem, solution, bodies),
    ]


def _of_the_fit(problem: Problem, solution: Solution) -> Iterator[str]:
    if not solution.converged:
        yield (
            "Not converged: the optimiser stopped short of a minimum. "
            "Raise --max-evaluations, and leave out any -tao_ options."
        )
    blur_is_better = solution.noise > _WORSE * solution.smooth_noise
    if blur_is_better and (solution.noise > 1 or not solution.errors_stated):
        yield (
            "These materials do not explain the picks: "
            f"the residuals are {solution.noise / solution.smooth_noise:.1f} "
            "times those of a smooth model. There may be another material, or a given velocity, "
            "--background, --sigma or --cells may not suit."
        )
    elif solution.noise > _FAR_BEYOND_ERRORS:
        yield (
            f"The residuals are {solution.noise:.1f} times the stated errors. Either those are too small, "
            "or the model does not explain the picks."
        )
    residuals = (problem.survey.times - solution.predicted)[problem.picks.rows]
    bias = float(np.median(residuals))
    if abs(bias) > max(
        _ONE_SIDED * np.median(np.abs(residuals)),
        _SLIGHT_BIAS * problem.picks.time_unit * np.median(problem.picks.times),
    ):
        yield (
            f"On the accurate grid, {100 * np.mean(residuals * bias > 0):.0f} % of the picks are "
            f"{'later' if bias > 0 else 'earlier'} than the model, so its velocities and depths are biased. "
            "Raise --cells, and check any given velocity."
        )
    shortest = problem.picks.time_unit * np.quantile(problem.picks.times, 0.05)
    model, shown = solution.model, partial(duration, unit=shown_time_unit(problem.survey))
    of_shots = model.time_zero + (model.source_delays[:, -1] if len(model.source_delays) else np.zeros(1))
    is_large = np.abs(of_shots).min() > _LARGE_DELAY * shortest and abs(np.sign(of_shots).mean()) == 1
    if is_large and not problem.picks.lateness.any():  # else zero-offset picks measured it, and say so
        amount = " to ".join(dict.fromkeys(shown(end(np.abs(of_shots))) for end in (min, max)))
        yield (
            f"Every shot is {amount} {'late' if of_shots[0] > 0 else 'early'}, which is a large part of the "
            "shortest picks. They were given those delays, and the velocities depend on them. Check the time "
            "zero, and compare with --delays off."
        )
    if problem.settings.rim and (of_rim := words_for(problem.layout).of_rim):
        yield of_rim


def _of_the_evidence(problem: Problem, solution: Solution, bodies: list[Body]) -> Iterator[str]:
    (winner, *rivals), unit = solution.evidence.rivals, solution.evidence.price_factor
    words = words_for(problem.layout)
    is_uneven = words.is_uneven or np.exp(4 * _spread_at_one_depth(problem, solution)) > _UNEVEN
    is_uneven = is_uneven and not bodies
    close = [
        rival for rival in rivals if rival["lost_by"] < (_CLOSE_IF_UNEVEN if is_uneven else CLOSE) * unit
    ]
    if not bodies and problem.settings.method == "paper":
        yield "--method paper tries only these two velocities at one weight, so it does not rule out a body."
    elif not bodies and any(rival["materials"] > 1 for rival in close):
        if any(rival["horizons"] for rival in close):
            yield "Layers explain the picks nearly as well, so they do not rule out a sharp boundary."
        if any(rival["materials"] > 1 + rival["horizons"] for rival in close):
            yield "A model with a body explains the picks nearly as well, so they do not rule one out."
    elif bodies and any(rival["materials"] == 1 for rival in close):
        yield "A smooth model explains the picks as well, so they do not prove a sharp boundary."
    elif bodies and any(rival["overlap"] < OTHER_SHAPE for rival in close):
        what = "layers or bodies" if winner["horizons"] else "bodies"
        yield f"A model with other {what} explains the picks about as well, so they do not settle these ones."
    # Layers start far ahead, as they are far more common. That says nothing of this line.
    lone = [rival["lost_by"] for rival in rivals if rival["materials"] > 1 and not rival["horizons"]]
    if winner["horizons"] and min(lone, default=np.inf) < (problem.layout.lead_of_layers + CLOSE) * unit:
        yield (
            "A lone body explains the picks about as well as layers, which were chosen as the more common. "
            "The boundary may not go on beyond its shallowest part."
        )
    if not bodies and solution.noise_model.correlations[NEIGHBOURS.index("reciprocal")] > _SHARED_BOTH_WAYS:
        yield (
            "Picks there and back share most of their residual, so the model misses something on their "
            "paths. That may be a body that they cannot outline, or sensors that are out of place."
        )
    if (asked := problem.constraints.count) and winner["materials"] < asked:
        yield f"Only {winner['materials']} of the {asked} materials that were asked for could be found."
    has_unasked_beds = solution.model.anisotropy.kind == "bedded" and problem.settings.anisotropy == "auto"
    if has_unasked_beds and words.of_one_direction:
        yield words.of_one_direction
    if problem.settings.void and solution.void is None:
        yield "--void was given, but no body that is slower than the host was found."
    if solution.evidence.by_direction > CLOSE * unit:
        effect = "Bodies may be false or misshapen" if bodies else "A body may be hidden"
        yield (
            "The velocity seems to depend on direction, as in bedded rock or wood, which this model cannot "
            f"describe. {effect}, and the velocities are biased."
        )


def _of_the_model(problem: Problem, solution: Solution, bodies: list[Body]) -> Iterator[str]:
    words = words_for(problem.layout)
    several = len(solution.velocities) > 2
    if len(bodies) >= np.clip(len(problem.picks.sensors) / _SENSORS_A_PIECE, _FEWEST_PIECES, _MOST_PIECES):
        yield f"The model is in {len(bodies)} pieces. They may stand in for anisotropy or for thin layering."
    labels = sorted({body.material for body in bodies})
    for label in () if words.of_loose_outlines else labels:
        if solution.posterior.looseness[solution.model.labels == label][0] > _LOOSE:
            name = material_name(label, several)
            yield f"The picks hold the outline of {name} only loosely, so its size and shape are uncertain."
    spread = _spread_at_one_depth(problem, solution)
    weakest = min(
        (abs(np.log(solution.velocities[label] / solution.velocities[0])) for label in labels), default=None
    )
    if weakest is None and np.exp(4 * spread) > words.wide_range:
        yield (
            f"The velocity varies strongly. That may be the blur of {words.blurred} that the picks cannot "
            "outline."
        )
    elif weakest is not None and spread > _VARIED_HOST * weakest:
        yield "The host varies nearly as much as a body differs from it, so a body may be false or missing."
    if solution.profiles and (tops := list(solution.profiles.tops.values())):
        station, usual = tops[-1].argmin(), np.median(tops[-1])
        if usual > _WEAK_ROCK * tops[-1][station]:
            (place,) = places_on_ground(problem.frame, problem.domain, solution.profiles.plan[[station]])
            yield (
                f"The top of the rock has only {speed(float(tops[-1][station]), 2)} under "
                f"{place_in_file(problem.survey, problem.frame, np.array(place), finer=0)}, where it mostly "
                f"has {speed(float(usual), 2)}. That may be the blur of a weak zone that the picks cannot "
                "outline."
            )
    layers = list(solution.profiles.tops) if solution.profiles and words.is_from_above else []
    for number, (above, below) in enumerate(pairwise(layers), 2):
        if solution.velocities[below] < solution.velocities[above]:
            yield (
                f"Layer {number} is slower than the one above it. No first arrival runs along it, "
                "so the picks do not show its velocity, and the depths beneath it rest on that velocity."
            )
    for label, (given, mean) in enumerate(zip(solution.velocities, solution.mean_velocities, strict=True)):
        if abs(np.log(mean / given)) > NINETY_PERCENT * problem.constraints.priors.trend.usual:
            yield (
                f"The picks give {material_name(label, several)} a mean of {speed(mean, 3)}, and not the "
                f"{speed(given)} of --velocities. Check that figure, or give auto for it."
            )
    limit = velocity_limit(problem)
    # Against the limit a sharp model may fail altogether, and then only the smooth one shows why.
    in_smooth_model = (
        1 / solution.smooth_slowness.min() if solution.noise > _WORSE * solution.smooth_noise else 0
    )
    if max(solution.sampled_velocities()[1], in_smooth_model) > 0.93 * limit:
        yield (
            f"The velocity presses on its limit of {speed(limit)}. Suspect the far picks or the positions."
            + " If those are in feet and not in metres, give --length-unit ft."
            * (problem.survey.length_unit == "m")
        )
    if not bodies and solution.members is not None and np.isfinite(solution.members[:, 1]).mean() > 0.5:
        yield "Most re-inversions found a body, so the picks do not rule one out. See the probability."


def _spread_at_one_depth(problem: Problem, solution: Solution) -> float:
    """The standard deviation of the sampled host's log velocity about its trend with depth."""
    model = solution.model
    weights = model.volumes * solution.sampled * (model.material == 0) + 1e-12 * model.volumes
    logs, heights = np.log(model.slowness_by_label[0]), problem.lattice.coordinates(model.mesh.points)[:, -1]
    trend = np.polyfit(heights, logs, problem.lattice.trend_degree, w=np.sqrt(weights))
    return float(np.sqrt(np.average((logs - np.polyval(trend, heights)) ** 2, weights=weights)))


def _of_each_body(solution: Solution, bodies: list[Body], shares: Floats | None) -> Iterator[str]:
    model = solution.model
    main = {n: body for n, body in enumerate(bodies, 1) if body.size >= _LEAST_SHARE * bodies[0].size}
    # A layer may be thin, and rays need not fill it. Its depths have their own ranges and marks.
    layers = solution.profiles.tops if solution.profiles else {}
    main = {n: body for n, body in main.items() if body.material not in layers}

    def over(field: Floats, limit: float) -> list[int]:
        means = {n: np.average(field[b.points], weights=model.volumes[b.points]) for n, b in main.items()}
        return [n for n, mean in means.items() if mean > limit]

    if thin := [
        n for n, body in main.items() if model.phase_by_label[body.material, body.points].max() < _THIN
    ]:
        yield (
            f"{_subject(thin)} much thinner than the interface ({solution.interface_width:.3g} m), so shape "
            "and size are uncertain. Raise --cells."
        )
    held = np.zeros(len(model.labels), bool)  # by gravity
    if fit := solution.gravity:
        held[model.labels] = np.abs(fit.contrasts) > 5 * fit.deviations
    if blind := over((solution.sampled < 0.5) * 1.0 * ~held[model.material], 0.3):
        yield f"{_subject(blind)} partly in unsampled ground, where no ray supports the outline."
    own = np.take_along_axis(model.slowness_by_label, model.material[None], axis=0)[0]
    if faint := over(1.0 * (np.abs(np.log(own / model.slowness_by_label[0])) < _FAINT), 0.5):
        yield (
            f"{_subject(faint)} hardly different from the host there, so the picks show no such body. "
            "Check any --pin, --rim or --materials."
        )
    if shares is not None and (doubted := over(1 - np.choose(model.material, shares), 0.5)):
        yield (
            f"{_subject(doubted)} missing from most re-inversions, or elsewhere in them. "
            "Go by the probability, not by this outline."
        )


def _subject(numbers: list[int]) -> str:
    return f"Body {numbers[0]} is" if len(numbers) == 1 else f"Bodies {', '.join(map(str, numbers))} are"

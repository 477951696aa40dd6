"""The result in words: the finding, and notes on what was assumed."""

import numpy as np

from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.cover import layer_bases
from ftt_dolfinx.results.shadows import Shadows
from ftt_dolfinx.results.user_units import (
    as_surveyed,
    figures,
    length_decimals,
    material_name,
    shown_time_unit,
    size_unit,
    speed,
)
from ftt_dolfinx.survey.units import duration

_NAMED_BODIES = 3


def finding(problem: Problem, solution: Solution, bodies: list[Body], shadows: Shadows) -> str:
    if not bodies:
        return f"No body found, as the picks show no sharp boundary: {_smooth_ground(solution)}."
    digits, unit = length_decimals(problem.frame.scale), size_unit(problem.frame.dimension)
    parts, several = [], len(solution.velocities) > 2
    for body in bodies[:_NAMED_BODIES]:
        centre = as_surveyed(problem.survey, dict(zip(problem.survey.axes, body.centre, strict=True)))
        place = ", ".join(f"{axis} = {x:z.{digits}f}" for axis, x in centre.items())
        velocity = f"{speed(body.velocity)}{' or slower' if body.material in shadows.bounded else ''}"
        velocity = "impenetrable" if body.material == solution.void else velocity
        which = f" of material {body.material}" if several else ""
        parts.append(f"{figures(body.size)} {unit}{which} centred at {place} m, {velocity}")
    if len(bodies) > _NAMED_BODIES:
        parts.append(f"and {len(bodies) - _NAMED_BODIES} smaller")
    sentence = f"{_count(solution, bodies)} in a host of {speed(solution.velocities[0])}: {'; '.join(parts)}."
    for label, depths in layer_bases(solution.model, problem.domain, solution.sampled).items():
        is_cover = not several and solution.velocities[label] == min(solution.velocities)
        what = "The faster material" if is_cover else f"The base of {material_name(label, several)}"
        sentence += f" {what} lies {depths[0]:.{digits}f} to {depths[1]:.{digits}f} m below the surface."
    return sentence


def _smooth_ground(solution: Solution) -> str:
    if solution.variation[0] == "constant":
        return f"the ground is uniform at {speed(solution.velocities[0])}"
    low, high = solution.sampled_velocities()
    return f"the velocity changes gradually from {speed(low)} to {speed(high)}"


def _count(solution: Solution, bodies: list[Body]) -> str:
    slow = sum(solution.velocities[body.material] < solution.velocities[0] for body in bodies)
    counts = {kind: count for kind, count in (("slow", slow), ("fast", len(bodies) - slow)) if count}
    words = " and ".join(f"{'one' if count == 1 else count} {kind}" for kind, count in counts.items())
    return f"{words.capitalize()} {'body' if max(counts.values()) == 1 else 'bodies'}"


def fit_notes(problem: Problem, solution: Solution, mispicks: int, shadows: Shadows) -> list[str]:
    notes, frame, model, several = [], problem.frame, solution.model, len(solution.velocities) > 2
    if frame.dimension < len(problem.survey.axes):
        notes.append(
            f"The sensors were projected onto a plane; the furthest is {frame.off_plane:.3g} m off it."
        )
    if left_out := len(problem.survey) - len(problem.picks):
        notes.append(f"{left_out} of {len(problem.survey)} picks were left out; residuals.csv says why.")
    if mispicks:
        notes.append(f"{mispicks} of the picks look wrong and were given little weight; see residuals.csv.")
    for label in sorted((shadows.bounded | shadows.dark) - {solution.void}):
        velocity = "So its velocity is an upper bound: about the highest that fits"
        velocity = velocity if label in shadows.bounded else "So they do not test its given velocity"
        hidden = " It may be a void, and hollows in its outline are hidden." if label in shadows.dark else ""
        notes.append(f"First arrivals pass round {material_name(label, several)}. {velocity}.{hidden}")
    if not solution.errors_stated:
        notes.append("No errors were stated, so they were estimated from the residuals.")
    unit = shown_time_unit(problem.survey)
    if model.time_zero:
        notes.append(
            f"All picks were given a delay of {duration(model.time_zero, unit)}. --delays off forbids that."
        )
    for role, delays in (("source", model.source_delays), ("receiver", model.receiver_delays)):
        if len(delays):
            least, most = (duration(end(delays[:, -1]), unit) for end in (min, max))
            notes.append(
                f"Each {role} was given a time delay, from {least} to {most}. --delays off forbids that."
            )
    if len(present := np.unique(model.material)) > 1 and "smooth" in solution.variation:
        notes.append("The velocity varies smoothly within each material; the figures given are means.")
    for label in present if len(present) > 1 else ():
        if solution.variation[label] == "gradient":
            notes.append(
                f"The velocity of {material_name(label, several)} varies with depth; its mean is given."
            )
    return notes

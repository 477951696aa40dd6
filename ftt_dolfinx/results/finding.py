"""The result in words: the finding, and notes on what was assumed."""

from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body
from ftt_dolfinx.results.cover import cover_depths
from ftt_dolfinx.results.user_units import (
    as_surveyed,
    figures,
    length_decimals,
    shown_time_unit,
    size_unit,
    speed,
)
from ftt_dolfinx.survey.units import duration

_NAMED_BODIES = 3


def finding(problem: Problem, solution: Solution, bodies: list[Body], bound: bool) -> str:
    host = speed(solution.velocities[0])
    if not bodies:
        return f"No body found: none improves on one material of {host}."
    digits, unit = length_decimals(problem.frame.scale), size_unit(problem.frame.dimension)
    parts = []
    for body in bodies[:_NAMED_BODIES]:
        centre = as_surveyed(problem.survey, dict(zip(problem.survey.axes, body.centre, strict=True)))
        place = ", ".join(f"{axis} = {x:z.{digits}f}" for axis, x in centre.items())
        velocity = f"{speed(body.velocity)}{' or slower' if bound else ''}"
        parts.append(f"{figures(body.size)} {unit} centred at {place} m, {velocity}")
    if len(bodies) > _NAMED_BODIES:
        parts.append(f"and {len(bodies) - _NAMED_BODIES} smaller")
    kind = "slow" if solution.model.body_is_slower else "fast"
    count = f"One {kind} body" if len(bodies) == 1 else f"{len(bodies)} {kind} bodies"
    sentence = f"{count} in a host of {host}: {'; '.join(parts)}."
    if depths := cover_depths(solution.model, problem.domain, solution.sampled):
        least, most = (f"{depth:.{digits}f}" for depth in depths)
        sentence += f" The faster material lies {least} to {most} m below the surface."
    return sentence


def fit_notes(problem: Problem, solution: Solution, mispicks: int, explain_bound: bool) -> list[str]:
    notes, frame, delays = [], problem.frame, solution.model.delays
    if frame.dimension < len(problem.survey.axes):
        notes.append(
            f"The sensors were projected onto a plane; the furthest is {frame.off_plane:.3g} m off it."
        )
    if left_out := len(problem.survey) - len(problem.picks):
        notes.append(f"{left_out} of {len(problem.survey)} picks were left out; residuals.csv says why.")
    if mispicks:
        notes.append(f"{mispicks} of the picks look wrong and were given little weight; see residuals.csv.")
    if explain_bound:
        notes.append(
            "Rays avoid a slow body, so its velocity is an upper bound: about the highest that fits."
        )
    if not solution.errors_stated:
        notes.append("No errors were stated, so they were estimated from the residuals.")
    if len(delays):
        least, most = (duration(end(delays[:, -1]), shown_time_unit(problem.survey)) for end in (min, max))
        notes.append(
            f"Each source was given a time delay, from {least} to {most}. --delays off forbids that."
        )
    for name, variation in zip(("host", "body"), solution.variation, strict=True):
        if variation != "constant" and (name == "host" or (solution.model.phase > 0).any()):
            how = "with depth" if variation == "gradient" else "smoothly"
            notes.append(f"The {name}'s velocity varies {how}; the figure given is its mean.")
    return notes

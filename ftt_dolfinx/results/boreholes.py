"""The boreholes set against the model, and the logs and pins that the picks contradict."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.fitting.logs import Mark
from ftt_dolfinx.ground.priors import NINETY_PERCENT, SATURATED_SOIL
from ftt_dolfinx.inversion.boreholes import Prediction, local_plans
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.rock_contour import RockContour
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.depths import places_on_ground
from ftt_dolfinx.results.entries import Borehole, Depth, LoggedDepth, RockVelocity
from ftt_dolfinx.results.user_units import figures, place_in_file, speed

_CONTRADICTED = 2.6  # standard deviations, beyond which one sound log in a hundred lies
_UNSEEN = 0.5  # std of a log depth that the picks hardly hold


def boreholes_of(problem: Problem, solution: Solution) -> list[Borehole]:
    """The summary's `boreholes`."""
    if not (problem.boreholes and problem.logs):
        return []
    rows, plans = list[Borehole](), local_plans(problem.boreholes, problem.frame)
    for hole, name in enumerate(problem.boreholes.names):
        marks = {mark.kind: mark for mark in problem.logs.marks if mark.hole == hole}
        (place,) = places_on_ground(problem.frame, problem.domain, plans[[hole]])
        of_rock = _compared(problem, solution, marks.get("rock") or marks.get("soil"))
        of_water = _compared(problem, solution, marks["water"]) if "water" in marks else None
        rows.append(
            {"name": name, "station": place, **of_rock, "met_rock": "rock" in marks, "water": of_water}
        )
    return rows


def marked_rock(problem: Problem, solution: Solution) -> list[Depth]:
    """The summary's `depths` where logs mark the rock in a gradient. One material lies on both sides."""
    if not (rock := solution.rock):
        return []
    places = places_on_ground(problem.frame, problem.domain, problem.stations)
    rows = zip(places, (problem.frame.scale * rock.depths).tolist(), rock.sampled.tolist(), strict=True)
    return [
        {"station": place, "above": 0, "below": 0, "depth": depth, "depth_range": ends, "sampled": sampled}
        for place, (depth, *ends), sampled in rows
    ]


def rock_velocity_of(solution: Solution) -> RockVelocity | None:
    """The summary's `rock_velocity`."""
    if not solution.rock:
        return None
    velocity, *ends = solution.rock.velocities.tolist()
    return {"velocity": velocity, "velocity_range": ends}


def _compared(problem: Problem, solution: Solution, mark: Mark | None) -> LoggedDepth:
    row: LoggedDepth = {
        "logged": None,
        "error": None,
        "model": None,
        "predicted": None,
        "predicted_range": None,
    }
    scale = problem.frame.scale
    if mark:
        row |= {"logged": mark.depth * scale, "error": mark.error * scale}
    for tie, log_depth, std in (each for each in solution.posterior.at_logs if each.tie.mark is mark):
        middle, *ends = (
            scale * np.exp(log_depth + NINETY_PERCENT * min(std, 2) * np.array([0, -1, 1]))
        ).tolist()
        row |= {"model": tie.depth * scale, "predicted": middle, "predicted_range": ends}
    for _, depth, predicted in (
        each for each in (solution.rock.at_marks if solution.rock else ()) if each[0] is mark
    ):
        row["model"] = depth * scale
        if predicted is not None:
            middle, *ends = (scale * predicted).tolist()
            row |= {"predicted": middle, "predicted_range": ends}
    return row


def log_cautions(problem: Problem, solution: Solution) -> Iterator[str]:
    if not problem.logs:
        return
    if solution.rock:
        yield from _unlike_logs(problem, solution.rock)
        return
    scale, found = problem.frame.scale, solution.posterior.at_logs
    for hole in sorted({mark.hole for mark in problem.logs.marks}):
        marks = [mark for mark in problem.logs.marks if mark.hole == hole]
        name, own = _name(problem, marks[0]), [each for each in found if each.tie.mark.hole == hole]
        worst = max(own, key=_disagreement, default=None)
        of_rock = next((each for each in own if each.tie.mark.kind == "rock"), None)
        if worst and _disagreement(worst) > _CONTRADICTED:
            yield (
                f"The picks contradict {name} at {figures(worst.tie.mark.depth * scale)} m down. Without it "
                f"they put that boundary {figures(scale * np.exp(worst.log_depth), 2)} m down, and the model "
                f"has it at {figures(worst.tie.depth * scale, 2)} m. Check its depth and its place. If both "
                "are right, suspect a boulder, weathered rock or a hidden layer."
            )
        elif marks[0].kind == "rock" and (not of_rock or of_rock.std > _UNSEEN):
            effect = "The model's boundary there rests on the log" if of_rock else "The log was not tied in"
            yield f"The picks do not confirm {name}, as they show no sharp boundary near its rock. {effect}."


def _unlike_logs(problem: Problem, rock: RockContour) -> Iterator[str]:
    """Warnings of the logs that do not suit the velocity at which the others mark the rock."""
    scale = problem.frame.scale
    for mark, _, predicted in rock.at_marks:
        if predicted is None:
            continue
        doubt = np.hypot(np.log(predicted[2] / predicted[0]) / NINETY_PERCENT, mark.relative_error)
        ratio = mark.log_ratio(predicted[0])
        if (abs(ratio) if mark.kind == "rock" else -ratio) > _CONTRADICTED * doubt:
            yield (
                f"The other logs put the rock {figures(scale * predicted[0], 2)} m "
                f"down at {_name(problem, mark)}, "
                f"which has {'it at' if mark.kind == 'rock' else 'none in'} "
                f"{figures(scale * mark.depth)} m. So no "
                "one velocity marks the rock, and its depth between the holes is doubtful."
            )
    if rock.velocities[2] < SATURATED_SOIL[0]:
        yield (
            "The logs meet rock where the ground has only "
            f"{speed(float(rock.velocities[0]), 2)}, which is the "
            "velocity of soil. Check their depths, or suspect boulders."
        )


def _disagreement(prediction: Prediction) -> float:
    """In standard deviations, and negative where the horizon is on the side of the mark that it should be."""
    (mark, _, side, *_), log_depth, std = prediction
    depth = np.exp(log_depth)
    ratio = mark.log_ratio(depth)
    doubt = np.hypot(std / (1 + mark.error / depth), mark.relative_error)
    return float((-side * ratio if side else abs(ratio)) / doubt)


def _name(problem: Problem, mark: Mark) -> str:
    if mark.kind != "pin" and problem.boreholes:
        return f"the log of {problem.boreholes.names[mark.hole]}"
    (place,) = places_on_ground(problem.frame, problem.domain, mark.plan[None])
    return f"the pin under {place_in_file(problem.survey, problem.frame, np.array(place), finer=0)}"

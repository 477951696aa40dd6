"""A solution's faults: its slips, and sensors whose picks are all late or early, as after a bad trigger."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.entries import Fault
from ftt_dolfinx.results.faults import fault, fault_of
from ftt_dolfinx.results.user_units import shown_time_unit
from ftt_dolfinx.results.words import words_for
from ftt_dolfinx.survey.geometry import distinct_rows, rows_by_label
from ftt_dolfinx.survey.units import duration

_OUTSTANDING = 5.0  # robust standard deviations of all sensors' lateness
_LEAST = 2.5  # pick errors
_FEWEST_PICKS, _FEWEST_SENSORS, _MOST_NAMED = 5, 5, 3


def faults_of(problem: Problem, solution: Solution) -> list[Fault]:
    """The summary's `faults`."""
    if not problem.layout.has_slips:
        return []
    faults, is_kept = list[Fault](), problem.settings.slips == "keep"
    for slip in solution.evidence.slips:
        action = "kept" if is_kept else "left out" if slip.kind == "misplaced_shot" else "mended"
        faults.append(
            fault_of(slip, problem.noted, problem.frame, words_for(problem.layout).numbers)
            | {"action": action}
        )
    # A sensor may have been moved twice, the second time by a little.
    faults = list({(each["kind"], *each["names"]): each for each in faults}.values())
    named = [place for each in faults for place in each["places"]]
    return faults + [each for each in _odd_sensors(problem, solution) if each["places"][0] not in named]


def _odd_sensors(problem: Problem, solution: Solution) -> Iterator[Fault]:
    """A sensor's lateness is its delay and its median residual together."""
    survey, picks, model = problem.survey, problem.picks, solution.model
    residuals, errors = (
        (survey.times - solution.predicted)[picks.rows],
        solution.errors[picks.rows] * solution.noise,
    )
    for role, ends, local, delays in (
        ("source", survey.sources, picks.sources, model.source_delays),
        ("receiver", survey.receivers, picks.receivers, model.receiver_delays),
    ):
        places, sensor = distinct_rows(ends[picks.rows])
        by_sensor = rows_by_label(sensor)
        if len(by_sensor) < _FEWEST_SENSORS:
            continue
        late = residuals + (delays[distinct_rows(local)[1], -1] if len(delays) else 0.0)
        lateness, error = np.array([[np.median(each[own]) for own in by_sensor] for each in (late, errors)])
        lateness -= np.median(lateness)
        limit = np.maximum(_OUTSTANDING * 1.4826 * np.median(np.abs(lateness)), _LEAST * error)
        odd = np.flatnonzero((np.abs(lateness) > limit) & (np.bincount(sensor) >= _FEWEST_PICKS))
        for index in odd[np.argsort(-np.abs(lateness[odd]))][:_MOST_NAMED]:
            amount = duration(abs(lateness[index]), shown_time_unit(survey))
            entry = fault(
                problem.noted,
                problem.frame,
                words_for(problem.layout).numbers,
                "delay",
                role,
                places[[index]],
            )
            how = f"stands out: its picks are {amount} {'late' if lateness[index] > 0 else 'early'}."
            action = "given a delay" if len(delays) else "nothing"
            yield entry | {"description": f"{entry['description']} {how}", "action": action}

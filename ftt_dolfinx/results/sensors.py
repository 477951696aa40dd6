"""Sensors whose picks stand out from the rest, as a misplaced or loose one's do."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.labels import sensor_labels
from ftt_dolfinx.results.user_units import place_in_file, shown_time_unit
from ftt_dolfinx.survey.geometry import distinct_rows
from ftt_dolfinx.survey.units import duration

_OUTSTANDING = 5.0  # robust standard deviations of all sensors' lateness
_LEAST = 2.5  # pick errors
_FEWEST_PICKS, _FEWEST_SENSORS, _MOST_NAMED = 3, 5, 3


def odd_sensors(problem: Problem, solution: Solution) -> Iterator[str]:
    """A sensor's lateness is its delay and its median residual together. It is named as in the report."""
    survey, picks, model = problem.survey, problem.picks, solution.model
    residuals, errors = (
        (survey.times - solution.predicted)[picks.rows],
        solution.errors[picks.rows] * solution.noise,
    )
    for role, ends, local, delays in (
        ("Source", survey.sources, picks.sources, model.source_delays),
        ("Receiver", survey.receivers, picks.receivers, model.receiver_delays),
    ):
        places, sensor = distinct_rows(ends[picks.rows])
        by_sensor = np.split(np.argsort(sensor, kind="stable"), np.cumsum(np.bincount(sensor))[:-1])
        if len(by_sensor) < _FEWEST_SENSORS:
            continue
        late = residuals + (delays[distinct_rows(local)[1], -1] if len(delays) else 0.0)
        lateness, error = np.array([[np.median(each[own]) for own in by_sensor] for each in (late, errors)])
        lateness -= np.median(lateness)
        limit = np.maximum(_OUTSTANDING * 1.4826 * np.median(np.abs(lateness)), _LEAST * error)
        odd = np.flatnonzero((np.abs(lateness) > limit) & (np.bincount(sensor) >= _FEWEST_PICKS))
        for index in odd[np.argsort(-np.abs(lateness[odd]))][:_MOST_NAMED]:
            amount = duration(abs(lateness[index]), shown_time_unit(survey))
            name = sensor_labels(survey, problem.layout, places, (role.lower(),))[index]
            yield (
                f"{role} {name}, at {place_in_file(survey, problem.frame, places[index])}, stands out: "
                f"its picks are {amount} {'late' if lateness[index] > 0 else 'early'}. "
                "Check its position, trigger and coupling."
            )

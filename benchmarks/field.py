"""Real surveys with no options: how well picks that were left out of the fit are predicted."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from measure import DATA, available, table

from ftt_dolfinx import invert, read_survey
from ftt_dolfinx.results.files.interface import interface_lines
from ftt_dolfinx.results.result import record_of
from ftt_dolfinx.survey.geometry import distinct_sensors
from ftt_dolfinx.survey.units import SECONDS_IN

_SCHILTHORN_MARKS = {10: 2.1, 26: 2.2}  # borehole depths by x, in metres, after Wagner et al. 2019


def _held_out() -> Iterator[list[Any]]:
    for name, delays in (
        ("koenigsee", "auto"),
        ("koenigsee", "off"),
        ("refrapy", "auto"),
        ("arrenaes", "auto"),
    ):
        survey = read_survey(DATA / "field" / name / "picks.csv")
        held = np.arange(len(survey)) % 5 == 2
        result, unseen = invert(survey.select(~held), delays=delays), survey.select(held)
        rms = np.sqrt(np.mean((result.predict(unseen) - unseen.times) ** 2)) / SECONDS_IN[survey.time_unit]
        yield [
            name,
            delays,
            "yes" if result.summary["source_delays"] else "no",
            f"{rms:.2f} {survey.time_unit}",
        ]


def _schilthorn() -> Iterator[list[Any]]:
    survey = read_survey(DATA / "field" / "schilthorn" / "rst.data")
    result = invert(survey)
    stations = distinct_sensors(survey.sources, survey.receivers)
    if not result.summary["body_found"]:
        yield from ([x, "no sharp boundary", mark] for x, mark in _SCHILTHORN_MARKS.items())
        return
    boundary = np.vstack(interface_lines(record_of(result).model, 1))
    for x, mark in _SCHILTHORN_MARKS.items():
        yield [x, np.interp(x, *stations.T) - boundary[np.argmin(np.abs(boundary[:, 0] - x)), 1], mark]


def run(out: Path) -> None:
    if available(DATA):
        table(["survey", "--delays", "delays fitted", "held-out rms"], _held_out())
        table(["Schilthorn, x (m)", "our boundary's depth (m)", "borehole (m)"], _schilthorn())

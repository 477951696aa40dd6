"""Picks and sensors as the user knows them, so that a message can be followed back to the file."""

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.survey.survey import Survey


def file_and_line(survey: Survey, row: int) -> str:
    return f"{survey.name if survey.files is None else survey.files[row]}, line {survey.lines[row]}"


def line_labels(survey: Survey, rows: Bools | Ints, most: int | None = None) -> list[str]:
    """The lines of the first `most` of these picks, such as "12", or "12 of b.vs" among several files."""
    lines = survey.lines[rows][:most]
    if survey.files is None:
        return list(map(str, lines))
    return [f"{line} of {file}" for line, file in zip(lines, survey.files[rows], strict=False)]


def station_name(survey: Survey, role: str, place: Floats) -> str:
    """The user's name for the "source" or "receiver" at this place; empty if there is none."""
    if survey.stations is None:
        return ""
    end = int(role == "receiver")
    is_there = ((survey.sources, survey.receivers)[end] == place).all(axis=1)
    return str(next(filter(None, survey.stations[np.flatnonzero(is_there), end]), ""))

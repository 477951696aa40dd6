"""Small surveys, and the ways in which people save a table."""

import io
import re

import numpy as np
import openpyxl
from numpy.testing import assert_allclose

SHOTS = np.array([[-2.5, 50.5], [9.5, 51.25], [23.5, 50.0]])
GEOPHONES = np.column_stack([3.0 * np.arange(8), 50.5 + np.sin(np.arange(8)).round(2)])
TURNS = np.linspace(0, 2 * np.pi, 8, endpoint=False)
RING = (np.column_stack([0.4 * np.cos(TURNS), 0.3 * np.sin(TURNS)]) + 0.5).round(3)


def distances(sources, receivers):
    return np.linalg.norm(sources[:, None] - receivers, axis=2)


# By source and receiver. No two times are alike, so that a transposed reading shows.
LINE_MS = (distances(SHOTS, GEOPHONES) / 0.8 + 0.01 * np.arange(24).reshape(3, 8)).round(2)
RING_US = np.where(np.eye(8), 0, 600 * distances(RING, RING) + np.arange(8)[:, None]).round()
SAVINGS = ["comma", "semicolon", "tab", "blanks", "utf-16", "titled", "gappy", "workbook"]


def saved(rows, how="comma"):
    """The bytes of a table whose cells are numbers, words or None."""
    rows = [[cell.item() if isinstance(cell, np.generic) else cell for cell in row] for row in rows]
    if how == "workbook":
        return workbook(Sheet=rows)
    mark = {"semicolon": ";", "tab": "\t", "utf-16": "\t", "blanks": "  "}.get(how, ",")

    def spelled(cell):
        if cell is None:
            return "NaN" * (how == "blanks")
        if isinstance(cell, str):
            return re.sub(" ", "_", cell) if how == "blanks" else cell
        return f"{cell:.10g}".replace(".", "," if how in ("semicolon", "utf-16") else ".")

    lines = [mark.join(map(spelled, row)) for row in rows]
    if how == "titled":
        lines = ["Quarry north face, 12.3.2021", "Crew 2", "", *lines]
    if how == "gappy":
        lines = ["", *lines[:2], "", *lines[2:4], mark * 2, *lines[4:], "", ""]
    return "\r\n".join([*lines, ""]).encode("utf-16" if how == "utf-16" else "utf-8")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def assert_picks(survey, sources, receivers, seconds):
    """That the survey has, in any order, a pick for each time above zero in a matrix by source."""
    source, receiver = np.nonzero(seconds > 0)
    expected = np.column_stack([sources[source], receivers[receiver], seconds[source, receiver]])
    found = np.column_stack([survey.sources, survey.receivers, survey.times])
    assert found.shape == expected.shape
    assert_allclose(*(each[np.lexsort(each.round(8).T)] for each in (found, expected)), atol=1e-9)


def sgt(sensors, pairs, seconds, names="x y"):
    rows = [f"{s + 1} {g + 1} {t:.7f}" for (s, g), t in zip(pairs, seconds, strict=True)]
    places = [" ".join(f"{x:.12g}" for x in sensor) for sensor in sensors]
    return "\n".join([str(len(sensors)), f"# {names}", *places, str(len(rows)), "# s g t", *rows, ""])

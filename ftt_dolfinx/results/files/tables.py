"""A result's CSV tables."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.results.entries import Depth, VelocityDepth
from ftt_dolfinx.results.layers import stations_of
from ftt_dolfinx.results.piles import is_of_flaw
from ftt_dolfinx.results.record import Record, reasons_left_out
from ftt_dolfinx.results.user_units import counts_down
from ftt_dolfinx.results.velocity_depths import contours_of
from ftt_dolfinx.survey.joining import joined
from ftt_dolfinx.survey.survey import coordinate_columns, end_columns
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN

_ROWS_AT_ONCE = 100_000
_MOST_NODES_A_POINT = 16


def write_table(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(table_text(columns))


def table_text(columns: Mapping[str, NDArray[Any]]) -> Iterator[str]:
    """CSV in pieces, from columns of numbers or of text. NaN becomes an empty cell."""
    yield ",".join(columns) + "\n"
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        cells = [_cells(values[start : start + _ROWS_AT_ONCE]) for values in columns.values()]
        yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def write_residuals(record: Record, path: Path) -> None:
    """Those of a comparison's surveys follow one another, in the units of the first."""
    parts = record, *record.later
    survey, reasons = (
        joined([each.survey for each in parts]),
        np.concatenate([reasons_left_out(each.survey, each.predicted) for each in parts]),
    )
    predicted, errors, trust = (
        np.concatenate([getattr(each, name) for each in parts]) for name in ("predicted", "errors", "trust")
    )
    stated = np.nan if survey.errors is None else survey.errors
    times = {
        "observed": survey.times,
        "predicted": predicted,
        "residual": survey.times - predicted,
        "error": np.where(reasons == "", errors, stated),
    }
    unit, names = survey.time_unit, {}
    if survey.stations is not None:
        names = dict(zip(("source", "receiver"), survey.stations.astype(object).T, strict=True))
    if survey.files is not None:
        names["file"] = survey.files.astype(object)
    if (of_flaw := np.concatenate([is_of_flaw(each) for each in parts])).any():
        names["at_flaw"] = of_flaw.astype(int)
    write_table(
        path,
        {
            "line": survey.lines,
            **end_columns(survey),
            **{f"{name}_{unit}": seconds / SECONDS_IN[unit] for name, seconds in times.items()},
            "weight": np.where(reasons == "", trust, 0.0).round(6),
            "left_out": reasons,
            **names,
        },
    )


def write_velocity(record: Record, path: Path) -> None:
    model, frame = record.model, record.model.frame
    grid, sensors = _table_grid(model), frame.to_local(np.vstack(record.sensors()))
    # The ground reaches just far enough past the rim for every sensor to have nodes beside it.
    slowness, ground = model.slowness_on(grid, sensors, halo=0.5)
    velocity = 1 / np.where(ground, slowness, np.nan)
    nodes = np.arange(grid.size).reshape(grid.shape).ravel("F")
    columns = dict(zip(frame.table_axes, frame.from_local(grid.points(nodes)).T, strict=True))
    write_table(path, columns | {"velocity": velocity[nodes].round(4)})


def write_depths(record: Record, path: Path) -> None:
    """A row for each boundary under each station, in the survey's unit of length."""
    names, rows = zip(
        *((each.name, row) for each in stations_of(record) for row in each.boundaries), strict=True
    )
    sides = {f"material_{side}": np.array([row[side] for row in rows]) for side in ("above", "below")}
    write_table(path, _depth_columns(record, names, rows, sides))


def write_velocity_depths(record: Record, path: Path) -> None:
    """The same for each velocity."""
    contours, stations = contours_of(record), stations_of(record)
    names, rows = zip(
        *((each.name, contour.rows[n]) for n, each in enumerate(stations) for contour in contours),
        strict=True,
    )
    write_table(
        path, _depth_columns(record, names, rows, {"velocity": np.array([row["velocity"] for row in rows])})
    )


def write_level_rays(record: Record, path: Path) -> None:
    radar = record.summary["radar"]
    assert radar
    rays = {name: np.array([each[name] for each in radar["level_rays"]]) for name in radar["level_rays"][0]}  # type: ignore[literal-required]
    height = {"depth_m": -rays["z"]} if counts_down(record.survey) else {"z_m": rays["z"]}
    velocities = {f"{name}_m_per_ns": (rays[name] / 1e9).round(5) for name in ("velocity", "model_velocity")}
    write_table(
        path, height | velocities | {name: rays[name].round(4) for name in ("permittivity", "water_content")}
    )


def map_columns(record: Record, points: Floats) -> dict[str, Floats]:
    """The eastings and northings of these points of the survey, if a line was given positions."""
    if not (positions := record.positions):
        return {}
    unit = positions.length_unit or record.survey.length_unit
    on_map = (positions.on_map(points) / METRES_IN[unit]).round(4)
    return {f"easting_{unit}": on_map[:, 0], f"northing_{unit}": on_map[:, 1]}


def _depth_columns(
    record: Record,
    names: Sequence[str],
    rows: Sequence[Depth | VelocityDepth],
    what: Mapping[str, NDArray[Any]],
) -> dict[str, NDArray[Any]]:
    survey, places = record.survey, np.array([row["station"] for row in rows])
    metres = np.array([[row["depth"], *row["depth_range"]] for row in rows], float).T
    depths = (metres / METRES_IN[survey.length_unit]).round(4)
    return {
        "station": np.array(names, object),
        **coordinate_columns(survey, places.round(4), "station_"),
        **what,
        **{
            f"{name}_{survey.length_unit}": column
            for name, column in zip(("depth", "depth_low", "depth_high"), depths, strict=True)
        },
        "sampled": np.array([row["sampled"] for row in rows], int),
        **map_columns(record, places),
    }


def _table_grid(model: Model) -> Grid:
    """Steps of a typical cell's size, halved in 2D, but not so many that a graded mesh floods the disk."""
    points, cells, dimension = model.mesh.points, model.mesh.cells, model.frame.dimension
    some = cells[:: 1 + len(cells) // 10_000]
    counts = np.ptp(points, axis=0) / np.median(np.ptp(points[some], axis=1), axis=0)
    counts *= 2 if dimension == 2 else 1
    counts *= min(1.0, _MOST_NODES_A_POINT * len(points) / counts.prod()) ** (1 / dimension)
    return Grid.spanning(points.min(axis=0), points.max(axis=0), np.maximum(np.rint(counts), 1).astype(int))


def _cells(values: NDArray[Any]) -> list[str]:
    if values.dtype == object:
        texts = {text: _text_cell(str(text)) for text in set(values)}
        return [texts[text] for text in values]
    # Coordinates repeat, so each is formatted once. Fifteen digits hide the rounding of a change of unit.
    distinct, index = np.unique(values + 0.0, return_inverse=True)
    numbers = np.array([f"{number:.15g}" for number in distinct.tolist()], object)
    numbers[np.isnan(distinct)] = ""
    return numbers[index].tolist()


def _text_cell(text: str) -> str:
    """Quoted as needed, and marked as text where a spreadsheet would take it for a formula."""
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\t\r\n') else text

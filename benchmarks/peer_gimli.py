"""Invert 2D surveys with pyGIMLi, and print a line of JSON for each. Run it as a process of its own.

The weight is halved at each step until the picks fit their errors. The smooth model is then cut at the
velocities that suit the truth best, which no user can do. `seconds` covers reading, meshing and inverting.
"""

import json
import logging
import time
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pygimli
from iou import grade
from pygimli import meshtools
from pygimli.physics import traveltime
from scipy.interpolate import griddata
from surveys.fields import Array

_ON_A_LINE = {"vTop": 500, "vBottom": 4000, "zWeight": 0.3, "lam": 200}
_ENCLOSED = {"useGradient": False, "zWeight": 1.0, "lam": 3000}


class Model(NamedTuple):
    centres: Array
    velocity: Array
    chi2: float


def _container(picks: Array, sensors: Array, ends: Array, share: float) -> Any:
    """Picks that state no errors get a share of the median time."""
    data, times = traveltime.DataContainerTT(), picks[:, 4]
    numbers = np.array([data.createSensor(place) for place in sensors])
    errors = picks[:, 5] if picks.shape[1] > 5 else np.full(len(times), share * np.median(times))
    data.resize(len(picks))
    data["s"], data["g"] = numbers[ends].T
    data["t"], data["err"], data["valid"] = 1e-3 * times, 1e-3 * errors, np.ones(len(picks))
    return data


def _mesh_within(sensors: Array) -> Any:
    x, z = (sensors - (sensors.min(axis=0) + sensors.max(axis=0)) / 2).T
    rim = meshtools.createPolygon(sensors[np.argsort(np.arctan2(z, x))].tolist(), isClosed=True)
    return meshtools.createMesh(rim, area=np.ptp(sensors, axis=0).prod() / 600, quality=32)


def invert(picks: Array) -> Model:
    """The columns are the source, the receiver, the time in ms and perhaps its error."""
    sensors, ends = np.unique(picks[:, :4].reshape(-1, 2), axis=0, return_inverse=True)
    x, z = sensors.T
    is_line = np.ptp(z - np.polyval(np.polyfit(x, z, 1), x)) < 0.3 * np.ptp(x)  # it may run down a slope
    data = _container(picks, sensors, ends.reshape(-1, 2), 0.02 if is_line else 0.01)
    manager = traveltime.TravelTimeManager(data)
    if is_line:
        # Rays reach no deeper under a line that was rolled on than under one of its spreads.
        spread = min(np.ptp(x), 1.1 * np.abs(picks[:, 0] - picks[:, 2]).max())
        mesh = manager.createMesh(data, paraDepth=0.3 * spread, paraMaxCellSize=(spread / 40) ** 2)
    else:
        mesh = _mesh_within(sensors)
    options = _ON_A_LINE if is_line else _ENCLOSED
    velocity = manager.invert(
        data, mesh=mesh, secNodes=3, lambdaFactor=0.5, maxIter=10, verbose=False, **options
    )
    return Model(np.array(manager.paraDomain.cellCenters())[:, :2], np.array(velocity), manager.inv.chi2())


def _best_grade(velocity: Array, true: Array) -> float:
    # The cuts are closer towards the extremes, where small bodies are.
    levels = np.quantile(velocity, (1 - np.cos(np.linspace(0.1, 3.04, 40))) / 2)
    return max(grade(np.digitize(velocity, cuts), true) for cuts in combinations(levels, true.max()))


def _best_depth_error(model: Model, receivers: Array, x: Array, true: Array) -> float:
    surface, depths = np.interp(x, *np.unique(receivers, axis=0).T), np.linspace(0, 3 * true.max(), 300)
    columns = griddata(model.centres, model.velocity, (x[:, None], surface[:, None] - depths), fill_value=0.0)
    contours = (depths[np.argmax(columns > level, axis=1)] for level in np.geomspace(600, 4500, 40))
    return min(np.median(np.abs(contour / true - 1)) for contour in contours)


def _scores(model: Model, picks: Array, truth: Any) -> dict[str, float]:
    """Ground with no body has no grade, as no cut can be chosen."""
    places = truth["x"], truth["z"]
    between, nearest = (
        griddata(model.centres, model.velocity, places, each) for each in ("linear", "nearest")
    )
    velocity = np.where(np.isnan(between), nearest, between)
    scores = {"velocity_error": np.abs(np.log(velocity / truth["velocity"])).mean()}
    if truth["material"].any():
        scores["grade"] = _best_grade(velocity, truth["material"])
    if "rock_depth" in truth:
        scores["depth_error"] = _best_depth_error(
            model, picks[:, 2:4], truth["station_x"], truth["rock_depth"]
        )
    return scores


@click.command(help=__doc__)
@click.argument("cases", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--ungraded", is_flag=True, help="Only invert, as when the whole command is timed.")
def main(cases: tuple[Path, ...], ungraded: bool) -> None:
    pygimli.setLogLevel(logging.ERROR)
    for case in cases:
        start = time.perf_counter()
        picks = np.loadtxt(case / "picks.csv", delimiter=",", skiprows=1)
        model = invert(picks)
        report = {"case": case.name, "seconds": time.perf_counter() - start, "chi2": model.chi2}
        if not ungraded:
            report |= _scores(model, picks, np.load(case / "truth.npz"))
        print(json.dumps(report), flush=True)


if __name__ == "__main__":
    main()

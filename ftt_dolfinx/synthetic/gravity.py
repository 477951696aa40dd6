"""Gravity readings predicted for a result or a named shape."""

import csv
import io
import warnings
from pathlib import Path

from mpi4py import MPI

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.gravity.attraction import Attraction
from ftt_dolfinx.inversion.tables import local_stations
from ftt_dolfinx.phasefield.law import Mixture
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.storage import begins_with, replacing
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.gravity_readings import Readings
from ftt_dolfinx.synthetic.shapes import Shape
from ftt_dolfinx.synthetic.simulate import fine_grid


def readings_of_shape(
    layout: Layout, shape: Shape, contrast: float, stations: Floats, comm: MPI.Comm
) -> Floats:
    """Microgal at local `stations`, for a shape in model coordinates."""
    grid, location = fine_grid(layout)
    densities = contrast * shape(layout.site.frame.from_local(grid.points()))
    return Attraction(comm, grid, location.inside, stations, layout.site.frame.scale).of(densities[:, None])[
        :, 0
    ]


def readings_of_result(record: Record, contrast: float | None, stations: Floats, comm: MPI.Comm) -> Floats:
    """`stations` are in the result's own local coordinates. A `contrast` replaces the main body's."""
    model, by_label = record.model, np.zeros(max(len(record.model.labels), 2))
    for body in record.summary["bodies"]:
        by_label[body["material"]] = body.get("density_contrast", np.nan)
    if contrast is not None and all(body["material"] != 1 for body in record.summary["bodies"]):
        warnings.warn("--density-contrast has no effect, as that result has no main body.", stacklevel=1)
    by_label[1] = by_label[1] if contrast is None else contrast
    if np.isnan(by_label[1]):
        raise InputError("that result was made without gravity, so give its body a --density-contrast")
    phases, location = model.on_grid(model.grid, model.phases)
    shares = Mixture(phases.reshape(-1, model.grid.size), model.softness).shares
    densities = np.nan_to_num(by_label)[model.labels] @ shares
    attraction = Attraction(comm, model.grid, location.inside, stations, model.frame.scale)
    return attraction.of(densities[:, None])[:, 0]


def stations_at(layout: Layout, readings: Readings) -> Floats:
    """In the survey's coordinates, with the heights that the file left out."""
    local, stations = local_stations(readings, layout.site.frame, layout.domain), readings.stations.copy()
    stations[:, -1] = np.where(
        np.isnan(stations[:, -1]), layout.site.frame.from_local(local)[:, -1], stations[:, -1]
    )
    return stations


def write_readings(path: Path, survey: Survey, stations: Floats, values: Floats) -> None:
    table = csv.writer(text := io.StringIO(), lineterminator="\n")
    table.writerow([*(f"{axis}_m" for axis in survey.axes), "gravity_ugal"])
    table.writerows(np.column_stack([stations, values]).round(6).tolist())
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def has_our_header(path: Path) -> bool:
    """Whether the file begins as those of `write_readings` do."""
    return begins_with(path, rb"([xyz]_m,)+gravity_ugal\n")

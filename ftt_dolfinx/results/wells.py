"""The boreholes that a survey's sensors hang in, and where the bodies meet them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.results.bodies import body_numbers
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import length_decimals
from ftt_dolfinx.survey import Frame
from ftt_dolfinx.survey.geometry import distinct_sensors

_NEIGHBOURS, _FEWEST_SENSORS = 6, 3
_LEAN, _ASIDE = 0.6, 0.05  # between neighbours in one hole: run over rise, and run over the survey's size
_STEPS = 400


@dataclass(frozen=True)
class Meeting:
    """A stretch of a well, by elevation. Unless `is_found`, only the band about the body reaches it."""

    body: int  # counted from 1
    well: str
    lower: float
    upper: float
    is_found: bool


def find_wells(frame: Frame, sensors: Floats) -> list[Ints]:
    """Each well's indices into these points in model coordinates, from the top down."""
    if not frame.has_vertical or len(sensors) < _FEWEST_SENSORS:
        return []
    # Squeezed, so that a sensor's neighbours are those of its own hole even where holes are close.
    squeezed = sensors * np.append(np.ones(frame.dimension - 1), 0.2)
    others = cKDTree(squeezed).query(squeezed, min(_NEIGHBOURS, len(sensors)))[1]
    # The next in order of position bridges a gap in a hole, where all near neighbours are on one side.
    order = np.lexsort(sensors.T[::-1])
    others = np.column_stack([others, np.roll(order, -1)[np.argsort(order)]])
    steps = sensors[others] - sensors[:, None]
    run = np.linalg.norm(steps[..., :-1], axis=2)
    own, which = np.nonzero(run <= np.minimum(_LEAN * np.abs(steps[..., -1]), _ASIDE * frame.scale))
    links = sparse.coo_array((np.ones(len(own)), (own, others[own, which])), (len(sensors),) * 2)
    group = connected_components(links, directed=False)[1]
    wells = [np.flatnonzero(group == each) for each in np.flatnonzero(np.bincount(group) >= _FEWEST_SENSORS)]
    return [well[np.argsort(-sensors[well, -1], kind="stable")] for well in wells]


def well_name(frame: Frame, top: Floats) -> str:
    """By the place of its highest sensor."""
    digits = length_decimals(frame.scale)
    return ", ".join(f"{axis} = {x:z.{digits}f}" for axis, x in zip(frame.axis_names, top[:-1], strict=False))


def meetings(record: Record) -> list[Meeting] | None:
    """Along each well between its sensors. None if the survey has no wells."""
    model, frame, sensors = record.model, record.model.frame, distinct_sensors(*record.sensors())
    if not (wells := find_wells(frame, sensors)):
        return None
    margins = model.phase_by_label - 1 if record.margins is None else record.margins
    fields, location = model.on_grid(
        model.grid, np.vstack([model.phase_by_label, margins]), frame.to_local(sensors)
    )
    found = []
    for upwards in (sensors[well[::-1]] for well in wells):
        heights = np.linspace(upwards[0, -1], upwards[-1, -1], _STEPS)
        line = frame.to_local(np.column_stack([np.interp(heights, upwards[:, -1], x) for x in upwards.T]))
        phases, bands = np.split(fields @ model.grid.interpolation(line, location.active).T, 2)
        for label in sorted({body["material"] for body in record.summary["bodies"]}):
            inside = phases[label] > 0
            near = [run for run in _runs(bands[label] > -1) if not inside[run].any()]
            runs = [*_runs(inside), *near]
            bodies = body_numbers(model, label, line[[run[len(run) // 2] for run in runs]])
            for body, run in zip(bodies.tolist(), runs, strict=True):
                well = well_name(frame, upwards[-1])
                found.append(Meeting(body, well, heights[run[0]], heights[run[-1]], inside[run[0]]))
    return found


def _runs(chosen: Bools) -> list[Ints]:
    indices = np.flatnonzero(chosen)
    return [run for run in np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1) if len(run)]

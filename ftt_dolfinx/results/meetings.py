"""Where the bodies meet the boreholes."""

from dataclasses import dataclass

import numpy as np

from ftt_dolfinx.arrays import Bools, Ints
from ftt_dolfinx.results.bodies import body_numbers
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import well_name
from ftt_dolfinx.survey.geometry import distinct_sensors
from ftt_dolfinx.survey.wells import find_wells

_STEPS = 400


@dataclass(frozen=True)
class Meeting:
    """A stretch of a well, by elevation. Unless `is_found`, only the band about the body reaches it."""

    body: int  # counted from 1
    well: str
    lower: float
    upper: float
    is_found: bool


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

"""The faults of the picks that a result names: the crew's slips, and triggers that were far off."""

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.entries import Fault
from ftt_dolfinx.results.labels import ROLES, Numbering, sensor_labels
from ftt_dolfinx.results.user_units import place_in_file
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.geometry import distinct_rows
from ftt_dolfinx.survey.slips import Slip
from ftt_dolfinx.survey.survey import layout_rows


def fault(survey: Survey, frame: Frame, numbering: Numbering, kind: str, role: str, places: Floats) -> Fault:
    """The start of an entry of the summary's `faults`, for sensors at these places of the survey as noted."""
    roles, rows = (role,) if role in ROLES else ROLES, layout_rows(survey)
    ends = {"source": survey.sources[rows], "receiver": survey.receivers[rows]}
    sensors = distinct_rows(np.vstack([ends[each] for each in roles]))[0]
    # A sensor that an earlier slip has moved is no longer at its noted place.
    own = np.linalg.norm(sensors - places[:, None], axis=2).argmin(axis=1)
    labels = sensor_labels(survey, numbering, sensors, roles)
    names = [labels[each] for each in own]
    where = " and ".join(place_in_file(survey, frame, place) for place in sensors[own])
    return {
        "kind": kind,
        "role": role,
        "names": names,
        "places": frame.to_model(sensors[own]).tolist(),
        "description": f"{role.capitalize()}{'s' * (len(own) > 1)} {' and '.join(names)}, at {where},",
        "action": "nothing",
    }


def fault_of(slip: Slip, survey: Survey, frame: Frame, numbering: Numbering) -> Fault:
    """The entry for a slip, as if nothing was done about it."""
    if slip.kind == "renumbered":
        return _renumbered(slip, survey, frame, numbering)
    entry, true = fault(survey, frame, numbering, slip.kind, *slip.culprits), np.array(slip.true_places[0])
    # The true place is an estimate, so it gets fewer figures than a noted one.
    near = place_in_file(survey, frame, true, finer=0)
    what = {
        "swapped": "seem to be swapped",
        "reversed": "seems to have its channels in reverse order",
        "out_of_place": f"seems to have stood near {near}",
        "misplaced_shot": f"seems to have been fired near {near}",
    }
    return entry | {"description": f"{entry['description']} {what[slip.kind]}."}


def _renumbered(slip: Slip, survey: Survey, frame: Frame, numbering: Numbering) -> Fault:
    """The entry for a renumbered ring. It names two neighbours, from which the rest follow."""
    noted, true = np.array(slip.places), np.array(slip.true_places)
    entry = fault(survey, frame, numbering, slip.kind, slip.role, noted[:2])
    stood = np.linalg.norm(noted - true[:2, None], axis=2).argmin(axis=1)
    how = "from another start" if (stood[1] - stood[0]) % len(noted) == 1 else "the other way round"
    where = " and ".join(place_in_file(survey, frame, place) for place in true[:2])
    return entry | {
        "description": f"The ring seems to have been renumbered {how} since the first survey: sensors "
        f"{' and '.join(entry['names'])} stood at {where}, and so on round the ring."
    }


def warning_of(entry: Fault) -> str:
    done = {
        "mended": "That was mended, and the result is for the mended picks. Check the field notes, and give "
        "--slips keep if they are right.",
        "left out": "Its picks were left out. Correct the file, or give --slips keep if it is right.",
        "kept": "That was not mended, so the model may show it as ground. Correct the file, or leave "
        "out --slips.",
        "given a delay": "Check its position, trigger and coupling.",
        "nothing": "Check its position, trigger and coupling.",
    }
    return f"{entry['description']} {done[entry['action']]}"

"""Which picks cannot be used, and why."""

import numpy as np
from numpy.typing import NDArray

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.survey.geometry import distinct_rows, offsets

type Reasons = NDArray[np.object_]

NO_POSITION = "missing coordinate"
ZERO_OFFSET = "zero offset"
NO_TIME = "no time"
BAD_TIME = "time not positive"
BAD_ERROR = "error empty or not positive"
DUPLICATE = "exact duplicate"
MARKED_INVALID = "marked invalid"
EXCLUDED = "excluded"
OUTSIDE_OFFSETS = "outside the chosen offsets"
LEFT_OUT_ON_REQUEST = "Left out on request:"  # begins each note that lists picks of those two reasons

_FOUND_BY_SCREENING = {NO_POSITION, ZERO_OFFSET, NO_TIME, BAD_TIME, BAD_ERROR, DUPLICATE}

# Metres: far below any sensor's size, far above the rounding of a UTM coordinate.
SAME_PLACE = 1e-6


def is_imposed(reasons: Reasons) -> Bools:
    """Where a pick is left out on someone's word, which its numbers would not reveal."""
    imposed = reasons != ""
    imposed[imposed] = [reason not in _FOUND_BY_SCREENING for reason in reasons[imposed]]
    return imposed


def screen(
    sources: Floats, receivers: Floats, times: Floats, errors: Floats | None, given: Reasons
) -> Reasons:
    """For each pick the reason to leave it out, or "". Of the `given` reasons, imposed ones are kept."""
    reasons = np.where(is_imposed(given), given, "")
    distances = offsets(sources, receivers)
    # The most basic fault comes last, so that it is the one reported.
    if errors is not None:
        reasons[~(errors > 0)] = BAD_ERROR
    reasons[times <= 0] = BAD_TIME
    reasons[np.isnan(times)] = NO_TIME
    # A zero-offset pick tells the time zero, so it must keep any word against it.
    reasons = np.where(distances < SAME_PLACE, np.where(is_imposed(given), given, ZERO_OFFSET), reasons)
    reasons[np.isnan(distances)] = NO_POSITION

    sound = np.flatnonzero(reasons == "")
    values = np.column_stack([sources, receivers, times, *([] if errors is None else [errors])])
    _, first_of_each = np.unique(distinct_rows(values[sound])[1], return_index=True)
    reasons[np.delete(sound, first_of_each)] = DUPLICATE
    return reasons

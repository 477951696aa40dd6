"""Where the sensors of the picks that were used stand."""

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.survey.geometry import distinct_rows


def sensors_of(record: Record) -> tuple[Floats, Floats]:
    """The distinct sources and the distinct receivers, in model coordinates."""
    survey, used = record.survey, np.isfinite(record.predicted)
    sources, receivers = (distinct_rows(ends[used])[0] for ends in (survey.sources, survey.receivers))
    return record.model.frame.to_model(sources), record.model.frame.to_model(receivers)

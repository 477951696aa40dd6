"""Where no body was found: how large one could have been missed."""

import numpy as np

from ftt_dolfinx.ground.priors import MISSED_LOSS
from ftt_dolfinx.results.entries import LeastFound
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import figures

_POOR = 0.9  # the quantile of the ground that stands for a poorly covered place


def least_found_of(record: Record) -> LeastFound | None:
    """The summary's `least_found`."""
    if record.least_found is None:
        return None
    weights = record.model.volumes
    widths = np.quantile(record.least_found, [0.5, _POOR], weights=weights, method="inverted_cdf").tolist()
    typical, poor = (each if np.isfinite(each) else None for each in widths)
    return {"velocity_loss": MISSED_LOSS, "typical": typical, "poor": poor}


def least_found_in_words(least: LeastFound) -> str:
    zone = f"A zone that is {100 * least['velocity_loss']:.0f} % slower, or hollow, could have been missed"
    if not least["typical"]:
        return f"{zone} at almost any size."
    poor = f"under {figures(least['poor'], 2)} m" if least["poor"] else "at any size"
    return (
        f"{zone} if it is under about {figures(least['typical'], 2)} m across, "
        f"and {poor} where rays tell least."
    )

"""Pairs of sensors that several files have in common: repeated shots, or two surveys of changed ground."""

import numpy as np

from ftt_dolfinx.arrays import Ints
from ftt_dolfinx.survey.geometry import distinct_rows
from ftt_dolfinx.survey.survey import Survey
from ftt_dolfinx.survey.units import duration

_FEWEST_PAIRS = 5
_BEYOND_SCATTER = 1.5  # times what the picks' errors would explain
_LARGE_SHARE = 0.05  # of the times, by which repeated shots hardly differ


def note_on_repeats(survey: Survey) -> list[str]:
    _, later = _repeats(survey)
    note = (
        f"{len(later)} picks repeat a source and receiver of an earlier file with another time. All are used."
    )
    return [note] if len(later) else []


def disagreement_of_files(survey: Survey) -> list[str]:
    """A warning if the repeats differ by more than noise, which does not carry from one pair to the next."""
    earlier, later = _repeats(survey)
    if survey.files is None or len(later) < _FEWEST_PAIRS:
        return []
    changes = survey.times[later] - survey.times[earlier]
    size, scatter = np.sqrt(np.mean(changes**2)), np.sqrt(np.mean(np.diff(changes) ** 2) / 2)
    is_large = size > _LARGE_SHARE * np.median(survey.times[earlier])
    if survey.errors is not None:
        is_large = size > _BEYOND_SCATTER * np.median(np.hypot(survey.errors[later], survey.errors[earlier]))
    if size < _BEYOND_SCATTER * scatter and not is_large:
        return []
    worst = np.abs(changes).argmax()
    return [
        f"{survey.files[earlier[worst]]} and {survey.files[later[worst]]} disagree on the same pairs: "
        f"{len(later)} repeated times differ by {duration(size, survey.time_unit)} (rms), and by up to "
        f"{duration(abs(changes[worst]), survey.time_unit)}. They seem to be two surveys, which no one model "
        "can fit. Invert each on its own, or give them to `ftt compare`."
    ]


def _repeats(survey: Survey) -> tuple[Ints, Ints]:
    """The rows of the first picks of pairs, and of their repeats in other files; by file and then by pair."""
    if survey.files is None or not survey.usable.any():
        return np.empty(0, int), np.empty(0, int)
    rows = np.flatnonzero(survey.usable)
    pairs = distinct_rows(np.hstack([survey.sources, survey.receivers])[rows].round(3))[1]
    first = rows[np.unique(pairs, return_index=True)[1]][pairs]
    order = np.lexsort([pairs, survey.files[rows]])
    order = order[(survey.files[rows] != survey.files[first])[order]]
    return first[order], rows[order]

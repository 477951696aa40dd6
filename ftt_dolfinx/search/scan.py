"""Propose a new material where a plain shape would explain most of the residuals."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.edits import Proposal, with_material
from ftt_dolfinx.search.score import MATERIAL_PRICE
from ftt_dolfinx.search.shapes import Find, Scan

_WORTH_TRYING = 0.25  # of the best shape's gain
_STRONGEST = 0.7  # log contrast: a round body so slow turns every ray


def scanned(fitter: Fitter, state: State, eager: bool, room: int) -> Iterator[Proposal]:
    """The best slow and fast shape of each kind. Unless `eager`, only those that promise to pay.

    A body is also proposed together with a second one, as alone it would be bent to stand in for that.
    There is `room` for so many more materials.
    """
    scan, logs = Scan(fitter, state), np.log(fitter.slowness(state))
    finds = [find for first in sorted({False, bool(state.boundaries)}) for find in scan.finds(first)]
    best = {(find.rounded, find.contrast > 0): find for find in sorted(finds, key=lambda find: find.gain)}
    top = max(find.gain for find in finds)
    least = min(top, 0.0) if eager else max(_WORTH_TRYING * top, MATERIAL_PRICE * fitter.dearness)

    def added(to: State, contrast: float, *parts: Find) -> State:
        field, first = np.array([part.field(scan.points) for part in parts]).max(axis=0), parts[0].first
        within = (field > 0) & (first | (scan.winner == len(state.boundaries)))
        around = float(logs[within].mean()) if within.any() else state.materials.means[-1]
        return with_material(
            fitter, to, field, around + float(np.clip(contrast, -_STRONGEST, _STRONGEST)), first
        )

    for find in (find for find in best.values() if find.gain >= least):
        yield Proposal(alone := added(state, find.contrast, find))
        if not find.rounded:
            continue
        if 0 < find.contrast < 0.7 * _STRONGEST and find.gain > 0.6 * top:
            yield Proposal(added(state, _STRONGEST, find))
        if (second := scan.partner(find)).gain > max(least, _WORTH_TRYING * find.gain):
            if second.contrast * find.contrast > 0:
                yield Proposal(added(state, find.contrast, find, second))
            elif room > 1:
                yield Proposal(added(alone, second.contrast, second))

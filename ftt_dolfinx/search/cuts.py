"""Propose a new material by cutting a model's drift in two. That finds shapes which are not plain."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.edits import Proposal, calmed, stacked, with_material

_LEAST_CONTRAST = 0.05
_SEEN = 0.05


def cut(fitter: Fitter, drifting: State, calm: State) -> Iterator[Proposal]:
    """Add to `calm` the part of the last material where `drifting` stands out most, by Otsu's threshold."""
    logs, weights = np.log(fitter.slowness(drifting)), fitter.seen(drifting) * fitter.regions(drifting)[-1]
    anomaly = logs - np.log(fitter.slowness(calm)) if drifting.boundaries else logs
    if np.count_nonzero(weights) < 2:
        return
    order = np.argsort(anomaly)
    order = order[weights[order] > 0]
    share = np.cumsum(weights[order])[:-1] / weights.sum()
    excess = (
        np.cumsum((weights * (anomaly - np.average(anomaly, weights=weights)))[order])[:-1] / weights.sum()
    )
    contrasts = -excess / np.maximum(share * (1 - share), 1e-12)
    split = int((-excess * contrasts).argmax())
    if contrasts[split] > _LEAST_CONTRAST:
        side = 1 if share[split] > 0.5 or (fitter.setup.domain.layered and not drifting.boundaries) else -1
        field = side * (anomaly - anomaly[order[split : split + 2]].mean())
        field = _largest_part(fitter, drifting, field, weights) if drifting.boundaries else field
        inside, outside = (
            np.average(logs, weights=weights * part + 1e-12) for part in (field > 0, field <= 0)
        )
        if drifting.boundaries:
            yield Proposal(with_material(fitter, calm, field, float(inside)))
        else:
            yield Proposal(stacked(fitter, calm, field[None], np.array([inside, outside])))


def peak(fitter: Fitter, smooth: State) -> Iterator[Proposal]:
    """A smooth model's strongest anomaly, cut at half its height. Otsu's threshold overlooks a small one."""
    logs, weights = np.log(fitter.slowness(smooth)), fitter.seen(smooth)
    anomaly = logs - np.average(logs, weights=weights)
    top = int(np.abs(weights * anomaly).argmax())
    if abs(anomaly[top]) > _LEAST_CONTRAST and not fitter.setup.domain.layered:
        field = _largest_part(fitter, smooth, anomaly / anomaly[top] - 0.5, weights)
        yield Proposal(with_material(fitter, calmed(fitter, smooth), field, float(logs[top])))


def _largest_part(fitter: Fitter, state: State, field: Floats, weights: Floats) -> Floats:
    """The field, positive only in the connected part that rays see most of."""
    shape = fitter.level(state.level).view.grid.shape
    labels = ndimage.label(((field > 0) & (weights > _SEEN)).reshape(shape))[0].ravel()
    largest = np.bincount(labels, weights * (labels > 0)).argmax()
    # Beneath the other materials it goes on, or it would have a boundary there beside theirs.
    beneath = ndimage.binary_dilation((labels == largest).reshape(shape), iterations=3).ravel()
    return np.where((labels == largest) | (beneath & ~fitter.regions(state)[-1]), 1.0, -1.0) * np.abs(field)

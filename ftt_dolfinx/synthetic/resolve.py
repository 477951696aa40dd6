"""Would this layout see this body? Simulate, invert, and score."""

from typing import Any

import numpy as np

from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.synthetic.shapes import Shape, overlap

_SCORING_NODES = 200_000
_RESOLVED, _DETECTED = 0.6, 0.15


def score(model: Model, truth: Shape, slower: bool) -> float:
    """The IoU of the model's body with a true one in model coordinates; 0 if it is of the other kind."""
    if model.body_is_slower != slower:
        return 0.0
    lower, upper = model.mesh.points.min(axis=0), model.mesh.points.max(axis=0)
    step = (np.prod(upper - lower) / _SCORING_NODES) ** (1 / len(lower))
    grid = Grid.spanning(lower, upper, np.ceil((upper - lower) / step).astype(int))
    (phase,), location = model.on_grid(grid, model.phase[None])
    return overlap(
        (phase > 0)[location.inside], truth(model.frame.from_local(grid.points()))[location.inside]
    )


def verdict(model: Model, truth: Shape, slower: bool) -> dict[str, Any]:
    iou = score(model, truth, slower)
    if iou >= _RESOLVED:
        word, sentence = "resolved", "Yes: the body is found, with about its true place and size."
    elif iou >= _DETECTED:
        word, sentence = "detected", "Partly: a body is found there, but its outline is not to be trusted."
    else:
        word, sentence = "missed", "No: this layout would miss the body, or put it elsewhere."
    return {"verdict": word, "answer": sentence, "iou": iou}

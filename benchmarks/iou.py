"""The grade of found materials against the true ones. It needs no DOLFINx, so the peer can use it too."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from surveys.fields import Array

_UNIFORM = 0.995


def grade(found: Array, true: Array) -> float:
    """The mean IoU of the true materials but the most widespread, each paired with its own found one.

    Both are labels from 0, at the same points. Ground of one material earns 1 if one is found, and else 0.
    """
    if not true.any():
        return float(np.bincount(found).max() > _UNIFORM * len(found))
    materials = int(true.max()) + 1
    labels = max(int(found.max()) + 1, materials)
    pairs = true.astype(int) * labels + found
    shared = np.bincount(pairs, minlength=materials * labels).reshape(materials, labels)
    sizes = shared.sum(axis=1)
    iou = shared / np.maximum(sizes[:, None] + shared.sum(axis=0) - shared, 1)
    paired = iou[linear_sum_assignment(iou, maximize=True)]
    return float(np.delete(paired, sizes.argmax()).mean())

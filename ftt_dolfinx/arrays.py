"""Short names for array types."""

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.floating]
type Ints = NDArray[np.integer]
type Bools = NDArray[np.bool_]


def diagonal_of(*blocks: Floats) -> Floats:
    """The block-diagonal matrix. SciPy's takes twenty times as long for small ones."""
    matrix = np.zeros((sum(len(block) for block in blocks), sum(block.shape[1] for block in blocks)))
    row = column = 0
    for block in blocks:
        matrix[row : (row := row + len(block)), column : (column := column + block.shape[1])] = block
    return matrix

"""The Cholesky factor of a fit's matrix, by LAPACK outside Python's lock, which SciPy's wrappers keep."""

import ctypes
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from numba.extending import get_cython_function_address
from scipy import linalg

from ftt_dolfinx.arrays import Floats


class Cholesky:
    """The Cholesky factor of a matrix, which is first scaled to a unit diagonal."""

    def __init__(self, matrix: Floats) -> None:
        self._scale = 1 / np.sqrt(matrix.diagonal())
        scaled = np.multiply(matrix, self._scale, order="C")
        scaled *= self._scale[:, None]
        np.fill_diagonal(scaled, 1 + 1e-11)
        self._lower = scaled.T  # its upper triangle is never read
        if _in_place("dpotrf", self._lower, b"L"):
            raise linalg.LinAlgError("the fit's Hessian is not positive definite")
        self.log_determinant = 2 * float(np.log(self._lower.diagonal() / self._scale).sum())

    def solve(self, load: Floats) -> Floats:
        if not len(load):
            return load
        return self._scale * linalg.lapack.dpotrs(self._lower, self._scale * load, lower=True)[0]

    @cached_property
    def root(self) -> Floats:
        """A root R of the matrix's inverse R^T R."""
        inverse = np.triu(self._lower.T).T
        _in_place("dtrtri", inverse, b"L", b"N")
        inverse *= self._scale
        return inverse

    @cached_property
    def variances(self) -> Floats:
        """The diagonal of the matrix's inverse."""
        return np.einsum("ij,ij->j", self.root, self.root)


def _in_place(routine: str, matrix: Floats, *flags: bytes) -> int:
    """Run a routine on a square matrix of doubles in Fortran's order, and give its error code."""
    assert matrix.flags.f_contiguous and matrix.dtype == np.float64
    size, stride, code = map(ctypes.c_int, (len(matrix), max(len(matrix), 1), 0))
    entries = ctypes.c_void_p(matrix.ctypes.data)
    _lapack(routine)(*flags, ctypes.byref(size), entries, ctypes.byref(stride), ctypes.byref(code))
    return code.value


@cache
def _lapack(routine: str) -> Callable[..., None]:
    return ctypes.CFUNCTYPE(None)(get_cython_function_address("scipy.linalg.cython_lapack", routine))

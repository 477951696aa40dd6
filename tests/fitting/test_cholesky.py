"""The factor of a fit's matrix."""

import numpy as np
import pytest

from ftt_dolfinx.fitting.cholesky import Cholesky


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("size", [0, 1, 7, 150])
def test_it_solves_and_inverts_a_badly_scaled_matrix_and_leaves_that_as_it_was(size, order):
    random = np.random.default_rng(size)
    rows, units = random.standard_normal((2 * size, size)), np.logspace(-6, 6, size)
    plain = rows.T @ rows
    matrix = np.array(plain * units * units[:, None], order=order)
    given, factor, load = matrix.copy(), Cholesky(matrix), random.standard_normal(size)
    inverse = np.linalg.inv(plain)
    assert (factor.root * units).T @ (factor.root * units) == pytest.approx(inverse, abs=1e-8)
    assert factor.variances * units**2 == pytest.approx(inverse.diagonal())
    assert units * factor.solve(units * load) == pytest.approx(inverse @ load)
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(plain)[1] + 2 * np.log(units).sum())
    assert np.array_equal(matrix, given)


def test_an_indefinite_matrix_is_refused():
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        Cholesky(np.array([[1.0, 2.0], [2.0, 1.0]]))

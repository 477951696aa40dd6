"""Fields that go from one grid to another."""

import numpy as np
import pytest

from ftt_dolfinx.eikonal import Grid


@pytest.mark.parametrize("count", [0, 2])
@pytest.mark.parametrize("cells", [(4, 7), (3, 2, 5)])
def test_resampling_axis_by_axis_is_multilinear_interpolation(cells, count):
    lower, upper = -np.ones(len(cells)), np.arange(1.0, len(cells) + 1)
    coarse, fine = (Grid.spanning(lower, upper, factor * np.array(cells)) for factor in (1, 3))
    fields = np.random.default_rng(0).standard_normal((count, coarse.size))
    assert coarse.resampled(fields, fine) == pytest.approx((coarse.interpolation(fine.points()) @ fields.T).T)

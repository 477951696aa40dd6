"""What the score makes of models that fit alike."""

import numpy as np
import pytest
from cases import CELLS, HOST, WELLS, picks

from ftt_dolfinx import invert
from ftt_dolfinx.synthetic.shapes import ellipse


@pytest.mark.long
def test_a_cavity_is_not_given_the_velocity_of_the_cover_above_it():
    def velocity(points):
        return np.select([points[:, 1] > -6, ellipse((10, -19), (5, 3), 0)(points)], [1500, 340], HOST)

    summary = invert(picks(WELLS, velocity), cells=CELLS).summary
    cavity, cover = sorted(summary["bodies"], key=lambda body: body["centre"]["z"])
    assert cavity["material"] != cover["material"]
    assert summary["materials"][cavity["material"]]["velocity_range"][0] == 0

"""Each warning is raised by an inversion that deserves it, and not by a sound one."""

from functools import cache

import numpy as np
import pytest
from cases import CELLS, FAST, HOST, LENS, SLOW, WELLS, crosshole, inverted, picks

from ftt_dolfinx import invert
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.shapes import ball, ellipse
from ftt_dolfinx.synthetic.simulate import two_materials

PLAIN = {"cells": CELLS, "velocities": (HOST, FAST), "background": "constant", "delays": "off"}


def stopped_early():
    return invert(crosshole(), max_evaluations=3, **PLAIN)


def three_materials():
    def velocity(points):
        return np.where(ball((10, -24), 3.5)(points), SLOW, np.where(LENS(points), FAST, HOST))

    return invert(picks(WELLS, velocity), **PLAIN)


def understated_errors():
    return invert(crosshole(), error="0.01ms", **PLAIN)


def thin_seam():
    return invert(picks(WELLS, two_materials(ellipse((10, -15), (8, 0.6), 10), HOST, FAST)), **PLAIN)


@cache
def faint_anomaly():
    return invert(
        picks(WELLS, lambda points: HOST + 400 * np.exp(-(((points[:, 1] + 15) / 8) ** 2))), **PLAIN
    )


def body_below_the_rays():
    line = np.column_stack([np.linspace(0, 40, 21), np.zeros(21)])
    bedrock = two_materials(lambda points: points[:, 1] < -3, 600, 2400)
    return invert(
        picks(layouts.all_pairs(line[::4], line), bedrock, "0.3ms"), **PLAIN | {"velocities": (600, 2400)}
    )


def smooth_ground():
    rolling = picks(WELLS, lambda points: HOST * (1 + 0.04 * np.sin(points[:, 1] / 3)))
    return invert(rolling, cells=32, delays="off")


DESERVED = {
    "pieces": faint_anomaly,
    "Not converged": stopped_early,
    "Two materials do not explain": three_materials,
    "times the stated errors": understated_errors,
    "Contrast too high": lambda: inverted(SLOW),
    "thinner than the interface": thin_seam,
    "still grey": faint_anomaly,
    "unsampled ground": body_below_the_rays,
    "A smooth model explains": smooth_ground,
}


@pytest.mark.parametrize("words", DESERVED)
def test_it_is_raised(words):
    assert words in " ".join(DESERVED[words]().summary["warnings"])


@pytest.mark.parametrize("words", DESERVED)
def test_it_is_not_raised_for_a_sound_result(words):
    assert words not in " ".join(inverted().summary["warnings"])

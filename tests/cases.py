"""Small simulated surveys with known bodies."""

from functools import cache

import numpy as np
from scipy import ndimage

from ftt_dolfinx import invert
from ftt_dolfinx.synthetic import layouts
from ftt_dolfinx.synthetic.resolve import score
from ftt_dolfinx.synthetic.shapes import ellipse
from ftt_dolfinx.synthetic.simulate import simulate, two_materials, with_noise

LENS = ellipse((10, -15), (6, 3.5), 25)
WELLS = layouts.crosshole(20, 30, 11, 21)
HOST, FAST, SLOW = 3000.0, 3900.0, 2000.0
CELLS = 48
BLUR = 0.9  # metres


def picks(layout, velocity, error="0.03ms", seed=0, nodes=60_000):
    return with_noise(layout, simulate(layout, velocity, nodes=nodes), error, seed)


@cache
def crosshole(body=FAST):
    return picks(WELLS, two_materials(LENS, HOST, body))


@cache
def blurred_picks():
    """Rays through the lens under a Gaussian, which is laid on a raster of its own."""
    step = 0.1
    raster = step * np.indices((241, 341)).reshape(2, -1).T + (-2, -32)
    slowness = ndimage.gaussian_filter(
        np.where(LENS(raster), 1 / SLOW, 1 / HOST).reshape(241, 341), BLUR / step
    )
    return picks(
        WELLS, lambda points: 1 / ndimage.map_coordinates(slowness, (points - (-2, -32)).T / step), "0.01ms"
    )


@cache
def inverted(body=FAST):
    return invert(crosshole(body), cells=CELLS)


def iou(result, shape=LENS, slower=False):
    return score(result, shape, slower)


def taylor_slope(evaluate, at, direction, dot=np.dot):
    """The order at which the first-order Taylor remainder falls: 2 only if the gradient is right.

    The times are smooth only between changes of stencil, and a step may cross one: hence the median.
    """
    value, gradient = evaluate(at)
    slope = dot(gradient, direction)
    steps = 1e-3 / 2.0 ** np.arange(13)
    remainders = np.array([abs(evaluate(at + step * direction)[0] - value - step * slope) for step in steps])
    above_rounding = remainders[remainders > 1e-13 * abs(value)]
    return np.median(-np.diff(np.log2(above_rounding[-6:])))

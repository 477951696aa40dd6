"""What is believed of the ground before any pick is seen. docs/method.md lists these too.

Lengths are in units of the survey's size, and spreads of slowness are those of its logarithm.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats


class Spread(NamedTuple):
    """A standard deviation that the picks choose. Each `usual` of it costs about one in log likelihood."""

    usual: float
    least: float
    most: float


class Normal(NamedTuple):
    expected: float
    spread: float


@dataclass(frozen=True)
class Priors:
    contrast: float  # spread of a material about the one that it lies in
    trend: Spread  # of a material's change with depth
    bend: float  # spread of that change's curvature, as a share of the trend's
    smoothness: float  # log likelihood that a unit of length of bent boundary costs


# A body can trade size for contrast, so the weakest contrast that fits is preferred. A strong bend of
# the trend could hide a body.
ENCLOSED = Priors(contrast=0.3, trend=Spread(0.04, 0.002, 0.3), bend=0.15, smoothness=200.0)
# Soil on rock differs severalfold, stiffens fast with depth, and has a gentle base.
LAYERED = Priors(contrast=1.0, trend=Spread(0.15, 0.002, 1.0), bend=0.3, smoothness=1200.0)

LEVEL = 2.0  # spread of the host about the picks' apparent slowness, which says next to nothing
DRIFT = Spread(0.012, 0.0005, 0.4)  # of each spectrum of the smooth variation
# Correlation length, and how much shorter that is in the last axis: broad, patchy, flattened, bedded.
DRIFT_SPECTRA = ((0.4, 1.0), (0.1, 1.0), (0.25, 4.0), (10.0, 100.0))
DRIFT_MODES = 200
BROAD_MODES = 48  # the longest of them, which serve while a new boundary finds its place
DELAY = Spread(0.008, 0.0002, 0.5)  # as a share of the median time
# A delay of all picks trades freely against velocities and anisotropy, so a large one must be well proven.
TIME_ZERO = Spread(0.008, 0.0002, 0.02)
STRETCH_PRICE = 0.15  # of a body's elongation, as a share of what other bending costs
# First arrivals bound a slow body only from outside, so the best fit swells until it meets them. This
# share of its boundary's tension draws it back among the outlines that fit.
SQUEEZE = 0.45
ANISOTROPY = 0.15  # spread of slowness with direction, in the test for it
BOUNDARY_PLACE = 0.1  # spread of a boundary's position, for its share of the evidence
AREA_SMOOTHNESS = 3.0  # how much dearer a unit of area is in 3D than a unit of length in 2D

# Anisotropy, as logs of a ratio of velocities.
ELLIPSOID = Spread(0.04, 0.001, 0.4)  # while the search does not know whether there is any
BEDDING = 0.15
BEDDED_BODIES = 1.5  # spread of the logit of the share of the host's bedding that the bodies have
GRAIN = Normal(0.22, 0.1)  # in wood: radial over tangential
STEM = Normal(0.5, 0.6)  # along the stem over radial
PITH = 0.04  # spread of its place about the section's middle
LEAST_GRAIN = 1.08  # a lower ratio is not wood's
GREATEST_RATIO = 1.8  # the march's stencil holds up to 1.93 at any tilt

DENSITY = 1500.0  # kg/m^3: spread of a material's density about the host's
LEAST_GRAVITY_NOISE = 0.7  # of the stated errors

# Ranges. The normal approximation leaves out the search's own errors; these were set on simulated surveys.
NINETY_PERCENT = 1.645  # standard deviations
HIDDEN_TREND = 1.5  # the least spread of a trend, over the usual
DEPTH_BIAS = 0.035  # of a depth under a refraction line, where soil may stiffen downwards unseen
HOLLOWS = 0.08  # of a log size, where rays pass round a body and so hide its hollows
ROUGHNESS = 0.2  # of a boundary, finer than its bumps; in steps of the coarsest grid
SIZE_BIAS = (0.1, 0.04)  # of a whole boundary, in those steps; and of a log size
VELOCITY_BIAS = (0.001, 0.25, 0.04)  # of a log velocity: flat, and shares of its unevenness and its contrast
MASS_BIAS = 0.03  # of a mass, as a share of it
RATIO_BIAS = 0.05  # of a log ratio, as a share of it

VOID_SLOWNESS = 10.0  # over the ground's round it, as of air in rock: no first arrival crosses it
FASTEST_ROCK = 7000.0  # m/s, unless the picks themselves are nearly as fast
ROOM_ABOVE_PICKS = 1.5  # how much faster than its fastest picks any ground may be
LIGHT = 299_792_458.0  # m/s

INDEPENDENT_PICKS = 600  # beyond so many, a model's parts cost more in proportion
HIDDEN_SHARING = (
    1.5  # errors are so much more widely shared than residuals, as a fit takes up their smooth part
)
MISPICK_SHARE = 0.003  # of the picks; their errors have a Cauchy distribution
MISPICK_SCALE = 5.0  # of that distribution, in standard errors
FORWARD_ERROR = 0.0015  # of the median time: what the marching itself may be off by
LEAST_NOISE = 0.25  # of the stated errors: exact picks are not fitted any closer


def within_reach(log_ratio: Floats) -> Floats:
    """Much the same while it is small, but never beyond the greatest ratio."""
    return log_ratio / (1 + (log_ratio / np.log(GREATEST_RATIO)) ** 8) ** (1 / 8)


def smoothness_cost(ratios: Floats) -> Floats:
    """Minus the log prior of a boundary's smoothness over the usual. Some are planes, so its tail is long."""
    return np.hypot(1, np.log(ratios)) - 1

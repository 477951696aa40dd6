"""What is believed of the ground before any pick is seen. The manual's table of constants is made from this.

Lengths are in units of the survey's size. Standard deviations (`std`) of slowness are of its logarithm.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.blocks import Hyperprior


class Normal(NamedTuple):
    """A normal prior."""

    expected: float
    std: float


class Power(NamedTuple):
    """The prior of a layer's power of depth. The picks may raise its `std` up to the `most`."""

    expected: float
    std: float
    most: float


class Relief(NamedTuple):
    """The Matern prior of a horizon's log depth.

    Its correlation `length` is in spreads. Its cost is given as a length of boundary at the weight `bending`.
    """

    std: float
    length: float
    smoothness: float
    bending: float


VARIATION = Hyperprior(0.012, 0.0005, 0.4)  # std of log slowness in each spectrum of smooth variation


@dataclass(frozen=True)
class Priors:
    """The priors that a layout chooses. The last four are for ground that has layers."""

    contrast: float  # std of a material about the one that it lies in
    trend: Hyperprior  # of a material's change with depth
    curvature: float  # std of that change's curvature, as a share of the trend's
    softening: float  # a further std of that change, where the material would get slower downwards
    bending: float  # log likelihood that a unit of length of bent boundary costs
    place: float = 0.1  # std of a boundary's position, for its share of the evidence
    most_correlation: float = 0.9  # of the errors of neighbouring picks
    variation: Hyperprior = VARIATION  # of a host or a body
    of_layers: Hyperprior = VARIATION  # the variation of a layer
    of_rock: Hyperprior = VARIATION  # the variation of the rock beneath the layers
    powers: tuple[Power, ...] = ()  # of the top layer, of any others, and of the rock
    relief: Relief | None = None


# Priors of ground between sensors. A body can trade size for contrast, so the weakest contrast that fits is
# preferred. A strongly curved trend could hide a body.
ENCLOSED = Priors(
    contrast=0.3,
    trend=Hyperprior(0.04, 0.002, 0.3),
    curvature=0.15,
    softening=np.inf,
    bending=200.0,
)

# Layers and logs

# Depth added in a layer's power law of velocity, in spreads. The power is 1/6 for grains under their own
# weight.
SOFT_TOP = 0.015
WEATHERED = Power(0.4, 0.1, 0.1)  # the power of depth in weathered rock, as another reading of a buried layer
LAYER_CURVATURE = 0.15  # std of a layer's departure from its power law, over the power's std
LAYER_MODES = 30  # number of a layer's longest modes, which may vary with depth too
LOG_ERROR = (0.1, 0.02)  # error of a logged depth, unless stated: metres, and a share of the depth
LOG_FREEDOM = 4.0  # degrees of freedom of a logged depth's Student error
ANY_LOG_DEPTH = 1.1  # a log's likelihood at a horizon over that with none, times its relative error
ROCK_SCATTER = (
    0.15  # std of the log depth of rock about a contour of velocity, where the ground is a gradient
)
SATURATED_SOIL = (1200.0, 2500.0)  # least and greatest velocity of saturated soil, in m/s

# Materials

HOST = 2.0  # std of the last material's log slowness about the picks' apparent one, which says little
# Each spectrum's correlation length, and how many times shorter it is in the last axis: broad, patchy,
# flattened and bedded.
SPECTRA = ((0.4, 1.0), (0.1, 1.0), (0.25, 4.0), (10.0, 100.0))
MODES = 200  # number of modes of smooth variation in the last material
BODY_MODES = 12  # number of modes of smooth variation in a body

# Delays and zero-offset picks

DELAY = Hyperprior(0.008, 0.0002, 0.5)  # std of a sensor's delay, over the median time
# Std of a sensor's shift round a ring, over the median time. A larger shift is a slip.
SHIFT = Hyperprior(0.008, 0.0002, 0.012)
# Std of the time zero, over the median time. It trades freely against velocities and anisotropy, so a large
# one must be well proven.
TIME_ZERO = Hyperprior(0.008, 0.0002, 0.02)
ASIDE = 0.5  # std of the time that all shots add by standing aside, over the most that one can add
# Error of a zero-offset pick: shares of the median time, and of the most that a shot aside adds.
READING_ERROR = (0.02, 0.25)
READING_FREEDOM = 4.0  # degrees of freedom of a zero-offset pick's Student error

# Waves

BLUR_SHARE = 0.18  # std of the Gaussian over which a first arrival averages the slowness, in wavelengths
OPAQUE = 2.0  # slowness, over the picks' own, of a body that waves pass round and so do not average
WAVELENGTHS = (13.0, 8.0, 4.5)  # the numbers of wavelengths in the median offset that are tried in turn

# How much later a far head wave's onset is picked than a direct wave's, over that one's own lateness; and
# the offset over which that builds up, in spreads.
LATE_ONSET = (2.3, 0.25)

# Prices

PART_PRICE = 5.0  # log likelihood that a model's part costs, as many places and kinds are tried
SLIP_PRICE = 10.0  # log likelihood that a crew's slip costs, as hundreds are tried
FAINT_CONTRAST = 0.15  # contrast of log slowness below which a material's odds fall as its square
BED_AND_BODY = 3  # further parts that a material counts as, if it is both bed and body
INTRICATE = 2  # parts that a boundary under the perimeter prior counts as, being rarer than a compact body
PERIMETER = 60.0  # log likelihood that a unit of length of any boundary costs: the paper's sigma
STRETCH_PRICE = 0.15  # cost of a body's elongation, as a share of what other bending costs
AREA_PRICE = 3.0  # cost of a unit of boundary area in 3D, over a unit of length's in 2D

# Anisotropy

ELLIPSOID = Hyperprior(0.04, 0.001, 0.4)  # std of the log velocity ratio, while there may be no anisotropy
BEDDING = 0.15  # std of the log ratio of velocities along and across beds
BEDDED_BODIES = 1.5  # std of the logit of the bodies' share in the host's bedding
GRAIN = Normal(0.22, 0.07)  # log ratio of radial to tangential velocity in wood
STEM = Normal(0.5, 0.6)  # log ratio of velocity along the stem to radial velocity in wood
PITH = 0.04  # std of the pith's place about the section's middle, in widths
GREATEST_RATIO = 1.8  # greatest ratio of fast to slow velocity; the march's stencil holds to 1.93 at any tilt

# Gravity

DENSITY = 1500.0  # std of a material's density about the host's, in kg/m^3
LEAST_GRAVITY_NOISE = 0.7  # least scatter of gravity readings, over their stated errors

# Ranges. The normal approximation leaves out the search's own errors; these were set on simulated surveys.

NINETY_PERCENT = 1.645  # half-width of a 90 % range, in standard deviations
# Loss of log evidence that lessens a model's weight by the factor e. The evidence of imperfect models is too
# sure of itself, and with this the odd and the even shots of real lines agree.
TEMPERATURE = 3.5
CLOSE = 5.0  # loss of log evidence within which a rival is about as believable
HIDDEN_TREND = 1.5  # least std in the ranges, over the usual, of a trend or a buried layer's variation
WIDENING = 1.3  # factor on one model's spread, as the noise and the priors' strengths are estimates
MISSED_LOSS = 0.3  # loss of velocity in the body whose size is given, where none was found
HOLLOWS = 0.08  # further std of a body's log size, where rays pass round it and so hide its hollows
ROUGHNESS = 0.2  # std of a boundary's detail finer than its basis functions, in coarse grid steps
SIZE_BIAS = (0.1, 0.04)  # further stds: of a whole boundary, in coarse grid steps, and of a log size
# Further stds of a log velocity: a flat one, and shares of its unevenness and of its contrast.
VELOCITY_BIAS = (0.001, 0.25, 0.04)
MASS_BIAS = 0.03  # further std of a mass, as a share of the mass
RATIO_BIAS = 0.05  # further std of an anisotropy's log ratio, as a share of that log

# Limits of velocity

VOID_SLOWNESS = 10.0  # a void's slowness over the host's, as of air in rock: no first arrival crosses it
FASTEST_ROCK = 7000.0  # greatest seismic velocity in m/s, unless the picks are nearly as fast
ROOM_ABOVE_PICKS = 1.5  # factor by which ground may be faster than its fastest picks
LIGHT = 299_792_458.0  # speed of light in m/s, the greatest velocity for radar

# Noise

INDEPENDENT_PICKS = 600  # number of picks beyond which a model's parts cost more in proportion
NOISE_PRICE = 3.0  # log likelihood that a correlation of the errors, or their growth with time, must earn
MOST_GROWTH = 3.0  # greatest power of time by which the errors grow or shrink
MISPICK_SHARE = 0.003  # expected share of mispicks, whose errors have a Cauchy distribution
MISPICK_SCALE = 5.0  # scale of the mispicks' Cauchy distribution, in standard errors
LITTLE_TRUST = 0.5  # weight, out of 1, below which a pick counts as a mispick
FORWARD_ERROR = 0.0015  # error of the marching itself, as a share of the median time


def within_reach(log_ratio: Floats) -> Floats:
    """A log ratio of velocities, softly limited to GREATEST_RATIO. A small one is hardly changed."""
    return log_ratio / (1 + (log_ratio / np.log(GREATEST_RATIO)) ** 8) ** (1 / 8)


def smoothness_cost(ratios: Floats | float, is_horizon: bool = False) -> Floats:
    """Minus the log prior of a boundary's weight, given as a ratio to the usual weight.

    Some boundaries are planes, so the prior's tail is long. But no horizon has many times the usual relief.
    """
    return np.hypot(1, np.log(ratios)) - 1 + is_horizon * 0.5 / ratios

"""What is believed of the ground before any pick is seen. The manual's table of constants is made from this.

Lengths are in units of the survey's size. Standard deviations (`std`) of slowness are of its logarithm.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.blocks import Hyperprior


class Normal(NamedTuple):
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


VARIATION = Hyperprior(0.012, 0.0005, 0.4)  # of each spectrum of the smooth variation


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


# A body can trade size for contrast, so the weakest contrast that fits is preferred. A strongly curved
# trend could hide a body.
ENCLOSED = Priors(
    contrast=0.3,
    trend=Hyperprior(0.04, 0.002, 0.3),
    curvature=0.15,
    softening=np.inf,
    bending=200.0,
)
# A layer's velocity goes as a power of its depth plus SOFT_TOP. Grains under their own weight give a sixth.
SOFT_TOP = 0.015
LAYER_CURVATURE = 0.15  # std of the departure from that law, as a share of the power's
LAYER_MODES = 30  # the longest, which in a layer may vary with depth as well as along the line
LOG_ERROR = (0.1, 0.02)  # of a borehole's depth, unless it is stated: metres, and a share of the depth
LOG_FREEDOM = 4.0  # degrees of freedom of that error
ANY_LOG_DEPTH = 1.1  # a log's likelihood at a horizon over that with none, for an error as large as its depth
SATURATED_SOIL = (1200.0, 2500.0)  # m/s

HOST = 2.0  # std of the last material about the picks' apparent slowness, which says next to nothing
# Correlation length, and how much shorter that is in the last axis: broad, patchy, flattened, bedded.
SPECTRA = ((0.4, 1.0), (0.1, 1.0), (0.25, 4.0), (10.0, 100.0))
MODES, BODY_MODES = 200, 12  # of the smooth variation of the last material, and of a body
DELAY = Hyperprior(0.008, 0.0002, 0.5)  # as a share of the median time
SHIFT = Hyperprior(0.008, 0.0002, 0.012)  # of a sensor round a ring, likewise; a larger one is a slip
# A delay of all picks trades freely against velocities and anisotropy, so a large one must be well proven.
TIME_ZERO = Hyperprior(0.008, 0.0002, 0.02)
# Zero-offset picks. A shot a little aside adds at most some time, and these go by that.
ASIDE = 0.5  # std of what all shots add
READING_ERROR = (0.02, 0.25)  # of one pick: shares of the median time, and of that most
READING_FREEDOM = 4.0  # degrees of freedom of that error

PART_PRICE = 5.0  # log likelihood; it pays for the many places and kinds of part that were tried
SLIP_PRICE = 10.0  # the same for a crew's slip, of which hundreds are tried
FAINT_CONTRAST = (
    0.15  # of log slowness: materials that differ by less are unlikely in proportion to its square
)
BED_AND_BODY = 3  # further parts, if one material is both
INTRICATE = 2  # parts that a boundary under the perimeter prior counts as: it is rarer than one compact body
PERIMETER = 60.0  # the paper's sigma: log likelihood that a unit of length of any boundary costs
STRETCH_PRICE = 0.15  # of a body's elongation, as a share of what other bending costs
AREA_PRICE = 3.0  # how much more a unit of area costs in 3D than a unit of length in 2D

# Anisotropy, as logs of a ratio of velocities.
ELLIPSOID = Hyperprior(0.04, 0.001, 0.4)  # while the search does not know whether there is any
BEDDING = 0.15
BEDDED_BODIES = 1.5  # std of the logit of the share of the host's bedding that the bodies have
GRAIN = Normal(0.22, 0.07)  # in wood: radial over tangential
STEM = Normal(0.5, 0.6)  # along the stem over radial
PITH = 0.04  # std of its place about the section's middle
GREATEST_RATIO = 1.8  # the march's stencil holds up to 1.93 at any tilt

DENSITY = 1500.0  # kg/m^3: std of a material's density about the host's
LEAST_GRAVITY_NOISE = 0.7  # of the stated errors

# Ranges. The normal approximation leaves out the search's own errors; these were set on simulated surveys.
NINETY_PERCENT = 1.645  # standard deviations
CLOSE = 5.0  # in log evidence: a rival that lost by less is about as believable
HIDDEN_TREND = 1.5  # the least std of a trend, over the usual
DEPTH_WIDENING = 1.35  # of the std of a depth under a line, as its priors' strengths are estimates
SHADOW = 0.05  # of the width of a body that rays pass round: it may be slower and smaller
HOLLOWS = 0.08  # of a log size, where rays pass round a body and so hide its hollows
ROUGHNESS = 0.2  # of a boundary, finer than its basis functions; in steps of the coarsest grid
SIZE_WIDENING = 1.3  # of a size's std, as the noise and the priors' strengths are themselves estimates
SIZE_BIAS = (0.1, 0.04)  # of a whole boundary, in those steps; and of a log size
VELOCITY_BIAS = (0.001, 0.25, 0.04)  # of a log velocity: flat, and shares of its unevenness and its contrast
MASS_BIAS = 0.03  # of a mass, as a share of it
RATIO_BIAS = 0.05  # of a log ratio, as a share of it

VOID_SLOWNESS = 10.0  # over the ground's round it, as of air in rock: no first arrival crosses it
FASTEST_ROCK = 7000.0  # m/s, unless the picks themselves are nearly as fast
ROOM_ABOVE_PICKS = 1.5  # how much faster than its fastest picks any ground may be
LIGHT = 299_792_458.0  # m/s

INDEPENDENT_PICKS = 600  # beyond so many, a model's parts cost more in proportion
NOISE_PRICE = 3.0  # log likelihood that a correlation of the errors, or their growth with time, must earn
MOST_GROWTH = 3.0
MISPICK_SHARE = 0.003  # of the picks; their errors have a Cauchy distribution
MISPICK_SCALE = 5.0  # of that distribution, in standard errors
LITTLE_TRUST = 0.5  # a pick with less weight counts as a mispick
FORWARD_ERROR = 0.0015  # of the median time: what the marching itself may be off by


def within_reach(log_ratio: Floats) -> Floats:
    """The log ratio of velocities, softly limited: little changed while small, and never past GREATEST_RATIO."""
    return log_ratio / (1 + (log_ratio / np.log(GREATEST_RATIO)) ** 8) ** (1 / 8)


def smoothness_cost(ratios: Floats | float, is_horizon: bool = False) -> Floats:
    """Minus the log prior of a boundary's weight, given as a ratio to the usual weight.

    Some boundaries are planes, so the prior's tail is long. But no horizon has many times the usual relief.
    """
    return np.hypot(1, np.log(ratios)) - 1 + is_horizon * 0.5 / ratios

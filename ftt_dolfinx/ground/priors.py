"""What is believed of the ground before any pick is seen. docs/method.md has these in one table.

Lengths are in units of the survey's size. Standard deviations (`std`) of slowness are of its logarithm.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats


class Hyperprior(NamedTuple):
    """Of a standard deviation that the picks choose. Each `usual` of it costs about 1 in log likelihood."""

    usual: float
    least: float
    most: float


class Normal(NamedTuple):
    expected: float
    std: float


class Power(NamedTuple):
    """The prior of a layer's power of depth. The picks may raise its `std` up to the `most`."""

    expected: float
    std: float
    most: float


@dataclass(frozen=True, eq=False)
class Block:
    """Values with a normal prior about the `expected` ones, whose variances are `stds**2 @ patterns`.

    The picks choose the `stds`, each under the `hyperprior` of its row. A value with no variance is held.
    """

    values: Floats
    stds: Floats
    patterns: Floats
    hyperpriors: Floats
    expected: Floats | float = 0.0

    @classmethod
    def of(cls, patterns: Floats, *hyperpriors: Hyperprior) -> Block:
        """Zeros, all held. One hyperprior may serve all the patterns."""
        rows = np.broadcast_to(hyperpriors, (len(patterns), len(Hyperprior._fields)))
        return cls(np.zeros(patterns.shape[1]), np.zeros(len(patterns)), patterns, rows)

    def reset(self, free: Floats | Bools | bool | None = None) -> Block:
        """Zeros with the usual standard deviations, for the patterns that are `free`, or are so now."""
        stds = self.hyperpriors[:, 0] * (self.stds > 0 if free is None else free)
        return replace(self, values=0 * self.values, stds=stds)


@dataclass(frozen=True)
class Priors:
    """Those that depend on the sensors' layout."""

    contrast: float  # std of a material about the one that it lies in
    trend: Hyperprior  # of a material's change with depth
    curvature: float  # std of that change's curvature, as a share of the trend's
    softening: float  # a further std of that change, where the material would get slower downwards
    bending: float  # log likelihood that a unit of length of bent boundary costs
    place: float = 0.1  # std of a boundary's position, for its share of the evidence
    most_correlation: float = 0.9  # of the errors of neighbouring picks
    layers_asked: bool = False
    wood: float = 0.0  # log likelihood that wood's grain costs, or earns where the ring is likely a trunk


VARIATION = Hyperprior(0.012, 0.0005, 0.4)  # of each spectrum of the smooth variation
# A body can trade size for contrast, so the weakest contrast that fits is preferred. A strongly curved
# trend could hide a body.
ENCLOSED = Priors(
    contrast=0.3,
    trend=Hyperprior(0.04, 0.002, 0.3),
    curvature=0.15,
    softening=np.inf,
    bending=200.0,
)
# Under a line, lengths are in spreads. Soil on rock differs severalfold, and stiffens fast with depth.
LAYERED = Priors(
    contrast=1.0,
    trend=Hyperprior(0.15, 0.002, 1.0),
    curvature=0.3,
    softening=0.1,
    bending=500.0,
    most_correlation=0.6,  # with more, a traveltime curve of the wrong shape passes for shared errors
)
# A layer's velocity goes as a power of its depth plus SOFT_TOP. Grains under their own weight give a sixth.
SOFT_TOP = 0.015
# Of the top layer, any others, and rock. Weathered rock may stiffen far more than most. If soil could, one
# layer would stand in for two.
POWERS = Power(0.2, 0.09, 0.12), Power(0.15, 0.15, 0.2), Power(0.05, 0.06, 0.3)
LAYER_CURVATURE = 0.15  # std of the departure from that law, as a share of the power's
LAYER_VARIATION = VARIATION._replace(usual=0.04)
ROCK_VARIATION = VARIATION._replace(most=0.1)  # with more, it would hide a weak zone
LAYER_MODES = 30  # the longest, which in a layer may vary with depth as well as along the line
RELIEF, RELIEF_LENGTH, RELIEF_SMOOTHNESS = 0.25, 0.2, 1.0  # the Matern prior of a horizon's log depth
LAYERS_EXPECTED = 16.0  # log odds of layers against smooth ground, which first arrivals can hardly tell apart
FURTHER_LAYERS = (0.0, 7.5, 20.0)  # log odds against two, three and four layers
FAINT_JUMP = 0.35  # of log slowness: a horizon with less is more likely a steep gradient
REACHED = 0.4  # the share of a horizon that rays must reach for it to count in full
UNIFORM_LAYERS = 1.0  # log odds against layers that neither stiffen nor vary
BODY_IN_LAYERS = 5.0  # further price of a body there, as real layers are more uneven than any model
NOT_A_LAYER = 10.0  # log likelihood that a body costs more under a line, if a number of layers was asked for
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
WANDER, WANDER_KNOTS = Hyperprior(0.012, 0.0002, 0.03), 5  # of the distance between two tubes of a pile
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
PILE_WIDTHS = 3.0  # that stand for the survey's size, in the price of a flaw's bending
STRETCH_PRICE = 0.15  # of a body's elongation, as a share of what other bending costs
AREA_PRICE = 3.0  # how much more a unit of area costs in 3D than a unit of length in 2D

# Between two visits.
CHANGE_PRICE = 3.0  # log likelihood that a change costs beyond its pieces
UNREPEATED_PRICE = 12.0  # and more, times the share of its picks that repeat no pair of the first visit
NEW_CONTRAST, MOVED_CONTRAST = 0.3, 0.1  # std of a change about the material that it was, or has become
FAINT_CHANGE = 0.04  # as FAINT_CONTRAST
MOST_REPEAT = 0.98  # correlation of the errors of the same pair
UNEQUAL_VISITS = 20.0  # the most that one visit's errors may be, over another's

# Anisotropy, as logs of a ratio of velocities.
ELLIPSOID = Hyperprior(0.04, 0.001, 0.4)  # while the search does not know whether there is any
BEDDING = 0.15
BEDDED_BODIES = 1.5  # std of the logit of the share of the host's bedding that the bodies have
GRAIN = Normal(0.22, 0.07)  # in wood: radial over tangential
FASTEST_TRUNK, WIDEST_TRUNK = 2500.0, 5.0  # m/s and m; beyond them a ring is more likely concrete or stone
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
FLAW_WIDTH = 0.3  # of a log size in a pile, and of a contrast as a share of it: level shots trade the two
ROUGHNESS = 0.2  # of a boundary, finer than its basis functions; in steps of the coarsest grid
SIZE_WIDENING = 1.3  # of a size's std, as the noise and the priors' strengths are themselves estimates
SIZE_BIAS = (0.1, 0.04)  # of a whole boundary, in those steps; and of a log size
VELOCITY_BIAS = (0.001, 0.25, 0.04)  # of a log velocity: flat, and shares of its unevenness and its contrast
MASS_BIAS = 0.03  # of a mass, as a share of it
RATIO_BIAS = 0.05  # of a log ratio, as a share of it

VOID_SLOWNESS = 10.0  # over the ground's round it, as of air in rock: no first arrival crosses it
FASTEST_ROCK = 7000.0  # m/s, unless the picks themselves are nearly as fast
NEAR_LIMIT, RARE_SHARE = 0.1, 0.01  # of log velocity; the share of sampled ground that may lie so near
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
    """Much the same while it is small, but never beyond the greatest ratio."""
    return log_ratio / (1 + (log_ratio / np.log(GREATEST_RATIO)) ** 8) ** (1 / 8)


def smoothness_cost(ratios: Floats | float, is_horizon: bool = False) -> Floats:
    """Minus the log prior of a boundary's weight over the usual.

    Some are planes, so its tail is long. But no horizon has many times the usual relief.
    """
    return np.hypot(1, np.log(ratios)) - 1 + is_horizon * 0.5 / ratios

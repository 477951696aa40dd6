"""The material law: how much of the body a phase stands for."""

import numpy as np

from ftt_dolfinx.arrays import Floats


def body_fraction(phase: Floats, softness: float | None) -> tuple[Floats, Floats]:
    """The body's share of the slowness where +1 is the body, and its derivative by the phase.

    With no `softness` this is the paper's linear law. Otherwise the whole change happens, smoothly,
    within |phase| < softness. The velocity then jumps in less than the interface's width, so rays that
    graze a slow body do not see it too large, and a faint phase has no effect at any contrast.
    """
    if softness is None:
        return 0.5 + 0.5 * phase, np.full_like(phase, 0.5)
    t = np.clip(phase / softness, -1.0, 1.0)
    square = t * t
    return 0.5 + t * (0.75 - 0.25 * square), (1.0 - square) * (0.75 / softness)


def mix(phase: Floats, host: Floats, body: Floats, softness: float | None) -> Floats:
    """The slowness, from those of the two materials."""
    return host + body_fraction(phase, softness)[0] * (body - host)

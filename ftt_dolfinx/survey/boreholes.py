"""The logs of boreholes along a line."""

from dataclasses import dataclass

from ftt_dolfinx.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Boreholes:
    """In metres, with NaN for what a log does not give. `plan` has the survey's level axes.

    Where a hole `ended_in_soil`, its `rock` is the depth at which it ended. A hole that was moved onto a
    line stands so many metres `beside` its `plan`.
    """

    file: str
    lines: list[int]
    names: list[str]
    plan: Floats
    rock: Floats
    water: Floats
    errors: Floats
    ended_in_soil: Bools
    notes: tuple[str, ...]
    beside: Floats | float = 0.0

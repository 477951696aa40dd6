"""Gravity readings beside a survey."""

from dataclasses import dataclass

from ftt_dolfinx.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Readings:
    """`stations` are in the survey's coordinates, with NaN for heights that the file does not give.

    `values` and `errors` are in microgal, and positive downwards. Rows with no reading were left out.
    `has_depths` says that the file gave depths below z = 0.
    """

    name: str
    lines: Ints
    stations: Floats
    values: Floats
    errors: Floats | None
    left_out: int = 0
    has_depths: bool = False
    notes: tuple[str, ...] = ()

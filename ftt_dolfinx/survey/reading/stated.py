"""What a reader hands on: the file's own numbers, and whatever it says about them."""

from collections.abc import Sequence
from dataclasses import dataclass

from ftt_dolfinx.arrays import Floats


@dataclass(frozen=True, eq=False)
class StatedPicks:
    """Picks before any change of unit.

    Attributes:
        values: (n,) arrays under the keys source_x ... receiver_z, time, error and valid, where present.
        units: the unit of each key for which the file or its format gives one.
        vertical: "elevation" or "depth", or None if the file does not say.
        lines: each pick's line in the file.
    """

    values: dict[str, Floats]
    units: dict[str, str]
    vertical: str | None
    lines: Sequence[int]
    notes: tuple[str, ...] = ()

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(axis for axis in "xyz" if f"source_{axis}" in self.values)

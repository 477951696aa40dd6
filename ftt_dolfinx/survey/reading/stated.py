"""What a reader hands on: the file's own numbers, and whatever it says about them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.reading.captions import Caption
from ftt_dolfinx.survey.survey import Names


@dataclass(frozen=True, eq=False)
class StatedPicks:
    """Picks before any change of unit.

    Attributes:
        values: (n,) arrays under the keys source_x ... receiver_z, time, error, valid, and the pick's
            bounds earliest and latest, where present.
        units: the unit of each key for which the file or its format gives one.
        vertical: "elevation" or "depth", or None if the file does not say.
        lines: each pick's line in the file.
        stations: (n, 2) the names or numbers of each pick's source and receiver, if the file has them.
        may_be_numbers: nothing in the file says that what was read as x is a distance along a line.
        z_may_be_y: what was read as z is called y in the file, or has no name there.
        has_third_axis: the file has one more coordinate, which is 0 throughout and was dropped.
        caption: the units that the file states outside its table.
        frequency: in Hz, if a comment states it.
    """

    values: dict[str, Floats]
    units: dict[str, str]
    vertical: str | None
    lines: Sequence[int]
    notes: tuple[str, ...] = ()
    stations: Names | None = None
    may_be_numbers: bool = False
    z_may_be_y: bool = False
    has_third_axis: bool = False
    caption: Caption = field(default_factory=Caption)
    frequency: float | None = None

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(axis for axis in "xyz" if f"source_{axis}" in self.values)

    @property
    def axis_names(self) -> dict[str, str]:
        """What the file would call each of the `axes`: z may be a depth."""
        return {axis: "depth" if (axis, self.vertical) == ("z", "depth") else axis for axis in self.axes}

    @property
    def has_vertical_beside_y(self) -> bool:
        """Whether the file leaves no coordinate that could be either y or the vertical."""
        return len(self.axes) != 2 or (self.has_third_axis and not self.z_may_be_y)

"""What the user says of the files."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.units import METRES_IN, SECONDS_IN, VERTICAL_SENSES, checked_choice


@dataclass
class Options:
    """The arguments of `read_survey`. They prevail, with a note wherever a file says otherwise."""

    time_unit: str | None = None
    length_unit: str | None = None
    vertical: str | None = None
    columns: str | Sequence[str] | None = None
    stations: str | PathLike[str] | None = None
    receiver_stations: str | PathLike[str] | None = None
    well_spacing: float | None = None
    topography: str | PathLike[str] | None = None
    require_times: bool = True
    times_matter: bool = True

    def __post_init__(self) -> None:
        self.time_unit = self.time_unit and checked_choice(self.time_unit, SECONDS_IN, "--time-unit")
        self.length_unit = self.length_unit and checked_choice(self.length_unit, METRES_IN, "--length-unit")
        self.vertical = self.vertical and checked_choice(
            self.vertical, (*VERTICAL_SENSES, "none"), "--vertical"
        )
        spacing = self.well_spacing
        if spacing is not None and not (isinstance(spacing, Real) and 0 < float(spacing) < math.inf):
            raise InputError(f"--well-spacing cannot be {spacing!r}. Give a number of metres above zero.")
        if self.receiver_stations and not self.stations:
            raise InputError("--receiver-stations needs --stations too, for the sources.")

    @property
    def names(self) -> list[str]:
        """Those of `columns`, with skip:3 written out as three of skip."""
        given = self.columns.split(",") if isinstance(self.columns, str) else list(self.columns or ())
        runs = ((name, re.fullmatch(r"\s*skip:(\d{1,4})\s*", name)) for name in given)
        return [each for name, run in runs for each in (["skip"] * int(run[1]) if run else [name])]

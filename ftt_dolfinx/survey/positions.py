"""Where a line in chainage lies on the map."""

from dataclasses import dataclass, replace

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.survey.survey import Survey


@dataclass(frozen=True, eq=False)
class Positions:
    """`rows` are chainage, easting and northing in metres, by rising chainage.

    `length_unit` is the one in which their table gave the eastings, if that is known, and `notes` say
    how that table was read.
    """

    rows: Floats
    length_unit: str | None = None
    notes: tuple[str, ...] = ()

    def on_map(self, points: Floats) -> Floats:
        """From chainage and elevation to easting, northing and elevation. The line runs on past its ends."""
        chainage, places = self.rows[:, 0], self.rows[:, 1:]
        leg = np.clip(np.searchsorted(chainage, points[:, 0]) - 1, 0, len(chainage) - 2)
        share = (points[:, 0] - chainage[leg]) / np.diff(chainage)[leg]
        return np.column_stack([places[leg] + share[:, None] * np.diff(places, axis=0)[leg], points[:, 1:]])

    def of_survey(self, survey: Survey) -> Survey:
        """The survey with its sensors on the map."""
        sources, receivers = map(self.on_map, (survey.sources, survey.receivers))
        unit = self.length_unit or survey.length_unit
        return replace(survey, sources=sources, receivers=receivers, axes=("x", "y", "z"), length_unit=unit)

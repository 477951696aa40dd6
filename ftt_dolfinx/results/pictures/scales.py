"""How a section's fields are coloured."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.pictures.sections import Section
from ftt_dolfinx.results.user_units import velocity_unit

if TYPE_CHECKING:
    from ftt_dolfinx.results.record import Record

CHANGE = "velocity_change"
FADED = (0.93, 0.93, 0.93)
_OVERLYING = 205, 230, 250, 255  # the known medium above the ground, such as water
_MOST_FADING = 0.85
_LEAST_SPAN = 0.1  # of the velocity, so that ripples in uniform ground stay faint


@dataclass(frozen=True)
class Scale:
    """How one of a section's fields is coloured. `limits` are in the label's unit, whose size is `unit`."""

    field: str
    label: str
    colormap: str
    limits: tuple[float, float]
    unit: float = 1.0
    title: str = ""  # of its panel, if the figure has several

    @property
    def is_outlined(self) -> bool:
        """Whether the boundaries are this field's own, and not only a guide."""
        return self.field in ("velocity", CHANGE)

    def paint(self, section: Section) -> NDArray[np.uint8]:
        """RGBA, faded where no ray came near and clear where there is no ground."""
        from matplotlib import colormaps  # slow to load, and only whoever draws needs it

        low, high = self.limits
        share = (section.fields[self.field] / self.unit - low) / (high - low)
        # An odd count of colours puts uniform ground in the middle of one, not on the edge between two.
        image = colormaps[self.colormap].resampled(255)(share, bytes=True)
        fade(image, section.fields["sampled"])
        if "overlying" in section.fields:
            image[section.fields["overlying"] > 0.5] = _OVERLYING
        image[~section.ground] = 255, 255, 255, 0
        return image


def probability_scale(label: int, name: str) -> Scale:
    return Scale(f"probability_{label}", "probability", "plasma", (0.0, 1.0), title=name.capitalize())


def fade(colours: NDArray[np.uint8], sampled: Floats) -> None:
    """Wash out RGB or RGBA colours, in place, as far as their ground is unsampled."""
    unsampled = sampled < 0.999
    fading = _MOST_FADING * (1 - sampled[unsampled, None].clip(0, 1))
    colours[unsampled, :3] = (1 - fading) * colours[unsampled, :3] + fading * 255 * np.array(FADED)


def velocity_scale(record: Record) -> Scale:
    """Spans all materials as they are in sampled ground, however small the body."""
    model = record.model
    seen = record.sampled >= min(0.5, float(record.sampled.max()))
    materials = [own[seen & (model.material == label)] for label, own in enumerate(model.slowness_by_label)]
    ends = np.concatenate([np.percentile(1 / slowness, [1, 99]) for slowness in materials if len(slowness)])
    name, unit = velocity_unit(ends.max())
    low, high = record.summary["settings"].get("colour_limits") or np.array(limits_round(ends)) / unit
    return Scale("velocity", f"velocity ({name})", "viridis", (float(low), float(high)), unit)


def limits_round(velocities: Floats) -> tuple[float, float]:
    """The ends of a scale of colours for these velocities."""
    middle = (velocities.min() + velocities.max()) / 2
    # The margin keeps the black outline off the colour map's darkest end.
    half = max(1.2 * np.ptp(velocities), _LEAST_SPAN * middle) / 2
    return float(max(middle - half, velocities.min() / 2)), float(middle + half)


def missed_scale(record: Record) -> Scale:
    """The width of a slow zone that could have been missed, from nothing to the survey's size."""
    limits = 0.0, record.model.frame.scale
    return Scale("least_found", "width (m)", "YlOrRd", limits, title="What could have been missed")

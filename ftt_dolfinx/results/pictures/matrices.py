"""Images with a column for each source and a row for each receiver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.results.labels import ROLES, given_names, sensor_labels
from ftt_dolfinx.results.pictures.picks import Picks
from ftt_dolfinx.results.pictures.sheet import add_axes, inches_of, name_axes, name_ticks, new_figure
from ftt_dolfinx.results.user_units import length_decimals, well_name
from ftt_dolfinx.survey.geometry import distinct_rows

_MOST_CELLS = 200  # along a side; neighbours beyond that are averaged
_MOST_WELLS = 5  # that have room for their places
_LEAST_SPAN = 0.02  # of the velocity, so that rounding does not pass for structure


@dataclass(frozen=True, eq=False)
class _Side:
    """The sensors of one role in the order in which they are drawn: round a ring, or down each well."""

    cell: Ints  # of each pick
    names: list[str]  # of each cell
    title: str
    breaks: Floats  # between wells
    wells: list[str]  # their places, if those label the axis

    @classmethod
    def of(cls, picks: Picks, role: str, ends: Floats) -> _Side:
        survey, (places, sensor) = picks.survey, distinct_rows(ends)
        names, title = sensor_labels(survey, picks.numbering, places, (role,)), role
        order, starts, points = (
            np.argsort(picks.numbering(survey, places)),
            np.empty(0),
            picks.frame.to_model(places),
        )
        stride, tops = -(-len(places) // _MOST_CELLS), []
        if wells := picks.wells.get(role):
            rest = np.setdiff1d(order, np.concatenate(wells))
            order, starts = np.concatenate([*wells, rest]), np.cumsum([len(well) for well in wells])
            is_plain = not len(rest) and not given_names(survey, (role,))
            if is_plain and len(wells) == 1:
                sign = -1 if survey.vertical == "depth" else 1
                heights = points[:, -1].round(1 + length_decimals(picks.frame.scale))
                names = [f"{sign * height:zg}" for height in heights]
                title = f"{role}'s {survey.vertical} (m)"
            elif is_plain and len(wells) <= _MOST_WELLS:
                tops = [well_name(picks.frame, points[well[0]]).replace(", ", "\n") for well in wells]
                title = f"{role}s, down each well"
        breaks = starts[starts < len(places)] / stride - 0.5
        return cls(
            np.argsort(order)[sensor] // stride,
            [names[each] for each in order[::stride]],
            title,
            breaks,
            tops,
        )

    def mark(self, axis: Axis) -> None:
        if not self.wells:
            name_ticks(axis, self.names)
            return
        edges, is_across = np.array([-0.5, *self.breaks, len(self.names) - 0.5]), axis is axis.axes.xaxis
        lie: dict[str, Any] = {} if is_across else {"rotation": 90, "va": "center", "ma": "center"}
        axis.set_ticks((edges[1:] + edges[:-1]) / 2, self.wells, fontsize=6, **lie)
        axis.set_tick_params(length=0)


def matrices_figure(picks: Picks) -> Figure:
    assert picks.predicted is not None
    figure = new_figure(10.4, 4.2)
    first, second = (add_axes(figure, left, 0.6, 3.2, 3.2) for left in (0.95, 6.15))
    draw_apparent_velocity(first, picks)
    residuals = picks.shown(picks.survey.times - picks.predicted)
    reach = float(np.percentile(np.abs(residuals), 99)) or 1.0
    label = f"observed \N{MINUS SIGN} predicted ({picks.time_unit})"
    _draw(second, picks, residuals, (-reach, reach), "RdBu_r", "Residual", label)
    return figure


def differences_figure(picks: Picks, observed: Floats, predicted: Floats) -> Figure:
    """Of a later survey's picks, against the first's `observed` and `predicted` times of the same pairs."""
    assert picks.predicted is not None
    figure, differences = new_figure(10.4, 4.2), picks.shown(picks.survey.times - observed)
    reach = float(np.percentile(np.abs(differences), 99)) or 1.0
    left = differences - picks.shown(picks.predicted - predicted)
    for place, values, title in (
        (0.95, differences, "Difference"),
        (6.15, left, "What the model leaves of it"),
    ):
        label = f"later \N{MINUS SIGN} first ({picks.time_unit})"
        _draw(add_axes(figure, place, 0.6, 3.2, 3.2), picks, values, (-reach, reach), "RdBu_r", title, label)
    return figure


def velocity_limits(velocities: Floats) -> tuple[float, float]:
    """Those of nearly all picks, so that a mispick does not take the colours from the rest."""
    low, high = np.percentile(velocities, [1, 99])
    margin = max(_LEAST_SPAN * high - (high - low), 0) / 2
    return float(low - margin), float(high + margin)


def draw_apparent_velocity(axes: Axes, picks: Picks) -> None:
    velocities, unit = picks.apparent_velocities()
    label = f"distance over time ({unit})"
    _draw(axes, picks, velocities, velocity_limits(velocities), "viridis", "Apparent velocity", label)


def _draw(
    axes: Axes,
    picks: Picks,
    values: Floats,
    limits: tuple[float, float],
    colours: str,
    title: str,
    label: str,
) -> None:
    across, down = (_Side.of(picks, role, ends) for role, ends in zip(ROLES, picks.ends, strict=True))
    shape = len(down.names), len(across.names)
    cell = down.cell * shape[1] + across.cell
    total, count = (np.bincount(cell, each, shape[0] * shape[1]) for each in (values, None))
    means = (total / np.where(count, count, np.nan)).reshape(shape)
    image = axes.imshow(
        means, colours, vmin=limits[0], vmax=limits[1], aspect="auto", interpolation="nearest"
    )
    axes.set_facecolor("0.75")
    axes.tick_params(labelsize=9)
    for side, axis, divide in ((across, axes.xaxis, axes.axvline), (down, axes.yaxis, axes.axhline)):
        side.mark(axis)
        for place in side.breaks:
            divide(place, color="black", linewidth=0.8)
    name_axes(axes, title, across.title, down.title)
    width = inches_of(axes)[0]
    bar = axes.inset_axes((1 + 0.12 / width, 0, 0.14 / width, 1))
    axes.figure.colorbar(image, bar, label=label)
    bar.tick_params(labelsize=9)
    bar.locator_params(nbins=5)

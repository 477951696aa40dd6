"""A model sampled finely on planes, and coloured."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import contourpy
import numpy as np
from matplotlib import colormaps
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy import ndimage

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.phasefield.law import Mixture, own_phases
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import velocity_unit

FADED = (0.93, 0.93, 0.93)
_LEAST_SAMPLED = 0.1  # for a boundary to be drawn
_MOST_FADING = 0.85
_STEPS = {2: 560, 3: 300}  # along the model's longest side
_COARSE = 4  # columns to a step, in placing a name
_LEAST_SPAN = 0.1  # of the velocity, so that ripples in uniform ground stay faint


@dataclass(frozen=True, eq=False)
class Section:
    """A plane along two model `axes`, from corner `lower` to `upper`. Arrays are (up, across)."""

    axes: list[int]
    lower: Floats
    upper: Floats
    ground: Bools
    fields: dict[str, Floats]
    phases: Floats  # by label, positive in that material

    @cached_property
    def outlines(self) -> list[Floats]:
        """The boundaries between the materials where rays come near, in the plane's two coordinates."""
        return [np.asarray(line) for phase in self.phases[1:] for line in self._contours(phase).lines(0.0)]

    def band(self) -> list[Path]:
        """The ground that no material is sure of, where rays come near: the band about the boundaries."""
        if "margin" not in self.fields:
            return []
        points, codes = self._contours(self.fields["margin"], stride=2).filled(-np.inf, 1.0)
        return list(map(Path, points, codes))

    def band_edges(self) -> list[Floats]:
        if "margin" not in self.fields:
            return []
        return [np.asarray(line) for line in self._contours(self.fields["margin"], stride=2).lines(1.0)]

    def hearts(self, label: int, each_part: bool) -> Floats:
        """The model point deepest within a material's sampled ground in this plane, or within each part."""
        own = ((self.phases[label] > 0) & self.ground & (self.fields["sampled"] > 0.5))[:, ::_COARSE]
        parts, count = ndimage.label(own) if each_part else (1 * own, int(own.any()))
        depth = ndimage.distance_transform_edt(np.pad(own, 1), (1, _COARSE))[1:-1, 1:-1]
        depth -= 0.1 * np.abs(np.linspace(-1, 1, own.shape[1]))  # in an even layer, the middle
        deepest = ndimage.maximum_position(depth, parts, range(1, count + 1))
        rows, columns = np.array(deepest, int).reshape(-1, 2).T
        (x, y), points = self._ticks(), np.tile(self.lower, (count, 1))
        points[:, self.axes] = np.column_stack([x[_COARSE * columns], y[rows]])
        return points

    def lowest_sampled(self) -> float:
        """How far down the plane's second axis rays come near."""
        seen = (self.ground & (self.fields["sampled"] >= _LEAST_SAMPLED)).any(axis=1)
        return float(self._ticks()[1][seen.argmax()])

    def _contours(self, field: Floats, stride: int = 1) -> Any:
        (x, y), hidden = self._ticks(), ~self.ground | (self.fields["sampled"] < _LEAST_SAMPLED)
        shown = np.ma.array(field, mask=hidden)[::stride, ::stride]
        return contourpy.contour_generator(x[::stride], y[::stride], shown, fill_type="OuterCode")

    def _ticks(self) -> list[Floats]:
        return list(map(np.linspace, self.lower[self.axes], self.upper[self.axes], self.ground.shape[::-1]))


@dataclass(frozen=True)
class Scale:
    """How one of a section's fields is coloured. `limits` are in the label's unit, whose size is `unit`."""

    field: str
    label: str
    colormap: str
    limits: tuple[float, float]
    unit: float = 1.0
    title: str = ""  # of its panel, if the figure has several

    def paint(self, section: Section) -> NDArray[np.uint8]:
        """RGBA, faded where no ray came near and clear where there is no ground."""
        low, high = self.limits
        share = (section.fields[self.field] / self.unit - low) / (high - low)
        # An odd count of colours puts uniform ground in the middle of one, not on the edge between two.
        image = colormaps[self.colormap].resampled(255)(share, bytes=True)
        fade(image, section.fields["sampled"])
        image[~section.ground] = 255, 255, 255, 0
        return image


def probability_scale(label: int, name: str) -> Scale:
    return Scale(f"probability_{label}", "probability", "plasma", (0.0, 1.0), title=name.capitalize())


def fade(colours: NDArray[np.uint8], sampled: Floats) -> None:
    """Wash out RGBA colours, in place, as far as their ground is unsampled."""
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
    middle = (ends.min() + ends.max()) / 2
    # The margin keeps the black outline off the colour map's darkest end.
    half = max(1.2 * np.ptp(ends), _LEAST_SPAN * middle) / 2
    limits = float(max(middle - half, ends.min() / 2) / unit), float((middle + half) / unit)
    return Scale("velocity", f"velocity ({name})", "viridis", limits, unit)


def sections_of(record: Record) -> list[Section]:
    """The whole of a 2D model, or three slices through a 3D model's main body."""
    if record.model.frame.dimension == 2:
        return [_section(record, [0, 1], np.zeros(2))]
    through = _main_point(record)
    return [_section(record, axes, through) for axes in ([0, 1], [0, 2], [1, 2])]


def _main_point(record: Record) -> Floats:
    """The local point well inside a body that is nearest to the main one's centre, which may be hollow."""
    model, points = record.model, record.model.mesh.points
    if not record.summary["bodies"]:
        return (points.min(axis=0) + points.max(axis=0)) / 2
    centre = model.frame.to_local(model.frame.to_model(list(record.summary["bodies"][0]["centre"].values())))
    phase = model.phase_by_label[record.summary["bodies"][0]["material"]]
    core = points[phase >= 0.5 * phase.max()]
    return core[np.linalg.norm(core - centre, axis=1).argmin()]


def _section(record: Record, axes: list[int], through: Floats) -> Section:
    model, points = record.model, record.model.mesh.points
    in_plane, size = np.isin(np.arange(len(through)), axes), np.ptp(points, axis=0)
    lower = np.where(in_plane, points.min(axis=0), through)
    cells = np.ceil(_STEPS[len(through)] * size / size.max()).astype(int)
    grid = Grid(tuple(lower), tuple(size / cells), tuple((cells * in_plane + 1).tolist()))
    at_points = {"sampled": record.sampled}
    if record.smooth_slowness is not None:
        at_points["smooth_velocity"] = 1 / record.smooth_slowness
    for name, by_label in (("probability", record.probabilities), ("margin", record.margins)):
        at_points |= (
            {} if by_label is None else {f"{name}_{label}": each for label, each in enumerate(by_label)}
        )
    # A picture has no use for nodes beyond the rim, and the search for them is slow.
    values, location = model.on_grid(
        grid, np.vstack([model.phases, model.slownesses, *at_points.values()]), halo=1e-3
    )
    phases, slownesses, others = np.split(values, np.cumsum([len(model.phases), len(model.slownesses)]))
    velocity = 1 / np.where(location.active, Mixture(phases, model.softness).of(slownesses), np.inf)

    def upright(field: NDArray[Any]) -> NDArray[Any]:
        return field.reshape(cells[axes] + 1).T

    fields = dict(zip((*at_points, "velocity"), map(upright, (*others, velocity)), strict=True))
    if record.margins is not None:
        fields["margin"] = np.max(
            [fields.pop(f"margin_{label}") for label in range(len(record.margins))], axis=0
        )
    by_label = np.array(list(map(upright, own_phases(phases)[np.argsort(model.labels)])))
    corners = model.frame.from_local([lower, lower + size * in_plane])
    return Section(axes, corners[0], corners[1], upright(location.active), fields, by_label)

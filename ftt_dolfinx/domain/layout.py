"""Recognise how the sensors are laid out, and choose the domain that suits them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.spatial import ConvexHull, QhullError, cKDTree

from ftt_dolfinx.arrays import Bools, Floats
from ftt_dolfinx.domain import outline as domains
from ftt_dolfinx.domain.cover import Cover
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.arrangement import Arrangement
from ftt_dolfinx.survey.burial import burial_of, is_spread
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors, ground_through, offsets, top_sensors
from ftt_dolfinx.survey.screening import layout_rows

type LayoutKind = Literal["refraction", "surface-to-hole", "ring", "crosshole"]

_DEPTH_PER_OFFSET = 0.3  # first arrivals seldom turn deeper
_GENTLE_SLOPE = 0.15  # rays lean further than this towards their receivers


@dataclass(frozen=True, eq=False)
class Site:
    """A survey's layout as it is seen with no options. The ends are local, and those of its `rows`."""

    frame: Frame
    rows: Bools
    sources: Floats
    receivers: Floats
    cover: Cover

    @classmethod
    def of(cls, survey: Survey) -> "Site":
        frame, rows = fit_frame(survey), layout_rows(survey)
        return cls(frame, rows, *frame.local_ends(survey, rows), Cover.of(survey, frame, rows))

    @classmethod
    def planned(cls, survey: Survey) -> "Site":
        """Of all the survey's sensors, whatever its times."""
        return cls.of(survey.with_times(np.nan))

    @property
    def sensors(self) -> Floats:
        return distinct_sensors(self.sources, self.receivers)

    @property
    def layout(self) -> LayoutKind:
        return recognise(self.sources, self.receivers, self.frame.has_vertical)

    @cached_property
    def domain(self) -> Domain:
        return choose_domain(self.sources, self.receivers, self.frame.has_vertical, cover=self.cover)


def fit_frame(survey: Survey, solid: bool = False, domain: str = "auto") -> Frame:
    """Sensors near a plane are projected onto it, unless they are an array spread over level ground."""
    frame = Frame.fit(survey, project=not solid)
    if len(survey.axes) == 2 or frame.axis_names != ("x", "y") or domain in ("box", "hull"):
        return frame
    rows = layout_rows(survey)
    plan = frame.to_local(frame.to_model(distinct_sensors(survey.sources[rows], survey.receivers[rows])))
    sides = ConvexHull(plan, qhull_options="QJ").equations
    well_inside = (plan @ sides[:, :2].T + sides[:, 2]).max(axis=1) < -0.1
    is_array = domain == "surface" or well_inside.mean() > 0.2 or Arrangement.of(survey).is_surface_array
    return Frame.fit(survey, project=False) if is_array else frame


def recognise(sources: Floats, receivers: Floats, has_vertical: bool) -> LayoutKind:
    """The layout of picks between these local points."""
    sensors = distinct_sensors(sources, receivers)
    on_top = top_sensors(sensors)
    if has_vertical and (_is_relief(sensors, on_top) or _has_shot_holes(sources, receivers)):
        return "refraction"
    if _ring_outline(sensors) is not None:
        return "ring"
    if has_vertical and _stations_between_holes(sensors, on_top) >= 3:
        return "surface-to-hole"
    return "crosshole"


def choose_domain(
    sources: Floats,
    receivers: Floats,
    has_vertical: bool,
    kind: str = "auto",
    uphill: bool = True,
    cover: Cover | None = None,
) -> Domain:
    """The domain for picks between these local points; `kind` is the `--domain` option.

    With `uphill`, a line that ends on a slope has ground beyond its high end. With no `cover`, the ground
    runs through the highest sensors.
    """
    sensors = distinct_sensors(sources, receivers)
    layout = recognise(sources, receivers, has_vertical)
    stations = cover.stations if cover else sensors[top_sensors(sensors)]
    if kind == "surface" and not has_vertical:
        raise InputError("--domain surface needs elevations, but the survey is a plan view (x and y)")
    if kind == "surface" or (kind == "auto" and layout == "refraction"):
        offset = float(offsets(sources, receivers).max())
        _require_extent(sensors[:, :-1], "surface")
        if layout != "refraction":
            return domains.surface(sensors, stations, 0.05, layered=False)
        thickness = max(_DEPTH_PER_OFFSET * offset, 2 * cover.deepest if cover else 0.0)
        beyond = _uphill_of(stations, thickness) if uphill and stations.shape[1] == 2 else stations[:0]
        sensors, stations = np.vstack([sensors, beyond]), np.vstack([stations, beyond])
        return replace(domains.surface(sensors, stations, thickness, layered=True), spread=min(offset, 1.0))
    if kind == "auto" and layout == "surface-to-hole" and np.ptp(stations[:, -1]) > 0.005:
        return domains.surface(sensors, stations, 0.05, layered=False)
    _require_extent(sensors, kind)
    box = domains.box(sensors.min(axis=0), sensors.max(axis=0))
    if kind == "box" or (kind == "auto" and layout == "surface-to-hole"):
        return box
    try:
        hull = domains.hull(sensors, _ring_outline(sensors) if layout == "ring" else None)
    except QhullError:
        hull = None
    if hull is None or hull.volume < 1e-3 ** (sensors.shape[1] - 1):
        raise InputError("the sensors lie in one line and enclose no ground; give --domain box or a --mesh")
    return box if kind == "auto" and hull.volume > 0.995 * box.volume else hull


def _uphill_of(stations: Floats, thickness: float) -> Floats:
    """A point on the slope beyond each end that rises, since rays go down square to a slope."""
    ends, points = stations[[stations[:, 0].argmin(), stations[:, 0].argmax()]], []
    for end, outwards in zip(ends, (-1, 1), strict=True):
        rise = end[1] - ground_through(stations)(end[None] - outwards * thickness)[0]
        if (reach := 0.5 * (rise - _GENTLE_SLOPE * thickness)) > 0:
            points.append(end + min(reach, thickness) * np.array([outwards, rise / thickness]))
    return np.reshape(points, (-1, 2))


def _require_extent(sensors: Floats, kind: str) -> None:
    if np.ptp(sensors, axis=0).min() < 1e-3:
        cure = "use --domain surface for a line on the ground, or give a --mesh"
        raise InputError(f"the sensors lie in one line, so --domain {kind} holds no ground; {cure}")


def _is_relief(sensors: Floats, on_top: Bools) -> bool:
    """Whether any sensors that are not on top are only just below it."""
    if on_top.all():
        return True
    top, buried = sensors[on_top], sensors[~on_top]
    above = top[cKDTree(top[:, :-1]).query(buried[:, :-1])[1]]
    return len(top) >= 4 and bool((above[:, -1] - buried[:, -1]).max() < 0.05)


def _has_shot_holes(sources: Floats, receivers: Floats) -> bool:
    """Whether a few shots lie under a spread, each in its own hole and within the depth that rays reach.

    A row of as many shots as receivers is the far side of a slab or a gallery, and a column is a well.
    """
    shots, spread = distinct_rows(sources)[0], distinct_rows(receivers)[0]
    if 2 * (len(shots) - 1) > len(spread) or not is_spread(spread):
        return False
    depths = burial_of(shots, spread).depths
    lifted = np.vstack([np.column_stack([shots[:, :-1], shots[:, -1] + depths]), spread])
    is_shallow = 0 < depths.max() < _DEPTH_PER_OFFSET * offsets(sources, receivers).max()
    return bool(is_shallow and top_sensors(shots).mean() > 0.7 and _is_relief(lifted, top_sensors(lifted)))


def _stations_between_holes(sensors: Floats, on_top: Bools) -> int:
    """How many top sensors stand apart from every hole."""
    apart = cKDTree(sensors[~on_top, :-1]).query(sensors[on_top, :-1])[0]
    return int((apart > 0.03).sum())


def _ring_outline(sensors: Floats) -> Floats | None:
    """The outline through sensors that stand evenly all round, or None. In 3D it is the convex one."""
    plane = sensors[:, :2]
    spokes = plane - 0.5 * (plane.min(axis=0) + plane.max(axis=0))
    try:
        convex = ConvexHull(plane)
    except QhullError:
        return None
    outline = plane[np.argsort(np.arctan2(spokes[:, 1], spokes[:, 0]))]
    if sensors.shape[1] == 3:
        outline = plane[convex.vertices]
    sides = np.linalg.norm(outline - np.roll(outline, 1, axis=0), axis=1)
    even = len(outline) >= 6 and sides.max() < 0.25 * sides.sum()
    even = even and (sensors.shape[1] == 3 or sides.max() < 4 * np.median(sides))
    # An outline that zigzags in and out runs through sensors that are not on the rim.
    plain = domains.polygon_area(outline) > 0.75 * convex.volume and sides.sum() < 1.15 * convex.area
    return outline if even and plain else None

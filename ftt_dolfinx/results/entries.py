"""The entries within summary.json. Each key has its meaning beside it, from which docs/summary.md is made."""

from typing import Annotated, NotRequired, TypedDict

RANGE = "90 % range of the key above"

type Range = list[float]
type OpenRange = list[float | None]
"""A range whose upper end is None where the picks set none."""
type Point = list[float]


class Velocities(TypedDict):
    host: Annotated[float | None, "mean velocity"]
    body: Annotated[float | None, "mean velocity"]


class Variations(TypedDict):
    host: Annotated[str, "as in `materials`"]
    body: Annotated[str, "as in `materials`"]


class LayerTop(TypedDict, total=False):
    top_velocity: Annotated[float, "just under a layer's top, median over stations"]
    top_velocity_range: Annotated[Range, RANGE]
    top_velocity_along: Annotated[list[float], "its 5th and 95th percentiles along the line"]


class Speed(TypedDict):
    velocity: Annotated[float | None, "mean, never above the greatest allowed"]
    velocity_range: Annotated[Range | None, RANGE]
    velocity_is_upper_bound: Annotated[bool, "the range then starts at 0"]
    is_void: NotRequired[Annotated[bool, "impenetrable"]]


class Material(Speed, LayerTop):
    variation: Annotated[str, "`constant`, `gradient` or `smooth`"]


class Region(TypedDict):
    centre: Annotated[dict[str, float], "survey axes"]
    extent: Annotated[dict[str, list[float]], "model axes"]
    size: Annotated[float, "m² or m³"]
    size_range: Annotated[Range | None, RANGE]


class Density(TypedDict, total=False):
    density_contrast: Annotated[float, "kg/m³, with gravity"]
    density_contrast_range: Annotated[Range, RANGE]
    mass: Annotated[float, "kg, per metre of strike in 2D"]
    mass_range: Annotated[Range, RANGE]


class BodyEntry(Region, Density):
    material: Annotated[int, "label"]
    velocity: Annotated[float, "its own mean"]


class UnderStation(TypedDict):
    station: Annotated[Point, "place on the ground"]
    depth_range: Annotated[OpenRange, "90 %, perhaps endless"]
    sampled: Annotated[bool, "rays come near"]


class Depth(UnderStation):
    depth: Annotated[float, "below ground"]
    above: Annotated[int, "labels, alike at a `rock_velocity`"]
    below: Annotated[int, "labels, alike at a `rock_velocity`"]


class VelocityDepth(UnderStation):
    velocity: Annotated[float, "the contour"]
    depth: Annotated[float | None, "where first reached"]


class BestLayers(TypedDict):
    lost_by: Annotated[float, "as in `evidence`"]
    velocities: Annotated[list[float], "top down"]
    depths: Annotated[list[list[float]], "by base and station"]
    stations: Annotated[list[Point], "places"]


class LoggedDepth(TypedDict):
    logged: Annotated[float | None, "the log's depth"]
    error: Annotated[float | None, "its error"]
    model: Annotated[float | None, "the model's"]
    predicted: Annotated[float | None, "with the hole left out"]
    predicted_range: Annotated[Range | None, RANGE]


class Borehole(LoggedDepth):
    name: Annotated[str, "which hole"]
    station: Annotated[Point, "which hole"]
    met_rock: Annotated[bool, "as logged"]
    water: Annotated[LoggedDepth | None, "the water table"]


class Share(TypedDict):
    share: Annotated[float, "0 to 1"]
    share_range: Annotated[Range | None, RANGE]


class Damage(Share):
    materials: Annotated[list[int], "labels"]
    wall: Annotated[float | None, "a ring's thinnest"]
    wall_range: Annotated[OpenRange | None, RANGE]
    wall_sensor: Annotated[str | None, "the nearest"]


class Zone(TypedDict, total=False):
    top: Annotated[float, "elevations in a pile"]
    base: Annotated[float, "elevations in a pile"]
    tubes: Annotated[list[str], "the nearest"]


class Rating(Zone, total=False):
    time_increase: Annotated[float, "share, for late picks in a pile"]
    time_increase_by_pair: Annotated[dict[str, float], "shares by pair of tubes"]
    loss_by_pair: Annotated[dict[str, float], "shares by pair of tubes"]


class Flaw(Rating):
    body: Annotated[int | None, "number, `null` for a run"]
    velocity_loss: Annotated[float, "share"]


class Crowd(TypedDict):
    picks: Annotated[int, "count"]
    centre: Annotated[dict[str, float], "where they pass (no `z` if lost under a line)"]


class Unexplained(Crowd, Rating):
    residual: Annotated[float, "median"]


class Gap(Zone, total=False):
    pairs: Annotated[list[list[str]], "of tubes"]


class LostSignal(Crowd, Gap):
    pass


class Fault(TypedDict):
    kind: Annotated[str, "`swapped`, `out_of_place`, `reversed`, `misplaced_shot`, `renumbered` or `delay`"]
    role: Annotated[str, "the sensors as noted (model axes)"]
    names: Annotated[list[str], "the sensors as noted (model axes)"]
    places: Annotated[list[Point], "the sensors as noted (model axes)"]
    description: Annotated[str, "a sentence"]
    action: Annotated[str, "`mended`, `left out`, `kept`, `given a delay` or `nothing`"]
    survey: NotRequired[Annotated[int, "in a comparison"]]


class Ratio(TypedDict):
    ratio: Annotated[float, "fast over slow"]
    ratio_range: Annotated[Range, RANGE]


class AnisotropyEntry(Ratio):
    kind: Annotated[str, "`bedded` or `wood`"]
    axis: NotRequired[Annotated[dict[str, float], "the beds' normal"]]
    axis_is_slow: NotRequired[Annotated[bool, "along that"]]
    axis_range: NotRequired[Annotated[float, "90 %, degrees"]]
    dip: NotRequired[Annotated[float, "degrees"]]
    dip_azimuth: NotRequired[Annotated[float | None, "degrees"]]
    pith: NotRequired[Annotated[dict[str, float], "wood's, model axes"]]
    along_stem: NotRequired[Annotated[float | None, "over radial velocity"]]


class GravityFit(TypedDict):
    stations: Annotated[list[Point], "model axes"]
    observed: Annotated[list[float], "µGal"]
    predicted: Annotated[list[float], "µGal"]
    regional: Annotated[list[float], "µGal"]
    errors: Annotated[list[float], "µGal"]
    rms: Annotated[float, "µGal"]
    noise: Annotated[float, "over the errors"]
    endless_along_strike: Annotated[bool, "in 2D"]


class Apart(TypedDict):
    place: Annotated[Point, "survey axes"]
    depth: Annotated[float | None, "under a surface"]
    velocities: Annotated[list[float], "there: the result's, then the rival's"]
    is_deep: Annotated[bool, "few rays reach it"]


class Reading(TypedDict):
    weight: Annotated[float, "of all its models"]
    sentence: Annotated[str, "what it is"]
    test: Annotated[str | None, "a sentence on what tells it from the result"]


class Blur(TypedDict):
    width: Annotated[float, "the Gaussian's standard deviation"]
    frequency: Annotated[float, "Hz, given or implied"]


class RockVelocity(TypedDict):
    velocity: Annotated[float, "the contour"]
    velocity_range: Annotated[Range, RANGE]


class LeastFound(TypedDict):
    velocity_loss: Annotated[float, "share"]
    typical: Annotated[float | None, "diameter at such a place, `null` for any"]
    poor: Annotated[float | None, "diameter at such a place, `null` for any"]


class Wetness(TypedDict):
    permittivity: Annotated[float, "relative"]
    water_content: Annotated[float, "share by volume, by Topp's relation"]


class WetMaterial(Wetness):
    permittivity_range: Annotated[Range, "90 %"]
    water_content_range: Annotated[Range, "90 %"]


class LevelRay(Wetness):
    z: Annotated[float, "its middle"]
    velocity: Annotated[float, "apparent, less the delays"]
    model_velocity: Annotated[float, "the same of the predicted time"]


class Radar(TypedDict):
    materials: Annotated[list[WetMaterial | None], "by label"]
    level_rays: Annotated[list[LevelRay], "top down"]


class Rival(TypedDict):
    materials: Annotated[int, "counts"]
    boundaries: Annotated[int, "counts"]
    horizons: NotRequired[Annotated[int, "boundaries between layers"]]
    shape_prior: NotRequired[Annotated[str, "`bending` or `perimeter`"]]
    labels: NotRequired[Annotated[list[int], "by material"]]
    velocities: NotRequired[Annotated[list[float], "by material"]]
    sizes: NotRequired[Annotated[list[float], "shares of the ground"]]
    anisotropy: NotRequired[Annotated[str | None, "kind"]]
    layers: NotRequired[Annotated[list[int], "which of those are layers, top down"]]
    last_top: NotRequired[Annotated[float | None, "median depth of the last layer"]]
    blur: NotRequired[Annotated[float, "its width, or 0"]]
    apart: NotRequired[Annotated[Apart | None, "where it differs most from the result"]]
    twin: NotRequired[Annotated[str | None, "how it differs, if it was made from the result"]]
    weight: NotRequired[Annotated[float, "its share of the posterior"]]
    lost_by: Annotated[float, "difference of scores"]
    overlap: Annotated[float, "intersection over union (IoU) with the result"]


class Ensemble(TypedDict):
    members: Annotated[int, "counts"]
    members_with_body: Annotated[int, "counts"]
    host_velocity: Annotated[Range | None, "ranges with the members' spread"]
    body_velocity: Annotated[Range | None, "ranges with the members' spread"]
    body_size: Annotated[Range | None, "ranges with the members' spread"]


class Trial(TypedDict):
    verdict: Annotated[str, "`resolved`, `detected` or `missed`"]
    answer: Annotated[str, "a sentence"]
    iou: Annotated[float, "with the truth"]
    centre: Annotated[Point, "as tried, model axes"]
    size: Annotated[float, "diameter"]
    host: Annotated[float, "velocities"]
    body: Annotated[float, "velocities"]
    error: Annotated[str, "the picks'"]


class MovedBase(TypedDict):
    station: Annotated[Point, "place"]
    before: Annotated[float, "depths"]
    after: Annotated[float, "depths"]


class Move(TypedDict, total=False):
    depths: Annotated[list[MovedBase], "a layer's moved base"]
    depth_before: Annotated[float, "their medians"]
    depth_before_range: Annotated[Range, RANGE]
    depth_after: Annotated[float, "their medians"]
    depth_after_range: Annotated[Range, RANGE]


class ChangeEntry(Region, Move):
    survey: Annotated[int, "from 1"]
    kind: Annotated[str, "`body`, `boundary` or whole `material`"]
    material: Annotated[int, "labels before and after"]
    becomes: Annotated[int, "labels before and after"]
    velocity_before: Annotated[float, "m/s"]
    velocity_after: Annotated[float, "m/s"]
    velocity_change: Annotated[float, "m/s"]
    velocity_change_range: Annotated[Range, RANGE]
    velocity_change_is_bound: Annotated[bool, "may be any stronger"]


class RivalChange(TypedDict):
    changes: Annotated[int, "count"]
    size: Annotated[float | None, "over the result's"]
    lost_by: Annotated[float, "as in `evidence`"]
    overlap: Annotated[float, "as in `evidence`"]


class MissedBody(TypedDict):
    velocity_share: Annotated[float, "relative change"]
    typical: Annotated[float | None, "size at such a place, `null` for any"]
    poor: Annotated[float | None, "size at such a place, `null` for any"]


class Missed(TypedDict):
    bodies: Annotated[list[MissedBody], "the largest missable"]
    moves: Annotated[list[float], "metres for each layer's base"]

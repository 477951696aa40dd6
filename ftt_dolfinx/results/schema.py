"""The keys of summary.json, each with its meaning, from which docs/summary.md is made.

A key is NotRequired if only some results have it, or if a stored result of an older format may lack it.
"""

from typing import Annotated, Any, NotRequired, TypedDict

from ftt_dolfinx.results.entries import (
    AnisotropyEntry,
    BestLayers,
    Blur,
    BodyEntry,
    Borehole,
    ChangeEntry,
    Damage,
    Depth,
    Ensemble,
    Fault,
    Flaw,
    Gap,
    GravityFit,
    LeastFound,
    LostSignal,
    Material,
    Missed,
    Point,
    Radar,
    Reading,
    Rival,
    RivalChange,
    RockVelocity,
    Trial,
    Unexplained,
    Variations,
    Velocities,
    VelocityDepth,
)


class SurveyEntry(TypedDict):
    survey: Annotated[str, "its own"]
    picks_used: Annotated[int, "its own"]
    mispicks: Annotated[int, "its own"]
    chi2: Annotated[float, "its own"]
    rms: Annotated[float, "its own"]
    lost_signal: NotRequired[Annotated[list[LostSignal], "its own"]]
    finding: NotRequired[Annotated[str, "the first only"]]
    faults: NotRequired[Annotated[list[Fault], "the first only"]]
    pairs_in_common: NotRequired[Annotated[int, "later ones only"]]
    unexplained: NotRequired[Annotated[list[Unexplained], "later ones only"]]
    evidence: NotRequired[Annotated[list[RivalChange], "later ones only"]]
    could_be_missed: NotRequired[Annotated[Missed | None, "if nothing changed"]]


class Summary(TypedDict):
    format_version: Annotated[int, "of the stored files"]
    finding: Annotated[str, "the result in sentences, with ranges"]
    warnings: Annotated[list[str], "what to beware of"]
    notes: Annotated[list[str], "what was assumed or left out"]

    # The ground
    velocities: Annotated[Velocities, "of host and main body"]
    variation: Annotated[Variations, "of host and main body"]
    body_velocity_is_upper_bound: Annotated[
        bool,
        "rays avoid the main body, which may be any slower; false if given, or holding over 15 % of sensors",
    ]
    materials: Annotated[list[Material], "by number, or *label*"]
    body_found: Annotated[bool, "largest first, including layers other than the host"]
    bodies: Annotated[list[BodyEntry], "largest first, including layers other than the host"]
    interface_size: Annotated[float, "the boundary's length or area"]
    interface_width: Annotated[float, "of the phase's transition"]
    anisotropy: Annotated[AnisotropyEntry | None, "if found"]
    blur: NotRequired[Annotated[Blur | None, "under which the times were marched, if any"]]
    radar: NotRequired[Annotated[Radar | None, "if the waves are electromagnetic"]]
    least_found: NotRequired[
        Annotated[LeastFound | None, "the smallest slow body that would show, if none did"]
    ]
    gravity: NotRequired[Annotated[GravityFit | None, "with `--gravity`"]]

    # Under a surface
    depths: Annotated[list[Depth], "boundaries and velocities under each station"]
    velocity_depths: NotRequired[
        Annotated[list[VelocityDepth], "boundaries and velocities under each station"]
    ]
    ground: NotRequired[Annotated[list[Point], "the surface at or over each sensor"]]
    best_layers: NotRequired[Annotated[BestLayers | None, "where a smooth model won under a line"]]
    boreholes: NotRequired[Annotated[list[Borehole], "logs against the model"]]
    rock_velocity: NotRequired[Annotated[RockVelocity | None, "that the logs mark as rock in a gradient"]]
    positions: NotRequired[Annotated[list[Point] | None, "chainage, easting and northing from `--positions`"]]
    positions_unit: NotRequired[Annotated[str | None, "that table's unit of eastings"]]

    # In a ring or a pile
    damage: NotRequired[Annotated[Damage | None, "a ring's or pile's slow part"]]
    flaws: NotRequired[Annotated[list[Flaw] | None, "a pile's slow bodies and runs of late picks, top down"]]
    unlogged: NotRequired[Annotated[list[Gap], "a pile's ends where logs stop short"]]

    # The picks and their fit
    picks_used: Annotated[int, "count used as rays"]
    picks_left_out: Annotated[dict[str, int], "others by reason, including zero-offset picks"]
    mispicks: Annotated[int, "count under half weight, except a flaw's"]
    unexplained: NotRequired[Annotated[list[Unexplained], "mispicks sharing ground away from any body"]]
    lost_signal: NotRequired[Annotated[list[LostSignal], "lost rays sharing ground"]]
    faults: NotRequired[Annotated[list[Fault], "slips and bad triggers"]]
    chi2: Annotated[float, "mean squared weighted residual"]
    rms: Annotated[float, "RMS residual"]
    noise: Annotated[float, "scatter over errors, discounting mispicks"]
    error_correlations: NotRequired[Annotated[dict[str, float], "by kind of neighbour"]]
    error_growth: NotRequired[Annotated[float, "as a power of time"]]
    picks_per_error: NotRequired[Annotated[float, "picks worth one independent pick, for a broad anomaly"]]
    source_delays: Annotated[bool, "whether each was given a delay"]
    receiver_delays: Annotated[bool, "whether each was given a delay"]
    time_zero: Annotated[float, "delay common to all picks"]

    # The certainty
    evidence: Annotated[list[Rival], "models weighed, the result first"]
    readings: NotRequired[Annotated[list[Reading], "distinct models that carry weight, the result first"]]
    evidence_margin: NotRequired[Annotated[float, "a smaller `lost_by` is about as good"]]
    ensemble: Annotated[Ensemble | None, "with `--ensemble`"]
    trial: NotRequired[Annotated[Trial, "after `ftt resolve`"]]

    # A comparison
    changes: NotRequired[Annotated[list[ChangeEntry], "a comparison's, by survey, largest first"]]
    surveys: NotRequired[Annotated[list[SurveyEntry], "those compared"]]
    error_shared_by_visits: NotRequired[Annotated[float, "correlation of a pair's later and first errors"]]

    # The survey and the run
    survey: Annotated[str, "its name"]
    layout: Annotated[
        str, "`crosshole`, `refraction`, `surface-to-hole`, `ring`, `downhole` or `under water`"
    ]
    subject: NotRequired[Annotated[str, "`ground`, `pile`, `trunk`, or `section` for other rings"]]
    dimension: Annotated[int, "2 or 3"]
    off_plane: Annotated[float, "furthest sensor from the plane of projection"]
    domain: Annotated[str, "as used, given or chosen"]
    cells: Annotated[int, "as used, given or chosen"]
    sigma: Annotated[float, "as used, given or chosen"]
    converged: Annotated[bool, "the fit reached a minimum"]
    evaluations: Annotated[int, "computations of the times"]
    settings: Annotated[dict[str, Any], "options as given"]
    fingerprint: Annotated[dict[str, Any], "options and input checksums that `--resume` needs unchanged"]
    versions: Annotated[dict[str, str], "of the software"]

    # These are added as the run ends, so every finished result has them.
    command: NotRequired[
        Annotated[str, "repeats the run; after Python, its comment names files to write first"]
    ]
    ranks: NotRequired[Annotated[int, "MPI ranks, and threads in each"]]
    threads: NotRequired[Annotated[int, "MPI ranks, and threads in each"]]
    seconds: NotRequired[Annotated[float, "wall time"]]

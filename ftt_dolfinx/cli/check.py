"""`ftt check`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from mpi4py import MPI

from ftt_dolfinx.cli.check_tables import with_tables
from ftt_dolfinx.cli.display import say
from ftt_dolfinx.domain.layout import Site
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.faults import fault_of
from ftt_dolfinx.results.lost.words import lost_signal_remarks
from ftt_dolfinx.settings import Settings, input_paths, reading_options
from ftt_dolfinx.storage import refuse_replacing_inputs
from ftt_dolfinx.survey import Survey, read_survey
from ftt_dolfinx.survey.diagnosis import Diagnosis, diagnose
from ftt_dolfinx.survey.directions import by_sector, directions
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.survey.naming import line_labels
from ftt_dolfinx.survey.screening import NO_TIME, ZERO_OFFSET
from ftt_dolfinx.survey.slips import glaring_slips
from ftt_dolfinx.survey.units import duration
from ftt_dolfinx.survey.wells import is_pile

_LISTED_LINES = 12

type Rows = Iterator[tuple[str, str]]


def run(paths: tuple[Path, ...], settings: Settings, plot: Path | None) -> None:
    def check() -> None:
        inputs = [*paths, *input_paths(settings.model_dump())]
        refuse_replacing_inputs(inputs, [plot] if plot else [], "--plot")
        survey = read_survey(paths, require_times=False, **reading_options(settings))
        survey, of_tables = with_tables(survey, settings)
        _describe(survey, of_tables)
        if plot is not None:
            from ftt_dolfinx.results.pictures.preview import draw_survey  # Matplotlib is slow to load

            say(f"Drew {draw_survey(survey, plot)}.")

    on_root(MPI.COMM_WORLD, check)


def _describe(survey: Survey, of_tables: list[tuple[str, str]]) -> None:
    found = diagnose(survey)
    rows = (
        *_reading(survey, found),
        *_layout(survey, found),
        *_times(survey, found),
        *_directions(survey, found),
        *_left_out(survey, found),
        *of_tables,
    )
    for label, text in rows:
        say(f"{label:<20}{text}")
    for remark in (
        *survey.notes,
        *_of_the_ground(survey),
        *found.notes,
        *found.concerns,
        *lost_signal_remarks(survey),
    ):
        say(f"note: {remark}")
    if found.usable:
        site = Site.of(survey)
        if is_pile(site.frame, site.frame.from_local(site.sensors), found.apparent_velocities[50]):
            say("note: This is taken for the sonic log of a pile.")
            return
        for slip in glaring_slips(survey, site.layout == "refraction"):
            say(f"note: {fault_of(slip, survey, site.frame, site.layout)['description']}")


def _reading(survey: Survey, found: Diagnosis) -> Rows:
    count = f", of which {found.usable} usable" if found.has_times else " pairs, no times"
    yield "picks", f"{found.picks}{count}"
    yield "sensors", f"{found.sources} sources, {found.receivers} receivers"
    vertical = f", z as {survey.vertical}" if "z" in survey.axes else ", in plan view"
    yield "read as", f"lengths in {survey.length_unit}, times in {survey.time_unit}{vertical}"
    for axis, (low, high) in found.extent.items():
        yield "elevation" if axis == "z" else axis, f"{low:.10g} to {high:.10g} m"


def _layout(survey: Survey, found: Diagnosis) -> Rows:
    try:
        site = Site.of(survey)
        frame = site.frame
        projected = f", at most {frame.off_plane:.3g} m off its plane" * (frame.dimension < len(survey.axes))
        yield "layout", f"{site.layout}, {frame.dimension}D{projected}"
        yield "domain", site.domain.kind
    except InputError as error:
        yield "domain", f"none: {error}"
    if found.offset_range:
        yield "offsets", "{:.4g} to {:.4g} m".format(*found.offset_range)


def _of_the_ground(survey: Survey) -> list[str]:
    """The notes on buried sensors. The row of the domain says why a survey has no ground."""
    try:
        site = Site.of(survey)
        return list(site.cover.notes(site.domain))
    except InputError:
        return []


def _times(survey: Survey, found: Diagnosis) -> Rows:
    if not found.usable:
        return
    shown = partial(duration, unit=survey.time_unit, digits=4)
    low, median, high = found.apparent_velocities.values()
    yield "apparent velocity", f"median {median:.4g} m/s; 90 % within {low:.4g} to {high:.4g}"
    yield "errors", "none stated" if found.median_error is None else f"median {shown(found.median_error)}"
    if found.median_mismatch is None or found.max_mismatch is None:
        yield "reciprocal mismatch", "no pair was measured both ways"
    else:
        mismatch = f"median {shown(found.median_mismatch)}, at most {shown(found.max_mismatch)}"
        yield "reciprocal mismatch", f"{mismatch}, in {found.reciprocal_pairs} pairs"


def _directions(survey: Survey, found: Diagnosis) -> Rows:
    """Under a refraction line the offset sets the apparent velocity, so it has none of these rows."""
    if not found.usable or (site := Site.of(survey)).layout == "refraction":
        return
    velocities = site.frame.scale * offsets(site.sources, site.receivers) / survey.times[site.rows]
    kinds = directions(site.sources, site.receivers, site.frame.has_vertical, site.layout == "ring")
    for name, (angles, period) in kinds.items():
        if len(sectors := by_sector(angles, velocities, period)) > 1:
            speeds = [sector.velocity for sector in sectors]
            listed = ", ".join(f"{sector.angle}\N{DEGREE SIGN} {sector.velocity:.4g}" for sector in sectors)
            yield f"velocity by {name}", f"{listed} m/s; ratio {max(speeds) / min(speeds):.2f}"


def _left_out(survey: Survey, found: Diagnosis) -> Rows:
    for reason, count in found.left_out.items():
        if found.has_times or reason != NO_TIME:
            lines = ", ".join(line_labels(survey, survey.left_out == reason, _LISTED_LINES))
            label = "no ray" if reason == ZERO_OFFSET and found.timing else "left out"
            yield label, f"{count}, {reason}: line {lines}" + ", ..." * (count > _LISTED_LINES)

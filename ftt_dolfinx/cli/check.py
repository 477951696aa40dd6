"""`ftt check`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from mpi4py import MPI

from ftt_dolfinx.cli.check_tables import with_tables
from ftt_dolfinx.cli.display import say
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.parallel import on_root
from ftt_dolfinx.results.faults import fault_of
from ftt_dolfinx.results.lost.words import loss_notes, loss_warnings
from ftt_dolfinx.results.words import Words, losses_of, words_for
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings, input_paths, reading_options
from ftt_dolfinx.storage import refuse_replacing_inputs
from ftt_dolfinx.survey import Survey, read_survey
from ftt_dolfinx.survey.diagnosis import Diagnosis, diagnose
from ftt_dolfinx.survey.directions import by_sector
from ftt_dolfinx.survey.geometry import offsets
from ftt_dolfinx.survey.naming import line_labels
from ftt_dolfinx.survey.screening import NO_TIME, ZERO_OFFSET
from ftt_dolfinx.survey.units import duration

_LISTED_LINES = 12

type Rows = Iterator[tuple[str, str]]


def run(paths: tuple[Path, ...], settings: Settings, plot: Path | None) -> None:
    def check() -> None:
        inputs = [*paths, *input_paths(settings.model_dump())]
        refuse_replacing_inputs(inputs, [plot] if plot else [], "--plot")
        survey = read_survey(paths, require_times=False, **reading_options(settings))
        survey, of_tables = with_tables(survey, settings)
        _describe(survey, settings, of_tables)
        if plot is not None:
            from ftt_dolfinx.results.pictures.preview import draw_survey  # Matplotlib is slow to load

            say(f"Drew {draw_survey(Layout.of(Site.of(survey), settings), plot)}.")

    on_root(MPI.COMM_WORLD, check)


def _describe(survey: Survey, settings: Settings, of_tables: list[tuple[str, str]]) -> None:
    found = diagnose(survey)
    layout, of_ground, of_sensors = _layout(survey, settings)
    if found.offset_range:
        of_ground.append(("offsets", "{:.4g} to {:.4g} m".format(*found.offset_range)))
    rows = (
        *_reading(survey, found),
        *of_ground,
        *_times(survey, found),
        *(_directions(layout) if layout and found.usable else ()),
        *_left_out(survey, found),
        *of_tables,
    )
    for label, text in rows:
        say(f"{label:<20}{text}")
    words = words_for(layout) if layout else Words()
    remarks = [*words.notes(survey), *of_sensors, *found.notes]
    remarks += [*(layout.doubts() if layout else ()), *words.concerns(found)]
    if layout and found.usable:
        remarks += lost_signal_remarks(survey, settings)
        remarks += _of_slips(layout)
    for remark in remarks:
        say(f"note: {remark}")


def lost_signal_remarks(survey: Survey, settings: Settings | None = None) -> list[str]:
    """The warnings and then the notes on a survey's lost rays, which need no inversion."""
    losses = losses_of(survey, settings)
    return [*loss_warnings(survey, losses), *loss_notes(survey, losses)]


def _of_slips(layout: Layout) -> Iterator[str]:
    words = words_for(layout)
    if words.remark:
        yield words.remark
    for slip in layout.glaring_slips() if layout.has_slips else ():
        yield fault_of(slip, layout.site.survey, layout.site.frame, words.numbers)["description"]


def _reading(survey: Survey, found: Diagnosis) -> Rows:
    count = f", of which {found.usable} usable" if found.has_times else " pairs, no times"
    yield "picks", f"{found.picks}{count}"
    yield "sensors", f"{found.sources} sources, {found.receivers} receivers"
    vertical = f", z as {survey.vertical}" if "z" in survey.axes else ", in plan view"
    yield "read as", f"lengths in {survey.length_unit}, times in {survey.time_unit}{vertical}"
    for axis, (low, high) in found.extent.items():
        yield "elevation" if axis == "z" else axis, f"{low:.10g} to {high:.10g} m"


def _layout(survey: Survey, settings: Settings) -> tuple[Layout | None, list[tuple[str, str]], list[str]]:
    """The layout if there is one, the rows on it and its domain, and the notes on how sensors stand."""
    layout = None
    rows = []
    try:
        layout = Layout.of(Site.of(survey), settings)
        frame = layout.site.frame
        projected = f", at most {frame.off_plane:.3g} m off its plane" * (frame.dimension < len(survey.axes))
        rows.append(("layout", f"{layout.name}, {frame.dimension}D{projected}"))
        return layout, [*rows, ("domain", layout.domain.kind)], list(layout.notes(layout.site))
    except InputError as error:
        return layout, [*rows, ("domain", f"none: {error}")], []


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


def _directions(layout: Layout) -> Rows:
    site = layout.site
    velocities = site.frame.scale * offsets(site.sources, site.receivers) / site.survey.times[site.rows]
    for name, (angles, period) in words_for(layout).directions(site).items():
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

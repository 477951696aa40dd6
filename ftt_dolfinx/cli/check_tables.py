"""What `ftt check` shows of the tables that go with the picks."""

from collections.abc import Iterator
from math import isfinite

from mpi4py import MPI

from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.inversion.tables import Tables, datum_doubts
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.boreholes import Boreholes
from ftt_dolfinx.survey.orientation import noted
from ftt_dolfinx.survey.reading.positions import read_positions

type Row = tuple[str, str]


def with_tables(survey: Survey, settings: Settings) -> tuple[Survey, list[Row]]:
    """The survey with the tables' elevations and notes, and a label and a text for each thing in them."""
    rows = []
    if settings.positions:
        positions, survey = read_positions(settings.positions, survey)
        survey = noted(survey, *positions.notes)
        ends = ("chainage {:g} m at {:.2f}, {:.2f}".format(*row) for row in positions.rows[[0, -1]])
        rows.append(("positions", f"{len(positions.rows)}, from {' to '.join(ends)}"))
    if settings.pin or settings.boreholes or settings.gravity:
        layout = Layout.of(Site.of(survey), settings)
        tables = Tables.read(layout, layout.domain, settings, MPI.COMM_SELF)
        doubts = (
            datum_doubts(tables.readings, survey, layout.site.frame, layout.domain) if tables.readings else ()
        )
        survey = noted(survey, *tables.notes, *doubts)
        rows += _rows(tables)
    return survey, rows


def _rows(tables: Tables) -> Iterator[Row]:
    if len(tables.segments):
        labels = ", ".join(map(str, sorted({int(label) for label in tables.segments[:, -1]})))
        yield "pins", f"{len(tables.segments)}, of material {labels}"
    if tables.holes:
        yield from (("borehole", _log(tables.holes, hole)) for hole in range(len(tables.holes.names)))
    if readings := tables.readings:
        span = f"{readings.values.min():.6g} to {readings.values.max():.6g} microgal"
        yield "gravity", f"{len(readings.values)} readings, {span}"


def _log(holes: Boreholes, hole: int) -> str:
    of_rock = "no rock down to" if holes.ended_in_soil[hole] else "rock at"
    depths = {of_rock: holes.rock[hole], "water at": holes.water[hole]}
    met = ", ".join(f"{what} {depth:.3g} m" for what, depth in depths.items() if isfinite(depth))
    return f"{holes.names[hole]} at {', '.join(f'{x:.10g}' for x in holes.plan[hole].round(2))} m: {met}"

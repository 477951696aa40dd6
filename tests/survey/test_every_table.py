"""Every way of keeping a table, on every kind of table."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from keeping import SAVINGS, saved, workbook
from numpy.testing import assert_allclose
from refraction_lines import layered_line

from ftt_dolfinx import InputError, read_survey
from ftt_dolfinx.domain.pins import read_pins
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.survey.reading.boreholes import read_boreholes
from ftt_dolfinx.survey.reading.gravity_table import read_gravity
from ftt_dolfinx.survey.reading.positions import read_positions
from ftt_dolfinx.survey.reading.stations import read_stations
from ftt_dolfinx.survey.reading.topography import on_topography
from ftt_dolfinx.survey.units import METRES_IN
from ftt_dolfinx.synthetic.gridded import _read_velocities

LINE = layered_line()


def picks(path):
    survey = read_survey(path)
    return np.column_stack([survey.sources, survey.receivers, 1000 * survey.times]), survey.notes


def stations(path):
    table = read_stations(path, "source")
    return table.points * [METRES_IN[table.units.get(axis, "m")] for axis in table.coordinates], table.notes


def topography(path):
    survey = on_topography(LINE, path)
    return survey.receivers, survey.notes


def positions(path):
    table, survey = read_positions(path, LINE)
    return np.append(table.rows, survey.receivers), table.notes


def boreholes(path):
    holes = read_boreholes(path, LINE)
    return np.column_stack([holes.plan, holes.rock, holes.water]), holes.notes


def gravity(path):
    readings = read_gravity(path, LINE)
    return np.column_stack([readings.stations, readings.values]), readings.notes


def pins(path):
    chosen = Layout.of(Site.of(LINE))
    return read_pins(path, chosen.site.frame, LINE, chosen.domain)


def velocities(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        axes, values = _read_velocities(path, ("x", "z"))
    return np.concatenate([*axes, values.ravel()]), [str(each.message) for each in caught]


class Sample(NamedTuple):
    """`lengths` are the indices of the columns in metres, and `aliases` another header."""

    read: Callable
    header: str
    aliases: str
    rows: list
    lengths: range

    def table(self, name=str, scale=1.0):
        names = [name(each) if i in self.lengths else each for i, each in enumerate(self.header.split(","))]
        rows = [
            [cell * scale if i in self.lengths else cell for i, cell in enumerate(row)] for row in self.rows
        ]
        return [names, *rows]


KINDS = {
    "picks": Sample(
        picks,
        "source_x,source_z,receiver_x,receiver_z,time_ms",
        "Shot X,Shot elevation,Geophone X,Geophone elevation,First break [ms]",
        [[0, 20.5, 4.5 * n, 20 + n / 4, 3.25 * n] for n in range(1, 5)],
        range(4),
    ),
    "stations": Sample(
        stations,
        "name,x,z",
        "Station ID,Distance,Elevation",
        [[f"G{n}", 4.5 * n, 20 + n / 4] for n in range(4)],
        range(1, 3),
    ),
    "callipers": Sample(
        stations,
        "from,to,distance",
        "Sensor 1,Sensor 2,Length",
        [[f"S{n}", f"S{n % 5 + 1}", 0.3 + n / 50] for n in range(1, 6)],
        range(2, 3),
    ),
    "tape": Sample(
        stations,
        "sensor,tape",
        "No,Circumference",
        [[f"S{n % 5}", 0.35 * n] for n in range(6)],
        range(1, 2),
    ),
    "topography": Sample(
        topography, "x,z", "Chainage,Ground level", [[16.5 * n - 2, 20 + n / 4] for n in range(4)], range(2)
    ),
    "positions": Sample(
        positions,
        "chainage,easting,northing,elevation",
        "Distance,E,N,Height",
        [[17.5 * n, 5000 + 10.5 * n, 7000 + 14 * n, 20 + n / 4] for n in range(4)],
        range(4),
    ),
    "boreholes": Sample(
        boreholes,
        "name,x,rock_depth,water_depth",
        "Borehole No,Chainage,Depth to bedrock,Depth of water table",
        [[f"BH{n}", 9.5 * n, 3 + n / 4, 1 + n / 2] for n in range(1, 5)],
        range(1, 4),
    ),
    "gravity": Sample(
        gravity,
        "x,z,gravity_ugal",
        "Easting,Elevation,Bouguer anomaly (microgal)",
        [[9.5 * n, n / 4, 12.5 - n] for n in range(4)],
        range(2),
    ),
    "pins": Sample(
        pins,
        "x,depth,to_depth,material",
        "Chainage,Depth,Depth to,Material",
        [[9.5 * n, n / 4, 2 + n / 2, "host"] for n in range(1, 5)],
        range(3),
    ),
    "velocities": Sample(
        velocities,
        "x,z,velocity",
        "Distance,Elevation,Vp (m/s)",
        [[x, z, 1500.5 + x - z] for x in (0, 10.5) for z in (0, -4.5)],
        range(2),
    ),
}
FEET = 1 / 0.3048


def with_units(sample, unit):
    header, *rows = sample.table(scale=100)
    return [header, [unit if index in sample.lengths else "-" for index in range(len(header))], *rows]


def with_column(sample, name, cell):
    header, *rows = sample.table()
    return [[*header, name], *([*row, cell] for row in rows)]


SPELLINGS = {
    **{how: lambda sample, how=how: saved(sample.table(), how) for how in SAVINGS},
    "capitals": lambda sample: saved(sample.table(str.upper)),
    "aliases": lambda sample: saved([sample.aliases.split(","), *sample.rows]),
    "aliases between tabs": lambda sample: saved([sample.aliases.split(","), *sample.rows], "tab"),
    "single blanks": lambda sample: saved(sample.table()).replace(b",", b" "),
    "a unit after a line": lambda sample: saved(sample.table("{}_cm".format, 100)),
    "a unit in brackets": lambda sample: saved(sample.table("{} [US ft]".format, FEET)),
    "a unit with a datum": lambda sample: saved(sample.table("{} (mAOD)".format)),
    "a unit with a remark": lambda sample: saved(sample.table("{} (ft, site grid)".format, FEET), "tab"),
    "a row of units": lambda sample: saved(with_units(sample, "cm")),
    "a unit in a title": lambda sample: b"All lengths in feet\n" + saved(sample.table(scale=FEET)),
    "a unit in a comment": lambda sample: saved(sample.table(scale=1000)) + b"# units: mm\n",
    "a header in a comment": lambda sample: b"# " + saved(sample.table()),
    "comments": lambda sample: saved([["# line 4"], *sample.table()[:3], ["% rain"], *sample.rows[2:]]),
    "files joined": lambda sample: saved([*sample.table()[:3], sample.table()[0], *sample.rows[2:]]),
    "empty columns": lambda sample: saved([[*row, None, None] for row in sample.table()]),
    "a remark on some rows": lambda sample: saved(
        [*with_column(sample, "note", "wet")[:3], *sample.rows[2:]], "blanks"
    ),
    "quotes": lambda sample: saved([[f'"{cell}"' for cell in row] for row in sample.table()]),
    "a Windows code page": lambda sample: "Böschung Süd, 12 °C\n".encode("cp1252") + saved(sample.table()),
    "a title in another script": lambda sample: "測線 東\n".encode() + saved(sample.table()),
    "among other sheets": lambda sample: workbook(About=[["Quarry"]], Data=sample.table()),
}


@pytest.fixture(params=KINDS.values(), ids=KINDS)
def sample(request):
    return request.param


@pytest.mark.parametrize("spelling", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_reads_as_the_clean_table(write, sample, spelling):
    clean, _ = sample.read(write("clean.csv", saved(sample.table())))
    assert_allclose(sample.read(write("kept.csv", spelling(sample)))[0], clean, atol=1e-5)


def test_a_column_that_is_not_used_is_named(write, sample):
    _, notes = sample.read(write("kept.csv", saved(with_column(sample, "Weather", "fair"))))
    assert any("not used: 'Weather'" in note for note in notes)


def with_cell(sample, cell):
    """The table with this in the first column of lengths, on line 3."""
    rows = sample.table()
    rows[2][sample.lengths[0]] = cell
    return rows


FAULTS = {
    "a mistyped number": lambda sample: saved(with_cell(sample, "1O")),
    "a cell too many": lambda sample: saved(with_cell(sample, "1,5")),
    "a gap between blanks": lambda sample: saved(with_cell(sample, ""), "blanks"),
    "a placeholder": lambda sample: saved(with_cell(sample, -9999)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_row_is_never_used(write, sample, fault):
    path = write("kept.csv", FAULTS[fault](sample))
    if sample.read is picks and fault in ("a gap between blanks", "a placeholder"):
        assert read_survey(path).usable.tolist() == [True, False, True, True]
    elif (sample.read, fault) == (gravity, "a gap between blanks"):
        assert read_gravity(path, LINE).lines.tolist() == [2, 4, 5]
    else:
        with pytest.raises(InputError, match=r"kept\.csv(, line 3|: its 4 rows do not fill)"):
            sample.read(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_stay_as_they_were_typed(write, encoding):
    names = ["測線 (μ)", "Łódź żółć", "Скважина"]
    content = "name,x,rock_depth\n" + "".join(f"{name},{n},2\n" for n, name in enumerate(names))
    assert read_boreholes(write("holes.csv", content.encode(encoding)), LINE).names == names

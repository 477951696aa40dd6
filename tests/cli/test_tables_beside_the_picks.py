"""`check` reads the tables that `invert` does, and a result keeps what they mean."""

import json

import numpy as np
import pytest
from pyproj import Transformer
from refraction_lines import layered_line

from ftt_dolfinx import invert, load_result

TABLES = {
    "--boreholes": "Depths in feet\nHole ID,x,rock_depth,Water level\n#1,20,10,2\nBH2,52,>5,\n",
    "--positions": "chainage,easting,northing,elevation\n0,500,700,100\n50,530,740,105\n",
    "--pin": "x,depth,material\n10,1,host\n",
    "--gravity": "x,gravity_mgal\n" + "".join(f"{5 * n},0.0{n}\n" for n in range(9)),
}


@pytest.fixture
def check(ftt, tmp_path):
    def run(tables):
        layered_line().save(tmp_path / "picks.csv")
        for flag, text in tables.items():
            (tmp_path / f"{flag[2:]}.csv").write_text(text)
        options = (word for flag in tables for word in (flag, tmp_path / f"{flag[2:]}.csv"))
        status, out, err = ftt("check", tmp_path / "picks.csv", *options)
        return status, " ".join((out + err).split())

    return run


def test_check_shows_what_each_table_holds(check):
    status, said = check(TABLES)
    assert status == 0
    for words in (
        "#1 at 20 m: rock at 3.05 m",
        "BH2 at 52 m: no rock down to 1.52 m",
        "not used: 'Water level'",
        "BH2 lies 5 m beyond the line",
        "chainage 50 m at 530.00, 740.00",
        "heights are from positions.csv: 100 to 105 m",
        "pins 1, of material 0",
        "9 readings, 0 to 80 microgal",
    ):
        assert words in said


@pytest.mark.parametrize("flag", TABLES)
def test_check_refuses_a_table_as_invert_would(check, flag):
    status, said = check({flag: TABLES[flag] + "1,2,3,4,5\n"})
    assert (status, f"{flag[2:]}.csv, line" in said) == (2, True)


@pytest.mark.long
def test_a_hole_keeps_its_place_beyond_the_line_and_the_map_its_own_kind_of_foot(tmp_path):
    east, north, foot = 6_500_000, 1_850_000, 1200 / 3937
    (tmp_path / "holes.csv").write_text("name,x,rock_depth\nA,52,4\n")
    (tmp_path / "map.csv").write_text(
        f"chainage_m,easting_usft,northing_usft\n0,{east},{north}\n50,{east + 50 / foot},{north}\n"
    )
    tables = {"boreholes": tmp_path / "holes.csv", "positions": tmp_path / "map.csv"}
    invert(layered_line(), materials=2, cells=32, crs="EPSG:2229", out=tmp_path / "first", **tables)
    result = load_result(tmp_path / "first")
    result.save(tmp_path / "again")
    assert result.summary["boreholes"][0]["station"][0] == pytest.approx(52, abs=0.01)
    assert any("A lies 5 m beyond the line" in note for note in result.summary["notes"])
    features = json.loads((tmp_path / "again" / "boundary.geojson").read_text())["features"]
    degrees = np.reshape(features[0]["geometry"]["coordinates"], (-1, 3))[:, :2]
    _, northings = Transformer.from_crs("OGC:CRS84", "EPSG:2229", always_xy=True).transform(*degrees.T)
    assert northings == pytest.approx(north, abs=0.1)

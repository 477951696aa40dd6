"""What the client of a refraction line gets: the report's heading, the tables, the drawing and the map."""

import csv
import json
import shlex

import ezdxf
import numpy as np
import pytest
from ezdxf.tools.text import plain_text
from refraction_lines import layered_line

from ftt_dolfinx import load_result

NAME = "=B%%c^1<b>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    from ftt_dolfinx.cli.commands import ftt

    folder = tmp_path_factory.mktemp("line")
    layered_line().save(folder / "picks.csv")
    (folder / "holes.csv").write_text(f"name,x,rock_depth\n{NAME},20,4\n")
    (folder / "map.csv").write_text("chainage,easting,northing\n0,500000,5000000\n50,500030,5000040\n")
    words = "--materials 2 --cells 48 --crs EPSG:32632 --about 'Client: A & B' --about 2026-05-04 --quiet"
    files = "--boreholes", folder / "holes.csv", "--positions", folder / "map.csv", "--out", folder / "out"
    arguments = ["invert", "--contours", 1500, 3000, folder / "picks.csv", "--title", "<Road 7>", *files]
    ftt.main([*map(str, arguments), *shlex.split(words)], standalone_mode=False)
    return folder / "out"


def test_the_report_is_headed_and_tables_the_holes(folder):
    report = (folder / "report.html").read_text()
    assert "<h1>&lt;Road 7&gt;</h1>" in report
    assert "Client: A &amp; B<br>2026-05-04" in report
    assert ("<td>=B%%c^1&lt;b&gt;</td>" in report, "Just under its top" in report) == (True, True)
    assert "--about 'Client: A & B' --about 2026-05-04" in load_result(folder).summary["command"]


def test_depths_to_velocities_are_tabled_with_their_places_on_the_map(folder):
    rows = list(csv.DictReader((folder / "velocity_depths.csv").read_text().splitlines()))
    reached, beyond = (row for row in rows if float(row["station_x_m"]) == pytest.approx(20, abs=0.01))
    low, depth, high = (float(reached[f"depth{end}_m"]) for end in ("_low", "", "_high"))
    assert (reached["velocity"], low < depth < high, depth) == ("1500", True, pytest.approx(4, rel=0.05))
    assert (beyond["velocity"], beyond["depth_m"], beyond["sampled"]) == ("3000", "", "0")
    assert [float(reached[name]) for name in ("easting_m", "northing_m")] == pytest.approx(
        [500_012, 5_000_016], abs=0.01
    )


def test_a_line_in_chainage_reaches_the_globe(folder):
    feature, line = json.loads((folder / "boundary.geojson").read_text())["features"]
    assert np.mean(line["geometry"]["coordinates"], axis=0) == pytest.approx([9, 45.154, 0], abs=0.01)
    assert np.mean(feature["geometry"]["coordinates"], axis=0) == pytest.approx([9, 45.154, -4], rel=0.05)


def test_the_drawing_is_sound_at_true_scale_and_keeps_names_as_text(folder):
    drawing = ezdxf.readfile(folder / "section.dxf")
    assert (drawing.audit().errors, drawing.units) == ([], ezdxf.units.M)
    space = drawing.modelspace()
    base = np.vstack([line.get_points("xy") for line in space.query('LWPOLYLINE[layer=="BASE_OF_LAYER_1"]')])
    assert (np.ptp(base[:, 0]) > 40, np.median(base[:, 1])) == (True, pytest.approx(-4, rel=0.05))
    assert {"RANGE_OF_BASE_OF_LAYER_1", "VELOCITY_1500", "BOREHOLES"} <= {each.dxf.layer for each in space}
    texts = [each.dxf.text for each in space.query("TEXT")]
    assert "=B% %c^ 1<b>" in texts
    assert {"<Road 7>", "Client: A & B"} <= set(map(plain_text, texts))


def test_a_stored_result_writes_the_same_files_again(folder, tmp_path):
    load_result(folder).save(tmp_path)
    for name in ("velocity_depths.csv", "boundary.geojson", "layer_depths.csv"):
        assert (tmp_path / name).read_text() == (folder / name).read_text()
    assert (tmp_path / "section.dxf").exists()

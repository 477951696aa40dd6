import json
from dataclasses import replace

import ezdxf
import numpy as np
import pytest
from client_pages import JARGON, parts_of
from samples import ball, four_holes, layered, line, ring, section, trunk, with_ensemble, written

from ftt_dolfinx.results.pictures.sampling import sections_of
from ftt_dolfinx.results.radar import radar_of, wetness


def client_and_appendix(record, folder):
    written(record, folder, "report.html", "*.png")
    return parts_of(folder)


@pytest.mark.parametrize(
    ("record", "verdict"),
    [
        (lambda: layered(line()), "The depth to the deepest layer is 5.0 m below the surface."),
        (lambda: with_ensemble(ball(section())), "The survey shows one slow body."),
        (lambda: ball(section(), radius=-2), "No cavity or other distinct body was found"),
        (lambda: trunk(ring()), "is not sound throughout."),
    ],
)
def test_flags_and_the_solvers_words_stay_off_the_clients_pages(record, verdict, tmp_path):
    record = record().with_settings({"materials": 3, "void": True})
    record.summary["warnings"] += [
        "Not converged: the optimiser stopped short of a minimum. Raise --max-evaluations.",
        "Shot 3 is late. Give --delays off to forbid that.",
    ]
    client, appendix = client_and_appendix(record, tmp_path)
    assert not JARGON.search(client)
    assert verdict in client[:200]
    assert "Warning. Shot 3 is late. Warning. The appendix has a warning" in client
    assert "Approved by" in client
    assert "--max-evaluations" in appendix
    assert "--delays off" in appendix


def test_the_appendix_names_no_folder(tmp_path):
    record = layered(line()).with_settings({"boreholes": "/home/ann/secret job/holes.csv"})
    record.summary["command"] = (
        "ftt invert '/home/ann/secret job/a.csv' --out ../secret/out --pin secret/p.csv"
    )
    text = " ".join(client_and_appendix(record, tmp_path))
    assert "ftt invert a.csv --out out --pin p.csv" in text
    assert "secret" not in text


def test_names_reach_the_report_and_the_drawing_as_text(tmp_path):
    names = ["<b>peat</b>", r"$\frac$ clay", "granite"]
    record = layered(line()).with_settings({"names": names, "title": "Cutting 3", "about": ["Job 7"]})
    client, _ = client_and_appendix(record, tmp_path)
    assert client.startswith("Cutting 3 Job 7 The depth to granite is 5.0 m")
    assert f"{names[0]} of 500 m/s" in client
    space = ezdxf.readfile(*written(record, tmp_path, "section.dxf")).modelspace()
    texts = {each.dxf.text for each in space.query("TEXT")}
    assert {"Cutting 3", "Job 7", "Checked:", "x (m)", "elevation (m)", "base of <b>peat</b>"} <= texts
    kinds = [
        {each.dxftype() for each in space.query(f'*[layer=="{name}"]')} for name in ("SOURCES", "RECEIVERS")
    ]
    assert kinds == [{"LWPOLYLINE"}, {"CIRCLE"}]


def test_the_geojson_has_the_line_even_with_no_boundary(tmp_path):
    record = ball(line(), radius=-2)
    record.summary["ground"] = [[0.0, 0.0], [40.0, 0.0]]
    (path,) = written(record, tmp_path, "boundary.geojson")
    (feature,) = json.loads(path.read_text())["features"]
    assert feature["properties"]["kind"] == "line"
    assert feature["geometry"]["coordinates"] == [[0, 0], [40, 0]]


def test_upright_slices_run_through_the_wells():
    record = ball(four_holes())
    sensors = record.model.frame.to_model(record.sensors_used())
    for section_ in sections_of(record)[1:]:
        normal = 3 - sum(section_.axes)
        assert (np.abs(section_.to_own(sensors)[:, normal] - section_.lower[normal]) < 0.01).sum() == 10


def test_topps_relation():
    assert wetness(0.06e9) == pytest.approx({"permittivity": 24.97, "water_content": 0.400}, abs=0.01)


def test_radar_is_told_in_its_own_terms(tmp_path):
    record = ball(section())
    faster = record.survey.with_times(record.survey.times / 5e4)
    record = replace(record, survey=faster, predicted=faster.times)
    for material in record.summary["materials"]:
        material |= {"velocity": 5e4 * material["velocity"], "velocity_range": None}
    record.summary["radar"] = radar_of(record)
    client, _ = client_and_appendix(record, tmp_path)
    assert "the host 0.1 m/ns 9.0 (9.0 to 9.0) 16.8" in client
    table = np.genfromtxt(*written(record, tmp_path, "level_rays.csv"), delimiter=",", names=True)
    assert table["depth_m"].tolist() == [0, 2.5, 5, 7.5, 10]
    assert table["velocity_m_per_ns"] == pytest.approx(0.1)

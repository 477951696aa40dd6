import json
import shutil
from dataclasses import replace

import ezdxf
import numpy as np
import pytest
import pyvista as pv
from client_pages import JARGON, parts_of
from refraction_lines import gradient_line, layered_line
from site_lines import ORIGIN, QUICK, crossing_lines, on_map, saved

import ftt_dolfinx
from ftt_dolfinx import InputError

FLAGS = ["--cells", 40, "--anisotropy", "none", "--slips", "keep"]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("confidential")
    holes = folder / "holes.csv"
    x, y, _ = ORIGIN
    holes.write_text(f"name,x,y,rock_depth\nnear,{x + 8},{y + 1},4.1\n<far>,{x + 33},{y + 11},6.5\n")
    files = saved(crossing_lines(), folder)
    options = {"boreholes": holes, "crs": "EPSG:32632", "exclude": "north/shot:1", **QUICK}
    return ftt_dolfinx.site(files, out=folder / "out", **options), folder / "out", files, options


def test_the_lines_agree_on_one_depth_where_they_cross(solved):
    (crossing,) = solved[0].summary["crossings"]
    assert crossing["place"] == pytest.approx([ORIGIN[0] + 20, ORIGIN[1]], abs=0.05)
    assert crossing["mistie"] is None
    assert crossing["depths_apart"] == pytest.approx([4, 4], abs=0.4)
    assert np.ptp(crossing["depths_together"]) < 0.1
    assert crossing["depth_range"][0] < 4 < crossing["depth_range"][1]
    assert {len(row["station"]) for row in solved[0].summary["depths"]} == {3}


def test_the_plan_widens_away_from_the_lines_and_follows_a_hole_there(solved):
    plan = np.genfromtxt(solved[1] / "rock_depth.csv", delimiter=",", names=True)
    at = lambda x, y: plan[np.hypot(plan["x_m"] - ORIGIN[0] - x, plan["y_m"] - ORIGIN[1] - y).argmin()]  # noqa: E731
    under, between = (each["depth_high_m"] - each["depth_low_m"] for each in (at(20, 0), at(11, -10)))
    assert between > 1.2 * under
    assert at(33, 11)["depth_m"] > at(11, -10)["depth_m"] + 0.6
    assert at(20, 0)["elevation_m"] == pytest.approx(96, abs=0.3)
    assert [hole["line"] for hole in solved[0].summary["boreholes"]] == ["east", None]
    assert any("The plan follows the log" in each for each in solved[0].summary["warnings"])


def test_the_files_for_other_programs_are_on_the_map(solved):
    fence = pv.read(solved[1] / "fence.vtp")
    assert fence.points[fence["line"] == 2, 0] == pytest.approx(ORIGIN[0] + 20, abs=0.01)
    features = json.loads((solved[1] / "site.geojson").read_text())["features"]
    assert {each["properties"]["kind"] for each in features} == {"line", "crossing", "borehole", "contour"}
    assert features[0]["geometry"]["coordinates"][0] == pytest.approx([9, 48.75], abs=0.01)
    layers = {each.dxf.layer for each in ezdxf.readfile(solved[1] / "site.dxf").modelspace()}
    assert {"LINES", "DEPTH_CONTOURS", "BOREHOLES", "TITLE_BLOCK"} <= layers


def test_the_sections_share_their_colours_and_only_the_named_line_loses_a_shot(solved):
    east, north = (each.summary for each in solved[0].lines.values())
    assert east["settings"]["colour_limits"] == north["settings"]["colour_limits"] != None  # noqa: E711
    assert (east["picks_left_out"], north["picks_left_out"]) == ({}, {"excluded": 24})


def test_the_clients_pages_are_plain_and_the_appendix_names_no_folder(solved):
    client, appendix = parts_of(solved[1])
    assert not JARGON.search(client)
    for words in (
        "The depth to rock",
        "Where the lines cross",
        "<far>",
        "Left out on request",
        "Approved by",
    ):
        assert words in client
    assert "ftt site east.csv north.csv" in appendix
    assert "confidential" not in client + appendix


def test_a_finished_site_is_kept_and_resumes_only_as_it_was(solved):
    result, out, files, options = solved
    with pytest.raises(InputError, match="already holds a result"):
        ftt_dolfinx.site(files, out=out, **options)
    assert ftt_dolfinx.site(*files, out=out, resume=True, **options).summary == json.loads(
        json.dumps(result.summary)
    )
    with pytest.raises(InputError, match="--cells"):
        ftt_dolfinx.site(files, out=out, resume=True, **options | {"cells": 30})
    with pytest.raises(InputError, match=r"holds a site.*lines/east"):
        ftt_dolfinx.load_result(out)


def test_plot_gives_a_site_new_names(solved, tmp_path, ftt):
    copy = shutil.copytree(solved[1], tmp_path / "copy")
    assert ftt("plot", copy, "--names", "till", "granite", "--title", "Quarry road")[0] == 0
    for folder in (copy, copy / "lines" / "east"):
        assert parts_of(folder)[0].startswith("Quarry road The depth to granite")


@pytest.mark.long
@pytest.mark.parametrize(("lines", "kind"), [({"lift": 3.0}, "elevation"), ({"depths": (3.0, 6.0)}, "depth")])
def test_a_true_mistie_is_named(lines, kind):
    summary = ftt_dolfinx.site(crossing_lines(**lines), **QUICK).summary
    (crossing,) = summary["crossings"]
    assert crossing["mistie"] == kind
    assert "mis-tie" in summary["warnings"][0]
    assert "do not agree" in summary["finding"]
    assert crossing["depths_together"] == pytest.approx(lines.get("depths", (4, 4)), rel=0.12)


@pytest.mark.long
@pytest.mark.parametrize("has_hole", [False, True])
def test_a_gradient_has_a_plan_only_if_a_hole_on_any_line_marks_the_rock(has_hole, tmp_path):
    lines = [on_map(gradient_line(), "a.csv", (0, 0), 0), on_map(gradient_line(), "b.csv", (20, -21), 90)]
    (holes := tmp_path / "holes.csv").write_text(f"x,y,rock_depth\n{ORIGIN[0] + 30},{ORIGIN[1]},6\n")
    result = ftt_dolfinx.site(lines, out=tmp_path / "out", boreholes=holes if has_hole else None, **QUICK)
    (crossing,) = result.summary["crossings"]
    true = (crossing["velocity"] - 400) / 25
    assert [*crossing["depths_apart"], crossing["depth"]] == pytest.approx([true] * 3, abs=0.8)
    assert bool(result.rock_depth) == has_hole
    assert not JARGON.search(parts_of(tmp_path / "out")[0])
    if has_hole:
        assert np.median(result.rock_depth["depth_m"]) == pytest.approx(6, abs=0.6)


@pytest.mark.long
@pytest.mark.parametrize("share", [0.25, 0.75])
def test_an_interrupted_site_resumes_on_two_ranks(share, tmp_path, execute, monkeypatch):
    def stop(step, done):
        if done >= share:
            raise KeyboardInterrupt

    monkeypatch.setattr("ftt_dolfinx.sites.solvers.thread_count", lambda comm: 1)
    files = saved(crossing_lines(), tmp_path)
    with pytest.raises(KeyboardInterrupt):
        ftt_dolfinx.site(files, out=tmp_path / "out", progress=stop, **QUICK)
    with pytest.raises(InputError, match="--resume"):
        ftt_dolfinx.site(files, out=tmp_path / "out", **QUICK)
    done = execute("ftt", "site", *files, "--out", tmp_path / "out", "--resume", *FLAGS, ranks=2)
    assert done.returncode == 0, done.stderr
    (crossing,) = json.loads((tmp_path / "out" / "summary.json").read_text())["crossings"]
    assert crossing["depth"] == pytest.approx(4, abs=0.3)
    assert not list(tmp_path.rglob("checkpoint.npz"))


@pytest.mark.parametrize(
    ("lines", "options", "cure"),
    [
        (crossing_lines()[:1], {}, "two or more lines"),
        ([replace(layered_line(), name=name) for name in "ab"], {}, "--positions"),
        ([crossing_lines()[0], replace(crossing_lines()[0], name="again")], {}, "same stations"),
        ([crossing_lines()[0], on_map(layered_line(), "far", (9e4, 0), 0)], {}, "one system of coordinates"),
        (crossing_lines(), {"exclude": "shot:S99"}, "fits no shot or receiver of any line"),
        (crossing_lines(), {"water_level": 120}, "not for a site"),
    ],
)
def test_what_is_no_site_is_refused(lines, options, cure):
    with pytest.raises(InputError, match=cure):
        ftt_dolfinx.site(lines, **options)


def test_invert_points_to_site(tmp_path):
    def stop(step, done):
        raise KeyboardInterrupt

    with pytest.warns(UserWarning, match="ftt site"), pytest.raises(KeyboardInterrupt):
        ftt_dolfinx.invert(saved(crossing_lines(), tmp_path), cells=8, progress=stop)

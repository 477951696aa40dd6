import json
from pathlib import Path

import numpy as np
import pytest
from client_pages import JARGON, parts_of
from refraction_lines import gradient_line, layered_line

import ftt_dolfinx
from ftt_dolfinx import InputError, Settings
from ftt_dolfinx.steering import steered


def left_out(survey=None, **options):
    survey = steered(survey or layered_line(), Settings(**options))
    return [set(ends[~survey.usable, 0]) for ends in (survey.sources, survey.receivers)]


@pytest.mark.parametrize(
    ("spec", "end", "places"),
    [("shot:x=7", 0, {7}), ("shot:x=0..20", 0, {7, 15}), ("receiver:x=42", 1, {42}), ("Shot 2", 0, {7})],
)
def test_sensors_are_left_out_by_name_or_place(spec, end, places):
    assert left_out(exclude=spec)[end] == places


def test_offsets_limit_the_picks():
    survey = steered(layered_line(), Settings(offsets=(4, 30)))
    offsets = np.abs(survey.receivers - survey.sources)[survey.usable, 0]
    assert (offsets.min(), offsets.max()) == (5, 29)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"exclude": "shot:x=9"}, "fits no shot"),
        ({"exclude": "shot:7"}, "may mean"),
        ({"offsets": (100, 200)}, "leaves no pick"),
    ],
)
def test_steering_that_is_in_doubt_is_refused(options, cure):
    with pytest.raises(InputError, match=cure):
        left_out(**options)


def test_boreholes_mark_the_rock_in_a_gradient(tmp_path, ftt):
    gradient_line().save(tmp_path / "line.csv")
    (tmp_path / "holes.csv").write_text("name,x,rock_depth\nA,12,6.0\nB,34,6.4\n")
    options = "--cells", 40, "--exclude", "shot:x=7", "--classes", "dig=0", "rip=500", "--boreholes"
    out = tmp_path / "out"
    assert ftt("invert", tmp_path / "line.csv", *options, tmp_path / "holes.csv", "--out", out)[0] == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["rock_velocity"]["velocity"] == pytest.approx(400 + 25 * 6.2, rel=0.04)
    assert [hole["model"] for hole in summary["boreholes"]] == pytest.approx([6.0, 6.4], abs=0.15)
    assert all(low < 6.2 < high for low, high in (row["depth_range"] for row in summary["depths"][12:18]))
    assert "confirm" not in " ".join(summary["warnings"])
    assert "TOP_OF_ROCK" in (out / "section.dxf").read_text("latin-1")
    client, _ = parts_of(out)
    assert not JARGON.search(client)
    for words in ("The depth to rock varies along the line", "rip 500 m/s", "24 picks of shot 2 (x 7"):
        assert words in client


def test_a_trunk_with_no_finding_says_what_could_be_missed(tmp_path):
    survey = ftt_dolfinx.read_survey(Path(__file__).parents[2] / "demos/data/trunk.csv")
    times = np.linalg.norm(survey.receivers - survey.sources, axis=1) / 1600
    noise = np.random.default_rng(0).standard_normal(len(times))
    widths = []
    for share in (0.005, 0.02):
        noisy = survey.with_times(times * (1 + share * noise), share * times)
        result = ftt_dolfinx.invert(noisy, cells=24, out=tmp_path / str(share))
        widths.append(result.summary["least_found"]["typical"])
    assert 0 < widths[0] < widths[1] < 0.6
    assert "least_found" in result.fields
    client, _ = parts_of(tmp_path / "0.02")
    assert "could have been missed" in client
    assert not JARGON.search(client)


def test_help_puts_the_everyday_options_first(ftt):
    everyday, _, method = ftt("invert", "--help")[1].partition("The method:")
    assert everyday.index("--boreholes") < everyday.index("How the files are read")
    assert "--gamma" in method
    assert "--gamma" not in everyday

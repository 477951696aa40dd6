"""A finding says only what the picks, and not an option or the model's edge, have decided."""

import numpy as np
import pytest
import samples

from ftt_dolfinx import invert
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.results.depths import depths_under
from ftt_dolfinx.results.files.chapters.ground import bodies
from ftt_dolfinx.results.finding import finding
from ftt_dolfinx.search.layout import Layout


def soil_with_base(depth_at):
    """A record of soil on rock under a line of 40 m, with the soil's depth as a function of x."""
    survey = samples.line()
    chosen, counts = Layout.of(Site.of(survey)), np.array([40, 40])
    mesh = chosen.domain.mesh(counts)
    x, z = chosen.site.frame.from_local(mesh.points).T
    record = samples.made_up(survey, mesh, counts, [depth_at(x) + z], [samples.HOST, 500.0])
    record.summary["layout"] = "refraction"
    record.summary["depths"] = depths_under(
        record.model, record.margins, record.sampled, chosen.domain, 150, chosen.site.sensors
    )
    return record


def test_a_layer_that_leaves_the_section_is_not_called_missing():
    words = finding(soil_with_base(lambda x: np.where(abs(x - 20) < 6, 50.0, 4.0)))
    assert "Under 3 of the stations it goes on below the foot of the model." in words
    assert "missing" not in words


def test_a_layer_is_missing_where_the_rock_crops_out():
    words = finding(soil_with_base(lambda x: np.where(x < 6, -5.0, np.where(x > 38, 50.0, 4.0))))
    assert "missing, or too thin to outline, under 2 of the stations" in words
    assert "Under 1 of the stations it goes on below" in words


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"materials": 1}, "--materials 1 forbids"),
        ({"velocities": [None, 900.0]}, "--velocities"),
        ({"method": "paper", "sigma": 5.0}, "--method paper and --sigma"),
        ({}, "the picks show no sharp boundary"),
    ],
)
def test_an_option_that_narrows_the_search_is_named_in_place_of_the_picks(options, named):
    record = samples.ball(samples.section(), radius=-1)
    record.summary["settings"] = {"velocities": [None, None]} | options
    words = finding(record)
    assert named in words
    assert ("the picks show" in words) == (not options)


def test_the_report_names_that_option_too(tmp_path):
    invert(samples.line(), materials=1, out=tmp_path)
    report = (tmp_path / "report.html").read_text()
    client, _, appendix = report.partition('id="appendix"')
    assert "Only some kinds of boundary were sought" in client
    assert "--materials 1 forbids any boundary" in appendix
    assert "No sharp boundary is supported" not in report


def test_a_body_of_a_varying_material_has_its_own_velocity():
    record = samples.ball(samples.section())
    record.summary["materials"][1]["variation"] = "smooth"
    record.summary["bodies"][0]["velocity"] = 800.0
    assert "800 m/s (760 to 840)" in finding(record)
    assert bodies(record)["rows"][0]["velocity"] == "800 m/s (760 to 840)"

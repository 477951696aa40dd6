from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from samples import HOST, ball, layered, line, ring, section, three_balls, trunk, with_ensemble, written

from ftt_dolfinx.results.fit import Fit
from ftt_dolfinx.survey import Survey

HOSTILE = '</title><script>alert("x")</script> {{ 7 * 7 }} $\\frac$ 木'


class Page(HTMLParser):
    def __init__(self, record, folder):
        super().__init__()
        self.tags, self.addresses, self.words = [], [], []
        written(record, folder, "report.html", "*.png")
        self.feed((folder / "report.html").read_text("utf-8"))
        self.text = " ".join(self.words)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words += data.split()


def test_the_report_stands_alone_and_states_the_result(tmp_path):
    record = with_ensemble(ball(section(time_unit="ms")))
    record.summary["warnings"].append("Not converged.")
    record.trust[4] = 0.125
    page = Page(record, tmp_path)
    assert [address[:22] for address in page.addresses] == ["data:image/png;base64,"] * 5
    for words in (
        "One slow body: a ball.",
        "Warning. Not converged.",
        "1 x 5.0, z -5.0",
        "19 of 20 re-inversions",
        "Host velocity 1,990 m/s 2,010 m/s",
        "5 x 0, z 0 m x 10, z -10 m 7.0711 7.0004 0.12",
        "ftt invert survey",
        "velocities : 2000.0, not given",
    ):
        assert words in page.text


def test_depths_stay_depths_and_seconds_give_way_to_a_readable_unit(tmp_path):
    page = Page(ball(section(vertical="depth", time_unit="s"), centre=(0.5, 0.6)), tmp_path)
    assert "1 x 5.0, depth 4.0 x 2.0 to 8.0 1.0 to 7.0" in page.text
    assert "Depth, top to base (m)" in page.text
    assert "Mean (ms)" in page.text


def test_names_from_files_stay_text(tmp_path):
    record = ball(section(name=HOSTILE + "\udcff", left_out=[HOSTILE] + [""] * 24), radius=-2)
    record.summary["notes"].append(HOSTILE)
    page = Page(replace(record, history=np.empty((0, 3))), tmp_path)
    assert "script" not in page.tags
    assert page.text.count(HOSTILE) == 4
    assert "No body found" in page.text


@pytest.mark.filterwarnings("error::UserWarning", "ignore::UnicodeWarning")
@pytest.mark.parametrize(("layout", "ground"), [(line, layered), (ring, trunk)])
def test_the_names_of_sensors_stay_text_in_tables_and_charts(layout, ground, tmp_path):
    names = np.full((len(layout()), 2), HOSTILE + " $_$")
    page = Page(ground(layout(stations=names)), tmp_path)
    assert "script" not in page.tags
    assert f"source {HOSTILE}" in page.text


def test_a_refraction_report_has_layers_depths_and_their_limit(tmp_path):
    page = Page(layered(line()), tmp_path)
    assert "2 1,000 m/s (950 to 1,050) 5.0 ±0.4" in page.text
    assert "3 x 8, z 0 m layer 1 2.0 (1.6 to 2.4) 5.0 (4.6 to 5.4)" in page.text
    assert "Layers that cannot be seen" in page.text
    assert "Bodies" not in page.words


def test_a_crosshole_report_says_where_bodies_meet_wells_and_why_rivals_lost(tmp_path):
    record = three_balls(section(vertical="depth"))
    record.summary["evidence"] = [
        {"materials": count, "boundaries": count - 1, "velocities": [HOST], "lost_by": loss, "overlap": 0.9}
        for count, loss in ((4, 0), (3, 2), (1, 40))
    ]
    text = Page(record, tmp_path).text
    assert "Body 1 meets no well" in text
    assert "Body 3 meets the well at x = 10.0 m, at depth 3.0 to 7.0 m" in text
    assert "lacks a material, and lost by 2: the picks cannot choose" in text
    assert "no boundary lost by 40, so it is far less likely" in text


def test_the_report_does_not_grow_with_the_picks(tmp_path):
    depths = np.random.default_rng(0).uniform(-10, 0, (2, 60_000, 1))
    sources, receivers = (np.insert(depth, 0, x, axis=1) for x, depth in zip((0, 10), depths, strict=True))
    times = np.linalg.norm(receivers - sources, axis=1) / HOST
    times[::3] = np.nan
    record = ball(Survey(sources, receivers, times))
    record.trust[1::3] = 0.1
    page = Page(record, tmp_path)
    assert "no time 20,000 1, 4, 7" in page.text
    assert page.tags.count("tr") < 40
    assert (tmp_path / "report.html").stat().st_size < 600_000


def test_a_late_source_stands_out():
    record = ball(section(time_unit="ms"))
    late = record.survey.sources[:, 1] == -2.5
    sources = Fit.of(replace(record, predicted=record.survey.times - 1e-3 * late)).sensors["source"]
    assert sources.places[3].tolist() == [0, -2.5]
    assert sources.mean == pytest.approx([0, 0, 0, 1, 0])
    assert sources.deviation == pytest.approx(0)

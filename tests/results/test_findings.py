"""Each trade's figures are those of the known ground, and the finding states them."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from samples import BAND, BODY, HOST, ball, four_holes, layered, line, ring, section, trunk

from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.results.depths import materials_with_a_base
from ftt_dolfinx.results.files.tables import write_depths
from ftt_dolfinx.results.finding import finding
from ftt_dolfinx.results.labels import ring_numbers
from ftt_dolfinx.results.layers import layers_of
from ftt_dolfinx.results.meetings import meetings
from ftt_dolfinx.results.user_units import size_in_words, velocity_in_words
from ftt_dolfinx.survey import Frame
from ftt_dolfinx.survey.geometry import distinct_sensors
from ftt_dolfinx.survey.wells import find_wells

DODECAGON = 75.0  # square metres within the sample ring


def said(record):
    return finding(record)


def test_a_body_has_ranges_of_size_and_velocity():
    assert said(ball(section())) == (
        "One slow body in a host of 2,000 m/s (1,900 to 2,100): 27 m² (25 to 30) centred at "
        "x = 5.0, z = -5.0 m, 1,000 m/s (950 to 1,050). Brackets give 90 % ranges."
    )


@pytest.mark.parametrize(
    ("velocity", "ends", "words"),
    [
        (439.5, [377.7, 511.3], "440 m/s (380 to 510)"),
        (2657.2, [2639.1, 2674.4], "2,657 m/s (2,639 to 2,674)"),
        (2417.0, [0.0, 2492.0], "2,420 m/s or slower (at most 2,490)"),
        (700.0, [700.0, 700.0], "700 m/s (as given)"),
        (1.412e8, [1.35e8, 1.47e8], "0.141 m/ns (0.135 to 0.147)"),
        (700.0, None, "700 m/s"),
    ],
)
def test_a_velocity_has_no_more_figures_than_its_range_bears(velocity, ends, words):
    material = {"velocity": velocity, "velocity_range": ends}
    assert velocity_in_words(material | {"velocity_is_upper_bound": bool(ends) and not ends[0]}) == words


def test_a_refraction_line_has_layers_and_no_bodies():
    words = said(layered(line()))
    assert words.startswith("Three layers: 500 m/s (480 to 520) over 1,000 m/s (950 to 1,050) over 2,000")
    assert "The base of layer 2 lies 5.0 m below the surface (give or take 0.4" in words
    assert "body" not in words


def test_a_base_that_no_ray_reaches_is_given_no_depth():
    record = layered(line())
    for row in record.summary["depths"]:
        row["sampled"] = row["depth"] < 3
    assert "No ray reaches the base of layer 2, so its depth is not known." in said(record)


def test_a_material_has_a_base_only_where_rays_reach_it_under_most_stations():
    depths, stations = layered(line()).summary["depths"], Site.of(line()).sensors
    assert materials_with_a_base(depths, stations) == {1, 2}
    for row in depths:
        row["sampled"] = row["depth"] < 3 or row["station"][0] < 18
    assert materials_with_a_base(depths, stations) == {1}


def test_a_long_lens_within_the_host_is_no_layer():
    record = layered(line())
    for row in record.summary["depths"]:
        row["above"] = 0 if row["above"] == 1 else row["above"]
    assert layers_of(record) == []


def test_the_table_of_depths_is_in_the_files_unit_and_keeps_names_as_text(tmp_path):
    record = layered(line(length_unit="ft", stations=np.full((len(line()), 2), "=G1")), bases=[3.048])
    record.summary["depths"][0]["depth_range"][1] = None
    write_depths(record, tmp_path / "depths.csv")
    first, *others = csv.DictReader((tmp_path / "depths.csv").read_text().splitlines())
    assert (first["station"], first["depth_high_ft"], len(others)) == ("'=G1", "", 10)
    depths = [float(others[0][f"depth{end}_ft"]) for end in ("_low", "", "_high")]
    assert depths == pytest.approx(10 + np.array([-BAND, 0, BAND]) / 0.3048, abs=0.1)


def test_the_damaged_share_and_the_thinnest_wall():
    record = trunk(ring())
    damage, wall = record.summary["damage"], 3 * np.cos(np.pi / 12) - 2
    assert damage["share"] == pytest.approx(4 * np.pi / DODECAGON, rel=0.06)
    assert damage["share_range"] == pytest.approx(damage["share"] * np.array([0.9, 1.1]))
    assert [damage["wall"], *damage["wall_range"]] == pytest.approx(
        [wall, wall - BAND, wall + BAND], abs=0.02
    )
    assert said(record).endswith(
        "sound wall is 0.9 m (0.5 to 1.3), near sensor 1. Brackets give 90 % ranges."
    )


def test_damage_at_the_rim_leaves_no_wall():
    assert "it reaches the rim near sensor 4" in said(trunk(ring(), radius=1.0, centre=(0.5, 0.97)))


def test_a_hollow_that_is_the_host_is_still_the_damage():
    summary = trunk(ring(), 4.0, 0.5, velocities=(BODY, HOST), inverted=True).summary
    damage, (shell,) = summary["damage"], summary["bodies"]
    assert damage["materials"] == [0]
    assert damage["share"] == pytest.approx(1 - shell["size"] / DODECAGON)
    assert damage["wall"] == pytest.approx(5 * np.cos(np.pi / 12) - 4, abs=0.02)


def test_a_fast_knot_is_no_damage():
    assert trunk(ring(), velocities=(HOST, 3000.0)).summary["damage"] is None


def test_a_ring_is_numbered_the_way_that_its_file_starts():
    survey = ring()
    places = survey.sources[::11]
    assert ring_numbers(survey, places).tolist() == list(range(1, 13))
    assert ring_numbers(survey.select(slice(None, None, -1)), places).tolist() == list(range(12, 0, -1))


def test_wells_are_found_though_they_lean():
    survey = four_holes()
    sensors = distinct_sensors(survey.sources, survey.receivers)
    sensors[:, 0] += 0.15 * (sensors[:, 2] - 250)
    wells = find_wells(Frame.fit(survey), sensors)
    assert [sensors[well, 2].tolist() for well in wells] == [[250, 247.5, 245, 242.5, 240]] * 4


def test_a_gap_between_its_sensors_does_not_part_a_well():
    heights = -np.concatenate([np.linspace(0, 1, 10), np.linspace(9, 10, 10)])
    (well,) = find_wells(Frame.fit(section()), np.column_stack([np.zeros(20), heights]))
    assert well.tolist() == list(range(20))


def test_a_body_whose_band_alone_reaches_a_well_may_meet_it():
    record = ball(section(), 2.0, centre=(0.22, 0.5))
    (met,) = meetings(record)
    assert (met.well, met.is_found) == ("x = 0.0", False)
    assert (met.lower, met.upper) == pytest.approx((-5.96, -4.04), abs=0.05)
    assert meetings(replace(record, margins=None)) == []


def test_a_body_that_may_not_be_there_has_a_range_from_nothing_and_few_figures():
    assert size_in_words({"size": 8.664, "size_range": [2.2e-10, 17.02]}, 2) == "9 m² (0 to 17)"
    assert size_in_words({"size": 231.4, "size_range": [34.2, 1976.0]}, 2) == "230 m² (30 to 1,980)"

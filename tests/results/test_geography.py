"""With --crs, the GeoJSON is in longitude and latitude."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS, network
from samples import ball, crosshole, section, write_boundary

from ftt_dolfinx import InputError
from ftt_dolfinx.results.files.geography import doubts_of_placement, placement_notes, to_wgs84

# UTM's zone 32 has its easting of 500 km at 9 degrees east, where its scale is 0.9996.
ZONE_32, ORIGIN = "EPSG:32632", np.array([500_000.0, 0, 0])
METRES_IN_A_DEGREE = 0.9996 * np.array([111_319.49, 110_574.28, 1 / 0.9996])  # on the equator


def exported(survey, folder, radius=3.0, code=ZONE_32):
    return features_of(ball(survey, radius), folder, code)


def features_of(record, folder, code=ZONE_32):
    record.summary["settings"]["crs"] = code
    write_boundary(record, folder)
    return json.loads((folder / "boundary.geojson").read_text())["features"]


def from_origin(feature):
    places = np.array(feature["geometry"]["coordinates"])
    return (places - (9, 0, 0)[: places.shape[-1]]) * METRES_IN_A_DEGREE[: places.shape[-1]]


def profile(origin=ORIGIN, **options):
    return crosshole([origin], [np.add(origin, (6, 8, 0))], **options)


@pytest.mark.parametrize("options", [{}, {"length_unit": "ft", "vertical": "depth"}])
def test_a_profile_is_placed_with_its_elevations(tmp_path, options):
    (feature,) = exported(profile(**options), tmp_path)
    assert feature["properties"]["axes"] == "longitude,latitude,z_m"
    assert np.linalg.norm(from_origin(feature) - (3, 4, -5), axis=1) == pytest.approx(3, abs=0.01)


def test_a_plan_view_is_placed_and_the_table_keeps_the_surveys_coordinates(tmp_path):
    (feature,) = exported(crosshole([[500_000.0, 10]], [[500_010.0, 10]], axes=("x", "y")), tmp_path)
    table = np.loadtxt(tmp_path / "boundary.csv", delimiter=",", skiprows=1)
    assert from_origin(feature) == pytest.approx(table[:, 1:] - ORIGIN[:2], abs=1e-4)


def solid(origin=ORIGIN, **options):
    collars = origin + np.array([[0, 0, 0], [10, 10, 0], [10, 0, 0], [0, 10, 0]])
    return crosshole(collars[:2], collars[2:], **options)


def rings_and_plan_areas(features):
    """The areas are in square degrees, and positive for anticlockwise rings."""
    assert {feature["geometry"]["type"] for feature in features} == {"Polygon"}
    (rings,) = np.array([feature["geometry"]["coordinates"] for feature in features]).swapaxes(0, 1)
    return rings, np.linalg.det(rings[:, 1:3, :2] - rings[:, :1, :2]) / 2


def test_a_solid_is_placed_as_closed_triangles(tmp_path):
    features = exported(solid(), tmp_path)
    rings = np.array([from_origin(feature)[0] for feature in features]) - (5, 5, -5)
    sense = [{"top": 1, "underside": -1}[feature["properties"]["side"]] for feature in features]
    assert {feature["properties"]["material"] for feature in features} == {1}
    assert (rings[:, 0] == rings[:, 3]).all()
    assert np.linalg.det(rings[:, :3]) @ sense / 6 == pytest.approx(36 * np.pi, rel=0.05)


@pytest.mark.parametrize(
    ("code", "origin", "vertical"),
    [
        (ZONE_32, (612_345, 5_432_109, 0), "elevation"),
        (ZONE_32, (612_345, 5_432_109, 0), "depth"),
        ("EPSG:2053", (95_000, 2_900_000, 0), "elevation"),
        ("EPSG:5513", (1_043_000, 743_000, 0), "elevation"),  # mirrored
        ("EPSG:32601", (166_016, 1_000, 0), "elevation"),  # across the 180th meridian
    ],
)
def test_every_triangle_is_an_anticlockwise_polygon_that_knows_its_side(tmp_path, code, origin, vertical):
    features = exported(solid(origin, vertical=vertical), tmp_path, code=code)
    rings, areas = rings_and_plan_areas(features)
    is_top = np.array([feature["properties"]["side"] == "top" for feature in features])
    assert (areas > 0).all()
    assert np.ptp(rings[..., 0]) < 1e-4
    assert areas[is_top].sum() == pytest.approx(areas[~is_top].sum(), rel=1e-4)
    assert np.array_equal(is_top, rings[:, :3, 2].mean(axis=1) > -5)


def with_phase(record, phase):
    return replace(record, model=replace(record.model, phases=phase[None]))


def test_an_upright_wall_has_no_polygons(tmp_path):
    record = ball(solid((612_345, 5_432_109, 0)))
    x, y, _ = record.model.mesh.points.T
    assert features_of(with_phase(record, 0.54 - 0.7 * x - 0.3 * y), tmp_path) == []
    assert "facet" in (tmp_path / "boundary.stl").read_text()


def test_a_plumb_line_in_a_profile_is_given_as_points(tmp_path):
    record = ball(profile(np.array([612_345.0, 5_432_109, 0])))
    (feature,) = features_of(with_phase(record, 0.55 - record.model.mesh.points[:, 0]), tmp_path)
    assert feature["geometry"]["type"] == "MultiPoint"
    assert np.ptp(feature["geometry"]["coordinates"], axis=0) == pytest.approx([0, 0, 10])


def test_without_a_body_there_are_no_features(tmp_path):
    assert exported(profile(), tmp_path, radius=-2) == []


@pytest.mark.parametrize(("unit", "easting"), [("ft", 984_250 * 0.3048), ("m", 300_000.0)])
def test_feet_are_those_of_the_reference_system(unit, easting):
    """Long Island's system has its easting of 984,250 US survey feet, or 300 km, at 74 degrees west."""
    point = np.array([easting, 60_000, 0])
    longitude = to_wgs84("EPSG:2263", profile(point, length_unit=unit))(point[None])[0, 0]
    assert longitude == pytest.approx(-74, abs=1e-6)  # 8 cm; the other foot would be 60 cm off


def test_x_is_the_easting_even_where_a_system_names_the_northing_first():
    point = np.array([3_500_000.0, 5_500_000, 0])
    placed = to_wgs84("EPSG:31467", profile(point))(point[None])
    assert placed[0, :2] == pytest.approx([9, 49.64], abs=0.01)


def test_a_survey_is_placed_alike_where_proj_may_download_grids():
    point, before, placed = np.array([3_500_000.0, 5_500_000, 0]), network.is_network_enabled(), []
    try:
        for allowed in (False, True):
            network.set_network_enabled(allowed)
            placed.append(to_wgs84("EPSG:31467", profile(point))(point[None]))
            assert network.is_network_enabled() == allowed
    finally:
        network.set_network_enabled(before)
    np.testing.assert_array_equal(*placed)


@pytest.mark.parametrize(
    ("code", "survey", "message"),
    [
        ("UTM", profile(), "no known reference system"),
        ("EPSG:4326", profile(), "has no eastings and northings"),
        ("EPSG:3052", profile(), "cannot convert --crs EPSG:3052"),
        ("EPSG:5513", section(), "each sensor's southing .* and westing"),
        (ZONE_32, section(), "only a distance and a height"),
        (ZONE_32, profile(np.array([1e9, 0, 0])), "nowhere on the Earth"),
    ],
)
def test_a_system_that_cannot_place_the_survey_is_refused(code, survey, message):
    with pytest.raises(InputError, match=message):
        to_wgs84(code, survey)


def test_local_coordinates_draw_a_warning():
    (doubt,) = doubts_of_placement(ZONE_32, profile(np.zeros(3)))
    assert "longitude 4.51, latitude 0.00, outside the area" in doubt
    assert "x is the easting and y the northing" in doubt


LONDON, HESSE = (530_000.0, 180_000, 0), (500_000.0, 5_500_000, 0)
BRITISH_GRID = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy"


@pytest.mark.parametrize(
    ("code", "origin"),
    [
        (ZONE_32, HESSE),
        ("EPSG:25832", HESSE),
        ("+proj=utm +zone=32 +datum=WGS84", HESSE),
        ("+proj=utm +zone=32 +ellps=WGS84 +towgs84=0,0,0", HESSE),
        ("EPSG:27700", LONDON),
        pytest.param(CRS(27700).to_wkt(), LONDON, id="WKT"),
        ("EPSG:3031", (1e5, 1e5, 0)),  # both axes point north
        (None, LONDON),
    ],
)
def test_a_system_that_is_good_to_5_m_draws_no_remark(code, origin):
    assert doubts_of_placement(code, profile(origin)) == placement_notes(code, profile(origin)) == []


@pytest.mark.parametrize(
    ("code", "origin", "words"),
    [
        (BRITISH_GRID, LONDON, "may be hundreds of metres off. Give the system's EPSG code"),
        ("+proj=utm +zone=32 +ellps=intl +towgs84=-87,-98,-121", HESSE, "with an unknown accuracy"),
        ("EPSG:20136", (450_000.0, 1_720_000, 0), "m here, so boundary.geojson may be that far off. Load"),
        # This datum has good shifts, but none for a place so far from Britain.
        ("EPSG:27700", (1_500_000.0, 180_000, 0), "no known shift from its datum to WGS 84 here"),
    ],
)
def test_a_shift_of_unknown_or_poor_accuracy_draws_a_warning(code, origin, words):
    assert words in doubts_of_placement(code, profile(origin))[-1]


@pytest.mark.parametrize(
    ("code", "origin", "place", "reading"),
    [
        (  # Johannesburg, 95 km west of the system's meridian
            "EPSG:2053",
            (95_000.0, 2_900_000, 0),
            (28.05, -26.21),
            "x is the westing (the system's Y) and y the southing (the system's X)",
        ),
        (  # Prague
            "EPSG:5513",
            (1_043_000.0, 743_000, 0),
            (14.42, 50.09),
            "x is the southing (the system's X) and y the westing (the system's Y)",
        ),
    ],
)
def test_axes_that_point_south_or_west_are_named(code, origin, place, reading):
    survey, swapped = profile(origin), profile((origin[1], origin[0], 0))
    assert to_wgs84(code, survey)(np.array([origin]))[0, :2] == pytest.approx(place, abs=0.01)
    assert doubts_of_placement(code, survey) == []
    assert reading in placement_notes(code, survey)[0]
    assert reading in doubts_of_placement(code, swapped)[0]


def test_the_warning_is_printed_once_and_kept_in_the_result(ftt, tmp_path):
    profile(LONDON).save(tmp_path / "picks.csv")
    flags = "--cells 12 --materials 2 --background constant --delays off --anisotropy none"
    out = tmp_path / "out"
    status, _, printed = ftt(
        "invert", tmp_path / "picks.csv", "--out", out, "--crs", BRITISH_GRID, *flags.split()
    )
    assert (status, printed.count("hundreds of metres off")) == (0, 1)
    for name in ("summary.json", "report.html"):
        assert "hundreds of metres off" in (out / name).read_text()

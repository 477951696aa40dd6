"""With --crs, the GeoJSON is in longitude and latitude."""

import json

import numpy as np
import pytest
from pyproj import network
from samples import ball, crosshole, section

from ftt_dolfinx import InputError
from ftt_dolfinx.results.files.boundary import write_boundary
from ftt_dolfinx.results.files.geography import to_wgs84

# UTM's zone 32 has its easting of 500 km at 9 degrees east, where its scale is 0.9996.
ZONE_32, ORIGIN = "EPSG:32632", np.array([500_000.0, 0, 0])
METRES_IN_A_DEGREE = 0.9996 * np.array([111_319.49, 110_574.28, 1 / 0.9996])  # on the equator

pytestmark = pytest.mark.filterwarnings("error:--crs")


def exported(survey, folder, radius=3.0):
    record = ball(survey, radius)
    record.summary["settings"]["crs"] = ZONE_32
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


def test_a_solid_is_placed_as_closed_triangles(tmp_path):
    collars = ORIGIN + np.array([[0, 0, 0], [10, 10, 0], [10, 0, 0], [0, 10, 0]])
    (feature,) = exported(crosshole(collars[:2], collars[2:]), tmp_path)
    rings = from_origin(feature)[:, 0] - (5, 5, -5)
    assert (feature["geometry"]["type"], feature["properties"]["material"]) == ("MultiPolygon", 1)
    assert (rings[:, 0] == rings[:, 3]).all()
    assert np.linalg.det(rings[:, :3]).sum() / 6 == pytest.approx(36 * np.pi, rel=0.05)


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
        (ZONE_32, section(), "only a distance and a height"),
        (ZONE_32, profile(np.array([1e9, 0, 0])), "nowhere on the Earth"),
    ],
)
def test_a_system_that_cannot_place_the_survey_is_refused(code, survey, message):
    with pytest.raises(InputError, match=message):
        to_wgs84(code, survey)


def test_local_coordinates_draw_a_warning():
    with pytest.warns(UserWarning, match=r"longitude 4\.51, latitude 0\.00, outside the area"):
        to_wgs84(ZONE_32, profile(np.zeros(3)))

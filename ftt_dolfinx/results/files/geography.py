"""From a survey's reference system to WGS 84, the only one that GeoJSON allows (RFC 7946)."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.screening import layout_rows
from ftt_dolfinx.survey.units import METRES_IN

_EXAMPLE = "Give the projected system of the sensors' x and y, such as EPSG:32632"
_SAME_UNIT = 1e-5  # the US survey foot is 2e-6 longer than the foot
_MARGIN = 1.0  # degrees by which a system is commonly used beyond its area


@contextmanager
def _offline() -> Iterator[None]:
    """conda lets PROJ download datum grids, and where that fails it places every point at infinity."""
    from pyproj.network import is_network_enabled, set_network_enabled

    before = is_network_enabled()
    set_network_enabled(False)
    try:
        yield
    finally:
        set_network_enabled(before)


@_offline()
def to_wgs84(code: str, survey: Survey) -> Callable[[Floats], Floats]:
    """A map from the survey's points in metres to longitude, latitude and any elevation in metres.

    It refuses a system that cannot place this survey, so a call before the inversion saves a wasted run.
    """
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS.from_user_input(code).to_2d()
        if not system.is_projected:
            raise InputError(f"--crs {code} ({system.name}) has no eastings and northings. {_EXAMPLE}")
        transformer = Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
    except ProjError:
        raise InputError(f"--crs {code} is no known reference system of the Earth. {_EXAMPLE}") from None
    if survey.axes[:2] != ("x", "y"):
        raise InputError(
            f"--crs needs each sensor's easting and northing, but {survey.name} has only a distance and "
            "a height. Give x, y and z, or leave out --crs"
        )
    unit, of_file = system.axis_info[0].unit_conversion_factor, METRES_IN[survey.length_unit]
    # A file in feet has the system's own kind of foot. Across a state, the two kinds differ by metres.
    unit = of_file if abs(unit / of_file - 1) < _SAME_UNIT else unit

    @_offline()
    def convert(points: Floats) -> Floats:
        return np.column_stack([*transformer.transform(*(points[:, :2] / unit).T), points[:, 2:]])

    sources = convert(survey.sources[layout_rows(survey)])
    cure = f"Check the code, and that x is the easting and y the northing, in {survey.length_unit}"
    if not np.isfinite(sources).all():
        raise InputError(f"--crs {code} ({system.name}) puts the sensors nowhere on the Earth. {cure}")
    longitude, latitude = np.median(sources[:, :2], axis=0)
    if system.area_of_use and not _is_near(system.area_of_use.bounds, longitude, latitude):
        warnings.warn(
            f"--crs {code} ({system.name}) puts the survey at longitude {longitude:.2f}, latitude "
            f"{latitude:.2f}, outside the area that it is meant for. {cure}.",
            stacklevel=1,
        )
    return convert


def _is_near(area: tuple[float, float, float, float], longitude: float, latitude: float) -> bool:
    west, south, east, north = area
    width = (east - west) % 360 or 360  # an area may span the 180th meridian
    between_meridians = (longitude - west + _MARGIN) % 360 <= width + 2 * _MARGIN
    return between_meridians and south - _MARGIN <= latitude <= north + _MARGIN

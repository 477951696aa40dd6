"""From a survey's reference system to WGS 84, the only one that GeoJSON allows (RFC 7946)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.survey import layout_rows
from ftt_dolfinx.survey.units import METRES_IN

if TYPE_CHECKING:
    from pyproj import CRS

_EXAMPLE = "Give the projected system of the sensors' x and y, such as EPSG:32632"
_SAME_UNIT = 1e-5  # the US survey foot is 2e-6 longer than the foot
_MARGIN = 1.0  # degrees by which a system is commonly used beyond its area
_ACCURATE = 5.0  # metres; the usual shifts from national datums are good to between 1 and 4
_LONGEST_CODE = 120  # characters that a message repeats; WKT has many more
_AXIS_NAMES = {"east": "easting", "north": "northing", "west": "westing", "south": "southing"}
_USUAL_AXES = ["easting", "northing"]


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


def to_wgs84(code: str, survey: Survey) -> Callable[[Floats], Floats]:
    """A map from the survey's points in metres to longitude, latitude and any elevation in metres.

    It refuses a system that cannot place this survey, so a call before the inversion saves a wasted run.
    """
    return _Placement(code, survey).convert


def doubts_of_placement(code: str | None, survey: Survey) -> list[str]:
    """Warnings that the reference system, if one is given, may put the survey in the wrong place."""
    if not code:
        return []
    placement = _Placement(code, survey)
    return [doubt for doubt in (placement.doubt_of_area(), placement.doubt_of_datum()) if doubt]


def placement_notes(code: str | None, survey: Survey) -> list[str]:
    """A note on how x and y were read, if the reference system has an axis that points south or west."""
    if not code or (placement := _Placement(code, survey)).axes == _USUAL_AXES:
        return []
    return [f"For {placement.label}, {placement.reading}."]


class _Placement:
    """One survey in one reference system."""

    @_offline()
    def __init__(self, code: str, survey: Survey) -> None:
        from pyproj import CRS, Transformer
        from pyproj.exceptions import ProjError

        try:
            self._system = system = CRS.from_user_input(code).to_2d()
        except ProjError:
            raise InputError(f"--crs {code} is no known reference system of the Earth. {_EXAMPLE}") from None
        self.label = _label(code, system)
        if not system.is_projected:
            raise InputError(f"{self.label} has no eastings and northings. {_EXAMPLE}")
        try:
            self._transformer = Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
        except ProjError:
            raise InputError(f"PROJ cannot convert {self.label} to WGS 84. Leave out --crs") from None
        self.axes = x, y = _axes_of_x_and_y(system)
        if survey.axes[:2] != ("x", "y"):
            raise InputError(
                f"--crs needs each sensor's {x} and {y}, but {survey.name} has only a distance and "
                "a height. Give --positions, or x, y and z, or leave out --crs"
            )
        unit, of_file = system.axis_info[0].unit_conversion_factor, METRES_IN[survey.length_unit]
        # A file in feet has the system's own kind of foot. Across a state, the two kinds differ by metres.
        self._unit = of_file if abs(unit / of_file - 1) < _SAME_UNIT else unit
        self.reading = f"x is the {x} and y the {y}"
        self._cure = f"Check the code, and that {self.reading}, in {survey.length_unit}"
        rows = layout_rows(survey)
        self._sensors = np.vstack([survey.sources[rows], survey.receivers[rows]])[:, :2]
        self._places = self.convert(self._sensors)
        if not np.isfinite(self._places).all():
            raise InputError(f"{self.label} puts the sensors nowhere on the Earth. {self._cure}")

    @_offline()
    def convert(self, points: Floats) -> Floats:
        return np.column_stack([*self._transformer.transform(*(points[:, :2] / self._unit).T), points[:, 2:]])

    def doubt_of_area(self) -> str | None:
        # A middle value, as the mean of two longitudes about the 180th meridian is on the far side.
        longitude, latitude = np.quantile(self._places, 0.5, axis=0, method="lower")
        if not (area := self._system.area_of_use) or _is_near(area.bounds, longitude, latitude):
            return None
        return (
            f"{self.label} puts the survey at longitude {longitude:.2f}, latitude {latitude:.2f}, "
            f"outside the area that it is meant for. {self._cure}."
        )

    def doubt_of_datum(self) -> str | None:
        accuracy, is_ballpark = max(map(self._operation_at, self._outermost_sensors()))
        if accuracy <= _ACCURATE or _is_defined_as_wgs84(self._system):
            return None
        if is_ballpark:
            fault = "has no known shift from its datum to WGS 84 here, so the accuracy is unknown and "
            fault += "boundary.geojson may be hundreds of metres off"
        elif np.isinf(accuracy):
            fault = "is shifted to WGS 84 with an unknown accuracy, so boundary.geojson may be misplaced"
        else:
            fault = f"is shifted to WGS 84 with an accuracy of only {accuracy:g} m here, so "
            fault += "boundary.geojson may be that far off"
        cure = "Load" if self._system.to_json_dict().get("id") else "Give the system's EPSG code, or load"
        return f"{self.label} {fault}. {cure} boundary.csv into the GIS in the survey's own system."

    def _outermost_sensors(self) -> Floats:
        return self._sensors[[*self._places.argmin(axis=0), *self._places.argmax(axis=0)]]

    @_offline()
    def _operation_at(self, point: Floats) -> tuple[float, bool]:
        """Its accuracy in metres, infinite if unknown, and whether it leaves out the shift of datum."""
        operation = self._transformer
        # With several operations, PROJ chooses one for each point, and states no accuracy for the set.
        if operation.accuracy < 0:
            operation.transform(*(point / self._unit))
            operation = operation.get_last_used_operation()
        return operation.accuracy if operation.accuracy >= 0 else np.inf, "Ballpark" in operation.description


def _label(code: str, system: CRS) -> str:
    if len(code) > _LONGEST_CODE or "\n" in code:
        code = " ".join(code.split())[:40] + "..."
    return f"--crs {code}" if system.name == "unknown" else f"--crs {code} ({system.name})"


def _axes_of_x_and_y(system: CRS) -> list[str]:
    """PROJ puts an easting before a northing, but keeps the order of axes that point south or west."""
    axes = system.axis_info[:2]
    directions = {axis.direction for axis in axes}
    # Both axes of a polar system point north, or both south, each along its own meridian.
    if len(directions) == 1 or not directions & {"south", "west"}:
        return _USUAL_AXES
    names = [_AXIS_NAMES.get(axis.direction, axis.name) for axis in axes]
    return [
        f"{name} (the system's {axis.abbrev})" if axis.abbrev.upper() in ("X", "Y") else name
        for name, axis in zip(names, axes, strict=True)
    ]


def _is_defined_as_wgs84(system: CRS) -> bool:
    """`+ellps=WGS84 +towgs84=0,0,0` spells out that datum, though PROJ gives its shift no accuracy."""
    shift = system.coordinate_operation.towgs84 if system.is_bound and system.coordinate_operation else []
    return (
        bool(shift) and not any(shift) and system.ellipsoid is not None and system.ellipsoid.name == "WGS 84"
    )


def _is_near(area: tuple[float, float, float, float], longitude: float, latitude: float) -> bool:
    west, south, east, north = area
    width = (east - west) % 360 or 360  # an area may span the 180th meridian
    between_meridians = (longitude - west + _MARGIN) % 360 <= width + 2 * _MARGIN
    return between_meridians and south - _MARGIN <= latitude <= north + _MARGIN

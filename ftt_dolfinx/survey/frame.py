"""The way from a survey's coordinates to those of the model and of the solver, and back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.geometry import distinct_sensors
from ftt_dolfinx.survey.planes import nearby_plane
from ftt_dolfinx.survey.screening import SAME_PLACE
from ftt_dolfinx.survey.survey import Survey, layout_rows


@dataclass(frozen=True, eq=False)
class Frame:
    """Three systems of coordinates. Every method takes and gives (n, d) arrays.

    survey: the user's own, with 2 or 3 columns.
    model: metres. The same as survey, unless x y z sensors lie near a plane and are projected onto it.
    local: `(model - origin) / scale`, in which the sensors fit the unit box.

    Attributes:
        origin, scale: the lower corner and longest side of the sensors' box, in model coordinates.
        off_plane: the largest distance of a sensor from the plane, in metres.
        axis_names: a label for each model axis.
        anchor, basis: `survey = anchor + model @ basis`.
    """

    origin: Floats
    scale: float
    off_plane: float
    axis_names: tuple[str, ...]
    anchor: Floats
    basis: Floats

    @classmethod
    def fit(cls, survey: Survey, project: bool = True) -> "Frame":
        """The frame of the usable picks' sensors, or of all sensors if the survey has no times."""
        rows = layout_rows(survey)
        sources, receivers = survey.sources[rows], survey.receivers[rows]
        sensors = distinct_sensors(sources, receivers)
        if len(sensors) < 2 or np.ptp(sensors, axis=0).max() < SAME_PLACE:
            raise InputError(f"{survey.name} has no usable pick between two different places.")
        columns = len(survey.axes)
        plane = nearby_plane(sensors, sources, receivers) if columns == 3 and project else None
        if plane is None:
            anchor: Floats = np.zeros(columns)
            basis: Floats = np.eye(columns)
            names = tuple("elevation" if axis == "z" else axis for axis in survey.axes)
        else:
            anchor, basis, names = plane.anchor, plane.basis, plane.axis_names
        model = (sensors - anchor) @ basis.T
        off_plane = float(_distance_off(sensors - anchor, basis).max())
        return cls(model.min(axis=0), float(np.ptp(model, axis=0).max()), off_plane, names, anchor, basis)

    @property
    def dimension(self) -> int:
        """The number of model axes, 2 or 3."""
        return len(self.origin)

    @property
    def has_vertical(self) -> bool:
        """Whether the last model axis is elevation."""
        return self.axis_names[-1] == "elevation"

    @property
    def table_axes(self) -> tuple[str, ...]:
        """What the model's axes are called in a table of velocities."""
        return ("x", "z") if self.dimension == 2 and self.has_vertical else ("x", "y", "z")[: self.dimension]

    def to_model(self, survey_points: ArrayLike) -> Floats:
        return self._from_anchor(survey_points) @ self.basis.T

    def to_survey(self, model_points: ArrayLike) -> Floats:
        return self.anchor + np.asarray(model_points, dtype=float) @ self.basis

    def to_local(self, model_points: ArrayLike) -> Floats:
        return (np.asarray(model_points, dtype=float) - self.origin) / self.scale

    def from_local(self, local_points: ArrayLike) -> Floats:
        return self.origin + self.scale * np.asarray(local_points, dtype=float)

    def snapped(self, survey_points: ArrayLike) -> Floats:
        """Local coordinates, rounded so that they do not depend on the file's unit or origin."""
        return np.rint(self.to_local(self.to_model(survey_points)) * 2**20) / 2**20 + 0.0

    def local_ends(self, survey: Survey, rows: Bools | Ints | slice) -> tuple[Floats, Floats]:
        """The snapped sources and receivers of these picks."""
        return self.snapped(survey.sources[rows]), self.snapped(survey.receivers[rows])

    def distance_off(self, survey_points: ArrayLike) -> Floats:
        """(n,) metres from the model's plane; zeros if nothing is projected."""
        return _distance_off(self._from_anchor(survey_points), self.basis)

    def as_dict(self) -> dict[str, Any]:
        """Plain lists and numbers, fit for JSON."""
        return {field: np.asarray(value).tolist() for field, value in vars(self).items()}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Frame":
        """The reverse of `as_dict`."""
        try:
            origin, anchor, basis = (np.array(values[key], float) for key in ("origin", "anchor", "basis"))
            scale, off_plane = float(values["scale"]), float(values["off_plane"])
            basis = basis.reshape(len(origin), len(anchor))
            return cls(origin, scale, off_plane, tuple(values["axis_names"]), anchor, basis)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"The stored frame is damaged ({error!r}). Run the inversion again.") from None

    def _from_anchor(self, survey_points: ArrayLike) -> Floats:
        points = np.asarray(survey_points, dtype=float)
        if points.shape[-1:] != self.anchor.shape:
            raise InputError(
                f"The model was made from a survey with {len(self.anchor)} coordinates for each sensor. "
                f"Give these points (shape {points.shape}) in the same coordinates."
            )
        return points - self.anchor


def _distance_off(from_anchor: Floats, basis: Floats) -> Floats:
    return np.linalg.norm(from_anchor - from_anchor @ basis.T @ basis, axis=-1)

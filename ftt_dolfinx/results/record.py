"""All that is kept of an inversion, and its stored form."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.eikonal import Grid
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.ground.anisotropy import Anisotropy
from ftt_dolfinx.inversion.model import Model
from ftt_dolfinx.results.files.folder import LINES, SITE_LINES
from ftt_dolfinx.results.schema import Summary
from ftt_dolfinx.storage import read_archive, write_archive
from ftt_dolfinx.survey import Frame, Survey
from ftt_dolfinx.survey.geometry import distinct_rows, distinct_sensors
from ftt_dolfinx.survey.positions import Positions
from ftt_dolfinx.survey.screening import ZERO_OFFSET, Reasons

if TYPE_CHECKING:
    from ftt_dolfinx.inversion.solution import Snapshot

_OF_RECORD = (
    *("summary", "predicted", "errors", "trust", "coverage", "sampled", "smooth_slowness", "probabilities"),
    *("history", "margins"),
)
_OF_MODEL = (
    *("phases", "slownesses", "labels", "softness", "body_is_slower", "halo", "scheme"),
    *("source_delays", "receiver_delays", "time_zero"),
)
_OF_SURVEY = (
    *("sources", "receivers", "times", "errors", "axes", "time_unit", "length_unit", "vertical"),
    *("name", "lines", "notes"),
)
_OF_SURVEY_IF_ANY = ("stations", "files")
_OF_LATER = (
    *("predicted", "errors", "trust", "sampled", "changed", "first_rows", "reasons", "reason"),
    *(f"model_{name}" for name in ("slownesses", "source_delays", "receiver_delays", "time_zero")),
    *(f"survey_{name}" for name in (*_OF_SURVEY, *_OF_SURVEY_IF_ANY)),
)
_CURE = "Run the inversion again"


@dataclass(frozen=True, eq=False)
class Record:
    """The arrays are described in `Solution`. `history` has rows of evaluation, stage and chi^2.

    That of a comparison is the first survey's, and has the others as `later`: see `LaterVisit`.
    """

    survey: Survey
    model: Model
    summary: Summary
    predicted: Floats
    errors: Floats
    trust: Floats
    coverage: Floats
    sampled: Floats
    smooth_slowness: Floats | None  # format version 1 did not keep it
    probabilities: Floats | None  # by label and point, from an ensemble
    history: Floats
    margins: Floats | None = None  # by label and point: over 1 where it is surely there, under -1 where not
    least_found: Floats | None = None  # by point, where there is no body: see `Solution`
    snapshots: list[Snapshot] = field(default_factory=list)
    later: tuple[Record, ...] = ()
    changed: Floats | None = None
    first_rows: Ints | None = None

    @property
    def first(self) -> Record:
        """Of the first survey, as if there were no later one."""
        if not self.later:
            return self
        return replace(self, later=(), summary=cast(Summary, {**self.summary, **self.summary["surveys"][0]}))

    @property
    def last(self) -> Record:
        return self.later[-1] if self.later else self

    @property
    def points(self) -> Floats:
        """The mesh's points in model coordinates, metres."""
        return self.model.frame.from_local(self.model.mesh.points)

    @property
    def positions(self) -> Positions | None:
        rows = self.summary.get("positions")
        return Positions(np.array(rows), self.summary.get("positions_unit")) if rows else None

    @property
    def probability(self) -> Floats | None:
        """That of the main body."""
        return None if self.probabilities is None else self.probabilities[1]

    @cached_property
    def rays(self) -> list[Floats]:
        return self.model.rays(self.survey)

    def with_rays(self) -> Record:
        """The same result, as if `--rays` had been given."""
        return self.with_settings({"rays": True})

    def with_settings(self, options: dict[str, Any]) -> Record:
        """The same result with these options, none of which changes a model."""
        return replace(self, summary=self.summary | {"settings": self.summary["settings"] | options})

    def sensors(self) -> tuple[Floats, Floats]:
        """The distinct sources and the distinct receivers of the picks used, in model coordinates."""
        survey, used = self.survey, np.isfinite(self.predicted)
        sources, receivers = (distinct_rows(ends[used])[0] for ends in (survey.sources, survey.receivers))
        return self.model.frame.to_model(sources), self.model.frame.to_model(receivers)

    def sensors_used(self) -> Floats:
        """The distinct sensors of the picks that were used, in the survey's coordinates."""
        used = np.isfinite(self.predicted)
        return distinct_sensors(self.survey.sources[used], self.survey.receivers[used])

    def sampled_velocities(self) -> tuple[float, float]:
        """The least and the greatest velocity where rays pass, in m/s."""
        return self.model.velocity_span(self.sampled)

    @property
    def is_on_map(self) -> bool:
        """Whether the sensors have an x and a y, or were given positions."""
        return "y" in self.survey.axes or bool(self.summary.get("positions"))

    @property
    def map_unit(self) -> str:
        return self.summary.get("positions_unit") or self.survey.length_unit

    def on_map(self, places: ArrayLike) -> Floats:
        """Places (n, axes) of a survey that has a vertical, as x, y and z.

        A line that has no y lies along x.
        """
        points = np.asarray(places, float)
        if positions := self.positions:
            return positions.on_map(points)
        return points if points.shape[1] == 3 else np.insert(points, 1, 0.0, axis=1)

    def in_plan(self, places: ArrayLike) -> Floats:
        return self.on_map(places)[:, :2]

    def fields(self) -> dict[str, Any]:
        """The point arrays of model.vtu. Here a positive `phase` is the slower material, as in the paper."""
        model, slowness = self.model, self.model.slowness
        fields: dict[str, Any] = {
            "phase": model.slow_phase,
            "material": model.material.astype(np.int32),
            "slowness": slowness,
            "velocity": 1 / slowness,
            "coverage": self.coverage,
            "sampled": self.sampled,
        }
        if model.overlying is not None:
            fields["material"][model.overlying > 0.5] = -1
        if self.smooth_slowness is not None:
            fields["smooth_velocity"] = 1 / self.smooth_slowness
        if self.margins is not None:
            fields["band"] = (self.margins.max(axis=0) < 1).astype(np.int32)
        if self.least_found is not None:
            fields["least_found"] = np.minimum(self.least_found, model.frame.scale)
        if self.summary.get("gravity"):
            fields["gravity_only"] = ((model.material > 0) & (self.sampled < 0.5)).astype(np.int32)
        if self.probabilities is not None:
            fields["probability"] = self.probability
            fields |= {f"probability_{label}": each for label, each in enumerate(self.probabilities)}
        of_last = self.fields_at(len(self.later)) if self.later else {}
        return of_last | fields | of_last  # viewers show the first field

    def fields_at(self, number: int) -> dict[str, Any]:
        """Those that differ between the surveys of a comparison, for one of them against the first."""
        own = (self, *self.later)[number]
        slowness, before = own.model.slowness, 1 / self.model.slowness
        return {
            "velocity_change": 1 / slowness - before,
            "changed": (np.zeros(len(before)) if own.changed is None else own.changed > 0).astype(np.int32),
            "velocity": 1 / slowness,
            "slowness": slowness,
            "velocity_before": before,
            "sampled": np.maximum(self.sampled, own.sampled),
        }

    def write(self, path: Path) -> None:
        values = self._values()
        for number, own in enumerate(map(Record._values, self.later), 1):
            values |= {f"later{number}_{name}": own[name] for name in _OF_LATER}
        write_archive(path, values)

    def _values(self) -> dict[str, Any]:
        model = self.model
        values = {name: getattr(self, name) for name in _OF_RECORD}
        values |= {} if self.changed is None else {"changed": self.changed, "first_rows": self.first_rows}
        values |= {} if self.least_found is None else {"least_found": self.least_found}
        values |= {} if model.overlying is None else {"model_overlying": model.overlying}
        values |= {f"model_{name}": getattr(model, name) for name in (*_OF_MODEL, "blur", "met_factors")}
        values |= {f"survey_{name}": getattr(self.survey, name) for name in (*_OF_SURVEY, *_OF_SURVEY_IF_ANY)}
        values["reasons"], values["reason"] = np.unique(self.survey.left_out.astype(str), return_inverse=True)
        values |= {
            "frame": model.frame.as_dict(),
            "grid": asdict(model.grid),
            "anisotropy": model.anisotropy.as_dict(),
        }
        return values | {"points": model.mesh.points, "cells": model.mesh.cells}

    @classmethod
    def read(cls, path: Path) -> Record:
        values = read_archive(path, _CURE)
        if names := values.get(SITE_LINES):
            raise InputError(
                f"{path.parent} holds a site. Give one of its lines: {path.parent / LINES / names[0]}"
            )
        try:
            values = _from_version_1(values) if values["format_version"] == 1 else values
            later = (
                cls._of(values | {name: values[f"later{number}_{name}"] for name in _OF_LATER})
                for number in range(1, len(values["summary"].get("surveys", ())))
            )
            return replace(cls._of(values), later=tuple(later))
        except KeyError as error:
            raise InputError(f"{path} is damaged: it lacks {error}. {_CURE}") from None

    @classmethod
    def _of(cls, values: dict[str, Any]) -> Record:
        of_survey = {name: values[f"survey_{name}"] for name in _OF_SURVEY}
        of_survey |= {name: values.get(f"survey_{name}") for name in _OF_SURVEY_IF_ANY}
        of_survey["notes"] = tuple(of_survey["notes"])
        survey = Survey(**of_survey, left_out=values["reasons"][values["reason"]])
        model = Model(
            frame=Frame.from_dict(values["frame"]),
            mesh=Simplices(values["points"], values["cells"]),
            grid=Grid(**{name: tuple(entry) for name, entry in values["grid"].items()}),
            anisotropy=Anisotropy.from_dict(values["anisotropy"]),
            blur=values.get("model_blur", 0.0),
            met_factors=values.get("model_met_factors", 1.0),
            overlying=values.get("model_overlying"),
            **{name: values[f"model_{name}"] for name in _OF_MODEL},
        )
        if_any: dict[str, Any] = {name: values.get(name) for name in ("changed", "first_rows", "least_found")}
        return cls(survey, model, **{name: values[name] for name in _OF_RECORD}, **if_any)


def _from_version_1(values: dict[str, Any]) -> dict[str, Any]:
    """That had a host and a body, delays at sources alone, and no rival models."""
    summary, delays, probability = values["summary"], values["model_delays"], values["probability"]
    materials = [
        {
            "velocity": summary["velocities"][name],
            "velocity_range": summary["ensemble"] and summary["ensemble"][f"{name}_velocity"],
            "velocity_is_upper_bound": name == "body" and summary["body_velocity_is_upper_bound"],
            "variation": summary["variation"][name],
        }
        for name in ("host", "body")
    ]
    bodies = [{"material": 1, "size_range": None} | body for body in summary["bodies"]]
    added = {
        "materials": materials,
        "bodies": bodies,
        "evidence": [],
        "depths": [],
        "gravity": None,
        "anisotropy": None,
        "receiver_delays": False,
        "time_zero": 0.0,
    }
    return values | {
        "summary": summary | added,
        **dict.fromkeys(("smooth_slowness", "margins", "anisotropy")),
        "probabilities": None if probability is None else np.array([1 - probability, probability]),
        "model_phases": values["model_phase"][None],
        "model_slownesses": np.array([values["model_body"], values["model_host"]]),
        "model_labels": np.array([1, 0]),
        "model_source_delays": delays,
        "model_receiver_delays": delays[:0],
        "model_time_zero": 0.0,
    }


def reasons_left_out(survey: Survey, predicted: Floats) -> Reasons:
    """As the survey has them, and for the picks whose two ends met when projected onto a plane."""
    return np.where(survey.usable & np.isnan(predicted), ZERO_OFFSET, survey.left_out)

"""report.html: one file that works offline, and whose size does not grow with the picks."""

import base64
import io
from collections import Counter
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.fit import Fit
from ftt_dolfinx.results.pictures.charts import fit_figure
from ftt_dolfinx.results.pictures.sheet import save_png
from ftt_dolfinx.results.record import Record, reasons_left_out
from ftt_dolfinx.results.user_units import (
    as_surveyed,
    figures,
    length_decimals,
    place_in_file,
    size_unit,
    speed,
    time_label,
)
from ftt_dolfinx.survey.naming import line_labels, station_name
from ftt_dolfinx.survey.units import SECONDS_IN

_MOST_ROWS = 20
_WORST_SENSORS = 3


def write_report(record: Record, pictures: list[Path], path: Path) -> None:
    """`pictures` are the PNG files that were drawn of this record."""
    survey, summary, fit = record.survey, record.summary, Fit.of(record)
    charts = io.BytesIO()
    save_png(fit_figure(fit, record.history), charts)
    images = {picture.stem: picture.read_bytes() for picture in pictures} | {"charts": charts.getvalue()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ftt_dolfinx", "results/files"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figures": figures, "speed": speed}
    page = environment.get_template("report.html.j2").render(
        summary=summary,
        images={name: base64.b64encode(content).decode() for name, content in images.items()},
        picks=len(survey),
        time_unit=time_label(fit.time_unit),
        size_unit=size_unit(summary["dimension"]),
        rms=summary["rms"] / SECONDS_IN[fit.time_unit],
        has_station_names=survey.stations is not None,
        most_rows=_MOST_ROWS,
        bodies=[_body(record, body) for body in summary["bodies"][:_MOST_ROWS]],
        worst_sensors=_worst_sensors(record, fit),
        left_out=_left_out(record),
        down_weighted_count=int(fit.down_weighted.sum()),
        down_weighted=_down_weighted(record, fit),
    )
    path.write_text(page, "utf-8", "replace")


def _body(record: Record, body: dict[str, Any]) -> dict[str, Any]:
    digits, centre = length_decimals(record.model.frame.scale), as_surveyed(record.survey, body["centre"])
    first, last = (
        as_surveyed(record.survey, {axis: ends[end] for axis, ends in body["extent"].items()})
        for end in (0, 1)
    )
    spans = {axis: sorted((first[axis], last[axis])) for axis in first}
    return body | {
        "centre": ", ".join(f"{axis} {x:z.{digits}f}" for axis, x in centre.items()),
        "extent": ", ".join(f"{axis} {a:z.{digits}f} to {b:z.{digits}f}" for axis, (a, b) in spans.items()),
    }


def _worst_sensors(record: Record, fit: Fit) -> list[dict[str, Any]]:
    survey, frame = record.survey, record.model.frame
    return [
        {
            "name": f"{role} {station_name(survey, role, sensors.places[index]) or index + 1}",
            "place": place_in_file(survey, frame, sensors.places[index]),
            "picks": sensors.picks[index],
            "mean": sensors.mean[index],
            "deviation": sensors.deviation[index],
        }
        for role, sensors in fit.sensors.items()
        for index in np.argsort(-np.abs(sensors.mean))[:_WORST_SENSORS]
    ]


def _left_out(record: Record) -> list[dict[str, Any]]:
    reasons = reasons_left_out(record.survey, record.predicted)
    return [
        {"reason": reason, "count": count, "lines": line_labels(record.survey, reasons == reason, _MOST_ROWS)}
        for reason, count in Counter(reasons[reasons != ""]).most_common(_MOST_ROWS)
    ]


def _sensor(record: Record, role: str, place: Floats) -> str:
    name, where = (
        station_name(record.survey, role, place),
        place_in_file(record.survey, record.model.frame, place),
    )
    return f"{name} ({where})" if name else where


def _down_weighted(record: Record, fit: Fit) -> list[dict[str, Any]]:
    survey, picks = record.survey, np.flatnonzero(fit.down_weighted)
    picks = picks[np.argsort(record.trust[fit.rows[picks]], kind="stable")[:_MOST_ROWS]]
    return [
        {
            "line": line_labels(survey, row[None])[0],
            "source": _sensor(record, "source", survey.sources[row]),
            "receiver": _sensor(record, "receiver", survey.receivers[row]),
            "observed": fit.observed[pick],
            "predicted": fit.predicted[pick],
            "weight": record.trust[row],
        }
        for pick, row in zip(picks, fit.rows[picks], strict=True)
    ]

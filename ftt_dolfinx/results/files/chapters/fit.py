"""How well the picks are fitted, and which were left out or given little weight."""

from collections import Counter
from typing import Any

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.ground.priors import LITTLE_TRUST
from ftt_dolfinx.results.files.chapters import MOST_ROWS, Chapter
from ftt_dolfinx.results.fit import Fit
from ftt_dolfinx.results.labels import sensor_labels
from ftt_dolfinx.results.pictures.helpers import begin_png
from ftt_dolfinx.results.piles import is_of_flaw
from ftt_dolfinx.results.record import Record, reasons_left_out
from ftt_dolfinx.results.user_units import place_in_file
from ftt_dolfinx.results.words import words_of
from ftt_dolfinx.survey.naming import line_labels, station_name
from ftt_dolfinx.survey.units import SECONDS_IN

_WORST_SENSORS = 3


def faults(record: Record) -> Chapter:
    found = record.summary.get("faults")
    return {"is_mended": any(each["action"] == "mended" for each in found)} if found else None


def fit(record: Record) -> Chapter:
    survey, words = record.survey, words_of(record)
    found = Fit.of(record)
    picks = words.picks(survey, record.model.frame, found.rows, record.predicted)
    by_shot = "curves:curves_figure" if words.is_from_above else "matrices:matrices_figure"
    return {
        "by_shot": begin_png(by_shot, picks),
        "charts": begin_png("charts:fit_figure", found, picks, record.history),
        "picks": len(survey),
        "time_unit": picks.time_unit,
        "rms": record.summary["rms"] / SECONDS_IN[found.time_unit],
        "has_station_names": survey.stations is not None,
        "worst_sensors": _worst_sensors(record, found),
        "left_out": _left_out(record),
        "reads_time_zero": bool(record.summary.get("fingerprint", {}).get("readings")),
        "down_weighted_count": int(found.down_weighted.sum()),
        "of_flaws": int((record.trust[is_of_flaw(record)] < LITTLE_TRUST).sum()),
        "down_weighted": _down_weighted(record, found),
    }


def _worst_sensors(record: Record, fit: Fit) -> list[dict[str, Any]]:
    survey, frame = record.survey, record.model.frame
    return [
        {
            "name": f"{role} {names[index]}",
            "place": place_in_file(survey, frame, sensors.places[index]),
            "picks": sensors.picks[index],
            "mean": sensors.mean[index],
            "deviation": sensors.deviation[index],
        }
        for role, sensors in fit.sensors.items()
        for names in [sensor_labels(survey, words_of(record).numbers, sensors.places, (role,))]
        for index in np.argsort(-np.abs(sensors.mean))[:_WORST_SENSORS]
    ]


def _left_out(record: Record) -> list[dict[str, Any]]:
    reasons = reasons_left_out(record.survey, record.predicted)
    return [
        {"reason": reason, "count": count, "lines": line_labels(record.survey, reasons == reason, MOST_ROWS)}
        for reason, count in Counter(reasons[reasons != ""]).most_common(MOST_ROWS)
    ]


def _sensor(record: Record, role: str, place: Floats) -> str:
    name, where = (
        station_name(record.survey, role, place),
        place_in_file(record.survey, record.model.frame, place),
    )
    return f"{name} ({where})" if name else where


def _down_weighted(record: Record, fit: Fit) -> list[dict[str, Any]]:
    survey, picks = record.survey, np.flatnonzero(fit.down_weighted)
    picks = picks[np.argsort(record.trust[fit.rows[picks]], kind="stable")[:MOST_ROWS]]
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

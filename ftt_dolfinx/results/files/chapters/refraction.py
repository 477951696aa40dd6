"""A refraction survey's layers, and the depth to each under every station."""

from typing import Any

import numpy as np

from ftt_dolfinx.results.files.chapters import Chapter
from ftt_dolfinx.results.layers import Layer, Station, layers_of, material_names, stations_of
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import (
    figures,
    length_decimals,
    place_in_file,
    span,
    velocity_in_words,
)

_MOST_STATIONS = 300


def layers(record: Record) -> Chapter:
    """Also where there are none, as what refraction cannot see must still be said."""
    if record.summary["layout"] != "refraction":
        return None
    return {
        "rows": [_layer(record, layer) for layer in layers_of(record)],
        "stations": len(stations_of(record)),
    }


def _layer(record: Record, layer: Layer) -> dict[str, Any]:
    summary, label = record.summary, layer.material
    return {
        "velocity": velocity_in_words(summary["materials"][label]),
        "base": layer.bases and span(*layer.depths, length_decimals(record.model.frame.scale)),
        "leeway": layer.bases and np.isfinite(layer.leeway) and figures(layer.leeway, 2),
        "stations": len(layer.bases),
        "alias": f"material {label}, {_bodies_of(record, label)}",
    }


def depths(record: Record) -> Chapter:
    """A row for each station, and a column for the top of each material."""
    if not (found := record.summary["depths"]):
        return None
    frame, stations, names = record.model.frame, stations_of(record), material_names(record)
    names = [name if name.startswith("layer") else _bodies_of(record, n) for n, name in enumerate(names)]
    digits = length_decimals(max(row["depth"] for row in found) * 3)
    tops = sorted(
        {row["below"] for row in found},
        key=lambda label: float(np.mean([row["depth"] for row in found if row["below"] == label])),
    )
    rows = [
        {
            "name": station.name,
            "place": place_in_file(record.survey, frame, station.place),
            "surface": names[
                station.boundaries[0]["above"] if station.boundaries else _material_at(record, station)
            ],
            "tops": [
                [_depth(row, digits) for row in station.boundaries if row["below"] == top] for top in tops
            ],
        }
        for station in stations[:: -(-len(stations) // _MOST_STATIONS)]
    ]
    return {
        "tops": [names[top] for top in tops],
        "rows": rows,
        "stations": len(stations),
        "named": record.survey.stations is not None,
    }


def _material_at(record: Record, station: Station) -> int:
    model = record.model
    distances = np.linalg.norm(model.mesh.points - model.frame.snapped(station.place), axis=1)
    return int(model.material[distances.argmin()])


def _bodies_of(record: Record, label: int) -> str:
    numbers = [str(n) for n, body in enumerate(record.summary["bodies"], 1) if body["material"] == label]
    return f"{'body' if len(numbers) == 1 else 'bodies'} {', '.join(numbers)}" if numbers else "the host"


def _depth(row: dict[str, Any], digits: int) -> dict[str, Any]:
    low, high = row["depth_range"]
    within = f"{low:.{digits}f} or deeper" if high is None else span(low, high, digits)
    within = "not fixed by the picks" if high is None and not low else within
    return {"words": f"{row['depth']:.{digits}f} ({within})", "sampled": row["sampled"]}

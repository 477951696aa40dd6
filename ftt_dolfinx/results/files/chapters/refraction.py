"""A refraction survey's layers, and the depth to each under every station."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ftt_dolfinx.results.answer import rock_name
from ftt_dolfinx.results.entries import Depth, VelocityDepth
from ftt_dolfinx.results.files.chapters import Chapter
from ftt_dolfinx.results.files.folder import LAYER_DEPTHS, VELOCITY_DEPTHS
from ftt_dolfinx.results.finding import has_telling_contours
from ftt_dolfinx.results.layers import (
    Layer,
    bodies_of,
    depths_in_words,
    given_material_names,
    layer_names,
    layers_of,
    leeway_of,
    material_names,
    materials_under,
    stations_of,
)
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import (
    depth_decimals,
    figures,
    place_in_file,
    span,
    speed,
    top_in_words,
    velocity_in_words,
)
from ftt_dolfinx.results.velocity_depths import contours_of
from ftt_dolfinx.results.words import words_of
from ftt_dolfinx.settings import ground_classes

_MOST_STATIONS = 300
_NONE = "\N{EN DASH}"


def layers(record: Record) -> Chapter:
    rows = [_layer(record, layer) for layer in layers_of(record) if "layers" in words_of(record).chapters]
    return {"rows": rows, "stations": len(stations_of(record))} if rows else None


def _layer(record: Record, layer: Layer) -> dict[str, Any]:
    label, material = layer.material, record.summary["materials"][layer.material]
    along = dict.fromkeys(figures(end, 2) for end in material.get("top_velocity_along", ()))
    return {
        "velocity": velocity_in_words(material),
        "top": top_in_words(material),
        "along": " to ".join(along) if len(along) > 1 else None,
        "base": layer.bases and depths_in_words(layer.bases),
        "leeway": leeway_of(layer.bases),
        "stations": len(layer.bases),
        "name": given_material_names(record).get(label),
    }


def contours(record: Record) -> Chapter:
    """Only where they were asked for, or where there is no rock to tell of."""
    if not has_telling_contours(record):
        return None
    classes = {
        least: name for name, least in ground_classes(record.summary["settings"].get("classes", ())).items()
    }
    rows = [
        {
            "name": classes.get(each.velocity, ""),
            "velocity": each.velocity,
            "depths": each.reached and depths_in_words(each.reached),
            "leeway": leeway_of(each.reached),
            "stations": len(each.reached),
        }
        for each in contours_of(record)
    ]
    others = {"stations": len(stations_of(record)), "has_layers": bool(layers_of(record))}
    return {"rows": rows, "at_surface": classes.get(0.0), **others} if rows else None


def boreholes(record: Record) -> Chapter:
    rows = []
    for hole in record.summary.get("boreholes", ()):
        place = place_in_file(record.survey, record.model.frame, np.array(hole["station"]), finer=0)
        for kind, own in (("rock", hole), ("water", hole["water"])):
            if own and own["logged"] is not None and own["error"] is not None:
                digits, prefix = (
                    depth_decimals(own["logged"]),
                    "below " * (own is hole and not hole["met_rock"]),
                )
                words = {
                    "logged": f"{prefix}{own['logged']:.{digits}f} ± {figures(own['error'], 1)}",
                    "model": _NONE,
                    "predicted": _NONE,
                }
                if own["model"] is not None:
                    words["model"] = f"{own['model']:.{digits}f}"
                if own["predicted_range"]:
                    low, high = own["predicted_range"]
                    words["predicted"] = f"{own['predicted']:.{digits}f} ({span(low, high, digits)})"
                rows.append({"name": hole["name"], "place": place, "kind": kind, **words})
    return {"rows": rows} if rows else None


def depths(record: Record) -> Chapter:
    """A row for each station, and a column for the top of each material.

    The velocities have columns too where there are no layers, or where they were asked for.
    """
    found = record.summary["depths"]
    chosen = contours_of(record) if has_telling_contours(record) else []
    if not (found or chosen):
        return None
    frame, stations, names = record.model.frame, stations_of(record), material_names(record)
    named = given_material_names(record) | layer_names(record)
    names = [named.get(label) or bodies_of(record, label) for label in range(len(names))]
    is_marked = bool(record.summary.get("rock_velocity"))
    every: list[Depth | VelocityDepth] = [*found, *(row for each in chosen for row in each.reached)]
    digits = depth_decimals(max((row["depth"] or 0.0 for row in every), default=0))
    tops = sorted(
        {row["below"] for row in found},
        key=lambda label: float(np.mean([row["depth"] for row in found if row["below"] == label])),
    )
    rows = []
    for number, station in list(enumerate(stations))[:: -(-len(stations) // _MOST_STATIONS)]:
        cells: list[Sequence[Depth | VelocityDepth]]
        cells = [[row for row in station.boundaries if row["below"] == top] for top in tops]
        cells += [[each.rows[number]] * (each.rows[number]["depth"] is not None) for each in chosen]
        at_surface = materials_under(record, station)[0]
        rows.append(
            {
                "name": station.name,
                "place": place_in_file(record.survey, frame, station.place),
                "surface": names[at_surface],
                "cells": [[_depth(row, digits) for row in cell] for cell in cells],
            }
        )
    return {
        "headings": [
            *(f"Top of {rock_name(record) if is_marked else names[top]}" for top in tops),
            *(speed(each.velocity) for each in chosen),
        ],
        "rows": rows,
        "stations": len(stations),
        "has_materials": bool(found) and not is_marked,
        "named": record.survey.stations is not None,
        "files": " and ".join([LAYER_DEPTHS] * bool(found) + [VELOCITY_DEPTHS] * bool(chosen)),
    }


def _depth(row: Depth | VelocityDepth, digits: int) -> dict[str, Any]:
    low, high = row["depth_range"]
    within = f"{low:.{digits}f} or deeper" if high is None else span(low or 0.0, high, digits)
    within = "not fixed by the picks" if high is None and not low else within
    return {"words": f"{row['depth']:.{digits}f} ({within})", "sampled": row["sampled"]}

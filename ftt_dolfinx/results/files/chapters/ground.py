"""What was found: the picture, the damage within a ring, and the bodies."""

from typing import Any

from ftt_dolfinx.results.damage import damage_within_rim, share_in_words, wall_in_words
from ftt_dolfinx.results.entries import BodyEntry
from ftt_dolfinx.results.files.chapters import MOST_ROWS, Chapter
from ftt_dolfinx.results.finding import has_telling_contours
from ftt_dolfinx.results.layers import bodies_of, depth_span, given_material_names, layer_names, layers_of
from ftt_dolfinx.results.meetings import Meeting, meetings
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import (
    as_surveyed,
    body_velocity_in_words,
    centre_in_words,
    counts_down,
    length_decimals,
    size_in_words,
    span,
    velocity_in_words,
)
from ftt_dolfinx.results.words import words_of


def figure(record: Record) -> Chapter:
    return {
        "has_band": record.margins is not None,
        "has_contours": has_telling_contours(record),
        "has_least_found": record.least_found is not None,
    }


def model(record: Record) -> Chapter:
    """For the appendix: the smooth tomogram, any layers that lost to it, and the layers' other names."""
    best = record.summary.get("best_layers")
    return {
        "has_smooth": record.smooth_slowness is not None,
        "best": best and {**best, "bases": list(map(depth_span, best["depths"]))},
        "aliases": [
            f"{name} is material {label}, {bodies_of(record, label)}"
            for label, name in layer_names(record).items()
        ],
    }


def damage(record: Record) -> Chapter:
    if "damage" not in words_of(record).chapters:
        return None
    words, digits = {"named": record.survey.stations is not None}, length_decimals(record.model.frame.scale)
    # Format version 1 did not keep it.
    if found := record.summary.get("damage") or damage_within_rim(record, words_of(record).numbers):
        return words | {"found": found, "share": share_in_words(found), "wall": wall_in_words(found, digits)}
    return words | {"found": None}


def bodies(record: Record) -> Chapter:
    """Those that are not layers."""
    summary, layers = record.summary, {layer.material for layer in layers_of(record)}
    numbered = [each for each in enumerate(summary["bodies"], 1) if each[1]["material"] not in layers]
    if not numbered:
        return None
    words = words_of(record)
    met = meetings(record) if words.has_wells and words.is_ground else None
    return {
        "rows": [_body(record, number, body, met or []) for number, body in numbered[:MOST_ROWS]],
        "count": len(numbered),
        "vertical": ("depth" if counts_down(record.survey) else "elevation")
        if record.model.frame.has_vertical
        else None,
        "has_wells": met is not None,
        "has_ranges": record.margins is not None,
        "host": velocity_in_words(summary["materials"][0]),
    }


def _body(record: Record, number: int, body: BodyEntry, met: list[Meeting]) -> dict[str, Any]:
    frame, extent = record.model.frame, dict(body["extent"])
    heights = extent.pop("elevation", None)
    material = record.summary["materials"][body["material"]]
    return {
        "number": number,
        "name": given_material_names(record).get(body["material"], body["material"]),
        "centre": centre_in_words(record.survey, frame, body, sign="\N{NO-BREAK SPACE}"),
        "extent": [f"{axis} {span(a, b, length_decimals(frame.scale))}" for axis, (a, b) in extent.items()],
        "interval": heights and _interval(record, *heights),
        "size": size_in_words(body, frame.dimension),
        "velocity": body_velocity_in_words(body, material),
        "wells": [
            {
                "name": each.well,
                "interval": _interval(record, each.lower, each.upper),
                "is_found": each.is_found,
            }
            for each in met
            if each.body == number
        ],
    }


def _interval(record: Record, lower: float, upper: float) -> str:
    """From the top down, as depths if the survey's file has those."""
    top, base = (next(iter(as_surveyed(record.survey, {"z": end}).values())) for end in (upper, lower))
    return span(top, base, length_decimals(record.model.frame.scale))

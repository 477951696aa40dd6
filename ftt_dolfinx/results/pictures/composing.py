"""From a record to the subject of its pictures."""

import numpy as np
from scipy.spatial import cKDTree

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.results.bodies import body_numbers
from ftt_dolfinx.results.labels import sensor_labels
from ftt_dolfinx.results.layers import given_material_names, layer_names, material_names
from ftt_dolfinx.results.pictures.sampling import hearts, sections_of
from ftt_dolfinx.results.pictures.scales import fade
from ftt_dolfinx.results.pictures.sections import Section
from ftt_dolfinx.results.pictures.subject import SURFACE_COLOURS, Guides, Names, Subject, Surface
from ftt_dolfinx.results.piles import counts_depth, has_logs, tubes_of
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import has_depths, speed
from ftt_dolfinx.results.velocity_depths import below_stations, contours_of
from ftt_dolfinx.results.words import words_of


def subject_of(record: Record, rays: bool, unnamed: list[Section] | None = None) -> Subject:
    """With the record's own sections, or else with `unnamed` ones, whose parts get no names."""
    summary, frame, sections = record.summary, record.model.frame, unnamed or sections_of(record)
    trial, names, (sources, receivers) = summary.get("trial"), material_names(record), record.sensors()
    words = words_of(record)
    return Subject(
        axis_names=frame.axis_names,
        sections=sections,
        surface=coloured_surface(record) if frame.dimension == 3 else None,
        materials={label: names[label] for label in sorted({body["material"] for body in summary["bodies"]})},
        sources=sources,
        receivers=receivers,
        rays=record.rays if rays else [],
        tried=(np.array(trial["centre"]), trial["size"] / 2) if trial else None,
        parts={section: [] if unnamed else _named_parts(record, section) for section in sections},
        ring=_named_sensors(record) if words.names_sensors else [],
        tubes=tubes_of(record) if has_logs(record) else {},
        is_from_above=words.is_from_above,
        has_depths=counts_depth(record) if has_logs(record) else has_depths(record.survey, frame),
        guides=_guides(record) if frame.dimension == 2 else Guides(),
        log=None if unnamed else words.velocity_log(record),
    )


def _guides(record: Record) -> Guides:
    best, holes = record.summary.get("best_layers"), []
    for hole in record.summary.get("boreholes", ()):
        water = hole["water"]["logged"] if hole["water"] else None
        depths = [
            0,
            hole["logged"] if hole["met_rock"] else None,
            water,
            max(hole["logged"] or 0, water or 0),
        ]
        holes.append((hole["name"], below_stations(record, [hole["station"]] * 4, depths)))
    return Guides(
        [
            (contour.line(record), speed(contour.velocity))
            for contour in contours_of(record)
            if contour.reached
        ],
        words_of(record).named_lines(record),
        [below_stations(record, best["stations"], depths) for depths in best["depths"]] if best else [],
        holes,
        _marked_rock(record) if record.summary.get("rock_velocity") else [],
    )


def _marked_rock(record: Record) -> list[Floats]:
    rows = record.summary["depths"]
    depths = np.array(
        [[row["depth"], *row["depth_range"]] if row["sampled"] else [np.nan] * 3 for row in rows]
    )
    return [below_stations(record, [row["station"] for row in rows], each.tolist()) for each in depths.T]


def _named_parts(record: Record, section: Section) -> Names:
    """Layers by their names, and bodies by their numbers in the report unless there is only one."""
    model, bodies = record.model, record.summary["bodies"]
    layers = layer_names(record)
    given = given_material_names(record)
    names = [
        (place, name) for label, name in layers.items() for place in hearts(section, label, each_part=False)
    ]
    for label in {body["material"] for body in bodies} - set(layers) if len(bodies) > 1 or given else ():
        places = hearts(section, label, each_part=True)
        numbers = body_numbers(model, label, model.frame.to_local(section.to_model(places)))
        names += [
            (place, f"{given.get(label, 'body')} {number}")
            for number, place in dict(zip(numbers, places, strict=True)).items()
        ]
    return names


def _named_sensors(record: Record) -> Names:
    places = record.sensors_used()
    labels = sensor_labels(record.survey, words_of(record).numbers, places)
    return list(zip(record.model.frame.to_model(places), labels, strict=True))


def coloured_surface(record: Record) -> Surface:
    from ftt_dolfinx.results.files.interface import all_surfaces  # VTK is slow to load

    surface, materials = all_surfaces(record.model)
    colours = np.array([list(bytes.fromhex(each[1:])) for each in SURFACE_COLOURS], np.uint8)[materials - 1]
    fade(colours, record.sampled[cKDTree(record.points).query(surface.points)[1]])
    return surface.points, surface.cells, colours

"""The station tables of a survey's two ends, made to agree with each other and with the picks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ftt_dolfinx.errors import InputError
from ftt_dolfinx.survey.arrangement import is_ring
from ftt_dolfinx.survey.reading.cells import whole_number
from ftt_dolfinx.survey.reading.options import Options
from ftt_dolfinx.survey.reading.stated import StatedPicks
from ftt_dolfinx.survey.reading.stations import Stations, read_stations

type Tables = tuple[Stations, Stations]


def station_tables(options: Options) -> Tables | None:
    """Those of the sources and of the receivers, with the same axes and vertical sense."""
    if options.stations is None:
        return None
    sources = read_stations(Path(options.stations), "source", options.length_unit)
    receivers = read_stations(
        Path(options.receiver_stations or options.stations), "receiver", options.length_unit
    )
    tables = [sources, receivers]
    if len(sources.coordinates) != len(receivers.coordinates):
        tables = [replace(table, z_may_be_y=False) for table in tables]
    elif (
        sources.z_may_be_y and receivers.z_may_be_y and is_ring(np.vstack([sources.points, receivers.points]))
    ):
        note = "The stations form a ring, so they are read as a plan view. If not, give --vertical elevation."
        tables = [table.in_plan(note) for table in tables]
    # A table of two coordinates with no header follows the other one.
    for own, other in ((0, 1), (1, 0)):
        if tables[own].z_may_be_y and not tables[other].z_may_be_y:
            coordinates = dict(zip(tables[other].coordinates, tables[own].points.T, strict=True))
            tables[own] = replace(
                tables[own], coordinates=coordinates, vertical=tables[other].vertical, z_may_be_y=False
            )
    if list(tables[0].coordinates) != list(tables[1].coordinates):
        raise InputError(
            f"{sources.name} places its stations by {' '.join(sources.coordinates)} and {receivers.name} by "
            f"{' '.join(receivers.coordinates)}. Give both the same coordinates, under a header."
        )
    if sources.vertical != receivers.vertical:
        raise InputError(
            f"{sources.name} has {sources.vertical} and {receivers.name} has {receivers.vertical}. "
            "Give both the same vertical, under a header."
        )
    return tables[0], tables[1]


def counted_as_in(files: Sequence[StatedPicks], tables: Tables) -> Tables:
    """Stations with no names count from 1, or from 0 if any pick of any file names a station 0."""
    labels = {label for picks in files if picks.stations is not None for label in np.unique(picks.stations)}
    if 0 not in map(whole_number, labels):
        return tables
    sources, receivers = (table if table.namings else table.from_zero() for table in tables)
    return sources, receivers

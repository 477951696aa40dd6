"""Which files of a folder with no manifest are ours, by its summary, its listings and how each one begins."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ftt_dolfinx.results.files.folder import (
    ARCHIVE,
    LAYER_DEPTHS,
    PIECES,
    PIECES_INDEX,
    RAYS,
    SERIES,
    SUMMARY,
    VELOCITY_DEPTHS,
)
from ftt_dolfinx.results.files.outputs import file_names
from ftt_dolfinx.results.files.plan import Plan
from ftt_dolfinx.storage import begins_with, read_archive

_VTK = rb"<\?xml[^>]*>\s*<VTKFile"
# By name or pattern. A file of any other output is never taken for ours without a manifest.
_BEGINNINGS = {
    SUMMARY: rb'\{\s*"format_version"',
    "resolve.json": rb'\{\s*"verdict"',
    LAYER_DEPTHS: rb"station,station_x_",
    VELOCITY_DEPTHS: rb"station,station_x_",
    "residuals.csv": rb"line,source_x_",
    "velocity.csv": rb"x,(y|z|y,z),velocity\n",
    "boundary.csv": rb"outline,x_|x_\w+,y_\w+,(z|depth)_",
    "boundary.geojson": rb'\{"type": "FeatureCollection", "features": \[(\]|.*"axes": )',
    "section.dxf": rb"\s*0\s+SECTION\s+2\s+HEADER",
    "boundary.stl": rb"solid x_",
    **dict.fromkeys(("model.png", "before.png", "probability.png"), rb"(?s)\x89PNG.*Software\0Matplotlib"),
    "report.html": rb'<!DOCTYPE html>\n<html lang="en">',
    **dict.fromkeys(("model.vtu", "interface.vtp", RAYS, SERIES, "surveys.pvd"), _VTK),
    **dict.fromkeys(("iterations/*", "surveys/*", "parallel/*"), _VTK),
}


def files_written(folder: Path) -> list[str]:
    """All but the archive. An edit that leaves a file's beginning as it was cannot be noticed."""
    if not (names := _named_by_summary(folder)):
        return []
    return [name for name in (*names, *_listed(folder)) if begins_as_ours(folder / name)]


def _named_by_summary(folder: Path) -> list[str]:
    """Either copy of the summary may be the one that is damaged."""
    for read in (
        lambda: json.loads((folder / SUMMARY).read_bytes()),
        lambda: read_archive(folder / ARCHIVE, "")["summary"],
    ):
        with suppress(OSError, ValueError, LookupError, TypeError):
            if "fingerprint" in (summary := read()):
                return file_names(Plan.of_summary(summary, summary["settings"]["series"]))
    return []


def _listed(folder: Path) -> Iterator[str]:
    yield from _matches(folder / SERIES, r'file="(iterations/\d+\.vtu)"')
    if _matches(folder / PIECES, r'file="model000000\.pvtu"'):
        yield from (PIECES, PIECES_INDEX)
        pieces = _matches(folder / PIECES_INDEX, r'Source="(model_p\d+_000000\.vtu)"')
        yield from (f"parallel/{piece}" for piece in pieces)


def _matches(listing: Path, pattern: str) -> list[str]:
    return re.findall(pattern, listing.read_text("utf-8", "replace")) if begins_with(listing, _VTK) else []


def begins_as_ours(path: Path) -> bool:
    return any(path.match(name) and begins_with(path, beginning) for name, beginning in _BEGINNINGS.items())

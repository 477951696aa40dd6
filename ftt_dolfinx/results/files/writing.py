"""Fill a result folder."""

import json
from pathlib import Path

from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.results.files.folder import (
    ARCHIVE,
    DRAWING,
    LAYER_DEPTHS,
    RAYS,
    REPORT,
    SUMMARY,
    TRIAL,
    VELOCITY_DEPTHS,
    names_from_summary,
)
from ftt_dolfinx.results.files.report import Report
from ftt_dolfinx.results.files.tables import (
    write_depths,
    write_residuals,
    write_velocity,
    write_velocity_depths,
)
from ftt_dolfinx.results.pictures.figures import begin_pictures, picture_names, write_pictures
from ftt_dolfinx.results.pictures.lettering import one_note_of_boxes
from ftt_dolfinx.results.record import Record


@one_note_of_boxes()
def write_result(record: Record, folder: Path, only_for_rays: bool = False) -> None:
    """Write the result's files, or those of `names_for_rays`, into an empty folder. For one rank only."""
    rays = record.summary["settings"]["rays"]
    report, pictures = Report(record), begin_pictures(record, rays)
    # VTK is slow to load, so that waits until the pictures are under way.
    from ftt_dolfinx.results.files.vtk_files import write_lines

    record.write(folder / ARCHIVE)
    _write_summary(record, folder / SUMMARY)
    if not only_for_rays:
        _write_model(record, folder)
    if rays:
        write_lines(folder / RAYS, record.rays)
    report.write(write_pictures(pictures, folder), folder / REPORT)


def names_for_rays(record: Record) -> list[str]:
    """The files that change when rays are added to a result."""
    return [ARCHIVE, SUMMARY, RAYS, REPORT, *picture_names(record)]


def _write_model(record: Record, folder: Path) -> None:
    from ftt_dolfinx.results.files.boundary import write_boundary
    from ftt_dolfinx.results.files.vtk_files import write_mesh, write_series, write_surveys

    write_mesh(folder / "model.vtu", Simplices(record.points, record.model.mesh.cells), record.fields())
    write_boundary(record, folder)
    write_residuals(record, folder / "residuals.csv")
    write_velocity(record.last, folder / "velocity.csv")
    if record.later:
        write_surveys(record, folder)
    names = names_from_summary(record.summary, has_series=False)
    if LAYER_DEPTHS in names:
        write_depths(record, folder / LAYER_DEPTHS)
    if VELOCITY_DEPTHS in names:
        write_velocity_depths(record, folder / VELOCITY_DEPTHS)
    if DRAWING in names:
        from ftt_dolfinx.results.files.drawing import write_drawing

        write_drawing(record.first, folder / DRAWING)
    if record.snapshots:
        write_series(record, folder)
    if "trial" in record.summary:
        (folder / TRIAL).write_text(json.dumps(record.summary["trial"], indent=2) + "\n")


def _write_summary(record: Record, path: Path) -> None:
    # Strict JSON has no NaN or infinity, so those become null.
    finite = json.loads(json.dumps(record.summary), parse_constant=lambda _: None)
    path.write_text(json.dumps(finite, indent=2, ensure_ascii=False) + "\n", "utf-8", "replace")

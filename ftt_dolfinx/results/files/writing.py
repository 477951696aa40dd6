"""Fill a result folder."""

import json
from pathlib import Path

from ftt_dolfinx.domain.simplices import Simplices
from ftt_dolfinx.results.files.folder import ARCHIVE, LAYER_DEPTHS, SUMMARY
from ftt_dolfinx.results.files.report import Report
from ftt_dolfinx.results.files.tables import write_depths, write_residuals, write_velocity
from ftt_dolfinx.results.pictures.figures import begin_pictures, write_pictures
from ftt_dolfinx.results.record import Record


def write_result(record: Record, folder: Path) -> None:
    """Write every file of the result into an empty folder. For one rank only."""
    rays = record.summary["settings"]["rays"]
    report, pictures = Report(record), begin_pictures(record, rays)
    _write_data(record, folder, rays)
    report.write(write_pictures(pictures, folder), folder / "report.html")


def _write_data(record: Record, folder: Path, rays: bool) -> None:
    # VTK is slow to load, so that waits until the pictures are under way.
    from ftt_dolfinx.results.files.boundary import write_boundary
    from ftt_dolfinx.results.files.vtk_files import write_lines, write_mesh, write_series

    record.write(folder / ARCHIVE)
    _write_summary(record, folder / SUMMARY)
    write_mesh(folder / "model.vtu", Simplices(record.points, record.model.mesh.cells), record.fields())
    write_boundary(record, folder)
    write_residuals(record, folder / "residuals.csv")
    write_velocity(record, folder / "velocity.csv")
    if record.summary["depths"]:
        write_depths(record, folder / LAYER_DEPTHS)
    if record.snapshots:
        write_series(record, folder)
    if rays:
        write_lines(folder / "rays.vtp", record.rays)


def _write_summary(record: Record, path: Path) -> None:
    # Strict JSON has no NaN or infinity, so those become null.
    finite = json.loads(json.dumps(record.summary), parse_constant=lambda _: None)
    path.write_text(json.dumps(finite, indent=2, ensure_ascii=False) + "\n", "utf-8", "replace")

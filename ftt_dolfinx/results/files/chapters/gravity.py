"""The fit to the gravity readings, and each body's density."""

from ftt_dolfinx.results.files.chapters import Chapter
from ftt_dolfinx.results.pictures.gravity import gravity_figure
from ftt_dolfinx.results.record import Record


def gravity(record: Record) -> Chapter:
    fit = record.summary.get("gravity")
    return fit and {"fit": fit, "figure": gravity_figure(fit, record.model.frame.axis_names)}

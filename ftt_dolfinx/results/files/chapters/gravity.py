"""The fit to the gravity readings, and each body's density."""

from ftt_dolfinx.results.files.chapters import Chapter
from ftt_dolfinx.results.pictures.helpers import begin_png
from ftt_dolfinx.results.record import Record


def gravity(record: Record) -> Chapter:
    fit = record.summary.get("gravity")
    return fit and {
        "fit": fit,
        "figure": begin_png("gravity:gravity_figure", fit, record.model.frame.axis_names),
    }

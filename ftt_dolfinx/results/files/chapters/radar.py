"""A radar survey's permittivities and water contents, and the profile of its level rays."""

from ftt_dolfinx.results.files.chapters import Chapter
from ftt_dolfinx.results.layers import material_names
from ftt_dolfinx.results.pictures.helpers import begin_png
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import counts_down, velocity_in_words

_FEWEST_LEVELS = 3


def radar(record: Record) -> Chapter:
    if not (found := record.summary.get("radar")):
        return None
    rows = zip(material_names(record), record.summary["materials"], found["materials"], strict=True)
    levels = found["level_rays"]
    has_profile = len(levels) >= _FEWEST_LEVELS
    return {
        "rows": [{"name": name, "velocity": velocity_in_words(own), **wet} for name, own, wet in rows if wet],
        "profile": has_profile and begin_png("radar:level_rays_figure", levels, counts_down(record.survey)),
    }

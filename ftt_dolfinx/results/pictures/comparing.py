"""The subject and the colours of a comparison's picture: before, after, and the change."""

from dataclasses import replace

import numpy as np

from ftt_dolfinx.results.change_finding import changes_of
from ftt_dolfinx.results.pictures.composing import coloured_surface, subject_of
from ftt_dolfinx.results.pictures.sampling import sections_of, well_inside
from ftt_dolfinx.results.pictures.scales import CHANGE, Scale, velocity_scale
from ftt_dolfinx.results.pictures.subject import Guides, Subject
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.user_units import velocity_unit

_LEAST_REACH = 0.05  # of the velocity


def comparison_subject(record: Record, number: int) -> Subject:
    """Of the first survey and this later one. The outlines are those of the changes."""
    first, later, changes = record.first, record.later[number - 1], changes_of(record, number)
    assert later.changed is not None
    through = well_inside(first, later.changed, changes[0]["centre"]) if changes else None
    sections = []
    for before, after in zip(sections_of(first, through), sections_of(later, through, first), strict=True):
        old, new, changed = before.fields["velocity"], after.fields["velocity"], after.fields["changed"]
        sampled = np.maximum(before.fields["sampled"], after.fields["sampled"])
        fields = {"sampled": sampled, "before": old, "after": new, CHANGE: new - old}
        sections.append(replace(before, fields=fields, phases=np.array([-changed, changed])))
    outlined = replace(first.model, phases=later.changed[None], labels=np.array([1, 0]))
    return replace(
        subject_of(first, False, sections),
        surface=coloured_surface(replace(first, model=outlined)) if len(sections) > 1 else None,
        materials={1: "the change"} if changes else {},
        guides=Guides(),
    )


def comparison_scales(record: Record, number: int) -> list[Scale]:
    first, later = record.first, record.later[number - 1]
    scale, after = velocity_scale(first), velocity_scale(later)
    limits = min(scale.limits[0], after.limits[0]), max(scale.limits[1], after.limits[1])
    changes = [1.3 * abs(each["velocity_change"]) / scale.unit for each in changes_of(record, number)]
    reach, unit = max(changes, default=_LEAST_REACH * limits[1]), velocity_unit(limits[1] * scale.unit)[0]
    return [
        replace(scale, field="before", limits=limits, title="Before"),
        replace(scale, field="after", limits=limits, title="After"),
        Scale(CHANGE, f"change ({unit})", "RdBu", (-reach, reach), scale.unit, "Change"),
    ]

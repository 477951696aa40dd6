"""Picks that were set aside, but are not scattered as mispicks are: their common ground may be a body."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ftt_dolfinx.arrays import Bools, Floats, Ints
from ftt_dolfinx.ground.priors import LITTLE_TRUST
from ftt_dolfinx.results.entries import Unexplained
from ftt_dolfinx.results.lost.scan import Scan
from ftt_dolfinx.results.piles import has_logs, is_of_flaw, logs_of, rating_of_run
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.tubes import interval_in_words, tubes_in_words
from ftt_dolfinx.results.user_units import centre_in_words, shown_time_unit
from ftt_dolfinx.results.words import words_of
from ftt_dolfinx.search.mispicks import groups_aside
from ftt_dolfinx.survey.units import duration

_MOST_GROUPS = 3  # that are put in words
_FEWEST_PICKS = 3


def unexplained_groups(record: Record) -> list[Unexplained]:
    """The summary's `unexplained`, the largest group first. A group at a body's edge has its body already."""
    survey, frame = record.survey, record.model.frame
    rows = np.flatnonzero(np.isfinite(record.predicted))
    residuals = (survey.times - record.predicted)[rows]
    groups: list[Unexplained] = []
    model, edge = record.model, record.summary["interface_width"] / 2
    of_bodies = model.mesh.points[(model.material > 0) & (not words_of(record).is_from_above)]
    for members, place in _crowds(record, rows, residuals):
        if frame.scale * np.linalg.norm(of_bodies - place, axis=1).min(initial=np.inf) < edge:
            continue
        centre = frame.to_survey(frame.from_local(place[None]))[0]
        group: Unexplained = {
            "picks": int(members.sum()),
            "residual": float(np.median(residuals[members])),
            "centre": dict(zip(survey.axes, centre.tolist(), strict=True)),
        }
        if has_logs(record):
            so_far = replace(record, summary=record.summary | {"unexplained": groups})
            if is_of_flaw(so_far)[rows[members]].mean() > 0.5:
                continue
            if group["residual"] > 0:
                group = {**group, **rating_of_run(list(logs_of(record)), rows[members])}
        groups.append(group)
    return sorted(groups, key=lambda group: -group["picks"])


def _crowds(record: Record, rows: Ints, residuals: Floats) -> Iterator[tuple[Bools, Floats]]:
    """Each group among these rows, and its local place. In a pile a short run of late picks is one too."""
    ends, trust = record.model.frame.local_ends(record.survey, rows), record.trust[rows]
    yield from groups_aside(*ends, residuals, trust)
    if has_logs(record):
        picks = np.arange(len(rows))
        for crowd in Scan.of_pile(*ends, (trust < LITTLE_TRUST) & (residuals > 0)).crowds(picks):
            if len(crowd.members) >= _FEWEST_PICKS:
                yield np.isin(picks, crowd.members), crowd.place


def groups_in_words(record: Record, groups: list[Unexplained] | None = None) -> str:
    """These groups of the record's picks in words, or by default its summary's `unexplained`."""
    survey = record.survey
    return "; ".join(
        f"{group['picks']} picks whose rays pass near {centre_in_words(survey, record.model.frame, group)} m "
        f"are about {duration(abs(group['residual']), shown_time_unit(survey))} "
        f"{'late' if group['residual'] > 0 else 'early'}{_as_rated(record, group)}"
        for group in (groups or record.summary["unexplained"])[:_MOST_GROUPS]
    )


def _as_rated(record: Record, group: Unexplained) -> str:
    if "tubes" not in group:
        return ""
    return (
        f", which is up to {100 * group['time_increase']:.0f} % of their time, "
        f"at {interval_in_words(record.survey, record.model.frame, group)}, nearest {tubes_in_words(group)}"
    )

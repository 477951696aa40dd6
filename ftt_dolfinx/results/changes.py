"""What a comparison adds to a summary: the changes, each survey's figures, and warnings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ftt_dolfinx.comparison.noise import RepeatNoise
from ftt_dolfinx.comparison.pieces import Piece
from ftt_dolfinx.comparison.problem import RepeatProblem
from ftt_dolfinx.comparison.run import LaterVisit
from ftt_dolfinx.ground.priors import HOLLOWS, LITTLE_TRUST, NINETY_PERCENT, TEMPERATURE
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.cautions import OTHER_SHAPE
from ftt_dolfinx.results.change_doubts import doubts_of_delays, doubts_of_numbering
from ftt_dolfinx.results.change_finding import change_finding
from ftt_dolfinx.results.depths import places_on_ground
from ftt_dolfinx.results.entries import ChangeEntry, RivalChange
from ftt_dolfinx.results.faults import warning_of
from ftt_dolfinx.results.lost.words import loss_notes, loss_warnings, lost_in_words
from ftt_dolfinx.results.mispicks import groups_in_words, unexplained_groups
from ftt_dolfinx.results.ranges import range_about
from ftt_dolfinx.results.record import Record
from ftt_dolfinx.results.schema import Summary, SurveyEntry
from ftt_dolfinx.results.sensors import faults_of
from ftt_dolfinx.results.shadows import DARK
from ftt_dolfinx.results.words import losses_of, words_of
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import diagnose

_FEW_PAIRS = 0.5  # of a later survey's picks
_AVOIDED = 0.4  # of the rays that crossed it before: so few cross a body whose velocity is only a bound
_NOISIER = 2.0  # a later survey's residuals over the first's


def with_later_surveys(
    first: Record, problem: RepeatProblem, solution: Solution, visits: list[LaterVisit]
) -> Record:
    """The record of a comparison, from that of its first survey."""
    later, changes, named = list[Record](), list[ChangeEntry](), first.survey.name
    surveys = [_figures_of_first(first.summary)]
    warnings = [f"{named}: {each}" for each in first.summary["warnings"]]
    notes = [f"{named}: {each}" for each in first.summary["notes"]]
    of_changes, faults = list[str](), [each | {"survey": 0} for each in first.summary["faults"]]
    bounded = {n for n, each in enumerate(first.summary["materials"]) if each["velocity_is_upper_bound"]}
    for number, visit in enumerate(visits, 1):
        own, picks = problem.later[number - 1], problem.others[number - 1]
        fitted = visit.solution
        record = replace(
            first,
            **{name: getattr(fitted, name) for name in ("model", "predicted", "errors", "trust", "sampled")},
            survey=own.survey,
            changed=visit.changed,
            first_rows=visit.first_rows,
        )
        alone = replace(problem, survey=own.survey, noted=own.noted, picks=picks)
        found = sorted(visit.pieces, key=lambda each: -each.size)
        surveys.append(_figures(record, problem, visit.weighed))
        rivals = surveys[-1]["evidence"][1:]
        close = [each for each in rivals if each["lost_by"] < first.summary["evidence_margin"]]
        of_sensors = faults_of(alone, fitted)
        doubts = [*map(warning_of, of_sensors), *_cautions(record, surveys, found, close, len(changes))]
        if found:
            doubts += (*doubts_of_numbering(problem, own), *doubts_of_delays(problem))
        diagnosis = diagnose(own.survey, problem.settings.delays != "off")
        allowed_for = diagnosis.of_noise if problem.settings.loss == "robust" else ()
        doubts += (each for each in words_of(first).concerns(diagnosis) if each not in allowed_for)
        of_changes += (f"{own.survey.name}: {each}" for each in doubts)
        notes += (
            f"{own.survey.name}: {each}"
            for each in (*diagnosis.notes, *allowed_for, *_notes(record, surveys[-1], diagnosis.timing))
        )
        changes += (_describe(number, each, problem, solution, close, bounded) for each in found)
        faults += (each | {"survey": number} for each in of_sensors)
        later.append(record)
    assert isinstance(solution.noise_model, RepeatNoise)
    counts = [each["picks_used"] for each in surveys]
    summary = first.summary | {
        "changes": changes,
        "surveys": surveys,
        "faults": faults,
        "warnings": of_changes + warnings,
        "notes": notes,
        "picks_used": sum(counts),
        "mispicks": sum(each["mispicks"] for each in surveys),
        "chi2": float(np.average([each["chi2"] for each in surveys], weights=counts)),
        "rms": math.sqrt(np.average([each["rms"] ** 2 for each in surveys], weights=counts)),
        "error_shared_by_visits": solution.noise_model.repeat,
    }
    record = replace(first, summary=summary, later=tuple(replace(each, summary=summary) for each in later))
    summary["finding"] = change_finding(record)
    return _with_later_losses(record, problem.settings)


def _with_later_losses(record: Record, settings: Settings) -> Record:
    """A comparison's record, with each survey's lost signal before all else."""
    summary, sentences = record.summary, []
    summary["surveys"][0]["lost_signal"] = summary["lost_signal"]
    for later, figures in zip(record.later, summary["surveys"][1:], strict=True):
        losses, name = losses_of(later.survey, settings), later.survey.name
        figures["lost_signal"] = losses.groups
        summary["warnings"] += (f"{name}: {each}" for each in loss_warnings(later.survey, losses))
        summary["notes"] += (f"{name}: {each}" for each in loss_notes(later.survey, losses))
    for own, figures in zip((record, *record.later), summary["surveys"], strict=True):
        if groups := figures["lost_signal"]:
            lost = lost_in_words(own.survey, record.model.frame, groups)
            sentences.append(
                f"The signal is lost in {own.survey.name}: {lost}. A change there is not ruled out."
            )
    summary["finding"] = " ".join([*sentences, summary["finding"]])
    return record


def _figures_of_first(summary: Summary) -> SurveyEntry:
    """The first survey's own values of the keys that a comparison's summary has for all surveys together."""
    return {
        "survey": summary["survey"],
        "finding": summary["finding"],
        "picks_used": summary["picks_used"],
        "mispicks": summary["mispicks"],
        "chi2": summary["chi2"],
        "rms": summary["rms"],
        "faults": summary["faults"],
    }


def _figures(record: Record, problem: Problem, weighed: dict[str, Any]) -> SurveyEntry:
    """A later survey's entry among the summary's `surveys`."""
    used, frame = np.isfinite(record.predicted), problem.frame
    residuals, missed = (record.survey.times - record.predicted)[used], weighed["missed"]
    assert record.first_rows is not None

    def size(local: float) -> float | None:
        return local * frame.scale**frame.dimension if np.isfinite(local) else None

    return {
        "survey": record.survey.name,
        "picks_used": int(used.sum()),
        "pairs_in_common": int((record.first_rows >= 0).sum()),
        "mispicks": int((record.trust[used] < LITTLE_TRUST).sum()),
        "chi2": float(np.mean((residuals / record.errors[used]) ** 2)),
        "rms": float(np.sqrt(np.mean(residuals**2))),
        "unexplained": unexplained_groups(record),
        "evidence": weighed["rivals"],
        "could_be_missed": None
        if not missed
        else {
            "bodies": [
                each | {key: size(each[key]) for key in ("typical", "poor")} for each in missed["bodies"]
            ],
            "moves": [frame.scale * each for each in missed["moves"]],
        },
    }


def _describe(
    survey: int,
    piece: Piece,
    problem: Problem,
    solution: Solution,
    close: list[RivalChange],
    bounded: set[int],
) -> ChangeEntry:
    """An entry of the summary's `changes`. Its size's range reaches to those of the `close` rivals.

    The velocities of the materials with the `bounded` labels are only upper bounds.
    """
    frame, change, labels = problem.frame, piece.change, solution.model.labels
    size, (before, after) = (
        piece.size * frame.scale**frame.dimension,
        problem.picks.velocity_unit * piece.velocities,
    )
    reach = NINETY_PERCENT * problem.picks.velocity_unit * piece.velocity_std
    # First arrivals pass round a slow body, old or new, so its contrast may be any stronger.
    slower = labels[change.within if after > before else change.like]
    is_bound = slower in bounded or (change.within == change.like and piece.lit[1] < _AVOIDED * piece.lit[0])
    low, high = max(after - before - reach, -before), after - before + reach
    ends = [low, high] if not is_bound else [low, max(after, high)] if after > before else [-before, high]
    kind = "body" if change.within == change.like else "boundary"
    entry: ChangeEntry = {
        "survey": survey,
        "kind": kind if change.model.movable else "material",
        "material": int(labels[change.within]),
        "becomes": int(labels[change.like]),
        "centre": dict(
            zip(problem.survey.axes, frame.to_survey(frame.from_local(piece.centre)).tolist(), strict=True)
        ),
        "extent": dict(zip(frame.axis_names, frame.from_local(piece.corners).T.tolist(), strict=True)),
        "size": size,
        "size_range": range_about(
            size,
            math.hypot(piece.size_std, HOLLOWS * (piece.depths is None)),
            np.array([1.0, *(each["size"] or 0.0 for each in close)]),
            np.exp(-np.array([0.0, *(each["lost_by"] for each in close)]) / TEMPERATURE),
        ),
        "velocity_before": float(before),
        "velocity_after": float(after),
        "velocity_change": float(after - before),
        "velocity_change_range": list(map(float, ends)),
        "velocity_change_is_bound": bool(is_bound),
    }
    if piece.depths is None or piece.depth_stds is None:
        return entry
    metres, places = (
        frame.scale * piece.depths,
        places_on_ground(frame, problem.domain, problem.stations),
    )
    medians = np.median(metres, axis=1)
    of_before, of_after = (
        [float(max(depth - half, 0)), float(depth + half)]
        for depth, half in zip(
            medians, (NINETY_PERCENT * frame.scale * std for std in piece.depth_stds), strict=True
        )
    )
    rows = zip(places, *metres.tolist(), strict=True)
    return entry | {
        "depth_before": float(medians[0]),
        "depth_before_range": of_before,
        "depth_after": float(medians[1]),
        "depth_after_range": of_after,
        "depths": [{"station": place, "before": old, "after": new} for place, old, new in rows],
    }


def _cautions(
    record: Record,
    surveys: list[SurveyEntry],
    found: list[Piece],
    close: list[RivalChange],
    earlier: int,
) -> Iterator[str]:
    """Of the last of these `surveys`. Its changes are numbered on from the `earlier` ones."""
    first, own = surveys[0], surveys[-1]
    if found and any(not each["changes"] for each in close):
        yield "Unchanged ground explains the picks about as well, so they do not prove a change."
    elif found and any(each["overlap"] < OTHER_SHAPE for each in close):
        yield "A change of another shape explains the picks about as well, so they do not settle this one."
    elif not found and any(each["changes"] for each in close):
        yield "A change explains the picks nearly as well, so they do not rule one out."
    if found and own["pairs_in_common"] < _FEW_PAIRS * own["picks_used"]:
        yield (
            f"Only {own['pairs_in_common']} of its {own['picks_used']} picks repeat a source and receiver of "
            f"{first['survey']}. What the model misses does not cancel for the rest, and may pass for a "
            "change."
        )
    if own["unexplained"]:
        groups = groups_in_words(record, own["unexplained"])
        yield f"Some picks are unexplained, so a change is not ruled out where they pass: {groups}."
    if own["rms"] > _NOISIER * first["rms"]:
        yield (
            f"Its residuals are {own['rms'] / first['rms']:.1f} times those of {first['survey']}. Either its "
            "picks are noisier, or the ground changed in a way that the model misses."
        )
    for number, piece in enumerate(found, earlier + 1):
        change, (before, after) = piece.change, piece.velocities
        if change.within != change.like and after > before and not change.model.movable:
            yield (
                f"Change {number} leaves nothing of a slow body, but first arrivals would pass round a "
                "remnant. Drill before you take it as filled."
            )
        if piece.lit.max() < DARK and piece.depths is None:
            yield f"Few rays cross change {number}, so that outline and velocity are poorly held."


def _notes(record: Record, figures: SurveyEntry, timing: int) -> Iterator[str]:
    """`timing` is the number of zero-offset picks that were read for the time zero."""
    yield from words_of(record).notes(record.survey)
    if left_out := len(record.survey) - figures["picks_used"] - timing:
        yield f"{left_out} of {len(record.survey)} picks were left out; residuals.csv says why."
    if mispicks := figures["mispicks"]:
        yield f"{mispicks} of the picks look wrong and were given little weight; see residuals.csv."

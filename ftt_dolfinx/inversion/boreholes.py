"""Boreholes and pins as marks under a line, and what the model says of each with its own hole left out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.domain.outline import Domain
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.logs import Logs, Mark, Tie, by_unknowns
from ftt_dolfinx.ground.priors import LOG_ERROR, WIDENING, Relief
from ftt_dolfinx.survey import Frame
from ftt_dolfinx.survey.boreholes import Boreholes
from ftt_dolfinx.survey.geometry import distinct_rows

BESIDE = 0.2  # of a spread: how far a hole may lie from the ground that is imaged


class Prediction(NamedTuple):
    """A tie's log depth and its standard deviation, by all the data but those of its hole."""

    tie: Tie
    log_depth: float
    std: float


def local_plans(holes: Boreholes, frame: Frame) -> Floats:
    """Where the holes stand along the model's level axes, (holes, 1 or 2), in local units."""
    return frame.snapped(_points(holes, frame))[:, :-1]


def _points(holes: Boreholes, frame: Frame) -> Floats:
    return np.column_stack([holes.plan, np.full(len(holes.plan), frame.anchor[-1])])


def notes_on_holes(holes: Boreholes, frame: Frame, domain: Domain) -> Iterator[str]:
    """How the table was read, and which of its holes lie beyond the surveyed ground."""
    yield from holes.notes
    plans = local_plans(holes, frame)
    beyond = frame.scale * np.linalg.norm(plans - plans.clip(domain.lower[:-1], domain.upper[:-1]), axis=1)
    for name, metres in zip(holes.names, beyond.round(1), strict=True):
        if metres:
            yield (
                f"{name} lies {metres:g} m beyond the {'line' if frame.dimension == 2 else 'sensors'}. Its "
                "log is compared with the nearest ground that was surveyed, and counts for less."
            )


def marks_of_holes(holes: Boreholes, frame: Frame, domain: Domain, relief: Relief | None) -> Iterator[Mark]:
    """The marks of each hole. One off the line gets a larger error, as the rock may lie otherwise there."""
    assert relief
    points = _points(holes, frame)
    plans = local_plans(holes, frame)
    within = plans.clip(domain.lower[:-1], domain.upper[:-1])
    beside = np.hypot(
        np.linalg.norm(plans - within, axis=1), (frame.distance_off(points) + holes.beside) / frame.scale
    )
    for hole, (line, plan, apart) in enumerate(zip(holes.lines, within, beside / domain.spread, strict=True)):
        where = f"{holes.file}, line {line}: {holes.names[hole]}"
        if apart > BESIDE:
            raise InputError(
                f"{where} lies {beside[hole] * frame.scale:.3g} m from the surveyed ground. Give its place "
                "in the picks' own coordinates and unit, or delete the line."
            )
        of_rock = "soil" if holes.ended_in_soil[hole] else "rock"
        for kind, depth in ((of_rock, holes.rock[hole]), ("water", holes.water[hole])):
            if kind == "rock" and depth > domain.thickness * frame.scale:
                raise InputError(
                    f"{where} has rock {depth:g} m down, but these picks reach no deeper than "
                    f"{domain.thickness * frame.scale:.3g} m. Give a depth below the ground, and not an "
                    "elevation, or delete the line."
                )
            if np.isfinite(depth):
                error = np.nan_to_num(holes.errors[hole], nan=usual_error(depth))
                error = np.hypot(error, depth * relief.std * apart / relief.length)
                yield Mark(hole, kind, plan, depth / frame.scale, error / frame.scale)


def marks_of_pins(segments: Floats, frame: Frame, domain: Domain, first_hole: int) -> Iterator[Mark]:
    """A mark at each end of each pin's segment. Their holes are numbered from `first_hole`."""
    if not (domain.ground and len(segments)):
        return
    ends = segments[:, :-1].reshape(-1, domain.dimension)
    labels = np.repeat(segments[:, -1], 2)
    depths = np.maximum(domain.ground(ends) - ends[:, -1], 0)
    holes = distinct_rows(ends[:, :-1])[1]
    for end, depth, hole, label in zip(ends, depths, holes, labels, strict=True):
        error = usual_error(depth * frame.scale) / frame.scale
        yield Mark(first_hole + int(hole), "pin", end[:-1], depth, error, int(label))


def usual_error(metres: float) -> float:
    """The error in metres of a logged depth for which none is stated."""
    return float(np.hypot(LOG_ERROR[0], LOG_ERROR[1] * metres))


def predictions(logs: Logs, fit: LinearFit, widened: LinearFit) -> list[Prediction]:
    """Each tie's log depth as predicted with its own hole left out.

    The depths are from the model's own `fit`, and their stds from the fit with the `widened` priors.
    """
    ties = list(logs.ties(fit.state))
    found = list[Prediction]()
    for hole in sorted({tie.mark.hole for tie in ties}):
        own = [tie for tie in ties if tie.mark.hole == hole]
        pulls = [tie.weight * tie.slope * tie.residual for tie in own]
        shifts = _without(own, fit) @ pulls
        variances = np.diag(_without(own, widened))
        stds = WIDENING * np.sqrt(variances)
        found += map(Prediction, own, np.log([tie.depth for tie in own]) + shifts, stds)
    return found


def _without(ties: list[Tie], fit: LinearFit) -> Floats:
    """The covariance of the ties' log depths, if their own marks were not known."""
    responses = by_unknowns(ties, fit.unknowns) @ fit.root
    known = responses @ responses.T
    precisions = np.array([tie.weight * tie.slope**2 for tie in ties])
    return np.linalg.solve(np.eye(len(ties)) - known * precisions, known)

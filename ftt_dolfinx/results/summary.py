"""The record of a finished inversion, with the content of summary.json."""

import platform
from collections import Counter
from importlib.metadata import version
from typing import cast

import dolfinx
import numba
import numpy as np
from petsc4py import PETSc

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.fitting.neighbours import NEIGHBOURS
from ftt_dolfinx.ground.priors import CLOSE
from ftt_dolfinx.inversion.laws import supported_ratio
from ftt_dolfinx.inversion.posterior import FAR
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.phasefield.law import own_phases
from ftt_dolfinx.results.anisotropy import anisotropy_of, doubts_of_anisotropy
from ftt_dolfinx.results.bodies import Body, find_bodies
from ftt_dolfinx.results.boreholes import boreholes_of, log_cautions, marked_rock, rock_velocity_of
from ftt_dolfinx.results.cautions import cautions
from ftt_dolfinx.results.depths import depths_under, places_on_ground
from ftt_dolfinx.results.ensemble import probabilities, widened
from ftt_dolfinx.results.entries import Blur, BodyEntry, Depth, Material, Range, Rival
from ftt_dolfinx.results.faults import warning_of
from ftt_dolfinx.results.files.geography import doubts_of_placement, placement_notes
from ftt_dolfinx.results.finding import finding
from ftt_dolfinx.results.gravity import density_of, gravity_notes, gravity_of
from ftt_dolfinx.results.layers import material_names
from ftt_dolfinx.results.least_found import least_found_of
from ftt_dolfinx.results.lost.words import loss_notes, loss_warnings
from ftt_dolfinx.results.mispicks import groups_in_words, unexplained_groups
from ftt_dolfinx.results.notes import fit_notes
from ftt_dolfinx.results.piles import has_logs, is_mispick, is_of_flaw, with_late_runs
from ftt_dolfinx.results.radar import radar_of
from ftt_dolfinx.results.ranges import Ranges, velocity_limit
from ftt_dolfinx.results.readings import readings_of
from ftt_dolfinx.results.record import Record, reasons_left_out
from ftt_dolfinx.results.schema import Summary
from ftt_dolfinx.results.sensors import faults_of
from ftt_dolfinx.results.several_lines import advice_on_lines
from ftt_dolfinx.results.shadows import Shadows, given_labels
from ftt_dolfinx.results.velocity_depths import best_layers_of, top_of, velocity_depths_of
from ftt_dolfinx.results.words import losses_of, words_for, words_of
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.storage import FORMAT_VERSION
from ftt_dolfinx.survey import diagnose

_NO_MATERIAL: Material = {
    "velocity": None,
    "velocity_range": None,
    "velocity_is_upper_bound": False,
    "variation": "constant",
}


def record_from(problem: Problem, solution: Solution) -> Record:
    model, members = solution.model, solution.members
    shares = None if members is None else probabilities(members, model)
    margins = np.clip(own_phases(solution.posterior.margins), -FAR, FAR)[np.argsort(model.labels)]
    margins = margins if len(margins) > 1 else FAR * margins
    bodies = find_bodies(model)
    stations = problem.layout.stations(problem.picks)
    cells = problem.resolutions[-1][0]
    depths = (
        depths_under(model, margins, solution.sampled, problem.domain, cells, stations)
        if problem.layout.has_depths
        else []
    )
    shadows = Shadows.of(problem, solution, bodies, depths)
    depths += marked_rock(problem, solution)
    record = Record(
        survey=problem.survey,
        model=model,
        summary=_summarise(problem, solution, bodies, shadows, shares, depths),
        predicted=solution.predicted,
        errors=solution.errors,
        trust=solution.trust,
        coverage=solution.coverage,
        sampled=solution.sampled,
        smooth_slowness=solution.smooth_slowness,
        probabilities=shares,
        margins=margins,
        least_found=solution.least_found,
        history=solution.history,
        snapshots=solution.snapshots,
    )
    # The words are read off the record, as the report's tables are, so that the two agree.
    summary = record.summary
    summary |= cast(Summary, dict(words_for(problem.layout).findings(record)))
    losses = losses_of(problem.survey, problem.settings)
    summary["lost_signal"] = losses.groups
    summary["unlogged"] = losses.unlogged
    summary["unexplained"] = unexplained_groups(record)
    if has_logs(record) and problem.settings.materials != 1:
        summary["flaws"] = with_late_runs(record)
    summary["mispicks"] = int(is_mispick(record).sum())
    concerns, remarks = _remarks_of_check(record, problem.settings)
    summary["warnings"] = [
        *loss_warnings(problem.survey, losses),
        *summary["warnings"],
        *words_of(record).cautions(record),
        *concerns,
        *doubts_of_placement(problem.settings.crs, problem.on_map),
    ]
    if summary["unexplained"]:
        summary["warnings"].append(
            f"Some picks that were set aside are not scattered: {groups_in_words(record)}. "
            "Check those traces and their sensors. If they are sound, the model is wrong there."
        )
    summary["notes"] += [*remarks, *placement_notes(problem.settings.crs, problem.on_map)]
    summary["notes"] += loss_notes(problem.survey, losses)
    summary["radar"] = radar_of(record)
    summary["least_found"] = least_found_of(record)
    summary["readings"] = readings_of(record)
    summary["finding"] = finding(record)
    summary["notes"] += fit_notes(problem, solution, shadows, summary, material_names(record))
    summary["notes"] += gravity_notes(problem, solution)
    summary |= cast(Summary, solution.of_terms)  # a term from outside may add keys of its own
    return record


def _remarks_of_check(record: Record, settings: Settings) -> tuple[list[str], list[str]]:
    """What `check` says of the picks: the warnings, and the notes, with what the noise model allows for."""
    diagnosis = diagnose(record.survey, with_delays=settings.delays != "off")
    concerns = [each for each in words_of(record).concerns(diagnosis) if each not in diagnosis.of_noise]
    # A flaw's picks may be wildly late, and are no noise.
    of_flaw = is_of_flaw(record)
    of_noise = (diagnose(record.survey.select(~of_flaw)) if of_flaw.any() else diagnosis).of_noise
    if settings.loss == "robust":
        return concerns, [*diagnosis.notes, *of_noise]
    return [*concerns, *of_noise], list(diagnosis.notes)


def _summarise(
    problem: Problem,
    solution: Solution,
    bodies: list[Body],
    shadows: Shadows,
    shares: Floats | None,
    depths: list[Depth],
) -> Summary:
    survey, frame, model = problem.survey, problem.frame, solution.model
    used, labels = problem.picks.rows, range(len(solution.velocities))
    residuals = (survey.times - solution.predicted)[used]
    known = {0, *given_labels(problem), *(body.material for body in bodies)}
    anisotropy = anisotropy_of(solution)
    ranges, ensemble = Ranges.of(problem, solution, bodies, shadows), None
    if solution.members is not None:
        ranges, ensemble = widened(solution.members, model, bodies, ranges, velocity_limit(problem))
    materials: list[Material] = [
        {
            "velocity": solution.velocities[label] if label in known else None,
            "velocity_range": ranges.velocities[label] if label in known else None,
            "velocity_is_upper_bound": label in shadows.bounded,
            "is_void": label == solution.void,
            "variation": solution.variation[label],
            **top_of(solution, label),
        }
        for label in labels
    ]
    host, body = [*materials, _NO_MATERIAL][:2]
    reasons = reasons_left_out(survey, solution.predicted)
    return {
        "format_version": FORMAT_VERSION,
        "finding": "",
        "converged": solution.converged,
        "chi2": float(np.mean((residuals / solution.errors[used]) ** 2)),
        "rms": float(np.sqrt(np.mean(residuals**2))),
        "velocities": {"host": host["velocity"], "body": body["velocity"]},
        "body_velocity_is_upper_bound": body["velocity_is_upper_bound"],
        "variation": {"host": host["variation"], "body": body["variation"]},
        "materials": materials,
        "body_found": bool(bodies),
        "bodies": [
            _describe(each, problem, solution, sizes)
            for each, sizes in zip(bodies, ranges.sizes, strict=True)
        ],
        "depths": depths,
        "velocity_depths": velocity_depths_of(problem, solution),
        "ground": ground_of(problem),
        "best_layers": best_layers_of(problem, solution),
        "boreholes": boreholes_of(problem, solution),
        "rock_velocity": rock_velocity_of(solution),
        "positions": problem.positions.rows.tolist() if problem.positions else None,
        "positions_unit": problem.positions.length_unit if problem.positions else None,
        "anisotropy": anisotropy,
        "blur": _blur_of(problem, solution),
        "gravity": gravity_of(problem, solution),
        "interface_size": solution.interface_size if bodies else 0.0,
        "evidence": cast(list[Rival], solution.evidence.rivals),
        "evidence_margin": CLOSE * solution.evidence.price_factor,
        "ensemble": ensemble,
        "faults": (faults := faults_of(problem, solution)),
        "warnings": [
            *filter(None, [advice_on_lines(problem)]),
            *problem.layout.doubts(),
            *map(warning_of, faults),
            *cautions(problem, solution, bodies, shares),
            *log_cautions(problem, solution),
            *doubts_of_anisotropy(anisotropy, supported_ratio(problem.domain)),
        ],
        "notes": words_for(problem.layout).notes(survey),
        "survey": survey.name,
        "layout": problem.layout.name,
        "subject": problem.layout.subject,
        "domain": problem.domain.kind,
        "dimension": frame.dimension,
        "off_plane": frame.off_plane,
        "picks_used": len(used),
        "picks_left_out": dict(Counter(reasons[reasons != ""]).most_common()),
        "noise": solution.noise,
        "picks_per_error": solution.noise_model.picks_per_error,
        "error_correlations": dict(zip(NEIGHBOURS, solution.noise_model.correlations, strict=True)),
        "error_growth": solution.noise_model.growth,
        "source_delays": bool(len(model.source_delays)),
        "receiver_delays": bool(len(model.receiver_delays)),
        "time_zero": model.time_zero,
        "sigma": solution.sigma,
        "cells": problem.resolutions[-1][0],
        "interface_width": solution.interface_width,
        "evaluations": solution.evaluations,
        "settings": problem.settings.model_dump(mode="json"),
        "fingerprint": problem.fingerprint,
        "versions": {
            "ftt-dolfinx": version("ftt-dolfinx"),
            "python": platform.python_version(),
            "dolfinx": dolfinx.__version__,
            "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
            "numba": numba.__version__,
            "numpy": np.__version__,
        },
        # These are read off the record, once there is one.
        "damage": None,
        "flaws": None,
        "lost_signal": [],
        "unlogged": [],
        "unexplained": [],
        "mispicks": 0,
    }


def _blur_of(problem: Problem, solution: Solution) -> Blur | None:
    if not (width := solution.model.blur):
        return None
    implied = problem.layout.blur_at_one_hertz(problem.picks) / width
    return {"width": width * problem.frame.scale, "frequency": problem.settings.hertz or implied}


def ground_of(problem: Problem) -> list[list[float]]:
    """The summary's `ground`: the surface over each sensor of a survey from the surface."""
    return (
        places_on_ground(problem.frame, problem.domain, problem.stations) if problem.layout.has_depths else []
    )


def _describe(body: Body, problem: Problem, solution: Solution, sizes: Range) -> BodyEntry:
    ends = np.column_stack([body.lower, body.upper]).tolist()
    return {
        "material": body.material,
        "centre": dict(zip(problem.survey.axes, body.centre.tolist(), strict=True)),
        "extent": dict(zip(problem.frame.axis_names, ends, strict=True)),
        "size": body.size,
        "velocity": body.velocity,
        "size_range": sizes,
        **density_of(solution, body, sizes),
    }

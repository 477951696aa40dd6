"""The record of a finished inversion, with the content of summary.json."""

import platform
from collections import Counter
from importlib.metadata import version
from typing import Any

import dolfinx
import numba
import numpy as np
from petsc4py import PETSc

from ftt_dolfinx.arrays import Floats
from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.inversion.solution import Solution
from ftt_dolfinx.results.bodies import Body, find_bodies
from ftt_dolfinx.results.cautions import SHADOW, cautions, core_coverage
from ftt_dolfinx.results.finding import finding, fit_notes
from ftt_dolfinx.results.ranges import ensemble_statistics
from ftt_dolfinx.results.record import LITTLE_TRUST, Record, reasons_left_out
from ftt_dolfinx.storage import FORMAT_VERSION
from ftt_dolfinx.survey import diagnose


def record_from(problem: Problem, solution: Solution) -> Record:
    probability, ranges = None, None
    if solution.members is not None:
        probability, ranges = ensemble_statistics(solution.members, solution.model)
    return Record(
        survey=problem.survey,
        model=solution.model,
        summary=_summarise(problem, solution, probability, ranges),
        predicted=solution.predicted,
        errors=solution.errors,
        trust=solution.trust,
        coverage=solution.coverage,
        sampled=solution.sampled,
        probability=probability,
        history=solution.history,
        snapshots=solution.snapshots,
    )


def _summarise(
    problem: Problem, solution: Solution, probability: Floats | None, ranges: dict[str, Any] | None
) -> dict[str, Any]:
    survey, frame, model = problem.survey, problem.frame, solution.model
    used, bodies = problem.picks.rows, find_bodies(model)
    residuals = (survey.times - solution.predicted)[used]
    host, body = solution.velocities
    given_body = problem.settings.velocities[1] is not None
    in_core = core_coverage(problem, solution, bodies)
    # The estimate is the weakest contrast that fits, at which some rays cross a body that truly turns all.
    bound, shadowed = in_core < 1 and not given_body, in_core < SHADOW
    mispicks = int((solution.trust[used] < LITTLE_TRUST).sum())
    reasons = reasons_left_out(survey, solution.predicted)
    return {
        "format_version": FORMAT_VERSION,
        "finding": finding(problem, solution, bodies, bound),
        "converged": solution.converged,
        "chi2": float(np.mean((residuals / solution.errors[used]) ** 2)),
        "rms": float(np.sqrt(np.mean(residuals**2))),
        "velocities": {"host": host, "body": body if bodies or given_body else None},
        "body_velocity_is_upper_bound": bound,
        "variation": dict(zip(("host", "body"), solution.variation, strict=True)),
        "body_found": bool(bodies),
        "bodies": [_describe(each, problem) for each in bodies],
        "interface_size": solution.interface_size if bodies else 0.0,
        "ensemble": ranges,
        "warnings": [*cautions(problem, solution, bodies, probability, shadowed), *diagnose(survey).concerns],
        "notes": [
            *survey.notes,
            *fit_notes(problem, solution, mispicks, explain_bound=bound and not shadowed),
        ],
        "survey": survey.name,
        "layout": problem.layout,
        "domain": problem.domain.kind,
        "dimension": frame.dimension,
        "off_plane": frame.off_plane,
        "picks_used": len(used),
        "picks_left_out": dict(Counter(reasons[reasons != ""]).most_common()),
        "mispicks": mispicks,
        "noise": solution.noise,
        "source_delays": bool(len(model.delays)),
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
    }


def _describe(body: Body, problem: Problem) -> dict[str, Any]:
    ends = np.column_stack([body.lower, body.upper]).tolist()
    return {
        "centre": dict(zip(problem.survey.axes, body.centre.tolist(), strict=True)),
        "extent": dict(zip(problem.frame.axis_names, ends, strict=True)),
        "size": body.size,
        "velocity": body.velocity,
    }

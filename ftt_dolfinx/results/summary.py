"""The content of summary.json."""

import platform
import shlex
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
from ftt_dolfinx.results.cautions import cautions, is_shadowed
from ftt_dolfinx.results.record import LITTLE_TRUST
from ftt_dolfinx.results.user_units import length_decimals, speed
from ftt_dolfinx.settings import Settings, flag
from ftt_dolfinx.storage import FORMAT_VERSION
from ftt_dolfinx.survey import diagnose

_NAMED_BODIES = 3


def summarise(problem: Problem, solution: Solution, ranges: dict[str, Any] | None) -> dict[str, Any]:
    survey, frame, model = problem.survey, problem.frame, solution.model
    used, bodies = problem.picks.rows, find_bodies(model)
    residuals = (survey.times - solution.predicted)[used]
    host, body = solution.velocities
    given_body = problem.settings.velocities[1] is not None
    # The estimate is the weakest contrast that fits, at which some rays cross a body that truly turns all.
    bound = is_shadowed(solution, bodies, share=1.0) and not given_body
    mispicks = int((solution.trust[used] < LITTLE_TRUST).sum())
    return {
        "format_version": FORMAT_VERSION,
        "finding": _finding(problem, solution, bodies, bound),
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
        "warnings": [*cautions(solution, bodies), *diagnose(survey).concerns],
        "notes": [*survey.notes, *_notes(problem, solution, mispicks)],
        "survey": survey.name,
        "layout": problem.layout,
        "domain": problem.domain.kind,
        "dimension": frame.dimension,
        "off_plane": frame.off_plane,
        "picks_used": len(used),
        "picks_left_out": dict(Counter(survey.left_out[~survey.usable]).most_common()),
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


def ensemble_statistics(solution: Solution) -> tuple[Floats | None, dict[str, Any] | None]:
    """The probability of the body at each point, and the 5th to 95th percentiles over the members."""
    if solution.ensemble is None:
        return None, None
    model = solution.model
    volumes = model.mesh.point_volumes() * model.frame.scale**model.frame.dimension
    velocities, inside = solution.ensemble.aligned(model.phase, model.body_is_slower, volumes)

    def spread(values: Floats) -> list[float] | None:
        return None if np.isnan(values).all() else np.nanpercentile(values, [5, 95]).tolist()

    return inside.mean(axis=0), {
        "members": len(inside),
        "members_with_body": int(inside.any(axis=1).sum()),
        "host_velocity": spread(velocities[:, 0]),
        "body_velocity": spread(velocities[:, 1]),
        "body_size": spread(inside @ volumes),
    }


def command_line(picks: str, settings: Settings, out: str) -> str:
    """The command that repeats a run."""
    words = ["ftt", "invert", picks, "--out", out]
    for name, value in settings.model_dump(
        exclude_defaults=True, exclude={"resume", "overwrite", "quiet"}
    ).items():
        values = value if isinstance(value, tuple) else () if value is True else (value,)
        words += [flag(name), *("auto" if each is None else str(each) for each in values)]
    return shlex.join(words)


def _describe(body: Body, problem: Problem) -> dict[str, Any]:
    ends = np.column_stack([body.lower, body.upper]).tolist()
    return {
        "centre": dict(zip(problem.survey.axes, body.centre.tolist(), strict=True)),
        "extent": dict(zip(problem.frame.axis_names, ends, strict=True)),
        "size": body.size,
        "velocity": body.velocity,
    }


def _finding(problem: Problem, solution: Solution, bodies: list[Body], bound: bool) -> str:
    host = speed(solution.velocities[0])
    if not bodies:
        return f"No body found: none improves on one material of {host}."
    digits = length_decimals(problem.frame.scale)
    unit = "m\N{SUPERSCRIPT TWO}" if problem.frame.dimension == 2 else "m\N{SUPERSCRIPT THREE}"
    parts = []
    for body in bodies[:_NAMED_BODIES]:
        centre = dict(zip(problem.survey.axes, body.centre, strict=True))
        if problem.survey.vertical == "depth" and "z" in centre:
            centre["depth"] = -centre.pop("z")
        place = ", ".join(f"{axis} = {x:z.{digits}f}" for axis, x in centre.items())
        velocity = f"{speed(body.velocity)}{' or slower' if bound else ''}"
        parts.append(f"{float(f'{body.size:.3g}'):,g} {unit} centred at {place} m, {velocity}")
    if len(bodies) > _NAMED_BODIES:
        parts.append(f"and {len(bodies) - _NAMED_BODIES} smaller")
    kind = "slow" if solution.model.body_is_slower else "fast"
    count = f"One {kind} body" if len(bodies) == 1 else f"{len(bodies)} {kind} bodies"
    return f"{count} in a host of {host}: {'; '.join(parts)}."


def _notes(problem: Problem, solution: Solution, mispicks: int) -> list[str]:
    notes, frame, delays = [], problem.frame, solution.model.delays
    if frame.dimension < len(problem.survey.axes):
        notes.append(
            f"The sensors were projected onto a plane; the furthest is {frame.off_plane:.3g} m off it."
        )
    if left_out := len(problem.survey) - len(problem.picks):
        notes.append(f"{left_out} of {len(problem.survey)} picks were left out; residuals.csv says why.")
    if mispicks:
        notes.append(f"{mispicks} of the picks look wrong and were given little weight; see residuals.csv.")
    if not solution.errors_stated:
        notes.append("No errors were stated, so they were estimated from the residuals.")
    if len(delays):
        notes.append(
            "Each source was given a time delay, "
            f"from {delays[:, -1].min():.3g} to {delays[:, -1].max():.3g} s. "
            "--delays off forbids that."
        )
    for name, variation in zip(("host", "body"), solution.variation, strict=True):
        if variation != "constant" and (name == "host" or (solution.model.phase > 0).any()):
            how = "with depth" if variation == "gradient" else "smoothly"
            notes.append(f"The {name}'s velocity varies {how}; the figure given is its mean.")
    return notes

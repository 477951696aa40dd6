"""The options that were given for an inversion and had no effect on it, each with the reason."""

from collections.abc import Iterator

import numpy as np

from ftt_dolfinx.inversion.problem import Problem
from ftt_dolfinx.petsc_options import petsc_words
from ftt_dolfinx.results.schema import Summary
from ftt_dolfinx.settings import PAPERS_PROBLEM, Settings, flag, given_options

type Reasons = Iterator[tuple[str, str]]
"""The name of an option, and the rest of a sentence that says what became of it if it was given."""

_OF_BOUNDARIES = ("sigma", "gamma", "interface_width", "optimizer", "max_evaluations")
_NO_BOUNDARY = "is for fitting boundaries, and the model has none"


def name_unused_options(summary: Summary, settings: Settings, problem: Problem, has_out: bool) -> None:
    """Add to the summary a warning for each option that could not apply, and a note for each that was moot.

    The `settings` are as the user gave them, before `--method paper` replaced any.
    """
    given = {name for name, value in given_options(settings).items() if value is not None}
    for remarks, reasons in (
        (summary["warnings"], _not_applied(settings, problem, has_out)),
        (summary["notes"], _moot(settings, summary)),
    ):
        remarks.extend(f"{flag(name)} {fate}." for name, fate in dict(reasons).items() if name in given)
    if of_tao := ", ".join(word for word in petsc_words() if word.startswith("-tao_")):
        if settings.optimizer == "descent":
            summary["warnings"].append(f"{of_tao} had no effect, as --optimizer descent does not use TAO.")
        elif not _has_boundary(summary):
            summary["notes"].append(f"TAO ({of_tao}) {_NO_BOUNDARY}.")


def _not_applied(settings: Settings, problem: Problem, has_out: bool) -> Reasons:
    """The options that another option, or the kind of survey, puts out of use. The last reason counts."""
    cells = problem.resolutions[-1][0]
    if settings.seed and not settings.ensemble:
        yield "seed", "had no effect, as only --ensemble draws random numbers"
    if settings.overwrite and not has_out:
        yield "overwrite", "had no effect, as no folder was given as `out`"
    if settings.anisotropy == "auto" and not any(law.law for law in problem.constraints.laws):
        where = "with --scheme paper" if settings.scheme == "paper" else "under a surface or in a pile"
        yield "anisotropy", f"auto had no effect, as no anisotropy is sought {where}"
    if settings.frequency == "auto" and not problem.layout.seeks_blur:
        yield (
            "frequency",
            "auto had no effect, as picks from the surface cannot show one. Give it, as in 60Hz",
        )
    if problem.mesh and settings.domain != "auto":
        yield "domain", "did not shape the ground, as that is your mesh"
    if settings.cells and cells != settings.cells:
        yield "cells", f"{settings.cells} was raised to {cells}, as the grid is never coarser than your mesh"
    if problem.earlier and not np.ptp(problem.earlier.material):
        yield "start", "had no effect, as that result has no boundary to start from"
    if not problem.layout.has_slips:
        yield "slips", f"had no effect, as no slips are sought in a {problem.layout.subject}"
    if settings.method == "paper":
        if not (problem.others and type(problem.layout).renumbering):  # there the numbering is still tested
            yield "slips", "had no effect, as --method paper seeks no slips"
        for name, value in PAPERS_PROBLEM.items():
            if (own := getattr(settings, name)) != value:
                yield name, f"{own} had no effect, as --method paper always has {flag(name)} {value}"


def _moot(settings: Settings, summary: Summary) -> Reasons:
    """The options that were left with nothing to do in the model that was found."""
    if not _has_boundary(summary):
        for name in _OF_BOUNDARIES:
            yield name, _NO_BOUNDARY
    if len(settings.names) != (count := len(summary["materials"]) + bool(summary.get("rock_velocity"))):
        yield (
            "names",
            f"gives {len(settings.names)} names, and the result has {count} "
            "to name. They were named in order",
        )
    if not summary["bodies"]:
        yield "density_contrast", "is of a body, and the model has none"
    if any(
        each["is_void"] and each["velocity"] and each["velocity"] in settings.velocities
        for each in summary["materials"]
    ):
        yield "void", "did not set the void's velocity, as --velocities gives it. Give auto there"


def _has_boundary(summary: Summary) -> bool:
    return bool(summary["bodies"] or summary.get("changes"))

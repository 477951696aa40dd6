"""Warnings that a change which was found may lie in the notes or the triggers, and not in the ground."""

from collections.abc import Iterator

from ftt_dolfinx.domain.numbering import renumbering
from ftt_dolfinx.inversion.problem import LaterSurvey, Problem
from ftt_dolfinx.results.faults import fault_of


def doubts_of_numbering(problem: Problem, later: LaterSurvey) -> Iterator[str]:
    """A warning if the picks suggest another numbering of a ring, but do not prove it or do not say which."""
    if not (found := renumbering(problem.noted, later.noted)):
        return
    if not found.is_proven:
        slip = fault_of(found.slip, later.noted, problem.frame, problem.layout)["description"]
        yield (
            f"{slip} The picks do not prove that, so it was not mended, but it would pass for a change. "
            "Check the field notes."
        )
    elif not found.is_settled:
        yield (
            "The section is nearly symmetric, so another numbering of the ring fits as well, and a change "
            "may lie at a turned or mirrored place. Check the field notes."
        )


def doubts_of_delays(problem: Problem) -> Iterator[str]:
    """A warning, with its cure, if the surveys were allowed no delays of their own."""
    if problem.settings.delays != "off":
        return
    is_papers = problem.settings.method == "paper"
    cure = "Leave out --method paper, which allows none" if is_papers else "Allow them with --delays auto"
    yield (
        "Delays are off, so a trigger that differs between the surveys passes for a change beside its "
        f"source. {cure}."
    )

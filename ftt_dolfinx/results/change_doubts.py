"""Warnings that a change which was found may lie in the notes or the triggers, and not in the ground."""

from collections.abc import Iterator

from ftt_dolfinx.comparison.problem import LaterSurvey, RepeatProblem
from ftt_dolfinx.results.faults import fault_of
from ftt_dolfinx.results.words import words_for


def doubts_of_numbering(problem: RepeatProblem, later: LaterSurvey) -> Iterator[str]:
    """A warning if the picks suggest another numbering of a ring, but do not prove it or do not say which."""
    if not (found := problem.renumbering(later.noted)):
        return
    if not found.is_proven:
        slip = fault_of(found.slip, later.noted, problem.frame, words_for(problem.layout).numbers)[
            "description"
        ]
        yield (
            f"{slip} The picks do not prove that, so it was not mended, but it would pass for a change. "
            "Check the field notes."
        )
    elif not found.is_settled:
        yield (
            "The section is nearly symmetric, so another numbering of the ring fits as well, and a change "
            "may lie at a turned or mirrored place. Check the field notes."
        )


def doubts_of_delays(problem: RepeatProblem) -> Iterator[str]:
    """A warning, with its cure, if the surveys were allowed no delays of their own."""
    if problem.settings.delays != "off":
        return
    is_papers = problem.settings.method == "paper"
    cure = "Leave out --method paper, which allows none" if is_papers else "Allow them with --delays auto"
    yield (
        "Delays are off, so a trigger that differs between the surveys passes for a change beside its "
        f"source. {cure}."
    )

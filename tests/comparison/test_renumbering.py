"""What a comparison does and says about a ring that was renumbered."""

from mpi4py import MPI

import pytest
from rings import NEW_ROT, OVAL, ROT, ROUND, mirrored, ring_survey, turned

from ftt_dolfinx import InputError, Settings, compare
from ftt_dolfinx.comparison.problem import LaterSurvey, RepeatProblem
from ftt_dolfinx.results.change_doubts import doubts_of_delays, doubts_of_numbering
from ftt_dolfinx.synthetic import layouts

QUICK = {"cells": 24, "anisotropy": "none", "background": "constant"}


def problem_of(first, later, **options):
    return RepeatProblem.comparing(first, [LaterSurvey(later, later)], Settings(**options), MPI.COMM_SELF)


@pytest.mark.long
def test_it_is_named_and_mended_and_is_no_change():
    summary = compare(ring_survey(ROUND, [ROT]), ring_survey(ROUND, [ROT], mirrored(0), 1), **QUICK).summary
    assert summary["changes"] == []
    assert [(each["kind"], each["action"], each["survey"]) for each in summary["faults"]] == [
        ("renumbered", "mended", 1)
    ]
    assert "renumbered the other way round" in summary["warnings"][0]


@pytest.mark.long
def test_it_is_only_named_if_slips_are_kept():
    later = ring_survey(ROUND, [ROT], turned(3), 1)
    summary = compare(ring_survey(ROUND, [ROT]), later, slips="keep", **QUICK).summary
    assert summary["changes"]
    assert [(each["kind"], each["action"]) for each in summary["faults"]] == [("renumbered", "kept")]
    assert (
        "from another start since the first survey: sensors 10 and 11 stood at x 0.3,"
        in summary["warnings"][0]
    )


def test_a_first_survey_with_the_wrong_numbers_is_refused():
    with pytest.raises(InputError, match="Correct the numbers in survey 1"):
        compare(ring_survey(OVAL, [], turned(2)), ring_survey(OVAL, [], seed=1), **QUICK)


def test_a_change_in_a_symmetric_section_may_lie_elsewhere():
    problem = problem_of(ring_survey(OVAL, []), ring_survey(OVAL, [NEW_ROT], turned(1), 1))
    (doubt,) = doubts_of_numbering(problem, problem.later[0])
    assert "a turned or mirrored place" in doubt


def test_a_numbering_that_is_not_proven_is_still_named():
    faint = (ROT[0], 0.022)
    problem = problem_of(ring_survey(ROUND, [faint]), ring_survey(ROUND, [faint], turned(4), 1))
    (doubt,) = doubts_of_numbering(problem, problem.later[0])
    assert "it was not mended" in doubt


def test_the_papers_method_is_not_advised_to_take_delays():
    surveys = ring_survey(ROUND, []), ring_survey(ROUND, [ROT])
    (usual,) = doubts_of_delays(problem_of(*surveys, delays="off"))
    (papers,) = doubts_of_delays(problem_of(*surveys, method="paper", velocities=(1500, 1100)))
    assert "--delays auto" in usual
    assert "--delays" not in papers
    assert "Leave out --method paper" in papers


def test_wells_have_no_numbering_to_turn():
    wells = layouts.crosshole(20, 30, 11, 11).with_times(0.01)
    assert problem_of(wells, wells).renumbering(wells) is None

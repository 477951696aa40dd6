"""A problem with later surveys of the same ground, and the slips in those, which would pass for changes."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, NamedTuple

from mpi4py import MPI

from ftt_dolfinx.comparison.picks import RepeatPicks
from ftt_dolfinx.comparison.terms import RepeatSearcher
from ftt_dolfinx.domain.numbering import Renumbering
from ftt_dolfinx.domain.site import Site
from ftt_dolfinx.errors import InputError
from ftt_dolfinx.inversion.attempts import Attempt, best_attempt, searchers, with_slips
from ftt_dolfinx.inversion.problem import Problem, placed
from ftt_dolfinx.search.layout import Layout
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.smooth import smooth_model
from ftt_dolfinx.settings import Settings
from ftt_dolfinx.survey import Survey
from ftt_dolfinx.survey.slips import Slip

# What is known of the first survey's ground need not hold for a later one's.
_OF_FIRST_GROUND = dict.fromkeys(
    ("pin", "rim", "boreholes", "gravity", "density_contrast", "start", "positions")
)


class LaterSurvey(NamedTuple):
    """A later visit to the same ground: as it is fitted, as it was noted, and the slips that were found."""

    survey: Survey
    noted: Survey
    slips: tuple[Slip, ...] = ()


@dataclass(frozen=True, eq=False)
class RepeatProblem(Problem):
    """The first survey's problem, with the `later` surveys. Their picks are its `others`."""

    later: tuple[LaterSurvey, ...] = ()

    @classmethod
    def comparing(
        cls, survey: Survey, later: Sequence[LaterSurvey], settings: Settings, comm: MPI.Comm, **given: Any
    ) -> RepeatProblem:
        """The problem of a comparison. Collective.

        `given` are the mesh and the earlier model, as `Problem.of` takes them.
        """
        later = [each._replace(survey=placed(each.survey, settings, comm)[1]) for each in later]
        layout = Layout.of(Site.of(placed(survey, settings, comm)[1]), settings)
        for each in later:
            layout.require_common_ground(each.survey)
        problem = cls.of(survey, settings, comm, others=[each.survey for each in later], **given)
        given = {"mesh": problem.mesh, "earlier": problem.earlier}
        again = partial(cls.comparing, later=later, settings=problem.settings, comm=comm, **given)
        return replace(problem, later=tuple(later), of_survey=again)

    def of_visits(self, first: Searcher, visits: Sequence[int] | None = None) -> RepeatSearcher:
        """The `first` survey's searcher with the picks of these later visits too, or of all."""
        later = [self.others[number - 1] for number in visits] if visits else self.others
        return RepeatSearcher.of(first, RepeatPicks.joining([self.picks, *later]))

    def with_later_slips(self, slips: Sequence[tuple[Slip, ...]]) -> RepeatProblem:
        """The problem with these slips of each later survey, mended unless they are kept. Collective."""
        if not any(slips):
            return self
        is_mended = self.settings.slips == "auto"
        later = [
            LaterSurvey(
                reduce(lambda survey, slip: slip.mended(survey), own * is_mended, each.noted), each.noted, own
            )
            for each, own in zip(self.later, slips, strict=True)
        ]
        return replace(
            self.of_survey(self.survey, later=later), fingerprint=self.fingerprint, notes=self.notes
        )

    def later_slips(self, comm: MPI.Comm) -> list[tuple[Slip, ...]]:
        """Each later survey's slips: its numbering against the first survey, and then its own. Collective."""
        settings = self.settings.model_copy(update=_OF_FIRST_GROUND)
        found = []
        for each in self.later:
            renumbered = self._renumbered(each.survey)
            survey = renumbered[0].mended(each.survey) if renumbered else each.survey
            alone = Problem.of(survey, settings, comm, self.mesh)
            with ExitStack() as stack:
                searcher, subset = searchers(alone, comm, stack)
                attempts = with_slips(Attempt(alone, searcher, subset, smooth_model(subset)), stack)
                weighed = best_attempt(attempts, lambda _: None)[1] if len(attempts) > 1 else []
                found.append(renumbered + (weighed[0][1].slips if weighed else ()))
        return found

    def renumbering(self, later: Survey) -> Renumbering | None:
        """Another numbering of a later survey's sensors, if the layout has any and the picks suggest one."""
        find = type(self.layout).renumbering
        return find(self.noted, later) if find else None

    def _renumbered(self, later: Survey) -> tuple[Slip, ...]:
        """The slip of a later survey's numbering, if the picks prove one."""
        found = self.renumbering(later)
        if not (found and found.is_proven):
            return ()
        if found.is_of_first and self.settings.slips == "auto":
            raise InputError(
                f"{self.noted.name} and {later.name} seem to number the ring's sensors differently, and only "
                f"the times of {later.name} suit the sensors' places. Correct the numbers in "
                f"{self.noted.name}, or give --slips keep if they are right"
            )
        return (found.slip,)

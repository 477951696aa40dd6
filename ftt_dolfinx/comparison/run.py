"""A comparison from start to end: what it adds to one survey's run, to its checkpoint and to its solution."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ftt_dolfinx.arrays import Floats, Ints
from ftt_dolfinx.comparison.changes import Change, ChangedGround, ground_of_change
from ftt_dolfinx.comparison.noise import first_picks
from ftt_dolfinx.comparison.picks import RepeatPicks
from ftt_dolfinx.comparison.pieces import Piece, pieces_of
from ftt_dolfinx.comparison.problem import RepeatProblem
from ftt_dolfinx.comparison.search import with_changes
from ftt_dolfinx.comparison.state import Comparison
from ftt_dolfinx.fitting.linear_fit import LinearFit
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.inversion.checkpoint import geometry_in, slips_in, stored_geometry
from ftt_dolfinx.inversion.evidence import Evidence
from ftt_dolfinx.inversion.posterior import whole_phases
from ftt_dolfinx.inversion.run import Run
from ftt_dolfinx.inversion.solution import Solution, at_points, delays_of, fit_of, sampling_of
from ftt_dolfinx.phasefield.law import Mixture, claimed_fraction, own_phases
from ftt_dolfinx.search.searcher import Searcher

_CHANGES = "finding the changes"
_OF_CHANGE = ("visit", "within", "like", "is_outside")
_OF_NOISE = ("repeat", "visit_logs")


class LaterVisit(NamedTuple):
    """What a comparison found at a later survey.

    Attributes:
        solution: the first survey's, with this visit's own ground, delays and picks.
        changed: by point, a phase that is positive where the ground changed.
        first_rows: by row of the survey, the first survey's row of the same pair, or -1.
        weighed: the `rivals` of its changes, and what could be `missed` if it has none.
    """

    solution: Solution
    changed: Floats
    first_rows: Ints
    pieces: list[Piece]
    weighed: dict[str, Any]


@dataclass(eq=False)
class RepeatRun(Run[RepeatProblem]):
    """A comparison's solve. It gives the first survey's solution, and leaves those of the `later` ones."""

    later: list[LaterVisit] = field(default_factory=list)
    _weighed: list[dict[str, Any]] = field(default_factory=list)

    def _prepare(self, saved: dict[str, Any] | None) -> None:
        if not saved:
            self._report("the later surveys' slips", 0.0)
        slips = list(map(slips_in, saved["later_slips"])) if saved else self.problem.later_slips(self.comm)
        self.problem = self.problem.with_later_slips(slips)
        super()._prepare(saved)

    def _finisher(self, searcher: Searcher) -> Searcher:
        return self.problem.of_visits(searcher)

    def _winner(self, searcher: Searcher, weighed: list[tuple[State, Evidence]]) -> tuple[State, Evidence]:
        self._report(_CHANGES, 0.0)
        state, evidence, self._weighed = with_changes(
            self.problem,
            searcher,
            weighed,
            lambda joint, state: self._watch(joint, _CHANGES, 0.0, False, state),
        )
        return state, evidence

    def _stored(self, state: State) -> dict[str, Any]:
        values: dict[str, Any] = {
            "later_slips": [list(map(asdict, each.slips)) for each in self.problem.later]
        }
        if not isinstance(state, Comparison):  # the first survey is still being searched
            return values
        for number, change in enumerate(state.changes, 1):
            values |= stored_geometry(change.model.geometry, f"change{number}_")
        values |= {f"noise_{name}": getattr(state.noise, name) for name in _OF_NOISE}
        changes = list(map(_as_stored, state.changes))
        return values | {"visits": state.visits, "changes": changes, "evidence_changes": self._weighed}

    def _state_in(self, saved: dict[str, Any], searcher: Searcher) -> State:
        first = super()._state_in(saved, searcher)
        if len(saved.get("visits", ())) < 2:
            return first
        self._weighed = saved["evidence_changes"]
        changes = []
        for number, each in enumerate(saved["changes"], 1):
            ground = ground_of_change(first.ground, each["within"], each["like"], each["contrast"])
            geometry = geometry_in(saved, first.level, each["horizons"], f"change{number}_")
            model = State(geometry, ground.with_smoothness(each["smoothness"]))
            changes.append(Change(model=model, **{name: each[name] for name in _OF_CHANGE}))
        state = Comparison.of(first, saved["visits"])
        noise = replace(state.noise, **{name: saved[f"noise_{name}"] for name in _OF_NOISE})
        return state.but(noise=noise, changes=tuple(changes))

    def _solution(self, searcher: Searcher, state: State, fit: LinearFit) -> Solution:
        assert isinstance(state, Comparison)
        first = super()._solution(searcher, state, fit)
        self.later = [self._later_visit(searcher, state, fit, first, each) for each in state.visits[1:]]
        return first

    def _later_visit(
        self, searcher: Searcher, state: Comparison, fit: LinearFit, first: Solution, number: int
    ) -> LaterVisit:
        problem = self.problem
        model = first.model
        later = problem.later[number - 1]
        picks = problem.others[number - 1]
        visit = state.at_visit(number)
        of_all = searcher.picks
        assert isinstance(of_all, RepeatPicks)
        own = of_all.batches[number]
        changes = list(visit.changes.values())
        phases = [each.changed_side(own_phases(whole_phases(each.model))) for each in changes]
        fractions = [claimed_fraction(each, model.softness)[0] for each in phases]
        shares = Mixture(model.phases, model.softness).shares
        slownesses = ChangedGround.of(shares, model.slownesses, changes, fractions).slownesses
        solution = replace(
            first,
            model=replace(model, slownesses=slownesses, **delays_of(of_all, state.ground.delays, own)),
            evidence=replace(first.evidence, slips=later.slips),
            sampled=at_points(state.level, sampling_of(problem, visit)[1], model.mesh.points),
            **fit_of(searcher, state, own, picks, len(later.survey))[0],
        )
        of_materials = own_phases(model.phases)
        within = (
            np.minimum(phase, of_materials[each.within]) for each, phase in zip(changes, phases, strict=True)
        )
        changed = np.max([np.full(len(model.mesh.points), -1.0), *within], axis=0)
        partners = first_picks(*of_all.first_places, of_all.visit)[own]
        first_rows = np.full(len(later.survey), -1)
        first_rows[picks.rows] = np.where(partners >= 0, problem.picks.rows[partners], -1)
        pieces = list(pieces_of(visit, fit, problem.stations))
        return LaterVisit(solution, changed, first_rows, pieces, self._weighed[number - 1])


def _as_stored(change: Change) -> dict[str, Any]:
    materials = change.model.materials
    return {name: getattr(change, name) for name in _OF_CHANGE} | {
        "contrast": materials[0].mean,
        "smoothness": [each.smoothness for each in materials],
        "horizons": change.model.geometry.horizons,
    }

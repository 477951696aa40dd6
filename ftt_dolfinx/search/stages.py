"""The course of an inversion: a list of stages, each from one state to the next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ftt_dolfinx.fitting.fitter import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.ground.materials import BODY, CONTRAST, HOST
from ftt_dolfinx.search import candidates
from ftt_dolfinx.search.background import admit_variation, drop_slight_trend
from ftt_dolfinx.search.candidates import Given
from ftt_dolfinx.search.shadows import fill_shadows
from ftt_dolfinx.search.specks import remove_specks

_ROUND = 40  # evaluations between two corrections
_ROUNDS, _LATER_ROUNDS = 3, 2
_CLEARLY_WORSE = 1.1
_LONGEST = 3.0  # a longer boundary is standing in for smooth variation
# A body is believed if it earns so much log likelihood, beyond this share of its boundary's least price.
_LEAST_GAIN, _TEST_PRICE = 8.0, 0.3


@dataclass(frozen=True)
class Stage:
    """A `resumable` stage may be run again from any state that it has passed through."""

    name: str
    run: Callable[[State], State]
    resumable: bool = False


@dataclass(frozen=True, eq=False)
class Course:
    """The stages begin with the smooth model. Level 0 finds the materials; level 1 settles the model.

    `trend` allows a change with depth. `starts` may disturb the starting candidates, and `earlier`
    is tried before them: from the smooth model, it gives a state on level 1.
    """

    fitter: Fitter
    given: Given = (None, None)
    background: str = "auto"
    trend: bool = True
    starts: Callable[[list[State]], list[State]] = list
    earlier: Callable[[State], State] | None = None

    def stages(self) -> list[Stage]:
        def rounds(count: int, cells: int) -> list[Stage]:
            runs = (partial(self._sharpen, last=turn == count - 1) for turn in range(count))
            return [Stage(f"sharpening on {cells} cells", run, True) for run in runs]

        resolutions = self.fitter.resolutions
        stages = [Stage("finding the materials", self._choose), *rounds(_ROUNDS, resolutions[1][0])]
        stages.append(Stage("testing the body", self._test_body))
        for index, (cells, _) in enumerate(resolutions[2:], 2):
            stages.append(Stage(f"refining to {cells} cells", partial(self._refine, index=index), True))
            stages += rounds(_LATER_ROUNDS, cells)
        return stages

    def _choose(self, smooth: State) -> State:
        """Try an earlier model, plain bodies, then varying materials, until one fits as well as a blur."""
        fitter = self.fitter
        rivals = [self._sharpen(self.earlier(smooth), last=False)] if self.earlier else []
        for drift in (False, True) if self.background != "constant" else (False,):
            if (
                rivals
                and rivals[-1].noise < _CLEARLY_WORSE * smooth.noise
                and fitter.length(rivals[-1]) < _LONGEST
            ):
                return rivals[-1]
            rivals.append(self._first_shape(smooth, drift))
        if len(rivals) == 1:
            return rivals[0]
        judged = (fitter.reweigh(replace(fitter.correct(state), trust=smooth.trust)) for state in rivals)
        return min(judged, key=partial(fitter.cost, price=1.0))

    def _first_shape(self, smooth: State, drift: bool) -> State:
        fitter, trend = self.fitter, self.trend and self.background != "constant"
        starts = self.starts(list(candidates.candidates(fitter, smooth, self.given, trend, drift)))
        state = candidates.best_candidate(fitter, starts, self.given)
        return self._sharpen(self._refine(self._name_materials(state), 1), last=False)

    def _name_materials(self, state: State) -> State:
        """Unless the user has named them, the host is the material that fills most of an enclosed domain."""
        setup = self.fitter.setup
        if self.given != (None, None) or setup.pins or setup.domain.layered:
            return state
        volumes = self.fitter.level(state.level).energy.volumes
        if setup.comm.allreduce(float(volumes @ np.sign(state.phase))) <= 0:
            return state
        return replace(state, phase=-state.phase, materials=state.materials.swapped())

    def _refine(self, state: State, index: int) -> State:
        fitter, level = self.fitter, self.fitter.level(index)
        if state.level != index:
            state = fitter.recentre(fitter.move(state, index))
            state = replace(state, softness=level.working_softness)
        if index > 1:
            state = fitter.correct(state)
        else:
            # The coarsest level's residuals are largely its own error, which overstates the noise.
            state = replace(state, noise=min(state.noise, 1.3 * state.smooth_noise))
            state = fill_shadows(fitter, candidates.hold_given(state, self.given), reach=-0.5)
            state = drop_slight_trend(state) if self.background == "auto" else state
        return fitter.reweigh(fitter.relax(state, _ROUND))

    def _sharpen(self, state: State, last: bool) -> State:
        """One round of defect correction: the working times are shifted to match the accurate ones."""
        fitter, adjust = self.fitter, state.level == 1 and not last
        state = fitter.recentre(self._name_materials(state) if state.level == 1 else state)
        if fitter.has_body(state):
            state = candidates.free_contrast(fitter, state, self.given)
        state = fitter.correct(fill_shadows(fitter, remove_specks(fitter, state)) if adjust else state)
        state = fitter.relax(state, fitter.most_evaluations if last else _ROUND)
        # Trust only rises: a pick that the smooth model fits is no mispick, however it fits here.
        state = fitter.reweigh(
            replace(state, trust=np.maximum(state.trust, fitter.reweigh(state, retrust=True).trust))
        )
        if adjust and self.background != "constant":
            state = admit_variation(fitter, state, self.trend, forced=self.background == "smooth")
        return state

    def _test_body(self, state: State) -> State:
        """Keep the body only if it explains the picks better than the host and its trend do alone."""
        fitter = self.fitter
        state = fitter.reweigh(fitter.correct(state))
        alone = self._without_body(state)
        if not fitter.has_body(state):
            return alone
        needed = fitter.cost(state, _TEST_PRICE) + _LEAST_GAIN
        if state.materials.drifts:
            state = replace(state, blur_suffices=fitter.cost(alone, _TEST_PRICE) < needed)
            materials = state.materials.with_values(state.materials.drift(HOST), 0.0, 0.0)
            alone = self._without_body(replace(state, materials=materials))
        return alone if fitter.cost(alone, _TEST_PRICE) < needed else state

    def _without_body(self, state: State) -> State:
        fitter = self.fitter
        materials = state.materials.freed(state.materials.shapes(BODY), 0.0)
        if materials.anchor == HOST:
            materials = materials.freed(CONTRAST, 0.0)
        phase, no_correction = fitter.level(state.level).pinned(-1.0), np.zeros(len(fitter.picks))
        alone = replace(
            state, phase=phase, materials=materials, correction=no_correction, blur_suffices=False
        )
        alone = fitter.fit_materials(fitter.reweigh(replace(alone, converged=True)), 3)
        # With one material the working grid is accurate enough.
        return fitter.reweigh(fitter.correct(alone)) if fitter.has_body(alone) else alone

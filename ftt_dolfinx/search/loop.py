"""The search: change the most promising model, fit the changes, and go on while that helps."""

from collections.abc import Callable, Iterable, Sequence

from ftt_dolfinx.fitting.gauss_newton import gauss_newton
from ftt_dolfinx.fitting.objective import Fitter
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.constraints import Constraints
from ftt_dolfinx.search.descent import from_flat_start
from ftt_dolfinx.search.proposals import proposals, uniform_layers
from ftt_dolfinx.search.score import MARGIN, STEPS, Candidate, distinct, fitted, price_factor
from ftt_dolfinx.search.simplifying import without_empty, without_variation

type Proposals = Callable[[Fitter, Constraints, State], Iterable[State]]

_PATIENCE = 2  # rounds in a row that bring no better model


def search(
    fitter: Fitter, constraints: Constraints, roots: list[State], start: State | None = None
) -> tuple[list[Candidate], State]:
    """The distinct models that were weighed, the winner first; and the smooth model of the winner's law.

    `roots` are the smooth models, one for each law of anisotropy. A `start` that beats them is kept.
    """
    parents = list(map(without_variation, roots)) if constraints.background == "constant" else roots
    held = (gauss_newton(fitter, without_empty(constraints.applied(each)), STEPS) for each in parents)
    found = distinct((Candidate.of(fitter, each) for each in held), constraints)
    started = fitted(fitter, constraints, [start, *uniform_layers(start)] if start else [], found[0].score)
    found = distinct(found + started, constraints)
    if found[0] not in started and constraints.most > 1:
        found = best_first(fitter, constraints, found, parents, proposals)
        # The descent is the dearest proposal, so it comes last, and may decline by what the others found.
        descent = from_flat_start(fitter, constraints, roots[0], found[0])
        expanded = [each.state for each in found]
        found = distinct(found + fitted(fitter, constraints, descent, found[0].score), constraints)
        found = best_first(
            fitter, constraints, found, _next_parent(fitter, found, expanded), proposals, expanded
        )
    return found, roots[-1 if found[0].state.ground.anisotropy.kind == "wood" else 0]


def best_first(
    fitter: Fitter,
    constraints: Constraints,
    found: list[Candidate],
    parents: list[State],
    propose: Proposals,
    expanded: Sequence[State] = (),
) -> list[Candidate]:
    """The ranked models, after proposals for these parents and then for each best one not yet `expanded`."""
    idle = 0
    while parents and idle < _PATIENCE:
        expanded = [*expanded, *parents]
        children = (child for parent in parents for child in propose(fitter, constraints, parent))
        found = distinct(found + fitted(fitter, constraints, children, found[0].score), constraints)
        idle = idle + 1 if any(map(found[0].is_like, expanded)) else 0
        parents = _next_parent(fitter, found, expanded)
    return found


def _next_parent(fitter: Fitter, found: list[Candidate], expanded: Sequence[State]) -> list[State]:
    """The best model that is near the winner and has had no proposals, if there is one."""
    near = (each for each in found if each.score < found[0].score + MARGIN * price_factor(fitter))
    return [each.state for each in near if not any(map(each.is_like, expanded))][:1]

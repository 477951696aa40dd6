"""The search: change the most promising model, fit the changes, and go on while that helps."""

from collections.abc import Callable, Iterable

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
        found = distinct([*found, *from_flat_start(fitter, constraints, roots[0], found[0])], constraints)
    return found, roots[-1 if found[0].state.ground.anisotropy.kind == "wood" else 0]


def best_first(
    fitter: Fitter, constraints: Constraints, found: list[Candidate], parents: list[State], propose: Proposals
) -> list[Candidate]:
    """The ranked models, after proposals for these parents and then for each best one that has had none."""
    idle, expanded = 0, list[State]()
    while parents and idle < _PATIENCE:
        expanded += parents
        children = (child for parent in parents for child in propose(fitter, constraints, parent))
        found = distinct(found + fitted(fitter, constraints, children, found[0].score), constraints)
        idle = idle + 1 if any(map(found[0].is_like, expanded)) else 0
        near = (each for each in found if each.score < found[0].score + MARGIN * price_factor(fitter))
        parents = [each.state for each in near if not any(map(each.is_like, expanded))][:1]
    return found

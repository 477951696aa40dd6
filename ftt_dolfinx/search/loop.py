"""The search: change the most promising model, fit the changes, and go on while that helps."""

from collections.abc import Callable, Iterable, Sequence

from ftt_dolfinx.fitting.gauss_newton import resolved
from ftt_dolfinx.fitting.state import State
from ftt_dolfinx.search.descent import from_flat_start
from ftt_dolfinx.search.proposals import proposals, uniform_layers
from ftt_dolfinx.search.score import MARGIN, STEPS, Candidate, distinct, fitted, refitted
from ftt_dolfinx.search.searcher import Searcher
from ftt_dolfinx.search.simplifying import without_variation
from ftt_dolfinx.search.waves import with_waves

type Proposals = Callable[[Searcher, State], Iterable[State]]

_PATIENCE = 2  # rounds in a row that bring no better model


def search(
    searcher: Searcher, roots: list[State], start: State | None = None
) -> tuple[list[Candidate], State]:
    """The distinct models that were weighed, the winner first; and the smooth model of the winner's law.

    `roots` are the smooth models, one for each law of anisotropy. A `start` that beats them is kept.
    """
    parents = list(map(without_variation, roots)) if searcher.constraints.background == "constant" else roots
    held = (resolved(searcher, searcher.held(each).without_empty(), STEPS) for each in parents)
    found = distinct((Candidate.of(searcher, each) for each in held), searcher)
    started = fitted(searcher, [start, *uniform_layers(start)] if start else [], found[0].score)
    found = distinct(found + started, searcher)
    if found[0] not in started and searcher.constraints.most > 1:
        found = best_first(searcher, found, parents, proposals)
        # The descent is the dearest proposal, so it comes last, and may decline by what the others found.
        descent = from_flat_start(searcher, roots[0], found[0])
        expanded = [each.state for each in found]
        descended = fitted(searcher, descent, found[0].score)
        found = distinct(found + descended, searcher)
        # Its materials are uniform and it has specks, so it is judged only after it has had its proposals.
        parents = [each.state for each in descended] or _next_parent(searcher, found, expanded)
        found = best_first(searcher, found, parents, proposals, expanded)
        found = with_waves(searcher, found)
    if found[0].count == 1 and (layered := best_layers(found)):  # they will be offered, so are fitted out
        found = distinct([*found, refitted(searcher, layered.state)], searcher)
    return found, roots[-1 if found[0].state.ground.anisotropy.kind == "wood" else 0]


def best_layers(found: Sequence[Candidate]) -> Candidate | None:
    """The first of these ranked models that has layers and no body, if there is one."""
    return next((each for each in found if each.count > 1 and not each.bodies), None)


def best_first(
    searcher: Searcher,
    found: list[Candidate],
    parents: list[State],
    propose: Proposals,
    expanded: Sequence[State] = (),
) -> list[Candidate]:
    """The ranked models, after proposals for these parents and then for each best one not yet `expanded`."""
    idle = 0
    while parents and idle < _PATIENCE:
        expanded = [*expanded, *parents]
        children = (child for parent in parents for child in propose(searcher, parent))
        found = distinct(found + fitted(searcher, children, found[0].score), searcher)
        idle = idle + 1 if any(map(found[0].is_like, expanded)) else 0
        parents = _next_parent(searcher, found, expanded)
    return found


def _next_parent(searcher: Searcher, found: list[Candidate], expanded: Sequence[State]) -> list[State]:
    """The best model that is near the winner and has had no proposals, if there is one."""
    near = (each for each in found if each.score < found[0].score + MARGIN * searcher.price_factor)
    return [each.state for each in near if not any(map(each.is_like, expanded))][:1]

"""The one way from a model to its solution, for `solve` and for `qap solve`."""

from dataclasses import replace

import numpy as np

from qap_heuristics.constrained.problem import MAX_CONSTRAINED_SIZE
from qap_heuristics.pipeline.alternatives import alternatives_to, must_differ
from qap_heuristics.pipeline.best_layout import Best, find_best
from qap_heuristics.pipeline.conflicts import refuse_conflicts
from qap_heuristics.pipeline.constraints import behind_overloads, broken
from qap_heuristics.pipeline.margins import margins_for
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.moves import with_fewer_moves
from qap_heuristics.pipeline.names import in_words
from qap_heuristics.pipeline.prove_or_search import SolveOptions
from qap_heuristics.pipeline.restoration import restore
from qap_heuristics.pipeline.savings import within_few_moves
from qap_heuristics.pipeline.symmetry import MAX_LOCATIONS
from qap_heuristics.searching.stopping import Interrupted
from qap_heuristics.solution import Solution

_SAVINGS_SHARE, _ALTERNATIVES_SHARE = 0.2, 0.5


def solve_model(model: Model, options: SolveOptions) -> Solution | None:
    """None if no start gave a result. Ctrl-C raises `Interrupted`, with the best so far.

    ValueError if no layout is found that keeps every constraint.
    """
    refuse_conflicts(model)
    if model.start is not None and (faults := broken(model, model.start)):
        model = _noted(model, f"the start breaks {in_words(faults)}, so it is repaired")
    m, k = model.shape
    is_small = m <= MAX_CONSTRAINED_SIZE and k <= MAX_LOCATIONS
    if options.alternatives > 1 and not is_small:
        raise ValueError(
            f"alternatives are found for up to {MAX_CONSTRAINED_SIZE:,} facilities and "
            f"{MAX_LOCATIONS} locations, and this problem has {m:,} and {k:,}"
        )
    for_savings = _SAVINGS_SHARE * (options.savings and is_small and model.start is not None)
    for_others = _ALTERNATIVES_SHARE * (options.alternatives > 1)
    best, steps, others = Best(), dict[int, Layout](), list[Layout]()
    try:
        spared = for_savings + for_others
        find_best(model, options.share(1 - spared) if spared else options, best)
        if best.layout is None or best.record is None:
            return None
        if faults := broken(model, best.layout):
            faults = list(dict.fromkeys([*behind_overloads(model, best.layout), *faults]))
            raise ValueError(
                f"the search found no layout that keeps {in_words(faults)} along with the rest. "
                "That is no proof that there is none: a longer search may find one"
            )
        if model.start is not None:
            seconds = None if options.budget.iterations else options.budget.seconds
            best.layout = with_fewer_moves(model, best.layout, best.record.proven_optimal, seconds)
        if for_savings:
            steps = within_few_moves(model, best.layout, options.share(for_savings, True))
            steps = {limit: one for limit, one in steps.items() if not broken(model, one)}
            _adopt(model, best, list(steps.values()))
        if for_others:
            others = alternatives_to(model, best.layout, options.share(for_others, True))
            others = sorted((one for one in others if not broken(model, one)), key=model.cost)
            others = sorted([best.layout, *others], key=model.cost)
            _adopt(model, best, others[:1])
    except KeyboardInterrupt:
        if best.layout is None or broken(model, best.layout):
            raise KeyboardInterrupt from None
        raise Interrupted(restore(model, best.layout, best.record)) from None
    if 0 < len(others) < options.alternatives:
        model = _noted(
            model,
            f"only {len(others)} of {options.alternatives} layouts could be found that differ in "
            f"{must_differ(model, options):,} of the {m:,} facilities, mirror images and exchanges "
            "of equals aside",
        )
    if options.prove and best.record.lower_bound is None and not best.record.notes:
        model = _noted(model, "no proof was in reach, and no bound is known for such a problem")
    solution = restore(model, best.layout, best.record)
    if (margins := margins_for(model, best.layout)) is not None:
        solution = replace(solution, margins=margins)
    if for_savings:
        solution = replace(solution, savings=_savings(model, steps, best.layout))
    if others:
        rest = (restore(replace(model, notes=()), layout) for layout in others[1:])
        solution = replace(solution, alternatives=(solution, *rest))
    return solution


def _noted(model: Model, note: str) -> Model:
    return replace(model, notes=(*model.notes, note))


def _adopt(model: Model, best: Best, layouts: list[Layout]) -> None:
    """A search under more constraints may chance on a better layout than the first one did."""
    assert best.layout is not None and best.record is not None
    layout = min([best.layout, *layouts], key=model.cost)
    if layout is not best.layout:
        cost = best.record.cost - (model.cost(best.layout) - model.cost(layout))
        best.layout, best.record = layout, replace(best.record, cost=cost, trace=())


def _savings(model: Model, steps: dict[int, Layout], best: Layout) -> dict[int, int | float]:
    assert model.start is not None
    moves, today = int(np.count_nonzero(best != model.start)), model.cost(model.start)
    layouts = {limit: layout for limit, layout in steps.items() if limit < moves}
    return {limit: today - model.cost(one) for limit, one in (layouts | {moves: best}).items()}

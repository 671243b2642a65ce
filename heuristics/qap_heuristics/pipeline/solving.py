"""The one way from a model to its solution, for `solve` and for `qap solve`."""

from dataclasses import replace

import numpy as np

from qap_heuristics.pipeline.constraints import broken, refuse_conflicts
from qap_heuristics.pipeline.incumbent import Incumbent
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.moves import with_fewer_moves
from qap_heuristics.pipeline.names import in_words
from qap_heuristics.pipeline.prove_or_search import SolveOptions, prove_or_search
from qap_heuristics.pipeline.reduction import Reduction
from qap_heuristics.pipeline.restoration import restore
from qap_heuristics.searching.stopping import Interrupted
from qap_heuristics.solution import Solution, with_bound


def solve_model(model: Model, options: SolveOptions) -> Solution | None:
    """None if no start gave a result. Ctrl-C raises `Interrupted`, with the best so far."""
    refuse_conflicts(model)
    if model.start is not None and (faults := broken(model, model.start)):
        note = f"the start breaks {in_words(faults)}, so the search begins from a repaired one"
        model = replace(model, notes=(*model.notes, note))
    try:
        found = _solve_plain(model, options)
    except Interrupted as stopped:
        raise Interrupted(_finished(model, stopped.solution)) from None
    return found and _finished(model, found)


def _solve_plain(model: Model, options: SolveOptions) -> Solution | None:
    budget = options.budget
    reduction = Reduction(model, lambda whole: options.searcher.keeps_pins(whole, budget))
    instance, part = reduction.instance, reduction.part
    if instance is None:
        return with_bound(Solution(part.fixed, 0), 0)
    incumbent = Incumbent(instance)
    if model.start is not None or model.forbidden is not None:
        incumbent.initial = reduction.nearest(model.start)
    if budget.target is not None:
        anyhow = part.restrict(np.arange(reduction.whole.n))
        constant = reduction.whole.cost(part.expand(anyhow)) - instance.cost(anyhow)
        options = replace(options, budget=replace(budget, target=budget.target - constant))

    def best() -> Solution | None:
        found = incumbent.solution
        return found and replace(found, permutation=part.expand(found.permutation))

    try:
        # `auto` makes better first solutions than one that merely avoids the forbidden pairs.
        is_arbitrary = model.start is None and options.is_auto
        prove_or_search(incumbent, options, None if is_arbitrary else incumbent.initial)
    except KeyboardInterrupt as interrupt:
        if isinstance(interrupt, Interrupted):
            incumbent.offer(interrupt.solution)
        if (found := best()) is None:
            raise
        raise Interrupted(found) from None
    return best()


def _finished(model: Model, found: Solution) -> Solution:
    layout = model.layout(found.permutation)
    if model.start is not None:
        layout = with_fewer_moves(model, layout)
    if faults := broken(model, layout):
        raise ValueError(f"no layout was found that keeps {in_words(faults)}")
    return restore(model, layout, found)

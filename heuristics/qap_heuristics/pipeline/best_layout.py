"""The best layout of a model: by its plain instance, or else by the general search."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from qap_heuristics.constrained.problem import MAX_CONSTRAINED_SIZE
from qap_heuristics.matrices.forbidden import Conflict
from qap_heuristics.pipeline import general
from qap_heuristics.pipeline.conflicts import conflict, refuse_general_conflicts
from qap_heuristics.pipeline.constraints import broken, pin_text, rule_text
from qap_heuristics.pipeline.incumbent import Incumbent
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.names import in_words
from qap_heuristics.pipeline.plain import beyond_plain, has_equal_sizes, nearest_plain, seats_of
from qap_heuristics.pipeline.prove_or_search import SolveOptions, prove_after, prove_or_search
from qap_heuristics.pipeline.reduction import Reduction
from qap_heuristics.pipeline.restoration import closeness
from qap_heuristics.searching.stopping import Interrupted
from qap_heuristics.solution import Solution, with_bound

_PLAIN_SHARE, _PROOF_SHARE = 0.25, 0.1
# With more seats than this for each facility, most of a plain search's swaps would change nothing.
_MOST_SEATS_EACH = 3
_MOST_EXPLAINED = 40
_IN_FLOATS = (
    "the costs are too large to be searched as whole numbers, so a proof or a bound holds to nine "
    "digits. The cost itself is exact"
)


@dataclass(eq=False)
class Best:
    """Filled in as the search goes, so that Ctrl-C finds it. `record` has bounds and a trace."""

    layout: Layout | None = None
    record: Solution | None = None


def find_best(model: Model, options: SolveOptions, best: Best) -> None:
    """ValueError where it is proven that no layout keeps the constraints."""
    features, fits = beyond_plain(model), max(model.shape) <= MAX_CONSTRAINED_SIZE
    if features and not fits:
        raise ValueError(
            f"a problem with {in_words(features)} may have up to {MAX_CONSTRAINED_SIZE:,} "
            f"facilities and as many locations, and this has {max(model.shape):,}"
        )
    is_shared = model.capacities is not None and options.is_auto and fits
    if features or (is_shared and (model.shape[0] <= 8 or _is_roomy(model))):
        _general(model, options, best)
    else:
        _plain(model, options, best)


def _plain(model: Model, options: SolveOptions, best: Best) -> None:
    (plain, location_of), budget = nearest_plain(model), options.budget
    reduction = Reduction(plain, lambda whole: options.searcher.keeps_pins(whole, budget))
    instance, part = reduction.instance, reduction.part

    def keep(found: Solution | None) -> None:
        if found is not None:
            found = reduction.repaired(found)
            best.record = replace(found, permutation=part.expand(found.permutation))
            layout = plain.layout(best.record.permutation)
            best.layout = layout if location_of is None else location_of[layout]

    if instance is None:
        return keep(with_bound(Solution(np.arange(0), 0), 0))
    incumbent = Incumbent(instance)
    if not instance.is_integer and model.dtype is np.int64:
        incumbent.notes = (_IN_FLOATS,)
    if plain.start is not None or reduction.barred is not None:
        incumbent.initial = reduction.nearest(plain.start)
    if budget.target is not None:
        anyhow = part.restrict(np.arange(reduction.whole.n))
        constant = reduction.whole.cost(part.expand(anyhow)) - instance.cost(anyhow)
        options = replace(options, budget=replace(budget, target=budget.target - constant))
    try:
        # `auto` makes better first solutions than one that merely avoids the forbidden pairs.
        is_arbitrary = model.start is None and options.is_auto
        prove_or_search(incumbent, options, None if is_arbitrary else incumbent.initial)
        if options.prove:
            keep(incumbent.solution)
            shift = model.cost(_some(best)) - best.record.cost if best.record else 0
            prove_after(incumbent, options, lambda a, b: closeness(model, a + shift, b + shift))
    except Interrupted as interrupt:
        incumbent.offer(interrupt.solution)
        raise
    finally:
        keep(incumbent.solution)


def _general(model: Model, options: SolveOptions, best: Best) -> None:
    if model.dtype is np.int64 and model.reach >= 2**63:
        raise ValueError(f"costs could reach {model.reach:.3g}, past 64 bits: scale a matrix down")
    problem, seconds = general.constrained_problem(model), options.budget.seconds or 1.0
    refuse_general_conflicts(model, problem)
    # Without its rules and its limit on moves, such a problem can only be cheaper.
    bound, is_relaxed = None, has_equal_sizes(model) and not model.terms
    for_bound = (options.prove or 0) / 2 * is_relaxed

    def keep(found: Solution) -> None:
        """A layout that breaks something is kept only while there is no other."""
        if not len(found.permutation):
            raise conflict(_at_fault(model))
        layout = general.layout_of(model, found.permutation)
        if best.layout is None or _rank(model, layout) < _rank(model, best.layout):
            best.layout, best.record = layout, found
        assert best.record is not None
        cost = model.cost(best.layout)
        record = replace(best.record, cost=cost, trace=(), lower_bound=None)
        best.record = with_bound(record, cost if found.proven_optimal else bound)

    if (found := general.proven(problem, _PLAIN_SHARE * seconds, None)) is not None:
        return keep(found)
    initial, left = None, 1 - _PROOF_SHARE
    if model.start is not None:
        keep(Solution(initial := general.locations_of(model, model.start), 0))
    few_moves = model.max_moves is not None and 2 * model.max_moves < model.shape[0]
    if (for_bound or not few_moves) and not _is_roomy(model):
        near, left = Best(), left - _PLAIN_SHARE
        try:
            with suppress(Conflict):  # Seats of the mean size may not go round.
                _plain(model, replace(options.share(_PLAIN_SHARE), prove=for_bound), near)
        finally:
            if near.layout is not None and near.record is not None:
                if is_relaxed and near.record.lower_bound is not None:
                    bound = model.cost(near.layout) - (near.record.cost - near.record.lower_bound)
                keep(Solution(general.locations_of(model, near.layout), 0))
                if model.max_moves is None or not broken(model, near.layout):
                    initial = general.locations_of(model, near.layout)
        if best.record and best.record.proven_optimal and not broken(model, _some(best)):
            return None
    try:
        keep(general.searched(problem, options.share(left), initial))
    except Interrupted as interrupt:
        keep(interrupt.solution)
        raise
    known = general.locations_of(model, _some(best))
    seconds = _PROOF_SHARE * seconds + (options.prove or 0) - for_bound
    if (found := general.proven(problem, seconds, known)) is not None:
        keep(found)


def _some(best: Best) -> Layout:
    assert best.layout is not None
    return best.layout


def _rank(model: Model, layout: Layout) -> tuple[int, float]:
    return len(broken(model, layout)), model.cost(layout)


def _is_roomy(model: Model) -> bool:
    m, k = model.shape
    return bool(seats_of(model).sum() > max(_MOST_SEATS_EACH * m, k))


def _at_fault(model: Model) -> list[str]:
    """Constraints that no layout keeps at once. Each rule and pin among them is needed for that."""

    def is_impossible(fewer: Model) -> bool:
        problem = general.constrained_problem(fewer)
        found = general.proven(replace(problem, terms=(), linear=0 * problem.linear), 0.0, None)
        return found is not None and found.cost == math.inf

    for rule in model.rules[:_MOST_EXPLAINED]:
        fewer = replace(model, rules=tuple(other for other in model.rules if other is not rule))
        model = fewer if is_impossible(fewer) else model
    for facility in list(model.pins)[:_MOST_EXPLAINED]:
        fewer = replace(model, pins={i: at for i, at in model.pins.items() if i != facility})
        model = fewer if is_impossible(fewer) else model
    causes = [rule_text(model, rule) for rule in model.rules]
    causes += [pin_text(model, facility) for facility in model.pins]
    if model.max_moves is not None and not is_impossible(replace(model, max_moves=None)):
        causes.append(f"the limit of {model.max_moves:,} on moves")
    if model.forbidden is not None and not is_impossible(replace(model, forbidden=None)):
        causes.append("what linear forbids")
    return causes + ["the capacities"] * (model.capacities is not None)

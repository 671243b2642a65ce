"""The depth-first search of the tree, in turns with the local search, and its size foreseen."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled, helper
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.kernels.random import below
from qap_heuristics.proving.bounds import cheap_bound, pairing_bound
from qap_heuristics.proving.branching import branch, new_branches, take_child
from qap_heuristics.proving.incumbent import ceiling_of, new_incumbent, submit
from qap_heuristics.proving.model import model_of
from qap_heuristics.proving.node import bound_node, fill_costs, make_child, make_root, new_nodes
from qap_heuristics.proving.tree_size import has_tree, kinds_of, may_be_provable
from qap_heuristics.proving.walk import new_walk, step

OPEN, EXHAUSTED, ABANDONED = range(3)

WORK_PER_SECOND = 8e8

# The local search has a head start, in work, and then one part in this many.
_LONGEST_HEAD_START, _WALK_ONE_IN = 40_000_000, 10


def new_tree(
    instance: Instance,
    progress: Block,
    first: Permutation,
    limit: float = math.inf,
    barred: NDArray[np.bool_] | None = None,
) -> Block:
    """The state for `advance`, which gives up when its work passes `limit`.

    The tree leaves out the pairs of a model's facility and a location that are `barred`.
    """
    model = model_of(instance)
    head_start = min(100 * model.placed**3 * instance.n, _LONGEST_HEAD_START, limit / 2)
    rooted = instance if has_tree(instance) else _nothing()
    root, (facility_kinds, location_kinds) = model_of(rooted), kinds_of(rooted)
    if barred is not None:
        root = replace(root, linear=np.where(barred, np.inf, root.linear))
        facility_kinds = _refined(facility_kinds, barred)
        location_kinds = _refined(location_kinds, barred.T)
    return Block(
        progress=progress,
        incumbent=new_incumbent(instance, progress, first),
        walk=new_walk(model, first),
        nodes=new_nodes(root),
        branches=new_branches(facility_kinds, location_kinds),
        walk_credit=float(head_start) if rooted is instance else math.inf,
        status=OPEN,
        depth=-1,
        floor=floor_of(instance),
        dives=0,
        all_dives=1,
        weight=1.0,
        foreseen=0.0,
        allowance=math.inf,
        limit=float(limit),
    )


def _refined(kinds: Permutation, barred: NDArray[np.bool_]) -> Permutation:
    """Twins stay twins only if the same is barred to both."""
    seen: dict[tuple[int, bytes], int] = {}
    keys = zip(kinds.tolist(), map(np.ndarray.tobytes, barred), strict=True)
    return np.array([seen.setdefault(key, len(seen)) for key in keys])


def restart(tree: Block, allowance: float, limit: float, dives: int = 400) -> None:
    """Back to the root, to sample the tree and search it only if `allowance` of work will do."""
    tree.status, tree.depth, tree.dives, tree.all_dives = OPEN, -1, dives, dives
    tree.allowance, tree.limit = allowance, limit


@lru_cache(maxsize=2)
def floor_of(instance: Instance) -> float:
    """The bound before the first node. Where the tree may end, it is not worth loading SciPy."""
    bound = None if may_be_provable(instance) else cheap_bound(instance)
    # A large whole number may be rounded up as it becomes a float.
    return model_of(instance).lowered(pairing_bound(instance) if bound is None else bound)


@lru_cache(maxsize=1)
def _nothing() -> Instance:
    """Gives the unused blocks of an instance with no tree their types."""
    return Instance([[0]], [[0]])


def tree_bound(tree: Block) -> Cost:
    """A true lower bound, which is the best cost once that is proven."""
    best: Cost = tree.progress.best_cost
    if tree.status == EXHAUSTED:
        return best
    bound, branches = tree.floor, tree.branches
    if tree.depth >= 0 and not tree.dives:
        # Whatever is unexplored lies below a child not yet taken, and below all that child's
        # ancestors, so the greatest of their bounds holds for it.
        inherited, least = bound, math.inf
        for depth in range(tree.depth + 1):
            taken, bounds = branches.taken[depth], branches.bounds[depth]
            if taken < branches.count[depth]:
                least = min(least, max(inherited, bounds[taken]))
            inherited = max(inherited, bounds[max(taken - 1, 0)])
        bound = least
    # The bounds speak only of solutions better than the best.
    lowest: Cost = min(bound, best)
    return math.ceil(lowest) if isinstance(best, int) else float(lowest)


@compiled
def advance(tree: Block) -> None:
    """An iteration is one step of the local search, or one node.

    The large helpers are all called from here, because each level of calls compiles them again.
    """
    progress, incumbent, walk = tree.progress, tree.incumbent, tree.walk
    nodes, branches = tree.nodes, tree.branches
    while tree.status == OPEN and next_iteration(progress):
        before, ceiling = progress.work, ceiling_of(incumbent)
        if tree.walk_credit > 0:
            seats, is_candidate = walk.seats, step(walk, progress) and walk.cost < ceiling
            tree.walk_credit -= progress.work - before
        else:
            if tree.depth < 0:
                make_root(nodes)
            else:
                make_child(nodes, tree.depth, take_child(branches, nodes, tree.depth))
            depth = tree.depth = tree.depth + 1
            branches.count[depth] = branches.taken[depth] = branches.excluded[depth] = 0
            seats, is_candidate = nodes.seats, depth == nodes.placed
            if not is_candidate:
                fill_costs(nodes, depth)
                bound = bound_node(nodes, progress, depth, ceiling)
                if depth == 0 and bound > tree.floor:
                    tree.floor = bound
                if bound < ceiling:
                    branch(branches, nodes, depth, bound, ceiling)
            tree.walk_credit += (progress.work - before) / _WALK_ONE_IN
            if tree.dives:
                _dive(tree, progress.work - before)
            else:
                _backtrack(tree, ceiling)
        if is_candidate:
            submit(incumbent, seats)
        if ceiling_of(incumbent) <= tree.floor:
            tree.status = EXHAUSTED
        elif tree.status == OPEN and progress.work > tree.limit:
            tree.status = ABANDONED


@helper
def _backtrack(tree: Block, ceiling: float) -> None:
    branches = tree.branches
    while tree.depth >= 0:
        child = branches.taken[tree.depth]
        is_left = child < branches.count[tree.depth]
        if is_left and branches.bounds[tree.depth * tree.nodes.n + child] < ceiling:
            return
        tree.depth -= 1
    tree.status = EXHAUSTED


@helper
def _dive(tree: Block, work: int) -> None:
    """Knuth's estimate (1975): on a random path, a node stands for all that it was drawn from."""
    count = tree.branches.count[tree.depth]
    tree.foreseen += tree.weight * work / tree.all_dives
    if tree.foreseen > tree.allowance:
        tree.status = ABANDONED
    elif count:
        tree.branches.taken[tree.depth] = below(tree.progress, count)
        tree.weight *= count
    else:
        tree.dives -= 1
        tree.depth = -1
        tree.weight = 1.0

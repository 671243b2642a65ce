"""A proof on several threads, which always work on the subproblems with the lowest bounds.

A subproblem goes to the compiled tree if a sample says that this is quick. Otherwise the doubly
nonnegative relaxation bounds it, and what that does not rule out is split.
"""

import heapq
import itertools
import math
import threading
import time
from dataclasses import replace

from qap_heuristics.instance import Cost, Instance, Matrix, Permutation
from qap_heuristics.proving.bounds import cheap_bound, pairing_bound
from qap_heuristics.proving.doubly_nonnegative import MOST_PAIRS, DoublyNonnegative, step_seconds
from qap_heuristics.proving.incumbent import ceiling_for
from qap_heuristics.proving.model import cost_step, model_of
from qap_heuristics.proving.subproblem import Remainder, Subproblem
from qap_heuristics.proving.subtree import Subtree

# A relaxation is counted as this many steps when it is weighed against the tree.
_USUAL_STEPS = 60
_FEWEST_STEPS, _STEPS_BETWEEN_LOOKS, _LOOKS_BETWEEN_BOUNDS = 15, 5, 10
# A relaxation is given up when the gap is so many times what the latter half of its steps gained.
# That is sooner as its time nears that of branching, and much later at a root that is out of reach.
_PATIENCE, _PATIENCE_FOR_A_BOUND = 2.0, 300.0
_LONGEST_SUBTREE, _UNDERRATED = 0.5, 10
# A whole proof is at best this many times as fast as the compiled tree. Without relaxations, one
# that would take `_HOPELESS` times the budget is not begun.
_FASTER_THAN_TREE, _HOPELESS = 50, 1e4


class Proof:
    """The open subproblems and the best solution. Each thread calls `work`."""

    def __init__(self, instance: Instance, best: Permutation, seconds: float) -> None:
        self.instance, self.best, self.cost = instance, best, instance.cost(best)
        self.subproblems, self.is_hopeless = 0, False
        floor = model_of(instance).lowered(cheap_bound(instance) or pairing_bound(instance))
        root = Subproblem(instance, floor)
        Subtree(root, best).prepare()
        self.deadline = time.monotonic() + seconds
        self._changed, self._order = threading.Condition(), itertools.count()
        self._waiting = [(floor, next(self._order), root)]
        self._taken: dict[int, float] = {}

    @property
    def bound(self) -> Cost:
        """The least that any assignment can cost, as far as is known now."""
        with self._changed:
            cost, bounds = self.cost, [*self._taken.values(), *(w[0] for w in self._waiting[:1])]
        lowest = min(bounds, default=math.inf)
        if lowest >= cost or isinstance(cost, float):
            return min(cost, lowest)
        return cost - (cost - math.ceil(lowest)) // (step := cost_step(self.instance)) * step

    def is_over(self) -> bool:
        return time.monotonic() >= self.deadline

    def stop(self) -> None:
        self.deadline = -math.inf

    def work(self) -> None:
        while (taken := self._take()) is not None:
            key, subproblem = taken
            try:
                left = self._settle(key, subproblem)
            except BaseException:
                self.stop()
                raise
            with self._changed:
                del self._taken[key]
                for part in left:
                    heapq.heappush(self._waiting, (part.bound, next(self._order), part))
                self._changed.notify_all()

    def _take(self) -> tuple[int, Subproblem] | None:
        with self._changed:
            while not self._waiting and self._taken and not self.is_over():
                self._changed.wait(0.05)
            if not self._waiting or self.is_over():
                return None
            bound, key, subproblem = heapq.heappop(self._waiting)
            self._taken[key] = bound
            self.subproblems += 1
            return key, subproblem

    @property
    def _ceiling(self) -> float:
        return ceiling_for(self.instance, self.cost)

    def _raise(self, key: int, bound: float) -> bool:
        """Note a subproblem's new bound, and say whether that rules it out."""
        with self._changed:
            self._taken[key] = max(self._taken[key], bound)
            return self._taken[key] >= self._ceiling

    def _settle(self, key: int, subproblem: Subproblem) -> list[Subproblem]:
        """What is left of it."""
        if subproblem.bound >= self._ceiling:
            return []
        rest, tree = subproblem.remainder(), Subtree(subproblem, self.best)
        by_tree, left = tree.foreseen_seconds(self.is_over), self.deadline - time.monotonic()
        step = step_seconds(rest.linear.size)
        can_relax = rest.linear.size <= MOST_PAIRS and _FEWEST_STEPS * step < left
        # The last few facilities are always the tree's, however rounding stretches it.
        if len(rest.rows) <= 3:
            tree.search(math.inf, self.is_over)
        elif by_tree <= min(_USUAL_STEPS * step, _LONGEST_SUBTREE):
            tree.search(_UNDERRATED * max(by_tree, step), self.is_over)
        self._offer(tree.best)
        if self._raise(key, tree.bound):
            return []
        shares = None
        if can_relax and len(rest.rows) > 3 and by_tree > _USUAL_STEPS * step:
            shares = self._relax(key, rest, by_tree)
        elif not subproblem.fixed and by_tree > _HOPELESS * left:
            self.is_hopeless = not self.is_over()
            self.stop()
        if self._taken[key] >= self._ceiling:
            return []
        subproblem = replace(subproblem, bound=self._taken[key])
        return [subproblem] if self.is_over() else list(subproblem.children(shares))

    def _offer(self, permutation: Permutation) -> None:
        cost = self.instance.cost(permutation)
        with self._changed:
            if cost < self.cost:
                self.best, self.cost = permutation, cost

    def _relax(self, key: int, rest: Remainder, by_tree: float) -> Matrix:
        """Step until the bound rules the subproblem out, or its children promise more."""
        model = model_of(self.instance)
        # No other terms take off more than `negative`. The factor 2 is room for rounding.
        highest = 2 * (abs(self.cost) + model.negative) or math.inf
        relaxation = DoublyNonnegative(rest.flow, rest.distance, rest.linear, highest)
        step = step_seconds(rest.linear.size)
        by_children = min(len(rest.columns) * _USUAL_STEPS * step, by_tree)
        left = self.deadline - time.monotonic()
        may_finish = len(rest.rows) < model.placed or by_tree < _FASTER_THAN_TREE * left
        estimates: list[float] = []
        while True:
            for _ in range(_STEPS_BETWEEN_LOOKS):
                relaxation.step()
                if self.is_over():
                    break
            estimates.append(max([rest.constant + relaxation.estimate(), *estimates[-1:]]))
            gap = self._ceiling - estimates[-1]
            gain = estimates[-1] - estimates[len(estimates) // 2]
            patience = _PATIENCE_FOR_A_BOUND
            if may_finish:
                spent = len(estimates) * _STEPS_BETWEEN_LOOKS * step
                patience = min(_PATIENCE, by_children / (2 * spent))
            is_slow = len(estimates) > 2 and gain * patience < gap
            is_last = gap <= 0 or is_slow or self.is_over()
            if is_last or len(estimates) % _LOOKS_BETWEEN_BOUNDS == 0:
                bound = rest.constant + relaxation.bound()
                # Rounding may stand between the estimate and the bound, and no step would help.
                if self._raise(key, model.lowered(bound) if bound < math.inf else bound) or is_last:
                    return relaxation.shares

"""The best permutation and the best bound so far, whichever step found them."""

from dataclasses import dataclass, replace

from qap_heuristics.instance import Cost, Instance, Permutation
from qap_heuristics.searching.starts import no_worse
from qap_heuristics.solution import Solution, with_bound


@dataclass(eq=False)
class Incumbent:
    """`initial` is a permutation that only a better one replaces."""

    instance: Instance
    initial: Permutation | None = None
    best: Solution | None = None
    bound: Cost | None = None
    notes: tuple[str, ...] = ()

    def offer(self, found: Solution) -> None:
        # Ties go by the permutation, not by which start happened to finish first.
        if self.best is None or _rank(found) < _rank(self.best):
            self.best = found
        self.raise_bound(found.lower_bound)
        self.notes += tuple(note for note in found.notes if note not in self.notes)

    def raise_bound(self, bound: Cost | None) -> None:
        if bound is not None and (self.bound is None or bound > self.bound):
            self.bound = bound

    @property
    def solution(self) -> Solution | None:
        found = self.best
        if found is None and self.initial is not None:
            found = Solution(self.initial, self.instance.cost(self.initial))
        if found is None:
            return None
        found = replace(no_worse(found, self.instance, self.initial), notes=self.notes)
        return with_bound(found, self.bound)

    @property
    def is_proven(self) -> bool:
        found = None if self.bound is None else self.solution
        return found is not None and found.proven_optimal


def _rank(found: Solution) -> tuple[Cost, list[int]]:
    return found.cost, found.permutation.tolist()

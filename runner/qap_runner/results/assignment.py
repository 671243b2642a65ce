"""What `qap solve` and `qap check` know of a layout, in the user's names and signs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qap_heuristics import forms
from qap_heuristics.instance import Cost, Matrix
from qap_heuristics.pipeline.constraints import broken, keeps
from qap_heuristics.pipeline.model import Layout
from qap_heuristics.pipeline.restoration import restore
from qap_heuristics.solution import Solution
from qap_runner.formats.numbers import same_cost
from qap_runner.instances import Problem
from qap_runner.results.gaps import gap
from qap_runner.results.records import Claim, claim


@dataclass(frozen=True, eq=False)
class Result:
    """`value` has the user's sign. `cost` and `bound` are to be minimised; `signed` turns them.

    by_location: list the facilities in the order of their locations.
    wants_bound: show the bound even if it is weak.
    """

    problem: Problem
    solution: Solution
    by_location: bool = False
    wants_bound: bool = False

    @classmethod
    def of(cls, problem: Problem, layout: Layout) -> "Result":
        return cls(problem, restore(problem.model, layout))

    @property
    def layout(self) -> Layout:
        assert self.solution.locations is not None
        return self.solution.locations

    def signed(self, cost: Cost) -> Cost:
        return 0 - cost if self.problem.maximize else cost  # -cost could be -0.0

    @property
    def value(self) -> Cost:
        return self.solution.cost

    @property
    def cost(self) -> Cost:
        return self.signed(self.value)

    @property
    def bound(self) -> Cost | None:
        """No assignment costs less."""
        bound = self.solution.upper_bound if self.problem.maximize else self.solution.lower_bound
        return None if bound is None else self.signed(bound)

    @property
    def value_each_pair_once(self) -> Cost | None:
        """Mirroring doubled the flows between facilities, but no diagonal or linear term."""
        if not self.problem.mirrored or self.problem.model.terms:
            return None
        model, placed = self.problem.model, np.flatnonzero(self.layout >= 0)
        own: Matrix = forms.entries(model.flow, placed, placed).astype(model.dtype)
        own *= forms.entries(model.distance, *[self.layout[placed]] * 2).astype(model.dtype)
        between: Cost = (self.solution.breakdown or {})["flow"] - own.sum().item()
        return self.value - (
            between // 2 if isinstance(between, int) and between % 2 == 0 else between / 2
        )

    @property
    def gap(self) -> float | None:
        reference = self.problem.best_known
        return None if reference is None else gap(self.cost, reference)

    @property
    def claim(self) -> Claim | None:
        if self.broken:
            return None
        p = self.problem
        return claim(p.name, self.cost, p.best_known, p.reference_kind, p.lower_bound, p.is_record)

    @cached_property
    def before(self) -> "Result | None":
        if (model := self.problem.model).start is None:
            return None
        unmoved = replace(model, start=None, max_moves=None, move_cost=None)
        return Result.of(replace(self.problem, stated=unmoved), model.start)

    @property
    def saving(self) -> Cost:
        """How much better than the start, also when maximising."""
        before = self.before or self
        return 0 if same_cost(before.cost, self.cost) else before.cost - self.cost

    @cached_property
    def moved(self) -> list[int]:
        """The facilities that are elsewhere in the start."""
        moved: list[int] = np.flatnonzero((self.before or self).layout != self.layout).tolist()
        return moved

    @cached_property
    def pairs(self) -> list[tuple[str, str]]:
        """Each facility with its location, which is "" if it is unmatched."""
        names, places = self.problem.facility_names, (*self.problem.location_names, "")
        return [(name, places[at]) for name, at in zip(names, self.layout, strict=True)]

    @cached_property
    def margins(self) -> list[str]:
        """Of each facility of a matching, as text. It is "" for one that is unmatched."""
        margins = () if self.solution.margins is None else self.solution.margins.tolist()
        return [
            f"{one:.15g}" * bool(at >= 0) for one, at in zip(margins, self.layout, strict=False)
        ]

    @property
    def order(self) -> list[int]:
        """The facilities as they are to be listed. Unmatched ones follow all locations."""
        keys = self.layout % (self.problem.model.shape[1] + 1) * self.by_location
        return list(np.argsort(keys, kind="stable").tolist())

    @cached_property
    def rules(self) -> list[tuple[str, bool]]:
        """Each in words, and whether it is kept."""
        model = self.problem.model
        return [(r.text(model.facilities), keeps(model, r, self.layout)) for r in model.rules]

    @cached_property
    def alternatives(self) -> list["Result"]:
        return [Result(self.problem, one) for one in self.solution.alternatives]

    @cached_property
    def broken(self) -> list[str]:
        return broken(self.problem.model, self.layout)

    @cached_property
    def forbidden_pairs(self) -> list[tuple[str, str]]:
        return [self.pairs[i] for i in self.problem.model.at_forbidden(self.layout)]

    @cached_property
    def empty_locations(self) -> list[str]:
        places = self.problem.location_names
        return [places[at] for at in np.setdiff1d(np.arange(len(places)), self.layout)]

    @property
    def has_names(self) -> bool:
        """Whether the permutation alone would not do."""
        problem, (m, k) = self.problem, self.problem.model.shape
        return bool(
            problem.facilities or problem.locations or m != k or self.solution.loads is not None
        )

    def record(self) -> dict[str, Any]:
        problem = self.problem
        fields = {
            "instance": problem.name,
            "n": max(problem.model.shape),
            "cost": self.value,
            "permutation": self.solution.permutation.tolist(),
            "reference": None if problem.best_known is None else self.signed(problem.best_known),
            "reference_kind": problem.reference_kind,
            "gap": self.gap,
            "maximize": problem.maximize,
        }
        if self.value_each_pair_once is not None:
            fields["cost_each_pair_once"] = self.value_each_pair_once
        if self.has_names:
            assignment = {self.pairs[i][0]: self.pairs[i][1] or None for i in self.order}
            fields |= {"assignment": assignment, "empty_locations": self.empty_locations}
        if self.before:
            was, now = self.before.pairs, self.pairs
            moves = [
                {"facility": now[i][0], "from": was[i][1], "to": now[i][1]} for i in self.moved
            ]
            fields |= {"start_cost": self.before.value, "saving": self.saving, "moves": moves}
        notes = [*problem.notes, *self.solution.notes]
        return fields | {"understood": problem.understood, "notes": notes} | self._plan_record()

    def _plan_record(self) -> dict[str, Any]:
        found, names = self.solution, self.problem.location_names
        largest = [{"a": a, "b": b, "cost": cost} for a, b, cost in found.contributions]
        fields: dict[str, Any] = {"locations": self.layout.tolist(), "breakdown": found.breakdown}
        fields |= {"contributions": largest, "broken": self.broken}
        if found.margins is not None:
            fields["margins"] = [None if one == np.inf else one for one in found.margins.tolist()]
        if found.loads is not None:
            fields["loads"] = dict(zip(names, found.loads.tolist(), strict=True))
        if self.rules:
            fields["rules"] = [{"rule": text, "kept": kept} for text, kept in self.rules]
        if found.savings is not None:
            fields["savings"] = [{"moves": k, "saving": s} for k, s in found.savings.items()]
        keys = ("cost", "permutation", "locations", "assignment", "breakdown", "moves")
        records = (one.record() for one in self.alternatives)
        fields["alternatives"] = [{key: one[key] for key in keys if key in one} for one in records]
        return fields

    def proof_record(self) -> dict[str, Any]:
        """The optimum lies between the two bounds, of which the result itself is one."""
        keys = "proven_optimal", "lower_bound", "upper_bound"
        return {key: getattr(self.solution, key) for key in keys}

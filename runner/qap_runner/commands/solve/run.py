"""A problem through the library's pipeline, with the search on the runner's workers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.pipeline.incumbent import Incumbent
from qap_heuristics.pipeline.prove_or_search import SolveOptions
from qap_heuristics.pipeline.solving import solve_model
from qap_heuristics.pipeline.threads import MAX_WORKERS, core_count
from qap_runner.commands.solve.request import COUNTED_STARTS, Request
from qap_runner.errors import as_input_error
from qap_runner.instances import Problem
from qap_runner.results.assignment import Result


@dataclass(eq=False)
class Run:
    """A `Searcher` on the workers. Their imports take longer than a small proof, so come late."""

    problem: Problem
    request: Request
    say: Callable[[str], None]
    interrupted: bool = False
    errors: tuple[str, ...] = ()

    def result(self) -> Result | None:
        """None if no start gave an assignment. Ctrl-C ends the search, and sets `interrupted`."""
        problem, request = self.problem, self.request
        optimum = problem.best_known if problem.proven_optimal else None
        budget = Budget(request.seconds, request.iterations, optimum)
        cores = COUNTED_STARTS if request.iterations else request.workers or core_count(-1)
        try:
            with as_input_error():
                options = SolveOptions(
                    budget,
                    self,
                    np.random.default_rng(request.seed),
                    threads=min(request.starts or cores, MAX_WORKERS),
                    is_auto=request.spec is None,
                    say=self.say,
                    alternatives=request.alternatives,
                    differ=request.differ,
                    savings=True,
                    prove=request.prove,
                )
                found = solve_model(problem.model, options)
        except KeyboardInterrupt as interrupt:
            self.interrupted, found = True, getattr(interrupt, "solution", None)
        return None if found is None else Result(problem, found)

    def keeps_pins(self, whole: Instance, budget: Budget) -> bool:
        from qap_runner.commands.solve.search import keeps_pins

        return keeps_pins(self.request, Problem(self.problem.name, whole))

    def search(self, incumbent: Incumbent, budget: Budget, initial: Permutation | None) -> None:
        from qap_runner.commands.solve.search import search

        target, request = budget.target, replace(self.request, seconds=budget.seconds)
        free = Problem(self.problem.name, incumbent.instance, target, target is not None)
        self.errors += tuple(search(free, request, initial, incumbent, self.say))

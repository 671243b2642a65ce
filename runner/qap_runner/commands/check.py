"""A layout from a file, with its cost worked out again."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qap_heuristics.instance import Cost, Permutation
from qap_heuristics.pipeline.model import Model
from qap_runner.errors import InputError
from qap_runner.files.paths import locate
from qap_runner.formats.assignment import read_assignment
from qap_runner.formats.solution import CheckedSolution, check_solution
from qap_runner.instances import Problem


class _Costs(NamedTuple):
    """What `check_solution` asks of an instance. A model's costs have no penalties in them."""

    model: Model
    n: int

    def cost(self, permutation: Permutation) -> Cost:
        return self.model.cost(self.model.layout(permutation))


def read_layout(written: str, problem: Problem, encoding: str | None) -> CheckedSolution:
    """A table of facilities and locations, or a permutation. Its costs have the user's sign."""
    path, model, shared = (
        locate(written, Path()),
        problem.model,
        problem.model.capacities is not None,
    )
    names = problem.facility_names, problem.location_names
    listed = read_assignment(path, *names, encoding, shared, model.unmatched)
    if listed is not None:
        return CheckedSolution(layout := np.array(listed), model.sign * model.cost(layout) + 0)
    if shared and path.is_file():
        raise InputError(
            f"{path}: with a capacity, a layout needs the columns facility and location"
        )
    costs: Any = _Costs(model, model.size)
    return check_solution(path, costs, maximize=model.maximize, spare=costs.n - model.shape[0])


def findings(solution: CheckedSolution) -> list[str]:
    """On the cost that the file states, and on which way round it is."""
    other = ""
    if solution.inverse_cost not in (None, solution.cost):
        other = f" Read as the facility at each location, it would cost {solution.inverse_cost}."
    if not solution.holds:
        return [f"The stated cost, {solution.stated_cost}, is wrong.{other}"]
    if solution.stated_cost is None:
        return [f"The file states no cost.{other}"]
    inverted = "The solution is stored inverted: it lists the facility at each location."
    return ["The stated cost is right.", *[inverted] * solution.inverted]

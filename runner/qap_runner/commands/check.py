"""A layout from a file, with its cost worked out again."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from qap_heuristics.pipeline.reduction import whole_instance
from qap_runner.files.paths import locate
from qap_runner.formats.assignment import read_assignment
from qap_runner.formats.solution import CheckedSolution, check_solution
from qap_runner.instances import Problem
from qap_runner.results.assignment import Result


def read_layout(written: str, problem: Problem, encoding: str | None) -> CheckedSolution:
    """A table of facilities and locations, or a permutation. Its costs have the user's sign."""
    path, model = locate(written, Path()), problem.model
    listed = read_assignment(path, problem.facility_names, problem.location_names, encoding)
    if listed is not None:
        layout = np.array(listed)
        return CheckedSolution(layout, Result.of(problem, layout).value)
    # The penalty on a forbidden pair is a device of the search, and no figure to show.
    is_plain = model.forbidden is None
    instance = problem.instance if is_plain else whole_instance(replace(model, forbidden=None))
    return check_solution(path, instance, maximize=model.maximize, spare=problem.spare_locations)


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

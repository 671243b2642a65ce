"""A layout from a file, with its cost worked out again."""

from pathlib import Path

from qap_runner.files.paths import locate
from qap_runner.formats.assignment import read_assignment
from qap_runner.formats.solution import CheckedSolution, check_solution
from qap_runner.instances import Problem
from qap_runner.results.assignment import Verdict, without_penalty


def read_layout(written: str, problem: Problem, encoding: str | None) -> CheckedSolution:
    """A table of facilities and locations, or a permutation. Its costs have the user's sign."""
    path = locate(written, Path())
    listed = read_assignment(path, problem.facility_names, problem.location_names, encoding)
    if listed is None:
        instance, spare = without_penalty(problem), problem.spare_locations
        return check_solution(path, instance, maximize=problem.maximize, spare=spare)
    permutation = problem.instance.permutation(listed)
    return CheckedSolution(permutation, Verdict(problem, permutation).value)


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

"""Problems whose largest value is sought. Searches get its negative, and minimize that."""

from dataclasses import replace

from qap_heuristics.distances import Distances
from qap_heuristics.instance import Cost
from qap_runner.formats.numbers import same_cost
from qap_runner.instances.problem import Problem


def with_sense(problem: Problem, maximize: bool) -> Problem:
    """What is known of the other extreme does not carry."""
    if problem.maximize == maximize:
        return problem
    extreme = "largest value" if problem.maximize else "least cost"
    model = replace(problem.model, maximize=maximize)
    return without_reference(problem, extreme).restated(model, problem.source or problem.name)


def without_reference(problem: Problem, meaning: str) -> Problem:
    """For a problem that is about to change. `meaning` says what its reference was for."""
    notes = problem.notes
    if problem.best_known is not None:
        figure = -problem.best_known if problem.maximize else problem.best_known
        notes += (f"{problem.name}: its reference, {figure}, is for the {meaning}: not used",)
    unknown = replace(problem, best_known=None, lower_bound=None, notes=notes)
    return replace(unknown, proven_optimal=False, is_record=False, is_listed=False)


def with_reference(problem: Problem, best_known: Cost) -> Problem:
    """With the figure that the user wants gaps measured from: a value, if that is maximized."""
    if problem.maximize and best_known < 0 and _is_never_negative(problem):
        note = f"best_known is read as minus the value: no value of {problem.name} is below 0"
        problem = replace(problem, notes=(*problem.notes, note))
    elif problem.maximize:
        best_known = -best_known
    if problem.best_known is not None and same_cost(problem.best_known, best_known):
        return problem
    return replace(
        problem, best_known=best_known, proven_optimal=False, is_record=False, is_listed=False
    )


def _is_never_negative(problem: Problem) -> bool:
    """Of the value of a maximized problem."""
    flow, distance, linear = problem.model.flow, problem.model.distance, problem.model.linear
    if isinstance(distance, Distances):
        nearest = min(getattr(distance, "distances", [0]))
    else:
        nearest = distance.min()
    return bool(min(flow.min(), nearest) >= 0 and (linear is None or linear.min() >= 0))

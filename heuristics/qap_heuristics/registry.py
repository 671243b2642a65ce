"""The built-in heuristics by name. A heuristic's module is imported when it is asked for."""

from importlib import import_module
from typing import Any

_CLASSES = {
    "auto": "auto.Auto",
    "memetic": "memetic.Memetic",
    "graduated_assignment": "graduated_assignment.GraduatedAssignment",
    "sparse_annealing": "sparse_annealing.SparseAnnealing",
    "robust_tabu": "robust_tabu.RobustTabu",
    "breakout_local_search": "breakout_local_search.BreakoutLocalSearch",
    "ant_system": "ant_system.AntSystem",
    "local_search": "local_search.LocalSearch",
    "greedy": "greedy.Greedy",
    "randomized_greedy": "greedy.RandomizedGreedy",
    "randomized_greedy_rcl": "greedy.RandomizedGreedyRcl",
    "simulated_annealing": "simulated_annealing.SimulatedAnnealing",
    "iterated_local_search": "iterated_local_search.IteratedLocalSearch",
    "genetic": "genetic.Genetic",
    "tabu_search": "tabu_search.TabuSearch",
    "branch_and_bound": "branch_and_bound.BranchAndBound",
    "scipy_faq": "scipy_faq.ScipyFaq",
    "command": "command.Command",
}

NAMES = tuple(_CLASSES)


def heuristic_class(name: str) -> type[Any]:
    """The class of a built-in heuristic, such as "robust_tabu". Call it with its parameters."""
    if name not in _CLASSES:
        raise ValueError(f"unknown heuristic {name!r}; the built-in ones are {', '.join(NAMES)}")
    module, attribute = _CLASSES[name].split(".")
    kind: type[Any] = getattr(import_module(f"qap_heuristics.{module}"), attribute)
    return kind

"""Which heuristics take an instance too large for dense matrices, or an evaluation limit."""

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import abilities_of, chosen
from qap_heuristics.instance import MAX_SIZE, Instance
from qap_heuristics.registry import NAMES, heuristic_class
from qap_runner.errors import InputError
from qap_runner.plugins import build
from qap_runner.tasks import HeuristicSpec


def require_size(spec: HeuristicSpec, name: str, instance: Instance) -> None:
    if instance.n <= MAX_SIZE:
        return
    if abilities_of(chosen(build(spec), instance, Budget(iterations=1))).needs_tables:
        own = " A class that reads only `instance.forms` says `needs_tables = False`."
        raise InputError(
            f"{spec.name} needs dense matrices, which end at n = {MAX_SIZE:,}, and {name} has "
            f"n = {instance.n:,}. Use auto or sparse_annealing.{own if ':' in spec.name else ''}"
        )


def require_counting(spec: HeuristicSpec) -> None:
    if abilities_of(build(spec)).counts_evaluations:
        return
    if ":" in spec.name:
        cause = "it has no method `cost` whose calls could be counted"
    else:
        able = [name for name in NAMES if abilities_of(heuristic_class(name)).counts_evaluations]
        cause = f"its work is not all in looking at solutions' costs, as it is in {', '.join(able)}"
        cause = "the runner cannot see into a program" if spec.name == "command" else cause
    raise InputError(
        f"{spec.name} takes no limit of evaluations: {cause}. Give it a 'budget' of its own, in "
        "seconds or iterations."
    )

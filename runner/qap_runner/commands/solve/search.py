"""A search on all cores: an experiment of one trial, stored in memory."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from qap_heuristics import forms
from qap_heuristics.budget import Budget
from qap_heuristics.distances import Distances
from qap_heuristics.heuristic import Abilities, abilities_of, chosen
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.pipeline.incumbent import Incumbent
from qap_heuristics.searching.compiling import compiling_on
from qap_heuristics.solution import Solution
from qap_runner import plugins
from qap_runner.backends import available_cores, open_backend
from qap_runner.backends.available_memory import available_memory
from qap_runner.commands.solve.request import COUNTED_STARTS, Request
from qap_runner.execution.sweep import sweep
from qap_runner.experiment import Entry, Experiment, Strategy
from qap_runner.formats.numbers import reaches
from qap_runner.instances import Problem
from qap_runner.planning.strategies import default_rounds, most_rounds
from qap_runner.plugins.sizes import require_size
from qap_runner.results.doubts import MARK
from qap_runner.results.pairs import shown_error
from qap_runner.results.summary import read_results
from qap_runner.store import open_store
from qap_runner.tasks import HeuristicSpec
from qap_runner.text.plain_text import counted

# Starts on workers run in rounds so that Ctrl-C finds a result. Saving a round and taking it up
# again take time in proportion to the entries that the search holds.
_ROUND_SECONDS, _ROUND_SECONDS_PER_ENTRY = 0.3, 3e-6
_MOST_KEPT_LOCATIONS = 2**25  # the store keeps each round's permutation
_ITERATION_SECONDS_PER_ENTRY, _FEWEST_COUNTED_ROUNDS = 5e-10, 10
_WORKER_BYTES, _BYTES_PER_ENTRY = 2e8, {"dense": 80, "sparse": 500}


class _Optimal(Exception):
    """Nothing is left for the other starts to find."""


def spec_of(request: Request, problem: Problem) -> HeuristicSpec:
    spec = request.spec or plugins.describe("auto", {}, Path())
    require_size(spec, problem.name, problem.instance)
    return spec


def keeps_pins(request: Request, problem: Problem) -> bool:
    """Whether the search that would run is a built-in one that reads `instance.pins`."""
    spec = spec_of(request, problem)
    return ":" not in spec.name and not _abilities(spec, request, problem.instance).needs_tables


def search(
    problem: Problem,
    request: Request,
    first: Permutation | None,
    incumbent: Incumbent,
    say: Callable[[str], None],
) -> list[str]:
    """Offers each result to `incumbent`, and gives the errors of the starts that failed.

    The problem's `best_known`, if it has one, is the optimum or a bound on it.
    """
    target, request = problem.best_known, replace(request, spec=spec_of(request, problem))
    entry, workers, backend_name = arrange(request, problem.instance)
    entry = replace(entry, first=None if first is None else tuple(first.tolist()))
    experiment = Experiment("solve", (problem,), (entry,), trials=1, seed=request.seed)

    def keep(found: Solution) -> None:
        incumbent.offer(found)
        # Which start gets there first is up to the clock, which must not decide a counted result.
        reached = target is not None and reaches(found.cost, target)
        if entry.iterations is None and (reached or incumbent.is_proven):
            raise _Optimal

    starts, on = counted(entry.starts, "start"), counted(workers, "core")
    say(f"Running {entry.label}: {starts} of up to {entry.limits}, on {on}")
    with open_store(None) as store, compiling_on(request.workers or available_cores()):
        try:
            with open_backend(backend_name, workers=workers, say=say) as backend:
                results = sweep(experiment, store, backend, keep)
            errors = [shown_error(row) for row in results.pairs[0].starts if row.error]
        except _Optimal:
            results, errors = read_results(store), []
    # The heuristic's own notes came with its solutions.
    doubts = (doubt.text for doubt in results.doubts if doubt.kind != "note")
    incumbent.notes += tuple(text.removeprefix(f"{MARK} ") for text in doubts)
    return list(dict.fromkeys(errors))


def arrange(request: Request, instance: Instance) -> tuple[Entry, int, str]:
    """The starts with their rounds, how many run at a time, and on which backend."""
    spec, seconds, iterations = request.spec, request.seconds, request.iterations
    assert spec is not None
    can = _abilities(spec, request, instance)
    kind, entries = _held(can, instance)
    room = available_memory() // (_WORKER_BYTES + _BYTES_PER_ENTRY[kind] * entries)
    cores = request.workers or max(min(available_cores(), int(room)), 1)
    starts = request.starts or (COUNTED_STARTS if iterations else cores)
    if can.exhaustive:
        starts = request.starts or 1  # every start would go through the same tree
    workers = min(cores, starts)
    # A built-in search cannot hang, and itself hands over its best on Ctrl-C.
    here = workers == 1 and can.resumable and ":" not in spec.name
    strategy: Strategy = "independent"
    if can.resumable and starts > 1 and can.has_population:
        strategy = "islands"  # as good as racing, and it keeps every core busy
    rounds = 1
    if can.resumable and (strategy == "islands" or not here):
        per_iteration = _ITERATION_SECONDS_PER_ENTRY * (1000 + entries * (kind == "dense"))
        length = max(_ROUND_SECONDS, _ROUND_SECONDS_PER_ENTRY * entries)
        guessed = (iterations or math.inf) * per_iteration
        wanted = math.ceil(min(seconds or math.inf, guessed) / length)
        if length == _ROUND_SECONDS:  # rounds cost next to nothing
            least = default_rounds(strategy, starts, seconds, iterations)
            wanted = max(wanted, least, _FEWEST_COUNTED_ROUNDS if iterations else 1)
        affordable = max(_MOST_KEPT_LOCATIONS // (instance.n * starts), 2)
        rounds = min(wanted, affordable, most_rounds(seconds, iterations))
    if rounds == 1:
        strategy = "independent"
    entry = Entry(spec.name, spec, seconds, iterations, "optimum", starts, strategy, rounds)
    return entry, workers, "serial" if here else "joblib"


def _abilities(spec: HeuristicSpec, request: Request, instance: Instance) -> Abilities:
    budget = Budget(request.seconds, request.iterations)
    return abilities_of(chosen(plugins.build(spec), instance, budget))


def _held(can: Abilities, instance: Instance) -> tuple[str, int]:
    """Whether the search holds tables or lists of flows, and their entries."""
    if can.needs_tables:
        return "dense", instance.n**2
    return "sparse", instance.n + min(map(_nonzeros, instance.forms))


def _nonzeros(form: forms.Form) -> int:
    if isinstance(form, Distances):
        return form.n**2
    return int(form.nnz if forms.is_sparse(form) else np.count_nonzero(form))

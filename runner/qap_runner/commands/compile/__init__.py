"""Compile the built-in searches ahead of their use: all of them, or those of one experiment."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain

import numpy as np
from joblib import Parallel, delayed, parallel_config

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import abilities_of, chosen, prepare
from qap_heuristics.instance import MAX_SIZE, Instance
from qap_heuristics.kernels.cache import cache_folder
from qap_heuristics.kernels.compilation import announce
from qap_heuristics.registry import NAMES, heuristic_class
from qap_runner import plugins
from qap_runner.commands.compile import samples
from qap_runner.errors import InputError
from qap_runner.experiment import Experiment
from qap_runner.tasks import HeuristicSpec
from qap_runner.text.plain_text import duration

Say = Callable[[str], None]
_Parts = dict[str, Callable[[], None]]

_SWAP_KERNEL = "the swap kernel"
# The budget decides which searches `auto` calls on.
_BUDGETS = (Budget(seconds=0.001), Budget(seconds=0.1), Budget(seconds=3600))


def compile_all(workers: int, say: Say) -> int:
    """Gives the number of parts that were not in the cache."""
    parts: _Parts = {_SWAP_KERNEL: partial(_swap_kernel, None)}
    parts |= {"proofs and bounds": _proofs, "the search under rules": _constrained}
    parts |= {"quadratic_assignment": _scipy_compatible, "the margins of a match": _margins}
    compiled = (name for name in NAMES if abilities_of(heuristic_class(name)).replayable)
    # Last, since it calls on the others, which are then there.
    for name in sorted(compiled, key=lambda name: name == "auto"):
        parts[name] = partial(_on_samples, name)
    return _run(parts, workers, say)


def compile_for(experiment: Experiment, workers: int, say: Say) -> int:
    """What its built-in searches need on its instances, and the kernel if a user's class has it."""
    instances = [problem.instance for problem in experiment.problems]
    uses: dict[str, list[tuple[HeuristicSpec, Instance, Budget]]] = defaultdict(list)
    parts: _Parts = {}
    for entry in experiment.entries:
        name = entry.spec.name
        if any(b"SwapKernel" in source for source in entry.spec.files.values()):
            parts[_SWAP_KERNEL] = partial(_swap_kernel, instances)
        if name in NAMES and abilities_of(heuristic_class(name)).replayable:
            uses[name] += [(entry.spec, one, entry.budget(one.n)) for one in instances]
    if experiment.prove:
        parts["proofs and bounds"] = _proofs
    parts |= {name: partial(_on_instances, own) for name, own in uses.items()}
    return _run(parts, workers, say)


def _run(parts: _Parts, workers: int, say: Say) -> int:
    """A function that two parts share is compiled by one of them, while the other waits."""
    if not parts:
        return 0
    folder = cache_folder()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise InputError(
            f"{folder}: cannot keep compiled code here. Set QAP_CACHE to a folder that can be "
            "written."
        )
    say(f"Compiling for this processor into {folder} ...")
    began, count = time.monotonic(), 0
    with parallel_config(backend="loky", inner_max_num_threads=1):
        pool = Parallel(min(workers, len(parts)), return_as="generator_unordered", batch_size=1)
        ended = pool(delayed(_is_new)(title, part) for title, part in parts.items())
        for number, (title, is_new) in enumerate(ended, 1):
            count += is_new
            state = "compiled" if is_new else "was there"
            say(
                f"{number}/{len(parts)} {title}: {state}, {duration(time.monotonic() - began)} gone"
            )
    return count


def _is_new(title: str, part: Callable[[], None]) -> tuple[str, bool]:
    misses: list[None] = []
    with announce(lambda: misses.append(None)):
        part()
    return title, bool(misses)


def _on_instances(uses: Iterable[tuple[HeuristicSpec, Instance, Budget]]) -> None:
    for spec, instance, budget in uses:
        with suppress(ValueError):  # then its start fails too, and says why
            prepare(chosen(plugins.build(spec), instance, budget), instance)


def _on_samples(name: str) -> None:
    heuristic = heuristic_class(name)()
    takes_large = name == "auto" or not abilities_of(heuristic).needs_tables
    large = samples.large() if takes_large else ()
    for instance in chain(samples.lanes(), samples.structures(), large):
        for budget in _BUDGETS:
            with suppress(ValueError):  # a search need not take every kind of problem
                prepare(chosen(heuristic, instance, budget), instance)


def _swap_kernel(instances: Sequence[Instance] | None) -> None:
    from qap_heuristics.swap_kernel import SwapKernel

    for instance in (one for one in instances or samples.lanes() if 1 < one.n <= MAX_SIZE):
        kernel = SwapKernel(instance, np.random.default_rng(0))
        kernel.next_iteration()
        kernel.delta(*kernel.best_swap())
        kernel.swap(kernel.location(0), kernel.location(1 + kernel.random_below(1)))
        kernel.move_to(kernel.best_permutation)


def _proofs() -> None:
    from qap_heuristics.proving.attempt import prove, try_proof

    for instance in samples.lanes():
        try_proof(instance, 0.01)
        prove(instance, 0.01, np.arange(instance.n))


def _constrained() -> None:
    from qap_heuristics.constrained import search

    search.prepare()


def _scipy_compatible() -> None:
    from qap_heuristics.kernels.relaxed.assignment import assign

    assign(np.eye(3))  # its own step on large problems; the rest is `auto`


def _margins() -> None:
    from qap_heuristics.pipeline.margins import margins_of

    for instance in samples.graphs(400):
        margins_of(instance, np.arange(instance.n))

"""What makes two starts the same: a digest of all that decides their result."""

import hashlib
import json
from dataclasses import replace
from typing import Any

from qap_runner import plugins
from qap_runner.experiment import Cell, Entry, Experiment
from qap_runner.instances import Problem
from qap_runner.planning import strategies
from qap_runner.planning.targets import Figures, target_of
from qap_runner.tasks import HeuristicSpec


def cells_of(experiment: Experiment, kept: Figures) -> list[Cell]:
    """By seed, then by problem, then by entry. `kept` are the figures that the folder stops by."""
    return [
        _cell(entry, problem, seed, trials, kept)
        for seed, trials in experiment.pool
        for problem in experiment.problems
        for entry in experiment.entries
    ]


def setting_of(description: dict[str, Any]) -> int:
    content = dict(description)
    identity = plugins.identity(HeuristicSpec(**content.pop("heuristic")))
    digest = hashlib.sha256(json.dumps([identity, content], sort_keys=True).encode()).digest()
    return int.from_bytes(digest[:8]) >> 1


def _cell(entry: Entry, problem: Problem, seed: int, trials: int, kept: Figures) -> Cell:
    target = target_of(entry.stop_at, problem, kept)
    budget = replace(entry.budget(problem.instance.n), target=target)
    content: dict[str, Any] = {
        "instance": problem.instance.checksum,
        "budget": {"seconds": budget.seconds, "iterations": budget.iterations, "target": target},
        "seed": seed,
        "strategy": entry.strategy,
    }
    if budget.evaluations is not None:
        content["budget"]["evaluations"] = budget.evaluations
    if entry.first is not None:
        content["first"] = entry.first
    # An independent start takes the same path however many others and rounds there are.
    if entry.strategy != "independent":
        content |= {"starts": entry.starts, "rounds": entry.rounds, "rules": strategies.VERSION}
    spec = entry.spec
    content["heuristic"] = {"name": spec.name, "params": spec.params, "version": spec.version}
    return Cell(entry, problem, budget, setting_of(content), content, seed, trials)

"""Check a store: every cost against its permutation, and some starts by running them again."""

import json
import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance
from qap_heuristics.registry import NAMES, heuristic_class
from qap_heuristics.solution import Solution
from qap_runner.backends.worker import Worker
from qap_runner.formats.numbers import same_cost
from qap_runner.planning.strategies import VERSION, migrants_for
from qap_runner.results.pairs import renumbered
from qap_runner.results.summary import read_results
from qap_runner.store import Store, read_store
from qap_runner.store.current import stored_cells
from qap_runner.store.encoding import unpack_permutation
from qap_runner.store.queries import StoredStart
from qap_runner.tasks import HeuristicSpec, Outcome, RoundSpec, Task
from qap_runner.text.plain_text import duration, first_line


@dataclass
class Verdict:
    """`skipped` has, for each heuristic that cannot be replayed, the reason."""

    recomputed: int = 0
    replayed: int = 0
    replayed_timed: int = 0
    faults: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)


class _Replay(NamedTuple):
    """One start, or all of a trial of islands, which can only be replayed together."""

    title: str
    setting: dict[str, Any]
    rows: list[StoredStart]

    @property
    def seconds(self) -> float:
        return sum(row.cpu_seconds for row in self.rows)


def verify(
    folder: Path, sample: int, seconds: float, seed: int | None, say: Callable[[str], None]
) -> Verdict:
    """Replay up to `sample` starts that took `seconds` in all, and at least one if any may be."""
    verdict, rng = Verdict(), random.Random(seed)
    candidates: dict[str, list[_Replay]] = defaultdict(list)
    with read_store(folder) as store:
        store.database.check()
        instance_of = lru_cache(8)(store.instance)
        titles = _current_titles(store, verdict)
        settings = sorted(store.settings().items(), key=lambda item: item[1]["instance"])
        for number, setting in settings:
            name, instance = instance_of(setting["instance"])
            heuristic = setting["heuristic"]
            earlier = f"{heuristic['name']} (an earlier setting) on {name}"
            title, first = titles.get(number, (earlier, 0))
            rows = renumbered([row for row in store.starts(number) if row.error is None], first)
            verdict.recomputed += len(rows)
            wrong = [(row, fault) for row in rows if (fault := _wrong_cost(row, instance))]
            verdict.faults += [f"{_place(title, row)}: {fault}" for row, fault in wrong]
            if rows and (reason := _obstacle(setting)):
                verdict.skipped[heuristic["name"]] = reason
            elif not wrong:
                groups = _groups(setting, rows)
                kind = json.dumps([heuristic, setting["strategy"], setting["budget"]["seconds"]])
                picked = rng.sample(groups, min(sample, len(groups)))
                candidates[kind] += [_Replay(title, setting, group) for group in picked]
        chosen = _choose(list(candidates.values()), sample, seconds, rng)
        if chosen:
            time = duration(sum(replay.seconds for replay in chosen))
            say(f"Replaying {sum(len(one.rows) for one in chosen):,} starts that took {time} ...")
        worker = Worker()
        for replay in chosen:
            verdict.faults += _replay(replay, instance_of(replay.setting["instance"])[1], worker)
            verdict.replayed += len(replay.rows)
            if replay.setting["budget"]["seconds"] is not None:
                verdict.replayed_timed += len(replay.rows)
    return verdict


def _current_titles(store: Store, verdict: Verdict) -> dict[int, tuple[str, int]]:
    """For the current experiment's settings, a name and the number of the first trial.

    The experiment's faults go into `verdict`.
    """
    with store.database.transaction():
        if (current := store.get("experiment")) is None:
            return {}
        results = read_results(store)
    with suppress(TypeError):  # a cost that is no number, which recomputing reports
        verdict.faults += results.faults
    return {
        cell.setting: (f"{cell.entry['label']} on {cell.instance['name']}", cell.first)
        for cell in stored_cells(current)
    }


def _place(title: str, row: StoredStart) -> str:
    return f"{title}, trial {row.trial}, start {row.start}"


def _wrong_cost(row: StoredStart, instance: Instance) -> str | None:
    try:
        cost = instance.cost(unpack_permutation(row.permutation))
    except (TypeError, ValueError) as error:
        return f"the stored permutation is damaged ({first_line(str(error))})"
    if type(row.cost) is not type(cost) or not same_cost(row.cost, cost):
        return f"the stored cost is {row.cost}, but the permutation costs {cost}"
    return None


def _obstacle(setting: dict[str, Any]) -> str | None:
    """Only built-in code runs: a folder from someone else must not be able to run anything."""
    heuristic = setting["heuristic"]
    name = heuristic["name"]
    if name not in NAMES or not getattr(kind := heuristic_class(name), "replayable", False):
        return "only the built-in searches promise to take the same path again"
    if str(kind.version) != heuristic["version"]:
        return f"stored by version {heuristic['version']}, and this is version {kind.version}"
    if setting["strategy"] == "islands" and setting["rules"] != VERSION:
        return "its islands followed the rules of another version"
    return None


def _groups(setting: dict[str, Any], rows: list[StoredStart]) -> list[list[StoredStart]]:
    if setting["strategy"] != "islands":
        return [[row] for row in rows]
    trials = defaultdict(list)
    for row in rows:
        trials[row.trial].append(row)
    return list(trials.values())


def _choose(
    kinds: list[list[_Replay]], sample: int, seconds: float, rng: random.Random
) -> list[_Replay]:
    """From each kind of heuristic and budget in turn."""
    rng.shuffle(kinds)
    for replays in kinds:
        rng.shuffle(replays)
    in_turn = [replay for layer in zip_longest(*kinds) for replay in layer if replay]
    chosen: list[_Replay] = []
    for replay in in_turn:
        if len(chosen) < sample and replay.seconds <= seconds:
            chosen.append(replay)
            seconds -= replay.seconds
    return chosen or sorted(in_turn, key=lambda replay: replay.seconds)[:1]


def _replay(replay: _Replay, instance: Instance, worker: Worker) -> Iterator[str]:
    heuristic = replay.setting["heuristic"]
    spec = HeuristicSpec(heuristic["name"], heuristic["params"], heuristic["version"])
    budget = Budget(**replay.setting["budget"])
    tasks = {row.start: Task(b"", spec, instance, budget, row.seed) for row in replay.rows}
    if replay.setting["strategy"] == "islands":
        outcomes = _replay_islands(replay.rows, tasks, worker)
    else:
        (row,) = replay.rows
        task = replace(tasks[row.start], budget=replace(budget, replay=row.iterations))
        outcomes = {row.start: worker.execute(task)}
    for row in replay.rows:
        found: Solution | None = outcomes[row.start].solution
        place = _place(replay.title, row)
        if found is None:
            yield f"{place}: the replay failed: {first_line(outcomes[row.start].error or '')}"
        elif found.iterations != row.iterations or not np.array_equal(
            found.permutation, unpack_permutation(row.permutation)
        ):
            yield (
                f"{place}: the replay differs: it ends at cost {found.cost} after "
                f"{found.iterations:,} iterations, the stored start at {row.cost} after "
                f"{row.iterations:,}"
            )


def _replay_islands(
    rows: list[StoredStart], tasks: dict[int, Task], worker: Worker
) -> dict[int, Outcome]:
    """Each round for as many iterations as it made, which gives the same migrants again."""
    counts = {row.start: json.loads(row.round_iterations or "[0]") for row in rows}
    latest: dict[int, Outcome] = {}
    for number in range(max(map(len, counts.values()))):
        before = dict(latest)
        for start, task in tasks.items():
            if number >= len(counts[start]) or counts[start][number] is None:
                continue
            last = before.get(start)
            done = last.solution.iterations if last and last.solution else 0
            share = replace(task.budget, replay=counts[start][number] - done)
            part = RoundSpec(share, last.checkpoint if last else None, migrants_for(start, before))
            latest[start] = worker.execute(replace(task, round=part))
    return latest

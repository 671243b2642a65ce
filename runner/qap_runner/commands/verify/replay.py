"""Choose stored starts, run them again, and compare."""

import json
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance
from qap_heuristics.solution import Solution
from qap_runner.backends.worker import Worker
from qap_runner.planning.strategies import migrants_for
from qap_runner.store.encoding import unpack_permutation
from qap_runner.store.queries import StoredStart
from qap_runner.tasks import HeuristicSpec, Outcome, RoundSpec, Task
from qap_runner.text.plain_text import first_line


class Replay(NamedTuple):
    """One start, or all of a trial of islands, which can only be replayed together."""

    title: str
    setting: dict[str, Any]
    rows: list[StoredStart]

    @property
    def seconds(self) -> float:
        return sum(row.cpu_seconds for row in self.rows)


def place_of(title: str, row: StoredStart) -> str:
    return f"{title}, trial {row.trial}, start {row.start}"


def groups_of(setting: dict[str, Any], rows: list[StoredStart]) -> list[list[StoredStart]]:
    """The starts that are replayed together."""
    if setting["strategy"] != "islands":
        return [[row] for row in rows]
    trials = defaultdict(list)
    for row in rows:
        trials[row.trial].append(row)
    return list(trials.values())


def choose(
    kinds: list[list[Replay]], sample: int, seconds: float, rng: random.Random
) -> list[Replay]:
    """From each kind of heuristic and budget in turn."""
    rng.shuffle(kinds)
    for replays in kinds:
        rng.shuffle(replays)
    in_turn = [replay for layer in zip_longest(*kinds) for replay in layer if replay]
    chosen: list[Replay] = []
    for replay in in_turn:
        if len(chosen) < sample and replay.seconds <= seconds:
            chosen.append(replay)
            seconds -= replay.seconds
    return chosen or sorted(in_turn, key=lambda replay: replay.seconds)[:1]


def differences(
    replay: Replay, spec: HeuristicSpec, instance: Instance, worker: Worker
) -> Iterator[str]:
    """Run the starts again. Gives a line for each that does not end as it is stored."""
    budget = Budget(**replay.setting["budget"])
    tasks = {row.start: Task(b"", spec, instance, budget, row.seed) for row in replay.rows}
    if replay.setting["strategy"] == "islands":
        outcomes = _replay_islands(replay.rows, tasks, worker)
    else:
        (row,) = replay.rows
        # A user's class knows no replay, and is given the budget that it had.
        again = budget if ":" in spec.name else replace(budget, replay=row.iterations)
        outcomes = {row.start: worker.execute(replace(tasks[row.start], budget=again))}
    for row in replay.rows:
        found: Solution | None = outcomes[row.start].solution
        place = place_of(replay.title, row)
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

"""Run the starts of an experiment that are not yet stored, and store them as they finish."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from itertools import count, groupby

from qap_heuristics.solution import Solution
from qap_runner.backends import Backend, open_backend
from qap_runner.errors import InputError
from qap_runner.execution.beginning import begin
from qap_runner.execution.progress import Progress
from qap_runner.experiment import Cell, Experiment
from qap_runner.planning.plan import Plan, Work
from qap_runner.planning.rounds import Team
from qap_runner.planning.seeds import Seeds
from qap_runner.results.summary import Results, read_results
from qap_runner.store import Store
from qap_runner.store.database import Busy
from qap_runner.tasks import Outcome, RoundSpec, Task

_LAST_COMMIT_SECONDS = 1.0


def backend_of(
    experiment: Experiment, say: Callable[[str], None]
) -> AbstractContextManager[Backend]:
    options = {key: getattr(experiment, key) for key in ("workers", "address", "kill_after")}
    return open_backend(experiment.backend, say=say, **options)


def sweep(
    experiment: Experiment,
    store: Store,
    backend: Backend,
    on_solution: Callable[[Solution], None] | None = None,
    *,
    progress: Progress | None = None,
) -> Results:
    """`on_solution` sees each start and round that finishes. Ctrl-C loses only those in flight."""
    run_plan(begin(experiment, store), store, backend, on_solution, progress)
    return read_results(store)


def run_plan(
    plan: Plan,
    store: Store,
    backend: Backend,
    on_solution: Callable[[Solution], None] | None = None,
    progress: Progress | None = None,
) -> None:
    progress = progress or Progress()
    progress.begin(plan)
    schedule = _Schedule(plan, store, progress)
    try:
        for outcomes in backend.run(schedule.tasks()):
            for outcome in outcomes:
                schedule.receive(outcome)
                if on_solution and outcome.solution:
                    on_solution(outcome.solution)
            with suppress(Busy):  # a reader must not hold up the workers; the next turn tries again
                store.commit(patience=0)
            progress.tick(backend.cores)
    except BaseException:
        with suppress(InputError):
            store.commit(_LAST_COMMIT_SECONDS)
        raise
    store.commit()


class _Schedule:
    """Hands out tasks lazily. Rounds of teams that have begun go before anything new."""

    def __init__(self, plan: Plan, store: Store, progress: Progress) -> None:
        self._plan, self._store, self._progress = plan, store, progress
        self._keys = (number.to_bytes(8) for number in count())
        self._ready: deque[Task] = deque()
        self._starts: dict[bytes, tuple[Cell, int, int, int]] = {}
        self._rounds: dict[bytes, tuple[Team, int, Seeds]] = {}

    def tasks(self) -> Iterator[Task | None]:
        for work in self._plan.work:
            cell = work.cell
            checksum = cell.problem.instance.checksum
            seeds = Seeds(cell.seed, checksum, cell.trials, cell.entry.starts)
            if cell.entry.rounds > 1:
                for team in self._teams(work):
                    self._advance(team, seeds)
                    yield from self._drain()
                continue
            for trial, start in work.starts:
                if self._ready:
                    yield from self._drain()
                task = self._task(cell, seeds.of(trial, start))
                self._starts[task.key] = cell, trial, start, task.seed
                yield task
        while self._rounds:
            yield self._ready.popleft() if self._ready else None

    def receive(self, outcome: Outcome) -> None:
        if outcome.key in self._starts:
            cell, trial, start, seed = self._starts.pop(outcome.key)
            self._store.add_starts([((cell.setting, trial, start), seed, outcome, ())])
            self._progress.advance(cell, 1)
            self._progress.finish(cell, outcome)
            return
        team, start, seeds = self._rounds.pop(outcome.key)
        # A stored round has no place for a proof. Unless its trial ends first, it runs again.
        if outcome.solution is not None and not outcome.solution.proven_optimal:
            place = team.cell.setting, team.trial, start
            self._store.add_round(place, team.cell.entry.rounds, team.round, outcome)
        team.receive(start, outcome)
        if not team.is_waiting:
            self._advance(team, seeds)

    def _drain(self) -> Iterator[Task]:
        while self._ready:
            yield self._ready.popleft()

    def _task(self, cell: Cell, seed: int, part: RoundSpec | None = None) -> Task:
        instance, first = cell.problem.instance, cell.entry.first
        start = None if first is None else instance.permutation(first)
        return Task(next(self._keys), cell.entry.spec, instance, cell.budget, seed, part, start)

    def _teams(self, work: Work) -> Iterator[Team]:
        entry = work.cell.entry
        stored = self._store.rounds(work.cell.setting, entry.rounds)
        for trial, places in groupby(work.starts, key=lambda place: place[0]):
            rounds = stored.pop(trial, {})
            if entry.strategy == "independent":
                yield from (Team(work.cell, trial, [start], rounds) for _, start in places)
            else:
                yield Team(work.cell, trial, range(entry.starts), rounds)

    def _advance(self, team: Team, seeds: Seeds) -> None:
        cell, entry, before = team.cell, team.cell.entry, max(team.round, 0)
        due = team.advance()
        passed = (team.round if due else entry.rounds) - before
        self._progress.advance(cell, len(team.starts) * passed / entry.rounds)
        for start, part in due.items():
            task = self._task(cell, seeds.of(team.trial, start), part)
            self._rounds[task.key] = team, start, seeds
            self._ready.append(task)
        if due:
            return
        results = team.results()
        self._store.add_starts(
            (
                (cell.setting, team.trial, start),
                seeds.of(team.trial, start),
                outcome,
                team.iterations[start],
            )
            for start, outcome in results.items()
        )
        for outcome in results.values():
            self._progress.finish(cell, outcome)

"""The search: Optuna proposes candidates in batches, which race over the training instances.

Nothing here depends on the order in which starts finish. Run again on the same store, it makes the
same proposals, finds their starts stored, and so goes on from where it was interrupted.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np
import optuna
from optuna.trial import Trial, TrialState

from qap_heuristics.instance import Cost
from qap_runner import plugins
from qap_runner.commands.tune.tuning import Part, Tuning
from qap_runner.errors import InputError
from qap_runner.experiment import Experiment
from qap_runner.results.doubts import MARK, OVERRUN
from qap_runner.results.gaps import gap
from qap_runner.results.summary import Results
from qap_runner.tasks import HeuristicSpec

Sweep = Callable[[Experiment], Results]

FIRST_STAGE = 2  # instances before the first candidates are dropped; each stage doubles them
_IDLE_PROPOSALS = 100  # in a row with nothing new to run: the space is used up, or all invalid
_HOPELESS_CANDIDATES = 20
_NOT_OF_A_CANDIDATE = ("identical trials", "mixed units")  # doubts; the test has them if they hold


@dataclass
class Candidate:
    """Parameters, and their cost in each trial of each instance that they have run on.

    `score` is the mean gap over those instances. `spec` is None if the heuristic refused them.
    """

    number: int
    params: dict[str, Any]
    spec: HeuristicSpec | None
    error: str | None = None
    costs: dict[str, list[Cost]] = field(default_factory=dict)
    score: float = math.inf
    doubts: dict[str, str] = field(default_factory=dict)  # the first text of each kind

    @property
    def label(self) -> str:
        return f"candidate {self.number}"

    @property
    def mark(self) -> str:
        return f" {MARK}" * (OVERRUN in self.doubts)


class Search:
    def __init__(self, tuning: Tuning, part: Part, sweep: Sweep) -> None:
        self.tuning, self.part, self.sweep = tuning, part, sweep
        rng = np.random.default_rng(tuning.config.seed)
        self.problems = [part.train[k] for k in rng.permutation(len(part.train))]
        self.starts = 0
        self.failed = 0
        self._references: dict[str, Cost] = {}
        self._candidates: dict[str, Candidate] = {}
        self._sampler_seed = int(rng.integers(2**32))
        self.initial = self._candidate(tuning.space.active(tuning.initial.params), tuning.initial)

    @property
    def candidates(self) -> list[Candidate]:
        return list(self._candidates.values())

    def is_complete(self, candidate: Candidate) -> bool:
        return candidate.error is None and len(candidate.costs) == len(self.problems)

    @property
    def best(self) -> Candidate | None:
        """Of those that ran on every instance; the earliest of equals."""
        complete = filter(self.is_complete, self.candidates)
        return min(complete, key=lambda candidate: candidate.score, default=None)

    def batches(self) -> Iterator[None]:
        """Run the search, with a pause after each batch."""
        self._evaluate([self.initial], len(self.problems))
        study = self._study()
        whole_run = len(self.problems) * self.tuning.config.trials
        idle = 0
        while idle < _IDLE_PROPOSALS and not self._is_hopeless():
            # No more than could all run to the end, so that the total is never passed.
            size = min(self.tuning.config.batch, (self.part.starts - self.starts) // whole_run)
            if size < 1:
                break
            before = self.starts
            trials = (study.ask() for _ in range(size))
            self._race(study, [(t, self._candidate(self.tuning.space.suggest(t))) for t in trials])
            idle = idle + size if self.starts == before else 0
            yield

    def _is_hopeless(self) -> bool:
        """A heuristic that is broken for any parameters must not use up the total."""
        tried = sum(candidate.spec is not None for candidate in self.candidates)
        return self.failed == self.starts and tried >= _HOPELESS_CANDIDATES

    def _study(self) -> optuna.Study:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        conditional: dict[str, Any] = {"group": True} if self.tuning.space.is_conditional else {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            # The constant liar keeps the proposals of one batch apart.
            sampler = optuna.samplers.TPESampler(
                seed=self._sampler_seed, multivariate=True, constant_liar=True, **conditional
            )
        pruner = optuna.pruners.SuccessiveHalvingPruner(FIRST_STAGE, reduction_factor=2)
        study = optuna.create_study(sampler=sampler, pruner=pruner)
        if point := self.tuning.space.point(self.initial.params):
            study.enqueue_trial(point)
        return study

    def _candidate(self, params: dict[str, Any], spec: HeuristicSpec | None = None) -> Candidate:
        error = None
        try:
            spec = spec or self.tuning.spec(params)
        except InputError as refusal:
            error = str(refusal)
        key = plugins.identity(spec) if spec else repr(params)
        return self._candidates.setdefault(
            key, Candidate(len(self._candidates), params, spec, error)
        )

    def _race(self, study: optuna.Study, racing: list[tuple[Trial, Candidate]]) -> None:
        stage = 0
        while racing:
            stage = min(max(2 * stage, FIRST_STAGE), len(self.problems))
            self._evaluate([candidate for _, candidate in racing], stage)
            going_on = []
            # The pruner compares with those reported before, so the best go first.
            for trial, candidate in sorted(racing, key=lambda pair: self._score(pair[1], stage)):
                score = self._score(candidate, stage)
                if candidate.error is not None:
                    # Pruned with no value ranks last. The sampler would ignore a failed trial,
                    # and keep coming back to the place.
                    study.tell(trial, state=TrialState.PRUNED)
                elif stage == len(self.problems):
                    study.tell(trial, score)
                else:
                    trial.report(score, stage)
                    if trial.should_prune():
                        study.tell(trial, state=TrialState.PRUNED)
                    else:
                        going_on.append((trial, candidate))
            racing = going_on

    def _evaluate(self, candidates: list[Candidate], stage: int) -> None:
        """Give the candidates their costs on the first `stage` instances."""
        due = {
            candidate.label: (candidate, candidate.spec)
            for candidate in candidates
            if candidate.spec and candidate.error is None and len(candidate.costs) < stage
        }
        if not due:
            return
        done = min(len(candidate.costs) for candidate, _ in due.values())
        problems = self.problems[done:stage]
        entries = {label: spec for label, (_, spec) in due.items()}
        results = self.sweep(self.tuning.training(entries, problems))
        self.starts += len(results.start_rows)
        for row in results.start_rows:
            candidate = due[row.heuristic][0]
            if row.status == "done":
                candidate.costs.setdefault(row.instance, []).append(row.cost)
            else:
                self.failed += 1
                candidate.error = candidate.error or f"{row.instance}: {row.error}"
        for doubt in results.doubts:
            for label in () if doubt.kind in _NOT_OF_A_CANDIDATE else doubt.heuristics:
                due[label][0].doubts.setdefault(doubt.kind, doubt.text)
        for problem in problems:
            found = [c for one, _ in due.values() for c in one.costs.get(problem.name, [])]
            if found:
                # A scale that never moves: else a late record would change earlier scores. It
                # cannot be 0, from which there is no gap.
                scale = problem.best_known or min(found) or max(found) or 1
                self._references.setdefault(problem.name, scale)
        for candidate, _ in due.values():
            candidate.score = self._score(candidate, stage)

    def _score(self, candidate: Candidate, stage: int) -> float:
        if candidate.error is not None:
            return math.inf
        return fmean(
            gap(cost, self._references[problem.name]) or 0.0
            for problem in self.problems[:stage]
            for cost in candidate.costs[problem.name]
        )

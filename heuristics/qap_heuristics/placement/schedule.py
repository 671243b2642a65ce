"""Runs a plan's jobs, stage by stage, with all that a checkpoint needs in one Block."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.progress import next_iteration
from qap_heuristics.placement.plans import Plan
from qap_heuristics.placement.stages import Annealer, Job, Stage


@dataclass
class _Reader:
    """A place in the plan. It only goes forward, and makes no job that it passes over."""

    plan: Plan
    seed: int
    job_number: int = -1
    stage_number: int = -1
    job: Job | None = None
    stage: Stage | None = None

    def at(self, job: int, stage: int) -> Stage | None:
        """None past the end of the job."""
        if self.job is None or job > self.job_number:
            make = next(islice(self.plan, job - self.job_number - 1, None))
            self.job = make(np.random.default_rng([self.seed, job]))
            self.job_number, self.stage_number = job, -1
        if stage > self.stage_number:
            self.stage = next(islice(self.job, stage - self.stage_number - 1, None), None)
            self.stage_number = stage
        return self.stage


class Schedule(Block):
    """The levels of a job are no part of the state: they follow from its number and the seed.

    `memory` is what the plan's jobs leave for later ones.
    """

    job: int
    stage: int

    def __init__(
        self, instance: Instance, annealer: Annealer, plan: Plan, memory: Block, seed: int
    ) -> None:
        progress, walk, cooling = annealer.progress, annealer.walk, annealer.cooling
        super().__init__(
            progress=progress, walk=walk, cooling=cooling, memory=memory, job=0, stage=-1
        )
        self.__dict__.update(_instance=instance, _reader=_Reader(plan, seed))

    def advance(self) -> None:
        """Entering a stage counts as an iteration, so a replay stops on the same side of it."""
        cooling, reader = self.cooling, self._reader
        while True:
            if cooling.done < cooling.length:
                reader.at(self.job, self.stage).run()
            if cooling.done < cooling.length or not next_iteration(self.progress):
                return
            self.stage += 1
            while (stage := reader.at(self.job, self.stage)) is None:
                self.job, self.stage = self.job + 1, 0
            stage.enter()

    def admit(self, migrants: Sequence[Permutation]) -> None:
        """One that beats the best so far takes its place, and later coolings begin there."""
        progress, walk = self.progress, self.walk
        for migrant in migrants:
            if (cost := self._instance.cost(migrant)) < progress.best_cost:
                progress.best[:], progress.best_cost = migrant, cost
                progress.best_iteration = progress.iterations
                walk.moved[:-1], walk.moved_count = np.arange(progress.n), progress.n
                walk.has_moved[:] = 1

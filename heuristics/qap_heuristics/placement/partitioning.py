"""A start for a tree: partition the graph among the top branches, each part among its own, and on.

What the edges cost at one step of a tree does not depend on the steps below it. So each step is a
problem of graph partitioning, with two multilevel methods. Recursive bisection is quick, and finds
straight and narrow cuts. Annealing of all parts at once takes longer, and finds rounder parts.
Either is followed by bisecting pairs of adjacent parts anew.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.sparse.bisection import new_workspace
from qap_heuristics.kernels.sparse.cooling import begin_cooling
from qap_heuristics.kernels.sparse.partitioning import anneal_parts
from qap_heuristics.kernels.sparse.splitting import OUTSIDE, split
from qap_heuristics.placement.graph import Graph
from qap_heuristics.placement.level import Level
from qap_heuristics.placement.parts import Layer, Parts
from qap_heuristics.placement.spaces import TreeSpace
from qap_heuristics.placement.stages import Annealer, Job, Stage

_PER_PART = 20
"""Vertices of the coarsest graph."""
_MELT = 1.4
"""How much hotter than the others the coarsest graph begins."""
_PAIRS = 0.2
"""The share of a cooling's work that goes to pairs of parts after it."""
_STIFFENING = 0.5
"""What the last cooling adds to the stiffness, so that it ends in balance."""


class _Setting(NamedTuple):
    """The first temperature, and the cost of a vertex too many, over a mean vertex's edges."""

    heat: float
    stiffness: float


def _setting(graph: Graph, number: int) -> _Setting:
    """Tries vary. Soft parts find better cuts in a dense graph, and collapse in a thin one."""
    heat, stiffness = ((0.24, 0.35), (0.3, 0.3), (0.3, 0.2), (0.27, 0.6))[number % 4]
    degree = len(graph.other) / max(int(np.count_nonzero(graph.degrees)), 1)
    return _Setting(heat, stiffness / min(max(degree, 2), 20))


def bisection_work(finest: Level, step: int) -> float:
    """Of one recursive bisection."""
    assert isinstance(finest.space, TreeSpace)
    parts = Parts.of(finest.space, step)
    each = 110 * len(finest.movers) + 14 * len(finest.graph.other) + 10 * finest.n
    return math.log2(parts.siblings.max()) * each + 600 * min(50 * len(parts.room), finest.n)


@dataclass(frozen=True)
class Partitioner:
    """Each job is one try at one step. Each parent keeps the better of it and what it had."""

    annealer: Annealer
    space: TreeSpace
    partition: Block

    def shares(self) -> list[float]:
        """Of the work, for each step: it grows with what the step is likely to cost."""
        drops = np.maximum(-np.diff(np.array(self.space.distances, float)), 0)
        likely = np.sqrt(drops * np.sqrt(self.space.groups[:-1, -1]))
        likely = np.maximum(likely, likely.max() / 8 or 1)
        return [one / math.fsum(likely) for one in likely.tolist()]

    @property
    def coarsening_work(self) -> float:
        """Of one annealed try, outside its coolings."""
        finest = self.annealer.finest
        return 1.7e6 + 400 * finest.n + 55 * len(finest.graph.other)

    def bisected(
        self, step: int, tries: int, work: float, number: int, rng: np.random.Generator
    ) -> Job:
        """Recursive bisection with `tries` at each cut, and then `work` on pairs of parts."""
        parts, whole, layer = self._problem(step, number)
        job, partition = self._splitting(layer, parts, tries), self.partition
        count = len(job.halves)

        def enter() -> None:
            partition.members[:] = np.lexsort((layer.pins, layer.parent))
            begin_cooling(self.annealer.cooling, 0.0, 0.0, count)

        def filled() -> Matrix:
            partition.part[partition.members] = parts.filling
            part: Matrix = partition.part
            return part

        yield Stage(enter, partial(split, job))
        yield from self._finish(step, parts, whole, layer, filled, work)

    def annealed(self, step: int, work: float, number: int, rng: np.random.Generator) -> Job:
        """From a random partition of the coarsest graph, with `work` in all."""
        (parts, whole, layer), partition = self._problem(step, number), self.partition
        layers, clusters = [layer.softened()], []
        while layers[-1].graph.n > _PER_PART * len(parts.room):
            coarse, cluster = layers[-1].coarser(rng)
            if coarse.graph.n > 0.85 * len(cluster):
                break
            layers.append(coarse)
            clusters.append(cluster)
        shares = [math.sqrt(math.sqrt(one.graph.n)) for one in layers]
        each = (1 - _PAIRS) * work / math.fsum(shares)
        start = partial(layers[-1].dealt, parts, rng.permutation(layers[-1].graph.n))
        setting = _setting(layer.graph, number)
        melting = setting._replace(heat=_MELT * setting.heat)
        yield self._cooling(layers[-1], parts, start, each * shares[-1], melting)
        for k in reversed(range(len(clusters))):
            start = partial(partition.part.take, clusters[k])
            yield self._cooling(layers[k], parts, start, each * shares[k], setting)
        yield from self._finish(step, parts, whole, layer, partition.part.copy, _PAIRS * work)

    def refined(self, step: int, work: float, number: int, rng: np.random.Generator) -> Job:
        """From the best partition so far: a cooling and pairs of parts, or only the pairs."""
        parts, whole, _ = self._problem(step, 3)
        start = self.partition.kept[step].copy
        if number % 2:
            setting = _setting(whole.graph, number // 2)
            yield self._cooling(whole.softened(), parts, start, (1 - _PAIRS) * work, setting)
            start, work = self.partition.part.copy, _PAIRS * work
        yield from self._finish(step, parts, whole, whole, start, work)

    def placement(self, step: int = -1) -> Matrix:
        """By the partition down to this step."""
        return self.annealer.finest.in_order(np.argsort(self.partition.kept[step], kind="stable"))

    def _problem(self, step: int, number: int) -> tuple[Parts, Layer, Layer]:
        """The parts, the graph, and the graph as this try takes it."""
        finest, parts = self.annealer.finest, Parts.of(self.space, step)
        parent = self.partition.kept[step - 1].copy() if step else np.zeros(finest.n, np.int32)
        whole = Layer.of(finest, step, parts, parent)
        # Mostly the fewest parts are best, but separate components may be better off in more.
        return parts, whole, whole if number % 4 == 3 else whole.packed(parts)

    def _finish(
        self,
        step: int,
        parts: Parts,
        whole: Layer,
        layer: Layer,
        found: Callable[[], Matrix],
        work: float,
    ) -> Job:
        annealer, partition = self.annealer, self.partition

        def enter() -> None:
            partition.part[:] = layer.balanced(parts, found())
            partition.members[:] = np.argsort(partition.part, kind="stable")
            begin_cooling(annealer.cooling, 0.0, 0.0, int(work))

        def keep() -> None:
            new, kept = whole.balanced(parts, partition.part), partition.kept[step]
            outdated = np.bincount(whole.parent, (kept < 0) | (parts.parent[kept] != whole.parent))
            np.copyto(kept, new, where=outdated[whole.parent] > 0)
            better = whole.costs(parts, new) <= whole.costs(parts, kept)
            np.copyto(kept, new, where=better[whole.parent])
            annealer.progress.work += 100_000 + 40 * len(new) + 12 * len(whole.graph.other)

        yield Stage(enter, partial(split, self._splitting(layer, parts, 0)))
        yield Stage(keep)

    def _splitting(self, layer: Layer, parts: Parts, tries: int) -> Block:
        """For `split`. Without `tries` it works on pairs of parts."""
        graph = layer.graph
        workspace = new_workspace(self.annealer.progress, graph.n, len(graph.other))
        workspace.rigid = 4 * float(graph.weight.sum() + np.abs(layer.bias).sum()) or 1.0
        return Block(
            **self._shared(layer, parts),
            workspace=workspace,
            begins=parts.begins,
            part_count=len(parts.room),
            is_recursive=tries > 0,
            halves=np.repeat(parts.halves(layer.pins), tries, axis=0),
            chosen=np.zeros(graph.n, np.int32),
            local=np.full(graph.n, OUTSIDE, np.int32),
        )

    def _cooling(
        self,
        layer: Layer,
        parts: Parts,
        start: Callable[[], Matrix],
        work: float,
        setting: _Setting,
    ) -> Stage:
        annealer, partition, graph, n = self.annealer, self.partition, layer.graph, layer.graph.n
        connected = int(np.count_nonzero(graph.degrees)) or 1
        strength, mass = float(graph.weight.sum()) / connected or 1.0, annealer.finest.n / n
        pace = int(15 + 1.5 * len(graph.other) / connected + n / 6000)
        block = Block(
            **self._shared(layer, parts),
            mass=graph.mass,
            stiffness=setting.stiffness * strength / (mass * mass),
            stiffening=_STIFFENING * strength * (mass == 1),
            pace=pace,
        )

        def enter() -> None:
            partition.part[:n] = part = np.where(layer.pins >= 0, layer.pins, start())
            load = np.bincount(part, graph.mass, len(parts.room))
            partition.excess[: len(load)] = load - parts.room
            partition.border[:n], partition.on_border[:n] = np.arange(n), 1
            partition.border_count = n
            annealer.progress.work += n * pace + 40_000
            hot = setting.heat * annealer.heat_factor * strength
            begin_cooling(annealer.cooling, hot, 0.0, annealer.proposals(work, pace))

        return Stage(enter, partial(anneal_parts, block))

    def _shared(self, layer: Layer, parts: Parts) -> dict[str, object]:
        """The fields that both kernels read."""
        return {
            "progress": self.annealer.progress,
            "partition": self.partition,
            "cooling": self.annealer.cooling,
            "first": layer.graph.first,
            "other": layer.graph.other,
            "weight": layer.graph.weight,
            "pins": layer.pins,
            "bias": layer.bias,
            "bias_width": layer.bias.shape[1],
            "eldest": parts.eldest,
            "siblings": parts.siblings,
        }

"""A start for a tree: divide the graph among the top branches, each part among its own, and so on.

What the ties cost at one step of a tree does not depend on the steps below it. So each step is a
problem of graph partitioning, which is annealed from a coarse graph to the fine one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qap_heuristics import forms
from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.sparse.cooling import begin_cooling
from qap_heuristics.kernels.sparse.partitioning import divide
from qap_heuristics.placement.graph import Graph
from qap_heuristics.placement.spaces import TreeSpace
from qap_heuristics.placement.stages import Annealer, Job, Stage

_PER_PART = 20
"""Vertices of the coarsest graph."""
_MELT = 1.4
"""How much hotter than the others the coarsest graph begins."""
_STIFFENING = 0.5
"""What the last cooling adds to the stiffness, so that it ends in balance."""


class _Manner(NamedTuple):
    """The first temperature, and the cost of a vertex too many, over a mean vertex's ties."""

    heat: float
    stiffness: float


def _manner(graph: Graph, number: int) -> _Manner:
    """Tries vary. Soft parts find better cuts in a dense graph, and collapse in a thin one."""
    heat, stiffness = ((0.24, 0.35), (0.3, 0.3), (0.3, 0.2), (0.27, 0.6))[number % 4]
    degree = len(graph.other) / max(int(np.count_nonzero(graph.degrees)), 1)
    return _Manner(heat, stiffness / min(max(degree, 2), 20))


class _Parts(NamedTuple):
    """Those of one step: the locations in each, its parent, and the first child of that parent."""

    room: Matrix
    parent: Matrix
    eldest: Matrix


class _Layer(NamedTuple):
    """A graph to divide, with each vertex's parent, and its pinned part or -1.

    `bias[v, k]` is what the linear term asks for the `k`th child. It may have no columns.
    """

    graph: Graph
    parent: Matrix
    pins: Matrix
    bias: Matrix


@dataclass(frozen=True)
class Divider:
    annealer: Annealer
    space: TreeSpace
    division: Block

    def shares(self) -> list[float]:
        """Of the work, for each step: it grows with what the step is likely to cost."""
        drops = np.maximum(-np.diff(np.array(self.space.distances, float)), 0)
        likely = np.sqrt(drops * np.sqrt(self.space.groups[:-1, -1]))
        likely = np.maximum(likely, likely.max() / 8 or 1)
        return [one / math.fsum(likely) for one in likely.tolist()]

    def tries(self, work: float) -> tuple[int, float]:
        """How many tries this work affords, and what is left for the coolings of each."""
        finest = self.annealer.finest
        setup = 4e6 + 900 * finest.n + 130 * len(finest.graph.other)
        setup += 6 * finest.n**2 * (finest.linear is not None)
        number = max(int(min(math.sqrt(work / finest.sweep_work) / 8, work / setup / 3, 64)), 1)
        return number, max(work / number - setup * self.annealer.timed, work / number / 4)

    def divide(self, step: int, work: float, number: int, rng: np.random.Generator) -> Job:
        """One try. Each parent keeps the better of this division and the one that it had."""
        division, group = self.division, self.space.groups[step]
        above = self.space.groups[step - 1] if step else np.zeros_like(group)
        room = np.bincount(group)
        parent = above[room.cumsum() - 1]
        parts = _Parts(room, parent, np.searchsorted(parent, parent))
        whole = self._finest_layer(step, parts)
        # Mostly the fewest parts are best, but separate components may be better off in more.
        layers, clusters = [whole if number % 4 == 3 else _packed(whole, parts)], []
        while layers[-1].graph.n > _PER_PART * len(room):
            layer, cluster = _coarser(layers[-1], rng)
            if layer.graph.n > 0.85 * len(cluster):
                break
            layers.append(layer)
            clusters.append(cluster)
        shares = [math.sqrt(math.sqrt(layer.graph.n)) for layer in layers]
        work /= math.fsum(shares)
        start = partial(_dealt, layers[-1], group, rng.permutation(layers[-1].graph.n))
        manner = _manner(layers[0].graph, number)
        melting = manner._replace(heat=_MELT * manner.heat)
        yield self._stage(layers[-1], parts, start, work * shares[-1], melting)
        for k in reversed(range(len(clusters))):
            start = partial(division.part.take, clusters[k])
            yield self._stage(layers[k], parts, start, work * shares[k], manner)

        def keep() -> None:
            layer, kept = whole, division.kept[step]
            new = _balanced(layer, parts, division.part)
            outdated = np.bincount(layer.parent, (kept < 0) | (parent[kept] != layer.parent)) > 0
            np.copyto(kept, new, where=outdated[layer.parent])
            better = _costs(layer, parts, new) < _costs(layer, parts, kept)
            np.copyto(kept, new, where=better[layer.parent])
            self.annealer.progress.work += 10 * self.annealer.finest.sweep_work

        yield Stage(keep)

    def placement(self, step: int = -1) -> Matrix:
        """By the division down to this step."""
        return self.annealer.finest.in_order(np.argsort(self.division.kept[step], kind="stable"))

    def _finest_layer(self, step: int, parts: _Parts) -> _Layer:
        finest, n = self.annealer.finest, self.annealer.finest.n
        parent = self.division.kept[step - 1].copy() if step else np.zeros(n, np.int32)
        pins = np.where(finest.pins >= 0, self.space.groups[step][finest.pins], -1).astype(np.int32)
        bias: Matrix = np.zeros((n, 0))
        if finest.linear is not None:
            values, row, column = finest.linear
            children = np.searchsorted(parts.parent, parent)[:, None] + np.arange(
                np.bincount(parts.parent).max()
            )
            bias, begins = np.zeros(children.shape), parts.room.cumsum() - parts.room
            for block in forms.blocks(n):
                least = np.minimum.reduceat(values[row[block, None] + column], begins, axis=1)
                bias[block] = np.take_along_axis(
                    least, np.minimum(children[block], len(begins) - 1), 1
                )
            bias /= self.space.distances[step] - self.space.distances[step + 1]
        return _Layer(finest.graph.within(parent), parent, pins, bias)

    def _stage(
        self,
        layer: _Layer,
        parts: _Parts,
        start: Callable[[], Matrix],
        work: float,
        manner: _Manner,
    ) -> Stage:
        annealer, division, graph, n = self.annealer, self.division, layer.graph, layer.graph.n
        tied = int(np.count_nonzero(graph.degrees)) or 1
        strength, mass = float(graph.weight.sum()) / tied or 1.0, annealer.finest.n / n
        pace = int(40 + 3.5 * len(graph.other) / tied + n / 2500)
        block = Block(
            progress=annealer.progress,
            division=division,
            cooling=annealer.cooling,
            first=graph.first,
            other=graph.other,
            weight=graph.weight,
            mass=graph.mass,
            pins=layer.pins,
            bias=layer.bias,
            bias_width=layer.bias.shape[1],
            eldest=parts.eldest,
            siblings=np.bincount(parts.parent)[parts.parent],
            stiffness=manner.stiffness * strength / (mass * mass),
            stiffening=_STIFFENING * strength * (mass == 1),
            pace=pace,
        )

        def enter() -> None:
            division.part[:n] = part = np.where(layer.pins >= 0, layer.pins, start())
            load = np.bincount(part, graph.mass, len(parts.room))
            division.excess[: len(load)] = load - parts.room
            division.border[:n], division.on_border[:n], division.border_count = np.arange(n), 1, n
            annealer.progress.work += n * pace + 100_000
            hot = manner.heat * annealer.heat_factor * strength
            begin_cooling(annealer.cooling, hot, 0.0, annealer.proposals(work, pace))

        return Stage(enter, partial(divide, block))


def _packed(layer: _Layer, parts: _Parts) -> _Layer:
    """Pin vertices without ties, as spare locations are, into the last parts that they can fill."""
    spare = layer.graph.degrees == 0
    if layer.bias.size or layer.pins.max() >= 0 or not spare.any():
        return layer
    ranked = np.lexsort((spare, layer.parent))
    part = np.repeat(np.arange(len(parts.room), dtype=np.int32), parts.room)
    unused = np.bincount(part, ~spare[ranked]) == 0
    pins = np.empty_like(part)
    pins[ranked] = np.where(unused[part], part, -1)
    return layer._replace(pins=pins)


def _coarser(layer: _Layer, rng: np.random.Generator) -> tuple[_Layer, Matrix]:
    group = np.where((layer.pins < 0) | (layer.graph.degrees > 0), layer.parent, -1 - layer.pins)
    graph, cluster = layer.graph.joined(layer.graph.mates(group, rng))
    parent, pins = np.full((2, graph.n), -1, np.int32)
    parent[cluster] = layer.parent
    np.maximum.at(pins, cluster, layer.pins)
    bias = np.zeros((graph.n, layer.bias.shape[1]))
    if bias.size:
        np.add.at(bias, cluster, layer.bias)
    return _Layer(graph, parent, pins, bias), cluster


def _dealt(layer: _Layer, group: Matrix, order: Matrix) -> Matrix:
    """The vertices fill the parts of their parents in this order."""
    ranked = order[np.lexsort((layer.pins[order], layer.parent[order]))]
    mass, part = layer.graph.mass[ranked], np.empty(len(order), np.int32)
    part[ranked] = group[mass.cumsum() - (mass + 1) // 2]
    return part


def _costs(layer: _Layer, parts: _Parts, part: Matrix) -> Matrix:
    """Of the division of each parent."""
    graph = layer.graph
    own = (
        np.bincount(graph.owner, graph.weight * (part[graph.owner] != part[graph.other]), graph.n)
        / 2
    )
    if layer.bias.size:
        own += layer.bias[np.arange(graph.n), part - parts.eldest[part]]
    return np.bincount(layer.parent, own)


def _balanced(layer: _Layer, parts: _Parts, part: Matrix) -> Matrix:
    """Parts that are too full give their loosest vertices to siblings with room."""
    graph, room = layer.graph, parts.room
    free = room - np.bincount(part, minlength=len(room))
    hold = np.bincount(
        graph.owner, graph.weight * (part[graph.owner] == part[graph.other]), graph.n
    )
    full = np.flatnonzero(free[part] < 0)
    ranked = full[np.lexsort((-np.where(layer.pins < 0, hold, np.inf)[full], part[full]))]
    rank = np.arange(len(full)) - np.searchsorted(part[ranked], part[ranked])
    part = part.copy()
    part[ranked[rank >= room[part[ranked]]]] = np.repeat(np.arange(len(room)), np.maximum(free, 0))
    return part

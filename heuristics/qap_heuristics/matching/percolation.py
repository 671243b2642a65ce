"""Sets up the growth of a match: the pairs that stay, the signatures, and what an edge is worth."""

import numpy as np

from qap_heuristics.instance import Matrix, Permutation
from qap_heuristics.kernels.block import Block, constant
from qap_heuristics.kernels.matching.growth import FEATURES, HUB, NONE
from qap_heuristics.matching import signatures as signs
from qap_heuristics.matching.graphs import GraphPair
from qap_heuristics.matching.seeds import guessed_pairs

DESCRIBING_STEPS = 4
_USUALLY_KEPT = 0.95
# Weights of the evidence, below 1 since its parts are far from independent.
_MISMATCH, _SIGNATURES = 0.8, 0.3
_CHANCE_DISTANCE = 30  # between two signatures, at which they speak neither for nor against a pair
_STALLED = 3.0  # the confidence below which a guessed pair is the better bet


def growth_work(pair: GraphPair) -> float:
    """Roughly, until the first match has grown."""
    degrees = pair.lists[1].degrees.astype(float)
    return float(300 * pair.size + 3000 * pair.n + 20 * (degrees * np.minimum(degrees, HUB)).sum())


def new_growth(pair: GraphPair, seed: int) -> Block:
    n, leaves = pair.n, 1 << pair.n.bit_length()
    sizes = [np.count_nonzero(lists.degrees) for lists in pair.lists]
    return Block(
        pair=pair.block,
        match=np.full(n, -1),
        holder=np.full(n, -1),
        anchors=np.zeros(2 * n, np.int32),
        due=np.zeros(n, np.int32),
        leaves=leaves,
        queue=np.full(2 * leaves, NONE),
        support=np.zeros(n),
        listed=np.zeros(n, np.int64),
        signatures=np.zeros((2, n, FEATURES), np.float32),
        classes=constant(signs.degree_classes(pair.lists[0]), np.int64),
        precisions=np.zeros((signs.CLASSES, FEATURES), np.float32),
        rarity=constant(_log(n / np.maximum(pair.lists[1].degrees, 1))),
        seeds=np.zeros((n, 2), np.int64),
        seed_count=0,
        eager=0,
        planted=0,
        next_node=0,
        next_place=0,
        # A pattern's partner in a far larger graph may have any number of further edges.
        excess=0.0 if 4 * sizes[0] < sizes[1] else 1.0,
        trust=0.0,
        reward=0.0,
        penalty=0.0,
        doubt=0.0,
        stalled=0.0,
        noise=0.0,
        work=0,
        random=seed,
    )


def _log(values: Matrix | float) -> Matrix:
    """Rounded, since the last digits of a logarithm differ between processors."""
    rounded: Matrix = np.log(values).round(3)
    return rounded


def describe(pair: GraphPair, growth: Block, step: int, rng: np.random.Generator) -> None:
    """One of four steps, before the first growth: signatures twice, their noise, and the seeds."""
    bins, table = signs.degree_bins(pair.lists[0]), growth.signatures
    shapes = pair.block.first.shapes, pair.block.second.shapes
    if step < 2:
        table[step] = signs.signatures(pair.lists[step], shapes[step], bins)
    elif step == 2:
        copy = signs.signatures(pair.lists[0], shapes[0], bins, signs.thinned(pair.lists[0], rng))
        growth.precisions[:] = signs.precisions(
            table[0], signs.stretched(copy, table[0]), growth.classes
        )
        table[0] = signs.stretched(table[0], table[1])
    else:
        seeds = guessed_pairs(pair, table, growth.precisions[growth.classes])
        growth.seeds[: len(seeds)], growth.seed_count = seeds, len(seeds)


def begin(
    pair: GraphPair,
    growth: Block,
    kept: Permutation,
    is_fresh: bool,
    rng: np.random.Generator | None,
) -> None:
    """Grow from the pairs in `kept`, which has -1 for a free node.

    With `rng`, it varies the weight of signatures, the noise in scores, and how many guessed pairs
    a fresh growth tries where it stalls.
    """
    # A small pattern has no nodes to spare for wrong guesses.
    trust, noise, skipped = 1.0, 0.0, 0
    eager = min(1 + int(np.count_nonzero(pair.lists[0].degrees)) // 50, 100)
    if rng is not None:
        trust, noise = rng.choice([0.3, 1, 1, 2]), rng.choice([0.1, 1.0])
        eager = rng.choice([1, 10, 100, pair.n]) if is_fresh else 0
        skipped = int(rng.integers(16)) if is_fresh else 0
    n, nodes, (first, second) = pair.n, np.flatnonzero(kept >= 0), pair.lists
    growth.match[:], growth.holder[:] = kept, -1
    growth.holder[kept[nodes]] = nodes
    growth.anchors[:n] = first.links @ (kept >= 0)
    growth.anchors[n:] = second.links @ (growth.holder >= 0)
    growth.due[:] = growth.anchors[:n] + 1 + growth.anchors[:n] // 2
    level = np.full(growth.leaves, NONE)
    level[:n][(kept < 0) & (growth.anchors[:n] > 0)] = -NONE
    while len(level) > 1:
        growth.queue[len(level) : 2 * len(level)] = level
        level = np.maximum(level[::2], level[1::2])
    growth.queue[1] = level[0]
    # The sparser graph keeps most of its edges, and the denser one only its share.
    usual = [(lists.links.nnz + 1) / (np.count_nonzero(lists.degrees) + 1) for lists in pair.lists]
    own, other = (-_MISMATCH * _log(1 - _USUALLY_KEPT * min(usual) / mean) for mean in usual)
    growth.reward, growth.penalty = own + other, other
    growth.trust = trust * _SIGNATURES
    growth.doubt = _log(n) + own - growth.trust * _CHANCE_DISTANCE
    growth.stalled, growth.noise, growth.eager = _STALLED, noise, skipped + eager
    growth.planted, growth.next_node, growth.next_place = skipped, 0, 0

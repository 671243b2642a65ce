"""Guessed pairs for a match to grow from: nodes that their neighbourhoods single out."""

import numpy as np

from qap_heuristics.instance import Matrix
from qap_heuristics.matching.graphs import GraphPair
from qap_heuristics.matching.lists import Lists
from qap_heuristics.matching.signatures import TRIANGLES

_DEPTH = 10
_DENSEST = 8
_MOST_HUBS = 800


def guessed_pairs(pair: GraphPair, signatures: Matrix, precisions: Matrix) -> Matrix:
    """Rows of a node and a place, the likeliest first. `precisions` has a row for each node."""
    lists = (
        _most_triangles(signatures),
        _same_colour(pair),
        _alike_hubs(pair, signatures, precisions),
        _best_scored(pair),
    )
    order = np.argsort(np.concatenate([np.arange(len(pairs)) for pairs in lists]), kind="stable")
    pairs: Matrix = np.concatenate(lists)[order]
    return pairs[pair.types[0, pairs[:, 0]] == pair.types[1, pairs[:, 1]]][: pair.n]


def _most_triangles(signatures: Matrix) -> Matrix:
    """A dense pattern shows in a larger graph by its triangles, whatever the degrees are there."""
    triangles = signatures[:, :, TRIANGLES]
    nodes, places = np.argsort(-triangles, axis=1, kind="stable")[:, :_DENSEST]
    pairs: Matrix = np.column_stack([nodes, places])[triangles[0, nodes] > 0]
    return pairs


def _alike_hubs(pair: GraphPair, signatures: Matrix, precisions: Matrix) -> Matrix:
    """Nodes of high degree whose signatures are each other's nearest, the clearest first."""
    count = min(pair.n // 8 + 16, _MOST_HUBS)
    nodes, places = (
        np.argsort(-lists.degrees, kind="stable")[:size]
        for lists, size in zip(pair.lists, (count, 2 * count), strict=True)
    )
    apart = np.float32(1e6) * (pair.types[0, nodes, None] != pair.types[1, places])
    for own, other, weight in zip(
        signatures[0, nodes].T, signatures[1, places].T.copy(), precisions[nodes].T, strict=True
    ):
        apart += weight[:, None] * np.abs(own[:, None] - other)
    rows, best = np.arange(len(nodes)), apart.argmin(axis=1)
    is_mutual, least = apart.argmin(axis=0)[best] == rows, apart[rows, best]
    apart[rows, best] = np.inf
    order = np.argsort((least + 1) / (apart.min(axis=1) + 1), kind="stable")
    return np.column_stack([nodes, places[best]])[order[is_mutual[order]]]


def _same_colour(pair: GraphPair) -> Matrix:
    """Colour refinement (Weisfeiler and Leman): pairs whose surroundings are equal and unique.

    It needs no hubs, only some region that the noise has spared. The widest come first.
    """
    colours = [_mixed(types.astype(np.uint64)) for types in pair.types]
    partner, depths = np.zeros((2, pair.n), np.int64)
    shapes = pair.block.first.shapes, pair.block.second.shapes
    labels = [_mixed(np.sign(shape).view(np.uint64)) | np.uint64(1) for shape in shapes]
    for depth in range(1, _DEPTH + 1):
        colours = list(map(_refined, pair.lists, colours, labels))
        (own, nodes), (other, places) = map(_unique, colours)
        _, rows, columns = np.intersect1d(own, other, assume_unique=True, return_indices=True)
        partner[nodes[rows]], depths[nodes[rows]] = places[columns], depth
        if not len(rows) and 2 * len(own) > np.count_nonzero(pair.lists[0].degrees):
            break
    order = np.lexsort((-pair.lists[0].degrees, -depths))[: np.count_nonzero(depths > 1)]
    return np.column_stack([order, partner[order]])


def _refined(lists: Lists, colours: Matrix, labels: Matrix) -> Matrix:
    sums = np.append(np.uint64(0), np.cumsum(colours[lists.links.indices] * labels))
    return _mixed(np.uint64(3) * colours + np.diff(sums[lists.links.indptr]))


def _mixed(words: Matrix) -> Matrix:
    for factor in 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9:
        words = (words + np.uint64(1)) * np.uint64(factor)
        words ^= words >> np.uint64(29)
    return words


def _unique(colours: Matrix) -> tuple[Matrix, Matrix]:
    """The colours that only one node has, and those nodes."""
    values, nodes, counts = np.unique(colours, return_index=True, return_counts=True)
    return values[counts == 1], nodes[counts == 1]


def _best_scored(pair: GraphPair) -> Matrix:
    """Each node with the place that the linear term favours, if that stands out."""
    linear, everyone = pair.linear, np.arange(pair.n)
    if linear.table.shape == linear.shape:
        places = linear.table.argmin(axis=1)
        leads = linear.table[everyone, places] - np.median(
            linear.table[:, :: pair.n // 32 + 1], axis=1
        )
    else:
        places = np.ravel(linear.listed.argmin(axis=1)) if linear.listed.nnz else everyone
        leads = linear.listed[everyone, places]
    order = np.argsort(leads, kind="stable")[: np.count_nonzero(leads < 0)]
    return np.column_stack([order, places[order]])

"""Node signatures: what a node looks like from close by, which survives the loss of a few edges."""

import numpy as np
from scipy.sparse import csr_array

from qap_heuristics.instance import Matrix
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.matching.graphs import count_triangles
from qap_heuristics.kernels.matching.growth import FEATURES
from qap_heuristics.matching.lists import Lists

CLASSES = 8
"""Nodes are classed by the logarithm of their degree, since a hub's signature varies more."""

TRIANGLES = 1
"""The column that counts them."""

_BINS = 9
_MOST_STRETCH = 1.25
_LOSS = 0.1
_PRIOR = 8


def degree_classes(lists: Lists) -> Matrix:
    classes: Matrix = np.minimum(np.frexp(lists.degrees)[1], CLASSES - 1)
    return classes


def degree_bins(lists: Lists) -> Matrix:
    """Roots of degrees that part the ends of the edges evenly."""
    roots = np.sort(np.sqrt(lists.degrees[lists.links.indices]))
    steps = np.linspace(0.01, 0.99, _BINS) * len(roots)
    return np.unique(roots[steps.astype(int)]) if len(roots) else np.ones(1)


def signatures(lists: Lists, shapes: Matrix, bins: Matrix, kept: Matrix | None = None) -> Matrix:
    """A row for each node: roots of counts, which all vary alike when edges are lost.

    They count edges, triangles and walks, and the neighbours in each bin of degree. With `kept`,
    only those entries of the lists count.
    """
    links, shapes = lists.links, np.abs(shapes.reshape(-1, 2))
    if kept is not None:
        links, shapes = _only(links, kept), shapes[kept]
    degrees = np.diff(links.indptr)
    n, tails, roots = len(degrees), np.repeat(np.arange(len(degrees)), degrees), np.sqrt(degrees)
    counts = [degrees, _triangles(links, degrees, tails)]
    counts += [np.bincount(tails, column, n) for column in shapes.T]
    walks = roots
    for _ in range(FEATURES - _BINS - len(counts)):
        counts.append(links @ walks)
        walks = counts[-1] / np.maximum(roots, 1)
    # A neighbour is shared between the two nearest bins, so that a lost edge moves little.
    level = np.interp(roots, bins, np.arange(len(bins))).round(3)
    shares = np.maximum(1 - np.abs(level[:, None] - np.arange(_BINS)), 0)
    return np.sqrt(np.column_stack([*counts, links @ shares])).astype(np.float32)


def stretched(own: Matrix, other: Matrix) -> Matrix:
    """One graph may have lost more edges. Where the two differ widely, that is not the cause."""
    means = [
        (rows.sum(axis=0, dtype=float) + 1) / (1 + np.count_nonzero(rows[:, 0]))
        for rows in (own, other)
    ]
    result: Matrix = own * np.clip(means[1] / means[0], 1 / _MOST_STRETCH, _MOST_STRETCH)
    return result


def thinned(lists: Lists, rng: np.random.Generator) -> Matrix:
    """Which entries a noisy copy keeps."""
    draws = rng.random(len(lists.mirror), np.float32)
    kept: Matrix = draws[np.minimum(lists.mirror, np.arange(len(draws)))] > _LOSS
    return kept


def precisions(own: Matrix, other: Matrix, classes: Matrix) -> Matrix:
    """For each class and feature, 1 over the mean difference between these pairs of signatures."""
    apart, sizes = np.abs(own - other), np.bincount(classes, minlength=CLASSES)[:, None]
    sums = np.column_stack([np.bincount(classes, column, CLASSES) for column in apart.T])
    usual = (sums.sum(axis=0) + 0.1) / (len(own) + 1)
    found: Matrix = (sizes + _PRIOR) / (sums + _PRIOR * usual + 0.03 * (sizes + _PRIOR))
    return found


def _only(links: csr_array, kept: Matrix) -> csr_array:
    starts = np.append(0, np.cumsum(kept))[links.indptr]
    return csr_array((links.data[kept], links.indices[kept], starts), links.shape)


def _triangles(links: csr_array, degrees: Matrix, tails: Matrix) -> Matrix:
    n = len(degrees)
    rank = degrees.astype(np.int64) * n + np.arange(n)
    upward = _only(links, rank[tails] < rank[links.indices])
    tally = Block(n=n, seen=np.full(n, -1), counts=np.zeros(n, np.int64))
    count_triangles(
        Block(starts=upward.indptr.astype(np.int64), nodes=upward.indices.astype(np.int32)), tally
    )
    counts: Matrix = tally.counts
    return counts

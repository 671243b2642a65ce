"""Repair of a match: which pairs to give up, and the best of two matches part by part."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qap_heuristics.instance import Matrix, Permutation
from qap_heuristics.matching.graphs import GraphPair


def parts_of(n: int, tails: Matrix, heads: Matrix) -> Matrix:
    """For each node, the number of its connected part under these edges."""
    parts: Matrix = connected_components(
        coo_array((np.ones(len(tails)), (tails, heads)), (n, n)), False
    )[1]
    return parts


def best_of(
    old: Permutation,
    new: Permutation,
    ends: tuple[Matrix, Matrix],
    gains: tuple[Matrix, Matrix],
    fixed: Matrix,
) -> Permutation:
    """Their differences fall into parts that share no node or kept edge: take the better of each.

    ends, gains: the two nodes of each edge, and what it gains in the old match and in the new.
    fixed: how much more each node gains by itself in the new one, which wins a tie.
    """
    n, differs, (tails, heads), (before, after) = len(old), old != new, ends, gains
    binds = differs[tails] & differs[heads] & ((before != 0) | (after != 0))
    part = parts_of(n, np.r_[np.arange(n), tails[binds]], np.r_[np.argsort(old)[new], heads[binds]])
    change = np.bincount(part[np.where(differs[tails], tails, heads)], after - before, n)
    change = change + np.bincount(part, fixed, n)
    return np.where(change[part] >= 0, new, old)


def doubtful(
    pair: GraphPair,
    match: Permutation,
    is_lost: NDArray[np.bool_],
    reach: int,
    rng: np.random.Generator,
) -> NDArray[np.bool_]:
    """For the relaxation: half the nodes, `reach` steps around lost edges, and lone ones."""
    n, (first, second) = pair.n, pair.lists
    lost = np.bincount(first.tails[is_lost], minlength=n)
    doubt = (lost / (1 + first.degrees) if lost.any() else 1) * np.square(rng.random(n))
    around = first.links + second.links[match][:, match]
    sizes = 1 + around.sum(axis=1)
    for _ in range(reach):
        doubt += around @ doubt / sizes
    found: NDArray[np.bool_] = (doubt > np.sort(doubt)[n // 2]) | (first.degrees == 0)
    return found


def trusted(
    ends: tuple[Matrix, Matrix],
    is_kept: NDArray[np.bool_],
    degrees: Matrix,
    rng: np.random.Generator,
) -> NDArray[np.bool_]:
    """For growth: the nodes around which most edges are kept. `degrees` adds those of partners.

    How many, and how wide the surroundings are, is drawn anew each time: no one choice suits all.
    """
    n, (tails, heads) = len(degrees), ends
    kept = np.bincount(tails[is_kept], minlength=n)
    doubt = (degrees - 2 * kept + 0.5) / (degrees - kept + 1) * (0.2 + rng.random(n))
    sizes = 1 + np.bincount(tails, minlength=n)
    around = coo_array((np.ones(len(tails)), ends), (n, n))
    for _ in range(rng.choice([1, 2, 4, 8])):
        doubt = (doubt + around @ doubt) / sizes
    if not kept.any():
        return np.zeros(n, bool)
    is_calm = doubt <= np.quantile(
        doubt[kept > 0], rng.choice([0.1, 0.3, 0.5, 0.7, 0.85]), method="lower"
    )
    # Small islands of kept edges arise by chance, and would grow into rivals of the true match.
    binds = is_kept & is_calm[tails] & is_calm[heads]
    part = parts_of(n, tails[binds], heads[binds])
    areas = np.bincount(part)
    found: NDArray[np.bool_] = areas[part] >= max(rng.choice([0, 0.02, 0.3]) * areas.max(), 3)
    return found

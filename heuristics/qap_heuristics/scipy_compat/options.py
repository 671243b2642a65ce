"""SciPy's arguments, checked. An error begins with SciPy's words, which users' tests may match."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qap_heuristics.forms import is_sparse
from qap_heuristics.instance import Matrix


@dataclass(frozen=True, eq=False)
class FaqOptions:
    """The options of SciPy's default method. `point` is `P0`, where that is a matrix."""

    point: Matrix | None
    maxiter: int
    tol: float


def matrices(a: Any, b: Any) -> tuple[Matrix, Matrix]:
    a, b = (np.atleast_2d(np.asarray(m.toarray() if is_sparse(m) else m)) for m in (a, b))
    for name, matrix in (("A", a), ("B", b)):
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"`{name}` must be square, but has shape {matrix.shape}")
    if a.ndim != 2 or b.ndim != 2:
        raise ValueError("`A` and `B` must have exactly two dimensions")
    if a.shape != b.shape:
        raise ValueError(
            f"`A` and `B` matrices must be of equal size, not {len(a)} and {len(b)}: "
            "qap_heuristics.solve takes unequal ones"
        )
    return a, b


def pairs_of(name: str, given: ArrayLike | None, n: int) -> dict[int, int]:
    """From `partial_match` or `partial_guess`."""
    pairs = np.atleast_2d([] if given is None else given)
    if not pairs.size:
        return {}
    if len(pairs) > n:
        kind = "seeds" if name == "partial_match" else "entries"
        raise ValueError(f"`{name}` can have only as many {kind} as there are nodes, {n}")
    if pairs.shape[1] != 2:
        raise ValueError(f"`{name}` must have two columns, but has shape {pairs.shape}")
    if pairs.ndim != 2:
        raise ValueError(f"`{name}` must have exactly two dimensions, but has {pairs.ndim}")
    if pairs.dtype.kind not in "iuf" or (pairs != np.rint(pairs)).any():
        raise ValueError(f"`{name}` must hold whole numbers from 0 to {n - 1}")
    if pairs.min() < 0:
        raise ValueError(f"`{name}` must contain only positive indices or 0, not {pairs.min()}")
    if pairs.max() >= n:
        raise ValueError(f"`{name}` entries must be less than number of nodes, {n}")
    if any(len(set(column)) < len(pairs) for column in pairs.T):
        raise ValueError(f"`{name}` column entries must be unique: it names a node twice")
    return dict(pairs.astype(int).tolist())


def faq_options(options: Mapping[str, Any], free: int) -> FaqOptions:
    """`free` nodes are outside `partial_match`."""
    point, maxiter = options.get("P0", "barycenter"), operator.index(options.get("maxiter", 30))
    tol = options.get("tol", 0.03)
    if maxiter <= 0:
        raise ValueError(f"'maxiter' must be a positive integer, not {maxiter}")
    if not tol > 0:
        raise ValueError(f"'tol' must be a positive float, not {tol}")
    if isinstance(point, str):
        if point not in ("barycenter", "randomized"):
            raise ValueError(f"Invalid 'P0' parameter {point!r}: use 'barycenter' or 'randomized'")
        return FaqOptions(None, maxiter, tol)
    point = np.atleast_2d(np.asarray(point, np.float64))
    if point.shape != (free, free):
        raise ValueError(f"`P0` matrix must have shape m' x m', where m'=n-m is {free}")
    if (point < 0).any() or not np.allclose([point.sum(axis=0), point.sum(axis=1)], 1):
        raise ValueError("`P0` matrix must be doubly stochastic")
    return FaqOptions(point, maxiter, tol)


def generator(rng: Any) -> np.random.Generator:
    """None draws from the global state that `numpy.random.seed` sets, as SciPy did up to 1.17."""
    if rng is None or rng is np.random or isinstance(rng, np.random.RandomState):
        rng = (rng or np.random).randint(2**32, size=4, dtype=np.uint32)
    return np.random.default_rng(rng)

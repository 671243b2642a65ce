"""Ways to write one problem for `solve`. None of them makes its best known assignment worse.

Each gives the arguments that differ from the plain form's, or None where it does not apply.
Besides, `locations` names the plain location of each written one, `exchanged` marks that
facilities and locations have changed places, and `judged` is a distance to take the cost in.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from planted import Planted
from qap_heuristics import Grid, Ring, Sites, Tree, forms

Written = dict[str, Any] | None
Random = np.random.Generator
WRITINGS: dict[str, Callable[[Planted, Random], Written]] = {}


def writing(name: str, tables: bool = False) -> Callable[[Any], None]:
    """tables: it needs dense matrices, which there are only up to n = 5,000."""

    def register(write: Callable[[Planted, Random], Written]) -> None:
        WRITINGS[name] = lambda p, rng: None if tables and p.n > forms.MAX_SIZE else write(p, rng)

    return register


def table(form: Any) -> np.ndarray:
    return np.array(forms.rows(form, slice(forms.size(form))))


def listed(form: Any) -> Any:
    """As a sparse array, or None if that would be a table past the limit."""
    if forms.is_sparse(form):
        return form
    return sparse.csr_array(table(form)) if forms.size(form) <= forms.MAX_SIZE else None


def points(grid: Grid) -> np.ndarray:
    return np.indices(grid.shape).reshape(len(grid.shape), -1).T


def worst(p: Planted) -> float:
    return -np.inf if p.maximize else np.inf


@writing("exchanged")
def _(p: Planted, rng: Random) -> Written:
    return {"flow": p.distance, "distance": p.flow, "exchanged": True}


@writing("tables, locations shuffled", tables=True)
def _(p: Planted, rng: Random) -> Written:
    order = rng.permutation(p.n)
    shuffled = table(p.distance)[np.ix_(order, order)]
    return {"flow": table(p.flow), "distance": shuffled, "locations": order}


@writing("both transposed", tables=True)
def _(p: Planted, rng: Random) -> Written:
    return {"flow": table(p.flow).T, "distance": table(p.distance).T}


@writing("shuffled sites, 0.3 apart")
def _(p: Planted, rng: Random) -> Written:
    if not isinstance(p.distance, Grid):
        return None
    order = rng.permutation(p.n)
    return {"distance": Sites(11.1 + 0.3 * points(p.distance)[order]), "locations": order}


@writing("one triangle of the flow")
def _(p: Planted, rng: Random) -> Written:
    return {"flow": sparse.triu(p.flow, format="csr")} if forms.is_sparse(p.flow) else None


@writing("flows times 1e-7")
def _(p: Planted, rng: Random) -> Written:
    return None if (flow := listed(p.flow)) is None else {"flow": flow * 1e-7}


@writing("flows times 50, plus 1", tables=True)
def _(p: Planted, rng: Random) -> Written:
    return {"flow": 50 * table(p.flow) + 1}


@writing("distances plus 7", tables=True)
def _(p: Planted, rng: Random) -> Written:
    return {"distance": table(p.distance) + 7 - 7 * np.eye(p.n, dtype=int)}


@writing("distances times 2.54, plus 0.1", tables=True)
def _(p: Planted, rng: Random) -> Written:
    return {"distance": table(p.distance) * 2.54 + 0.1}


@writing("largest distance minus each, other sense", tables=True)
def _(p: Planted, rng: Random) -> Written:
    return {"distance": forms.largest(p.distance) - table(p.distance), "maximize": not p.maximize}


@writing("flows negated, other sense")
def _(p: Planted, rng: Random) -> Written:
    return None if (flow := listed(p.flow)) is None else {"flow": -flow, "maximize": not p.maximize}


@writing("a diagonal of flows")
def _(p: Planted, rng: Random) -> Written:
    flow, diagonal = listed(p.flow), sparse.diags_array(rng.integers(99, size=p.n), dtype=int)
    return None if flow is None else {"flow": flow + diagonal}


@writing("a skew part in the flow", tables=True)
def _(p: Planted, rng: Random) -> Written:
    noise, distance = rng.integers(5, size=(p.n, p.n)), table(p.distance)
    return {"flow": table(p.flow) + noise - noise.T} if (distance == distance.T).all() else None


@writing("a cost for each facility and each location", tables=True)
def _(p: Planted, rng: Random) -> Written:
    return {"linear": rng.integers(999, size=(p.n, 1)) + rng.integers(999, size=p.n)}


@writing("a random start")
def _(p: Planted, rng: Random) -> Written:
    return {"start": rng.permutation(p.n)}


@writing("one pin")
def _(p: Planted, rng: Random) -> Written:
    return {"pinned": {0: int(p.solution[0])}}


@writing("5% pinned")
def _(p: Planted, rng: Random) -> Written:
    return {"pinned": dict(enumerate(p.solution[: p.n // 20].tolist()))}


@writing("5% drawn to their places by a sparse linear term")
def _(p: Planted, rng: Random) -> Written:
    some = np.arange(p.n // 20)
    rewards = np.full(len(some), 1000 if p.maximize else -1000)
    return {"linear": sparse.csr_array((rewards, (some, p.solution[some])), (p.n, p.n))}


@writing("ten pairs forbidden to each, sparse")
def _(p: Planted, rng: Random) -> Written:
    i, a = np.repeat(np.arange(p.n), 10), rng.integers(p.n, size=10 * p.n)
    i, a = i[a != p.solution[i]], a[a != p.solution[i]]
    return {"linear": sparse.csr_array((np.full(len(i), worst(p)), (i, a)), (p.n, p.n))}


def forbidding(share: float, price: float = np.inf) -> Callable[[Planted, Random], Written]:
    def write(p: Planted, rng: Random) -> Written:
        linear = np.where(rng.random((p.n, p.n)) < share, -price if p.maximize else price, 0)
        linear[np.arange(p.n), p.solution] = 0
        return {"linear": linear}

    return write


writing("5% of the pairs forbidden", tables=True)(forbidding(0.05))
writing("half of the pairs forbidden", tables=True)(forbidding(0.5))
writing("half of the pairs at a cost of 1e6", tables=True)(forbidding(0.5, 10**6))
writing("99% of the pairs forbidden", tables=True)(forbidding(0.99))


@writing("each held to its quarter of the locations", tables=True)
def _(p: Planted, rng: Random) -> Written:
    zone = 4 * np.arange(p.n) // p.n
    return {"linear": np.where(zone[p.solution, None] == zone, 0, worst(p))}


def with_spare(factor: float) -> Callable[[Planted, Random], Written]:
    def write(p: Planted, rng: Random) -> Written:
        if isinstance(p.distance, Grid):
            more = Grid([int(side * factor**0.5 + 1) for side in p.distance.shape])
        elif isinstance(p.distance, Tree):
            more = Tree((int(p.distance.sizes[0] * factor + 1), p.distance.sizes[1]), (1, 0))
        elif forms.is_sparse(p.distance):
            more = p.distance.copy()
            more.resize(int(p.n * factor), int(p.n * factor))
        else:
            return None
        return {"distance": more, "judged": more}

    return write


writing("a tenth more locations")(with_spare(1.1))
writing("five times the locations")(with_spare(5))


@writing("parts 10 apart, and 3 within")
def _(p: Planted, rng: Random) -> Written:
    return {"distance": Tree(p.distance.sizes, (10, 3))} if isinstance(p.distance, Tree) else None


@writing("parts on two levels, equally far")
def _(p: Planted, rng: Random) -> Written:
    if not isinstance(p.distance, Tree):
        return None
    return {"distance": Tree((4, 4, p.distance.sizes[1]), (1.5, 1.5, 0))}


@writing("sparse blocks, maximised")
def _(p: Planted, rng: Random) -> Written:
    if not isinstance(p.distance, Tree) or p.n * p.distance.sizes[1] > forms.MAX_FLOWS:
        return None
    parts, size = p.distance.sizes
    return {"distance": sparse.block_diag([np.ones((size, size))] * parts, "csr"), "maximize": True}


@writing("a ring in both directions")
def _(p: Planted, rng: Random) -> Written:
    if not isinstance(p.distance, Ring):
        return None
    return {"distance": p.distance.sparse() + p.distance.sparse().T}

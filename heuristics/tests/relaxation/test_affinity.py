import numpy as np
import pytest
from scipy.sparse import issparse

from cases import SHAPES, matrices, plain_cost
from qap_heuristics import Instance, families
from qap_heuristics.relaxation.affinity import affinity_of

N = 30
RNG = np.random.default_rng(0)
THIN, THICK = (RNG.integers(1, 5, (N, N)) * (RNG.random((N, N)) < p) for p in (0.05, 0.1))
GRAPHS = [(-THIN, THICK), (THICK, 7 - THIN), (-THICK - THICK.T, THIN), (-THIN - THIN.T,) * 2]


def gain(affinity, q):
    tables = [[m.toarray() if issparse(m) else m for m in term] for term in affinity.terms]
    quadratic = sum((a * b[np.ix_(q, q)]).sum() for a, b in tables) / 2
    return quadratic + affinity.linear[np.arange(N), q].sum()


@pytest.mark.parametrize("pair", [*GRAPHS, *(matrices(shape, N, 0, -5, 9) for shape in SHAPES)])
def test_the_gain_falls_in_step_with_the_cost(pair):
    rng = np.random.default_rng(0)
    instance = Instance(*pair, rng.integers(9, size=(N, N)))
    affinity, some = affinity_of(instance), [rng.permutation(N) for _ in range(8)]
    costs = [plain_cost(instance, p) for p in some]
    gains = [gain(affinity, affinity.turned(p)) for p in some]
    assert np.corrcoef(costs, gains)[0, 1] == pytest.approx(-1, abs=1e-8)


def test_graphs_are_sparse_and_attract():
    assert [affinity_of(Instance(*pair)).are_graphs for pair in GRAPHS] == [True, True, True, False]
    assert not affinity_of(families.grid(N).instance).are_graphs

"""The gradient at a half hard X, against NumPy's products."""

import numpy as np
import pytest

from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled
from qap_heuristics.kernels.relaxed.hard_gradient import hard_gradient, new_hard_gradient
from qap_heuristics.kernels.relaxed.products import new_plane


@compiled
def work_out(state):
    hard_gradient(state.product, state.x, state.gradient, state.stride)


@pytest.mark.parametrize("n", [3, 64, 67, 130])
@pytest.mark.parametrize("directed", [False, True])
def test_it_is_the_product_with_the_faint_entries_left_out(n, directed):
    rng = np.random.default_rng(n)
    a, b = rng.normal(size=(2, n, n))
    terms = ((a, b), (a.T, b.T))[: 1 + directed]
    strong = sum(share * np.eye(n)[rng.permutation(n)] for share in (0.6, 0.3, 0.1))
    x, gradient = new_plane(n), new_plane(n)
    x[:n, :n] = np.where(strong, strong, 0.005)
    work_out(Block(product=new_hard_gradient(terms), x=x, gradient=gradient, stride=x.shape[1]))
    expected = sum(left @ strong @ right.T for left, right in terms)
    assert np.abs(gradient[:n, :n] - expected).max() < 0.03 * expected.std()

"""An instance that has no tables comes back from the store as it went in."""

import numpy as np
import pytest
from scipy import sparse

from qap_heuristics import Grid, Instance
from qap_heuristics.forms.linear import LinearCosts
from qap_runner.store.encoding import pack_instance, unpack_instance


@pytest.mark.parametrize("n", [12, 6000])
def test_a_sparse_linear_term_and_types_are_stored(n):
    kinds, chain = np.arange(n) % 2, sparse.eye_array(n, k=1, dtype=int)
    linear = LinearCosts(np.array([[1, 5], [7, 2]]), kinds, kinds, 3 * sparse.eye_array(n))
    instance = Instance(chain, Grid(n), linear).with_types([kinds, kinds])
    blob = pack_instance(instance)
    assert len(blob) < 4000 + 100 * n
    assert unpack_instance(blob).checksum == instance.checksum
    assert unpack_instance(blob).cost(np.arange(n)) == n - 1 + 3 * n // 2 + 3 * n

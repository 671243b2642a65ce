"""`Ring` and `Order` are the tables that they stand for."""

import numpy as np
import pytest

from qap_heuristics import Instance, Order, Ring
from qap_heuristics.distances import from_text


@pytest.mark.parametrize("n", [1, 2, 3, 7])
def test_they_equal_their_tables(n):
    flow = np.random.default_rng(n).integers(0, 9, (n, n))
    ring = np.roll(np.eye(n, dtype=int), 1, axis=1) * (n > 1)
    for form, table in (Ring(n), ring), (Order(n), np.tri(n, k=-1, dtype=int)):
        assert (Instance(flow, form).distance == table).all()
        assert Instance(flow, form).checksum == Instance(flow, table).checksum
        assert form.is_symmetric == (table == table.T).all()
    assert (Ring(n).sparse().toarray() == ring).all()


def test_they_are_spelled_with_their_size():
    assert (from_text("ring:5"), from_text(" Order : 7")) == (Ring(5), Order(7))
    for text in "ring:", "ring:3x3", "order:2:2", "order:-1":
        with pytest.raises(ValueError, match="should read like"):
            from_text(text)
    with pytest.raises(ValueError, match="at least 1"):
        from_text("ring:0")

import numpy as np
import pytest
import scipy.optimize

from qap_heuristics import Instance
from qap_heuristics.matrices.pinning import pin
from qap_heuristics.scipy_compat.frank_wolfe import frank_wolfe


@pytest.mark.parametrize("pins", [{}, {3: 5, 7: 0}])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shape", ["general", "first symmetric", "second symmetric", "sparse"])
def test_without_ties_it_ends_where_scipy_does(shape, sign, pins):
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 90, 90))
    a += a.T * (shape == "first symmetric")
    b += b.T * (shape == "second symmetric")
    if shape == "sparse":
        b *= np.roll(np.eye(90), 1, 0) + np.roll(np.eye(90), 7, 0)
    options = {"maximize": sign < 0, "partial_match": list(pins.items()) or None, "rng": rng}
    expected = scipy.optimize.quadratic_assignment(a, b, options=options).col_ind
    part = pin(Instance(sign * a, b), pins)
    found = frank_wolfe(part.instance, None, 30, 0.03).permutation
    assert part.expand(found).tolist() == expected.tolist()

"""Seeds for the global generators of Python, NumPy and Numba, which users' code may draw from."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.random import mtrand

_SPARE = np.random.MT19937()


@contextmanager
def seeded(rng: np.random.Generator) -> Iterator[None]:
    """Afterwards, the caller's own streams of Python and NumPy go on from where they were."""
    python, numpy = random.getstate(), mtrand.get_bit_generator()
    mtrand.set_bit_generator(_SPARE)  # saving and restoring a state takes far longer
    random.seed(int(rng.integers(2**63)))
    np.random.seed(rng.integers(2**32, size=4, dtype=np.uint32))
    # Compiled code has two generators of its own for each thread. This is how Numba's tests seed
    # them; the public way is a compiled function, which each worker would have to load.
    if helpers := sys.modules.get("numba._helperlib"):
        for state in (helpers.rnd_get_np_state_ptr(), helpers.rnd_get_py_state_ptr()):
            helpers.rnd_seed(state, rng.bit_generator.random_raw(2).astype("<u8").tobytes())
    try:
        yield
    finally:
        random.setstate(python)
        mtrand.set_bit_generator(numpy)

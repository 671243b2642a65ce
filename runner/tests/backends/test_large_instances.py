"""An instance that is too large for dense tables reaches the workers as it is."""

import sys
from contextlib import ExitStack, closing

import pytest

from lab import Lab
from sealed import open_box

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]

# At n = 30,000, a table of single bytes would take 900 MB.
WITNESS = """
import os, re
import numpy as np

def has_held_no_table(pid):
    return int(re.search(r"VmHWM:\\s*(\\d+)", open(f"/proc/{pid}/status").read())[1]) < 600_000

class Witness:
    needs_tables = False

    def prepare(self, instance):  # a worker's peak is reset after this
        assert has_held_no_table(os.getpid()) and has_held_no_table(os.getppid())

    def solve(self, instance, budget, rng):
        flow, distance = instance.forms
        assert (flow.format, flow.nnz, type(distance).__name__) == ("csr", 29_999, "Grid")
        assert instance.pins[0] == 0 and (instance.pins[1:] == -1).all()
        assert has_held_no_table(os.getpid()) and has_held_no_table(os.getppid())
        return np.arange(instance.n)
"""
DRIVER = """
import os, pathlib, sys
import numpy as np, scipy.sparse
from qap_heuristics import Budget, Grid, Instance
from qap_runner import backends, plugins
from qap_runner.tasks import Task
from witness import has_held_no_table

chain = scipy.sparse.eye_array(30_000, k=1, dtype=np.int64)
instance = Instance(chain, Grid((150, 200))).with_pins(np.array([0] + [-1] * 29_999))
spec = plugins.describe("witness.py:Witness", {}, pathlib.Path())
tasks = [Task(bytes([k]), spec, instance, Budget(iterations=1), k) for k in range(3)]
with backends.open_backend(sys.argv[1], workers=1) as backend:
    outcomes = [outcome for some in backend.run(iter(tasks)) for outcome in some]
# 199 steps of 1 in each row, and from its end 199 back and 1 down.
found = [outcome.error or outcome.solution.cost for outcome in outcomes]
assert found == [150 * 199 + 149 * 200] * 3, found
assert has_held_no_table(os.getpid())
"""


@pytest.mark.parametrize("backend", ["joblib", "ray"])
def test_sparse_flows_and_computed_distances_travel_with_no_table_made(tmp_path, backend):
    (tmp_path / "witness.py").write_text(WITNESS)
    (tmp_path / "main.py").write_text(DRIVER)
    with ExitStack() as stack:
        box = stack.enter_context(open_box()) if backend == "ray" else None
        lab = stack.enter_context(closing(Lab(tmp_path, backend, box)))
        run = lab.start(sys.executable, "main.py", backend)
        assert run.wait() == 0, run.said

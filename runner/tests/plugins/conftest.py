import textwrap

import pytest

import qap_runner

HEAD = """\
import random, time
import numpy as np
from qap_heuristics import Budget, Solution, record
"""


@pytest.fixture
def run_own(tmp_path, write_instance, monkeypatch):
    """`run_own(code, "A", "B", trials=3)` runs classes of that code, labelled by their names.

    The code follows three lines of imports in own.py. An entry may also be a whole dict.
    """
    monkeypatch.chdir(tmp_path)
    write_instance("a")

    def run(code, *entries, output="out", backend="serial", **config):
        (tmp_path / "own.py").write_text(HEAD + textwrap.dedent(code).lstrip("\n"))
        heuristics = [
            {"name": f"own.py:{one}", "label": one} if isinstance(one, str) else one
            for one in entries
        ]
        config = {"instances": "a.dat", "trials": 3, "budget": {"iterations": 20}} | config
        config |= {"heuristics": heuristics, "backend": backend, "workers": 1}
        return qap_runner.run(config, output=output, report=False, quiet=True)

    return run

"""After `qap compile`, a run finds everything in the cache."""

import os
import subprocess

import numpy as np
import pytest

from driver import QAP, write_config
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.matrices.reduction import reduced
from qap_runner.commands.compile import samples

CONFIG = """
instances: a.dat
heuristics: [local_search, simulated_annealing]
trials: 1
budget: {iterations: 50}
backend: serial
"""


@pytest.mark.slow
def test_a_run_compiles_nothing_after_its_config_was_compiled(tmp_path, write_instance):
    write_instance("a")
    config, cache = write_config(tmp_path, CONFIG), tmp_path / "cache"

    def call(*words):
        variables = os.environ | {"QAP_CACHE": str(cache)}
        done = subprocess.run([*QAP, *words], env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    said = call("compile", config, "--workers", "2")
    assert "2/2 " in said and "Compiled 2 parts." in said
    compiled = sorted(cache.rglob("*.bin"))
    assert "Compiling" not in call("run", config, "--output", tmp_path / "out", "--no-report")
    assert "nothing left to compile" in call("compile", config, "--workers", "1")
    assert sorted(cache.rglob("*.bin")) == compiled != []


def test_the_samples_have_every_type_of_the_swap_kernel():
    layouts = (layout_of(instance, None) for instance in samples.lanes())
    assert [(layout.lane, layout.operand) for layout in layouts] == [
        *((np.int32, np.int16), (np.int32, np.int32)),
        *((np.int64, np.int64), (np.float64, np.float64)),
    ]


def test_the_samples_in_floats_stay_floats_when_auto_reduces_them():
    kinds = [reduced(one).instance.is_integer for one in (*samples.lanes(), *samples.graphs(50))]
    assert kinds == [True, True, True, False, True, False]


def test_a_cache_that_cannot_be_written_is_named(qap, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("QAP_CACHE", str(tmp_path / "file"))
    done = qap("compile")
    assert (done.exit_code, "Set QAP_CACHE" in done.stderr) == (2, True)

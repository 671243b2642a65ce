"""Compiling in several processes. Each test has its own interpreter, as dry runs spoil caches."""

import os
import subprocess
import sys

import pytest

WORK = """
from qap_heuristics.kernels.block import Block
from qap_heuristics.kernels.jit import compiled

@compiled
def first(x):
    return x + 1

@compiled
def second(block):
    return 2 * block.x

third = compiled(lambda x: x)

def both():
    return first(1), second(Block(x=5))
"""
HEAD = """
import time, psutil, work
from qap_heuristics.kernels.cache import cache_folder
from qap_heuristics.kernels.compilation import announce
from qap_heuristics.kernels.side_by_side import side_by_side
children = psutil.Process().children
"""


def run(script, folder):
    (folder / "work.py").write_text(WORK)
    env = os.environ | {"QAP_CACHE": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=env, text=True, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_an_assistant_compiles_what_is_needed_next_and_a_warm_call_starts_none(tmp_path):
    cold = """
with side_by_side(work.both, 1):
    work.first(1)
    deadline = time.monotonic() + 120
    while not any(cache_folder().glob("work.second-*.bin")) and time.monotonic() < deadline:
        time.sleep(0.05)
    with announce(lambda: print("compiling")):
        print(work.both())
print(children())
"""
    assert run(HEAD + cold, tmp_path) == ["(2, 10)", "[]"]
    warm = "with side_by_side(work.both, 1): print(work.both(), children())"
    assert run(HEAD + warm, tmp_path) == ["(2, 10) []"]


def test_the_caller_reports_progress_and_takes_other_work_while_its_own_is_locked(tmp_path):
    script = """
import threading
from filelock import FileLock
cache_folder().mkdir()
paths = (cache_folder() / f"work.{name}.lock" for name in ("first", "second"))
locks = [FileLock(path, thread_local=False) for path in paths]
for lock in locks:
    lock.acquire()

def progress(ready, count):
    print(ready, "of", count)
    locks[1].release()
    threading.Thread(target=release_after_second).start()

def release_after_second():
    deadline = time.monotonic() + 50
    while not work.second.overloads and time.monotonic() < deadline:
        time.sleep(0.05)
    locks[0].release()

with side_by_side(work.both, 1, progress):
    work.third(1)
    while children()[0].status() != "zombie" or threading.active_count() > 1:
        time.sleep(0.05)
    print(work.first(1), len(work.second.overloads), work.both(), len(work.second.overloads))
"""
    lines = run(HEAD + script, tmp_path)
    assert (lines[0], lines[-1]) == ("0 of 2", "2 1 (2, 10) 1")


def test_work_that_an_assistant_cannot_load_is_compiled_by_the_caller(tmp_path):
    script = """
def in_main():
    print("the main module ran again")
with side_by_side(in_main, 1):
    print(work.first(1), len(children()))
with side_by_side(lambda: None, 1):
    print(work.both(), children())
"""
    assert run(HEAD + script, tmp_path) == ["2 1", "(2, 10) []"]


@pytest.mark.parametrize(
    ("instance", "longest"),
    [
        ("families.uniform(50).instance", {"update", "_advance", "multiply"}),
        ("Instance(1 * (Instance(np.eye(400), grid).distance == 1), grid)", {"settle", "anneal"}),
        ("families.matching(200).instance", {"multiply", "grow", "anneal"}),
    ],
)
def test_a_dry_run_of_auto_reaches_the_functions_that_take_longest(instance, longest, tmp_path):
    script = f"""
import faulthandler, numpy as np
from qap_heuristics import Budget, Grid, Instance, families
from qap_heuristics.auto import Auto
from qap_heuristics.kernels.side_by_side import dry_run
grid = Grid((20, 20))
instance = {instance}
faulthandler.dump_traceback_later(60, exit=True)
for job in dry_run(lambda: Auto().chosen(instance, Budget(10)).prepare(instance)):
    print(job.dispatcher.__name__)
"""
    assert longest <= set(run(script, tmp_path))
    assert not any(tmp_path.rglob("*.bin"))

"""`prove` in a config, and `qap verify --prove`, against brute force."""

import json
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pytest

import qap_runner
from driver import cost, rows, sql, write_config
from qap_heuristics.proving import attempt

CONFIG = """
instances: [a.dat, {path: b.dat, best_known: 1}]
heuristic: own.py:Own
trials: 2
budget: {iterations: 1}
backend: serial
prove: 5s
"""
OWN = "class Own:\n    def solve(self, instance, budget, rng): return rng.permutation(instance.n)"


@pytest.fixture
def optimum(tmp_path, monkeypatch, write_instance):
    monkeypatch.chdir(tmp_path)
    write_config(tmp_path, CONFIG)
    Path("own.py").write_text(OWN)
    write_instance("b", 5, seed=1)
    flow, distance = write_instance("a", 6)
    return min(cost(flow, distance, p) for p in permutations(range(6)))


@pytest.fixture
def call(qap, optimum):
    def call(*words, status=0):
        if words[0] == "run":
            words = "run", "demo.yaml", "--no-report", *words[1:]
        done = qap(*words)
        assert done.exit_code == status, done.stderr + done.stdout
        return " ".join((done.stderr + done.stdout).split())

    return call


@pytest.fixture
def out(tmp_path):
    return tmp_path / "outputs/demo"


def weaken(monkeypatch, by):
    """As if the time ran out that far below the optimum."""
    prove = attempt.prove

    def weaker(*arguments):
        found = prove(*arguments)
        return replace(found, lower_bound=found.lower_bound - by, proven_optimal=False)

    monkeypatch.setattr(attempt, "prove", weaker)


def test_gaps_to_a_bound_are_shown_and_the_bound_is_no_reference(call, out, optimum):
    said = call("run")
    a, b = rows(out, "summary")
    costs = [int(row["cost"]) for row in rows(out, "trials")[:2]]
    above = 100 * (sum(costs) / 2 / optimum - 1)
    assert (a["reference_kind"], int(a["reference"])) == ("best_found", min(costs))
    assert (int(a["lower_bound"]), float(a["mean_gap_to_bound"])) == (optimum, pytest.approx(above))
    assert (b["lower_bound"], "bound for b" in said) == ("", False)
    assert f"a (lower bound {optimum}) own.py:Own {above:.3f}" in said
    assert f"found the cost {optimum}, which no start reached" in said
    assert "optimum" not in said
    assert "Computing a" not in call("run")
    assert "bound" not in call("run", "--set", "prove=null")


def test_only_more_time_computes_a_bound_again(call, out, optimum, monkeypatch):
    with monkeypatch.context() as patch:
        weaken(patch, 100)
        assert f"lower bound {optimum - 100})" in call("run")
    assert f"lower bound {optimum - 100})" in call("run", "--set", "prove=4")
    assert f"lower bound {optimum})" in call("run", "--set", "prove=6")


def test_shards_leave_the_bound_to_their_merge_and_it_travels_on(call, out, optimum):
    assert "bound" not in call("run", "--shard", "0/1")
    assert "Computing a" in call("merge", out, "--output", out, "--no-report")
    assert "Computing a" not in call("merge", out, "--output", "copy")
    assert qap_runner.load("copy").summary.lower_bound[0] == optimum
    assert f"above the bound {optimum}" in Path("copy/report.html").read_text(encoding="utf-8")


def test_verify_confirms_a_bound_or_says_that_it_could_not(call, monkeypatch, out):
    call("run")
    assert "needs --prove SECONDS: 1" in call("verify", out)
    assert "confirmed: 1 of 1" in call("verify", out, "--prove", 5)
    weaken(monkeypatch, 1)
    said = call("verify", out, "--prove", 5)
    assert "Neither confirmed nor refuted" in said and "Every check holds" not in said


@pytest.mark.parametrize(("by", "options"), [(1, ("--prove", 5)), (10**6, ())])
def test_a_false_bound_is_a_fault(call, out, optimum, by, options):
    call("run")
    bounds = json.loads(sql(out, "SELECT value FROM meta WHERE name = 'bounds'")[0][0])
    next(iter(bounds.values()))["bound"] += by
    sql(out, "UPDATE meta SET value = ? WHERE name = 'bounds'", json.dumps(bounds))
    assert "is false" in call("verify", out, *options, status=1)


def test_a_false_proof_of_a_start_is_found_only_by_proving_again(call, out, optimum):
    call("run", "--set", "prove=null", "--set", "trials=1", "--set", "instances=a.dat")
    sql(out, "UPDATE starts SET proven = 1")
    call("verify", out)
    said = call("verify", out, "--prove", 5, status=1)
    assert f"of a is false: a solution costs {optimum}" in said

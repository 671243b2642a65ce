"""Metrics, peak memory, evaluations and limits in n, from a config to the tables."""

import csv
import itertools
import json
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import qap_runner
from qap_runner.text.formula import value_at

ENDLESS = """
class Endless:
    def solve(self, instance, budget, rng):
        while True:
            try:
                record(cost=instance.cost(rng.permutation(instance.n)))
            except Exception:
                pass

class Deadline:
    def __init__(self, w, d): self.w, self.d = w, d

    def cost(self, p): return (self.w * self.d[p][:, p]).sum()

    def solve(self, n_iter):
        for _ in range(n_iter):
            record(cost=self.cost(np.random.permutation(len(self.w))))

class Costless:
    def __init__(self, w, d): pass
    def solve(self, n_iter): pass
"""


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["Endless", "Deadline"])
def test_at_the_limit_the_runner_takes_the_best_evaluated_and_has_its_trace(run_own, name):
    results = run_own(ENDLESS, name, trials=1, budget={"evaluations": "n^2"})
    seen = results.metrics.value.tolist()
    (row,) = rows("out/starts.csv")
    assert (len(seen), row["evaluations"], int(row["cost"])) == (144, "144", min(seen))
    records = [(k + 1, c) for k, c in enumerate(seen) if c < min(seen[:k], default=np.inf)]
    assert list(zip(results.traces.evaluations, results.traces.cost, strict=True)) == records
    assert results.traces.cpu_seconds.is_monotonic_increasing
    assert results.notes == []


def test_the_kernel_instance_cost_and_built_in_searches_share_one_count(run_own):
    code = """
    from qap_heuristics import SwapKernel, heuristic_class

    def advance(kernel):
        record(slices=1)
        while kernel.next_iteration():
            kernel.delta(0, 1)

    class A:
        def solve(self, instance, budget, rng):
            instance.cost(rng.permutation(12))
            heuristic_class("robust_tabu")().solve(instance, Budget(iterations=3), rng)
            kernel = SwapKernel(instance, rng)
            while True:
                kernel.run(advance, Budget(iterations=10**6))
                record(iterations=kernel.iterations)
    """
    results = run_own(code, "A", trials=1, budget={"evaluations": 300})
    assert results.start_rows[0].evaluations == 300
    # The last iteration is the one that meets the limit.
    expected = [("slices", 1), ("iterations", 300 - 1 - (1 + 3 * 66) - 1 + 1)]
    assert list(zip(results.metrics.name, results.metrics.value, strict=True)) == expected


def test_subclasses_restarts_and_prepared_kernels_are_counted_and_traced_whole(run_own):
    code = """
    from qap_heuristics import SwapKernel
    from qap_heuristics.robust_tabu import RobustTabu

    def advance(kernel):
        while kernel.next_iteration():
            kernel.swap(*kernel.best_swap(), 3)

    class Subclass(RobustTabu):
        def solve(self, instance, budget, rng):
            return super().solve(instance, budget, rng)

    class Restarts:
        def solve(self, instance, budget, rng):
            runs = [SwapKernel(instance, rng).run(advance, Budget(iterations=k)) for k in (2, 18)]
            return min(runs, key=lambda found: found.cost)

    class Prepared:
        def prepare(self, instance):
            self.kernel = SwapKernel(instance, np.random.default_rng(0))

        def solve(self, instance, budget, rng):
            self.kernel.move_to(rng.permutation(12))
            return self.kernel.run(advance, budget)
    """
    results = run_own(code, "Subclass", "Restarts", "Prepared", trials=2)
    assert results.starts.evaluations.tolist() == [1321, 1321, 1322, 1322, 1321, 1321]
    assert set(results.traces.groupby(["heuristic", "trial"]).evaluations.first()) == {1}
    assert [doubt.kind for doubt in results.doubts] == ["mixed units"]


def test_a_class_with_its_own_deltas_has_no_count_unless_it_reports_one(run_own):
    code = """
    class Silent:
        def solve(self, instance, budget, rng):
            return rng.permutation(12)

    class Reports:
        def solve(self, instance, budget, rng):
            p = rng.permutation(12)
            return Solution(p, instance.cost(p), evaluations=500)
    """
    results = run_own(code, "Silent", "Reports", trials=1, budget={"evaluations": 100})
    assert [row["evaluations"] for row in rows("out/starts.csv")] == ["", "500"]
    found = [(doubt.kind, *doubt.heuristics) for doubt in results.doubts]
    assert found == [("overrun", "Reports"), ("uncounted", "Silent")]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"name": "auto"}, "auto takes no limit of evaluations"),
        ({"name": "command", "params": {"args": ["solver"]}}, "cannot see into a program"),
        ("Costless", "no method `cost`"),
        ({"name": "genetic", "strategy": "islands", "starts": 2}, "cannot be shared out in rounds"),
    ],
)
def test_a_limit_of_evaluations_is_refused_where_it_has_no_meaning(run_own, entry, cause):
    with pytest.raises(qap_runner.InputError, match=cause):
        run_own(ENDLESS, entry, budget={"evaluations": 100})


def test_a_budget_below_one_scan_is_named(run_own):
    (note,) = run_own("", {"name": "robust_tabu"}, budget={"evaluations": 50}).notes
    assert "robust_tabu made no move on a" in note


def test_a_formula_gives_each_size_its_limit_and_the_same_starts_as_its_value(
    run_own, write_instance, qap
):
    write_instance("b", n=20)
    tabu, both = {"name": "robust_tabu"}, ["a.dat", "b.dat"]
    plain = run_own("", tabu, trials=1, budget={"iterations": 30, "seconds": 1.2})
    budget = {"iterations": "2.5*n", "seconds": "0.1*n"}
    results = run_own("", tabu, instances=both, trials=1, budget=budget)
    assert [row.iterations for row in results.start_rows] == [30, 50]
    assert results.start_rows[0] == plain.start_rows[0]
    assert [qap(command, "out").exit_code for command in ("verify", "report", "status")] == [0] * 3


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("1000*n^2", 900_000),
        ("0.1*n", 3),
        ("n*(n-1)/2", 435),
        ("2*n**2 + -n", 1770),
        ("1e3 * 2^3^2", 512_000),
        ("max(100, n) / 8", Fraction(25, 2)),
        ("log2(n + 2) * sqrt(n - 5)", 25),
    ],
)
def test_formulas_have_their_values(formula, value):
    assert value_at(formula, 30) == value


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("open('made', 'w') * n", "not a formula"),
        ("n.real", "not a formula"),
        ("10n", "not a formula"),
        ("100*m", "not a formula"),
        ("9^9^9^n", "no value at n = 12"),
        ("1/(n-12)", "no value at n = 12"),
        ("(-n)^0.5", "no value at n = 12"),
        ("n-12", "gives 0 iterations at n = 12"),
        ("n^40", "below 9e18"),
    ],
)
def test_a_bad_formula_is_refused_and_never_run(run_own, formula, cause):
    with pytest.raises(qap_runner.InputError, match=cause):
        run_own("", {"name": "robust_tabu"}, budget={"iterations": formula})
    assert not Path("made").exists()
    assert not Path("out").exists()


def test_long_series_are_thinned_evenly_and_names_are_limited(run_own):
    code = """
    class A:
        def solve(self, instance, budget, rng):
            for length in (1, 199, 200, 201, 400, 10_001):
                for k in range(length):
                    record(**{f"of {length}": np.int64(k)})
            record(**{f"={k}": k for k in range(40)})
            return rng.permutation(12)
    """
    results = run_own(code, "A", trials=1)
    for length in (1, 199, 200, 201, 400, 10_001):
        values = results.metrics.value[results.metrics.name == f"of {length}"].tolist()
        assert (values[0], values[-1]) == (0, length - 1)
        assert len(values) == length if length <= 200 else 100 <= len(values) <= 200
        assert len(set(np.diff(values[:-1]))) <= 1
    assert results.metrics.name.nunique() == 32
    assert "'=26'" in results.notes[0]
    last = rows("out/metrics.csv")[-1]
    assert " ".join(last) == "heuristic instance trial start cpu_seconds name value"
    assert last["name"] == "'=25"
    run_own("", {"name": "greedy"})
    assert rows("out/metrics.csv") == []


@pytest.mark.skipif(sys.platform == "win32", reason="programs need POSIX")
def test_a_program_records_by_printing_a_line(run_own):
    script = (
        "print('record a=0.5 b=2'); print('x' * 3_000_000); print(*range(12)); "
        "print('a record c=1'); big = b'x' * 400_000_000; print('record a=1e-3', end='')"
    )
    entry = {"name": "command", "params": {"args": [sys.executable, "-c", script]}}
    results = run_own("", entry, trials=1)
    assert results.metrics[["name", "value"]].to_numpy().tolist() == [
        ["a", 0.5],
        ["a", 1e-3],
        ["b", 2],
    ]
    assert results.start_rows[0].peak_memory_mb > 300


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux resets a peak")
def test_peak_memory_is_each_starts_own(run_own):
    code = """
    sizes = iter([0, 200, 0])

    class A:
        def solve(self, instance, budget, rng):
            b"x" * (next(sizes) * 10**6)
            time.sleep(0.01)
            return rng.permutation(12)
    """
    first, large, last = run_own(code, "A", backend="joblib").starts.peak_memory_mb
    assert large - first == pytest.approx(200, abs=10)
    assert last == pytest.approx(first, abs=10)


def test_measures_and_doubts_pass_through_shards_and_a_merge(run_own, qap):
    code = """
    class A:
        def solve(self, instance, budget, rng):
            record(draw=rng.random())
            return Solution(min((rng.permutation(12) for _ in range(9)), key=instance.cost), 7)
    """
    whole = run_own(code, "A", trials=4)
    config = {"instances": "a.dat", "heuristic": {"name": "own.py:A", "label": "A"}, "trials": 4}
    Path("c.yaml").write_text(json.dumps(config | {"budget": {"iterations": 20}}))
    for shard in ("0/2", "1/2"):
        qap("run", "c.yaml", "--shard", shard, "--output", "parts", "--backend", "serial")
    assert qap("merge", "parts", "--output", "merged", "--no-report").exit_code == 0
    merged = qap_runner.load("merged")
    assert merged.notes == whole.notes != []
    for table, column in itertools.chain(
        [("metrics", "value")], itertools.product(("starts", "traces"), ["evaluations"])
    ):
        assert getattr(merged, table)[column].tolist() == getattr(whole, table)[column].tolist()
    assert merged.starts.evaluations.tolist() == [9] * 4

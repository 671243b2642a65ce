"""A user's class gets true and repeatable numbers, and the runner says what it doubts."""

import sqlite3
import sys
import textwrap
from contextlib import closing

import pytest

import qap_runner
from qap_runner.results.text_tables import failures, final_tables

SAMPLING = """
class Fresh:
    def solve(self, instance, budget, rng):
        return min((rng.permutation(instance.n) for _ in range(20)), key=instance.cost)
"""
KEEPS = """
class Keeps:
    def __init__(self):
        {init}

    def prepare(self, instance):
        self.prepared = True

    def solve(self, instance, budget, rng):
        assert self.prepared
        for _ in range(20):
            p = rng.permutation(instance.n)
            {keep}
        return min({kept}, key=instance.cost)
"""


def one_class(body):
    head = "class A:\n    def solve(self, instance, budget, rng):\n"
    return head + textwrap.indent(textwrap.dedent(body).strip("\n"), " " * 8) + "\n"


def kinds(results):
    return [doubt.kind for doubt in results.doubts]


def costs(results, label):
    return [row.cost for row in results.start_rows if row.heuristic == label]


@pytest.mark.parametrize(
    ("init", "keep", "kept"),
    [
        ("self.seen = []", "self.seen += [p]", "self.seen"),
        ("self.a = {'b': []}; self.add = self.a['b'].append", "self.add(p)", "self.a['b']"),
        ("self.seen = []; self.add = lambda p: self.seen.append(p)", "self.add(p)", "self.seen"),
        ("self.seen = []; self.ids = (k for k in range(20))", "self.seen += [p]; next(self.ids)",
         "self.seen"),
        ("self.t = np.zeros((21, 12), int); self.v = self.t[1:]; self.k = 0",
         "self.v[self.k] = p; self.k += 1", "self.t[1:]"),
    ],
    ids=["list", "bound method", "closure", "generator", "view"],
)  # fmt: skip
def test_each_start_begins_from_the_object_as_prepare_left_it(run_own, init, keep, kept):
    code = SAMPLING + KEEPS.format(init=init, keep=keep, kept=kept)
    results = run_own(code, "Keeps", "Fresh", trials=8)
    assert costs(results, "Keeps") == costs(results, "Fresh")
    assert costs(results, "Keeps") != sorted(costs(results, "Keeps"), reverse=True)


def test_prepare_runs_once_and_outside_the_clock(run_own, tmp_path):
    code = """
    class A:
        def prepare(self, instance):
            self.table, self.draw = instance.flow.tolist(), np.random.permutation
            self.instance, self.cost = instance, lambda p: instance.cost(p)
            print("prepared", file=open("log", "a"))
            end = time.process_time() + 0.1
            while time.process_time() < end: pass

        def solve(self, instance, budget, rng):
            assert self.instance is instance
            return min((self.draw(instance.n) for _ in range(5)), key=self.cost)
    """
    results = run_own(code, "A")
    assert (tmp_path / "log").read_text() == "prepared\n"
    assert max(row.cpu_seconds for row in results.start_rows) < 0.05
    assert [row.evaluations for row in results.start_rows] == [5] * 3
    assert len(set(costs(results, "A"))) == 3
    assert results.notes == []


@pytest.mark.slow
def test_random_numbers_in_compiled_code_follow_the_starts_seed(run_own):
    code = """
    from numba import njit

    @njit
    def draw():
        return np.random.random(), random.random()

    class A:
        def solve(self, instance, budget, rng):
            record(**dict(zip(("numpy", "python"), draw())))
            return rng.permutation(instance.n)
    """
    here, there = (run_own(code, "A", backend=one, output=one) for one in ("serial", "joblib"))
    assert here.metrics.value.tolist() == there.metrics.value.tolist()
    assert here.metrics.value.nunique() == 6
    timed = run_own(code + "\n    # edited", "A", budget={"seconds": 0.01})
    assert "compiling" in kinds(timed)
    assert not timed.overruns


def test_a_wrong_claimed_cost_is_named_with_both_costs_everywhere(run_own, qap, tmp_path):
    results = run_own(one_class("return Solution(rng.permutation(instance.n), 1234)"), "A")
    (note,) = results.notes
    told = f"claimed 1234, and the true cost is {results.start_rows[0].cost}"
    assert told in note
    assert "symmetric" in note
    assert "3 of 3 starts" in note
    assert qap("report", "out").exit_code == 0
    assert told in (tmp_path / "out/report.html").read_text()
    verified = qap("verify", "out")
    assert told in " ".join(verified.output.split())
    solved = qap("solve", "a.dat", "--heuristic", "own.py:A", "--iterations", 1, "--workers", 1)
    assert "claimed 1234, and the true cost is" in " ".join(solved.output.split())


@pytest.mark.parametrize(
    ("claim", "cause"),
    [("instance.cost(np.argsort(p))", "inverse"), ("instance.cost(p) / 2", "half")],
)
def test_a_cause_that_shows_is_named(run_own, claim, cause):
    results = run_own(one_class(f"p = rng.permutation(12)\nreturn Solution(p, {claim})"), "A")
    assert cause in results.notes[0]


@pytest.mark.parametrize("claim", ["np.float64(c)", "np.array(c)", "np.int32(c)", "None", "np.nan"])
def test_a_true_cost_of_another_type_or_no_cost_is_no_wrong_claim(run_own, claim):
    body = f"p = rng.permutation(12)\nc = instance.cost(p)\nreturn Solution(p, {claim})"
    assert run_own(one_class(body), "A").notes == []


def test_an_overrun_is_named_with_what_it_took_and_marked_where_it_is_ranked(run_own):
    late = """
    end = time.process_time() + 20 * budget.seconds
    while time.process_time() < end: pass
    return rng.permutation(instance.n)
    """
    results = run_own(SAMPLING + one_class(late), "A", "Fresh", budget={"seconds": 0.003})
    assert results.overruns == {("A", "a")}
    assert "for a budget of 0.003 s: 2" in results.notes[0]
    assert final_tables(results).count("A !") == 2
    assert "Fresh !" not in final_tables(results)

    many = "p = rng.permutation(12)\nreturn Solution(p, instance.cost(p), 50 * budget.iterations)"
    (note,) = run_own(one_class(many), "A").notes
    assert "took 1,000 iterations for a budget of 20 iterations: 50.0 times" in note


@pytest.mark.parametrize(
    "search",
    ["SwapKernel(instance, rng).run(idle, budget)", "RobustTabu().solve(instance, budget, rng)"],
)
def test_restarts_that_each_take_the_whole_budget_are_an_overrun(run_own, search):
    body = f"""
    from qap_heuristics import SwapKernel
    from qap_heuristics.robust_tabu import RobustTabu

    def idle(kernel):
        while kernel.next_iteration(): pass

    return min(({search} for _ in range(5)), key=lambda found: found.cost)
    """
    assert "took 100 iterations for a budget of 20" in run_own(one_class(body), "A").notes[0]


def test_the_leader_of_a_race_has_not_overrun(run_own):
    race = {"name": "robust_tabu", "strategy": "racing", "starts": 4}
    results = run_own("", race, budget={"iterations": 300})
    assert max(row.iterations for row in results.start_rows) > 600
    assert results.notes == []


def test_the_kernels_setup_is_on_the_clock_and_in_the_budget(run_own, write_instance):
    code = """
    from qap_heuristics import SwapKernel

    def advance(kernel):
        while kernel.next_iteration():
            kernel.swap(*kernel.best_swap(), 5)

    class A:
        def prepare(self, instance):
            self.solve(instance, Budget(iterations=1), np.random.default_rng(0))

        def solve(self, instance, budget, rng):
            end = time.process_time() + 0.6 * (budget.seconds or 0)
            while time.process_time() < end: pass
            kernel = SwapKernel(instance, rng)
            record(made=1)
            return kernel.run(advance, budget)
    """
    write_instance("b", n=200)
    results = run_own(code, "A", instances="b.dat", trials=1, budget={"seconds": 0.2})
    assert results.traces.cpu_seconds.min() >= results.metrics.cpu_seconds[0] > 0.12
    assert results.traces.iterations[0] == 0
    assert 0.19 < results.start_rows[0].cpu_seconds < 0.26


DEADLINE = """
class A:
    def __init__(self, w, d): self.n = len(w)

    def solve(self, n_iter):
        for k in range(n_iter):
            temperature = {temperature}
            if time.time() > self.MAX_CPU_TIME: break
        return np.random.permutation(self.n)
"""


@pytest.mark.parametrize(
    ("temperature", "budget", "expected"),
    [
        ("1 - k / n_iter", {"seconds": 0.01}, ["n_iter"]),
        ("1 - k / n_iter", {"iterations": 10}, []),
        ("0.99 ** k", {"seconds": 0.01}, []),
    ],
)
def test_a_class_that_cools_over_n_iter_is_told_of_a_time_budget(
    run_own, temperature, budget, expected
):
    assert kinds(run_own(DEADLINE.format(temperature=temperature), "A", budget=budget)) == expected


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ({"name": "tabu_search"}, []),
        ({"name": "genetic"}, ["mixed units"]),
        ("Fresh", ["mixed units"]),
        ({"name": "tabu_search", "budget": {"iterations": 40}}, ["unequal budgets"]),
        ({"name": "tabu_search", "budget": {"iterations": 10}, "starts": 2}, []),
    ],
)
def test_budgets_that_do_not_compare_are_named(run_own, other, expected):
    assert kinds(run_own(SAMPLING, {"name": "robust_tabu"}, other)) == expected


@pytest.mark.parametrize(
    ("body", "budget", "kind"),
    [
        ("return rng.permutation(12)", {"seconds": 5}, "unused budget"),
        ("p = rng.permutation(12)\nbest = min((rng.permutation(12) for _ in range(50)), "
         "key=instance.cost)\nreturn p", {"iterations": 1}, "seen"),
        ("p = rng.permutation(12)\nc = instance.cost(p)\n"
         "return Solution(p, c, 1, trace=[(time.time(), 1, c)])", {"iterations": 1}, "trace"),
        ("return min(np.random.default_rng(4).permuted(np.tile(np.arange(12), (50, 1)), axis=1), "
         "key=instance.cost)", {"iterations": 1}, "identical trials"),
        ("p = rng.permutation(12)\nreturn Solution(p, instance.cost(p), notes=('odd',))",
         {"iterations": 1}, "note"),
    ],
)  # fmt: skip
def test_other_doubts(run_own, body, budget, kind):
    assert kinds(run_own(one_class(body), "A", budget=budget)) == [kind]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells sleeping from waiting")
def test_time_that_no_cpu_clock_sees_is_named(run_own):
    results = run_own(one_class("time.sleep(0.6)\nreturn rng.permutation(12)"), "A", trials=1)
    assert kinds(results) == ["waiting"]


def test_a_generator_on_self_is_named_only_if_the_start_draws_from_it(run_own):
    code = """
    class Own:
        def __init__(self): self.rng = np.random.default_rng()
        def solve(self, instance, budget, rng): return self.rng.permutation(12)

    class Given(Own):
        def solve(self, instance, budget, rng):
            self.rng = rng
            return self.rng.permutation(12)
    """
    named = [
        one.heuristics for one in run_own(code, "Own", "Given").doubts if one.kind == "generator"
    ]
    assert named == [("Own",)]


def test_starts_of_an_earlier_release_are_kept_and_named(run_own):
    before = run_own(SAMPLING, "Fresh")
    with closing(sqlite3.connect("out/results.sqlite")) as connection, connection:
        connection.execute("UPDATE starts SET doubts = NULL")
    after = run_own(SAMPLING, "Fresh")
    assert after.start_rows == before.start_rows
    assert (kinds(before), kinds(after)) == ([], ["earlier release"])


FAILING = """
def helper(instance):
    return instance.cost([0, 0])

class A:
    def solve(self, instance, budget, rng):
        return helper(instance)

class B(A):
    def __init__(self):
        np.zeros(-1)
"""


def test_an_error_names_the_users_line_and_has_its_traceback_on_request(run_own, monkeypatch, qap):
    results = run_own(FAILING, "A", trials=1)
    assert results.start_rows[0].error.endswith("(own.py:5)")
    assert "Traceback" not in failures(results)
    with pytest.raises(qap_runner.InputError, match=r"\(own.py:13\)$"):
        run_own(FAILING, "B")
    monkeypatch.setenv("QAP_TRACEBACK", "1")
    solved = qap("solve", "a.dat", "--heuristic", "own.py:A", "--iterations", 1, "--workers", 1)
    for text in (failures(qap_runner.load("out")), solved.output):
        assert 'own.py", line 9, in solve' in text
        assert "worker.py" not in text
    with pytest.raises(qap_runner.InputError, match="line 13, in __init__"):
        run_own(FAILING, "B")

"""`qap solve` and `qap check` with starts, forbidden pairs, values and proofs, by brute force."""

import json
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse

from qap_heuristics import Grid, Instance, Solution, forms
from qap_heuristics import instance as instance_module
from qap_heuristics.pipeline import prove_or_search
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.moves import with_fewer_moves
from qap_heuristics.pipeline.names import Names
from qap_heuristics.pipeline.restoration import closeness
from qap_heuristics.searching.stopping import Interrupted
from qap_runner import plugins
from qap_runner.commands.solve.request import Request
from qap_runner.commands.solve.search import arrange

FILES = ("--flow", "flow.csv", "--distance", "distance.csv")
ALL_FILES = (*FILES, "--linear", "linear.csv")
FACILITIES, LOCATIONS = "ABCDE", "uvwxyz"
STUBBORN = """
class InOrder:
    def solve(self, instance, budget, rng):
        return list(range(instance.n))
"""


class Plant:
    """Five facilities on six locations, in files. No facility may take the location of its rank."""

    def __init__(self, seed=0, scale=1):
        rng = np.random.default_rng(seed)
        self.flow = rng.integers(0, 9, (5, 5)) * scale
        self.distance = rng.integers(1, 30, (6, 6))
        self.linear = rng.integers(0, 99, (5, 6))
        self.forbidden = np.eye(5, 6, dtype=bool)
        self.write()

    def write(self):
        table("flow.csv", FACILITIES, FACILITIES, self.flow)
        table("distance.csv", LOCATIONS, LOCATIONS, self.distance)
        table("linear.csv", FACILITIES, LOCATIONS, np.where(self.forbidden, "x", self.linear))

    def cost(self, p):
        pairs = sum(self.flow[i, j] * self.distance[p[i], p[j]] for i, j in np.ndindex(5, 5))
        return pairs + sum(self.linear[i, p[i]] for i in range(5) if not self.forbidden[i, p[i]])

    def allowed(self):
        return [p for p in permutations(range(6), 5) if not self.forbidden[range(5), p].any()]


def table(path, rows, columns, cells):
    lines = [["", *columns], *([name, *row] for name, row in zip(rows, cells, strict=True))]
    Path(path).write_text("".join(",".join(map(str, line)) + "\n" for line in lines))


def layout(p, path="today.csv"):
    rows = (f"{name},{LOCATIONS[at]}\n" for name, at in zip(FACILITIES, p, strict=True))
    Path(path).write_text("facility,location\n" + "".join(rows))
    return path


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def solved(qap):
    def solved(*arguments, status=0):
        result = qap("solve", *arguments, "--json")
        assert result.exit_code == status, result.stderr
        return json.loads(result.stdout)

    return solved


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", [1, 0.37])
@pytest.mark.parametrize("best", [min, max])
def test_the_proven_answer_is_the_best_that_is_allowed_and_keeps_the_pin(solved, seed, scale, best):
    plant, today = Plant(seed, scale), (0, 2, 1, 4, 5)
    options = ("--pin", "B=z", "--start", layout(today), *["--maximize"] * (best is max))
    found = solved(*ALL_FILES, *options)
    p, allowed = tuple(found["permutation"][:5]), [p for p in plant.allowed() if p[1] == 5]
    assert p in allowed
    assert found["cost"] == pytest.approx(best(map(plant.cost, allowed)))
    assert found["proven_optimal"]
    assert found["lower_bound"] == found["cost"] == found["upper_bound"]
    assert found["start_cost"] == pytest.approx(plant.cost(today))
    saving = plant.cost(today) - plant.cost(p)
    assert found["saving"] == pytest.approx(saving if best is min else -saving)
    assert found["moves"] == [
        {"facility": name, "from": LOCATIONS[a], "to": LOCATIONS[b]}
        for name, a, b in zip(FACILITIES, today, p, strict=True)
        if a != b
    ]


def test_a_largest_value_is_written_and_checked_as_a_value(qap):
    plant = Plant()
    value = max(map(plant.cost, plant.allowed()))
    result = qap("solve", *ALL_FILES, "--maximize", "-o", "a.sln", "-o", "a.csv")
    assert f"Value: {value}, optimal (proven)" in result.stdout
    assert "Understood: 5 facilities, 6 locations" in result.stderr
    assert Path("a.sln").read_text().startswith(f"6 {value}\n")
    for path in ("a.sln", "a.csv"):
        checked = qap("check", *ALL_FILES, "--maximize", path)
        assert (checked.exit_code, checked.stdout.splitlines()[0]) == (0, f"Value: {value}")
        assert "Understood: 5 facilities, 6 locations" in checked.stderr


@pytest.mark.parametrize("best", [min, max])
def test_a_class_that_ignores_forbidden_pairs_is_put_right_and_bounded(solved, best):
    plant = Plant()
    Path("mine.py").write_text(STUBBORN)
    own = ("--heuristic", "mine.py:InOrder", "--workers", 1, *["--maximize"] * (best is max))
    found = solved(*ALL_FILES, *own, "--pin", "E=z")
    p, allowed = tuple(found["permutation"][:5]), [p for p in plant.allowed() if p[4] == 5]
    assert p in allowed
    assert found["cost"] == plant.cost(p) == found["upper_bound" if best is min else "lower_bound"]
    assert found["lower_bound"] <= best(map(plant.cost, allowed)) <= found["upper_bound"]
    assert not found["proven_optimal"]


@pytest.mark.parametrize("with_start", [False, True])
def test_ctrl_c_gives_no_forbidden_pair(solved, monkeypatch, with_start):
    def interrupted(instance, seconds, start):
        in_order = np.arange(6)
        raise (
            KeyboardInterrupt
            if with_start
            else Interrupted(Solution(in_order, instance.cost(in_order)))
        )

    plant = Plant()
    monkeypatch.setattr(prove_or_search, "try_proof", interrupted)
    found = solved(*ALL_FILES, *("--start", layout(range(5))) * with_start, status=130)
    assert tuple(found["permutation"][:5]) in plant.allowed()
    assert (found["cost"], found["proven_optimal"]) == (plant.cost(found["permutation"]), False)


def test_pins_that_leave_no_allowed_assignment_are_named(qap):
    plant = Plant()
    plant.forbidden[3:] = [True, False, False, True, True, True]
    plant.write()
    direct = qap("solve", *ALL_FILES, "--pin", "A=u")
    assert (direct.exit_code, "'A' is pinned to 'u'" in direct.stderr) == (2, True)
    crowded = qap("solve", *ALL_FILES, "--pin", "A=v", "--pin", "B=z")
    message = crowded.stderr.splitlines()[-1]
    assert (crowded.exit_code, crowded.stdout) == (2, "")
    assert all(name in message for name in ("'A=v'", "'D'", "'E'", "'w'"))
    assert "B=z" not in message


def test_check_names_a_forbidden_pair_and_leaves_out_its_penalty(qap):
    plant, p = Plant(), (0, 2, 1, 4, 5)
    Path("a.sln").write_text(f"6 {plant.cost(p)}\n1 3 2 5 6 4\n")
    for path in (layout(p), "a.sln"):
        result = qap("check", *ALL_FILES, path)
        assert (result.exit_code, result.stdout.splitlines()[0]) == (1, f"Cost: {plant.cost(p)}")
        assert "'A' at 'u'" in result.stdout
        assert "is wrong" not in result.stdout


def test_check_compares_two_layouts(qap):
    plant, old, new = Plant(), (1, 2, 3, 4, 5), (1, 2, 3, 4, 0)
    old, new = sorted([old, new], key=plant.cost, reverse=True)
    lines = qap("check", *ALL_FILES, layout(new, "new.csv"), "--start", layout(old)).stdout
    assert lines.splitlines()[1].split() == ["E", LOCATIONS[new[4]], LOCATIONS[old[4]]]
    assert f"Saving: {plant.cost(old) - plant.cost(new)} (" in lines
    assert "1 of 5 facilities moves" in lines


@pytest.mark.parametrize("today", ["0 1 2 4 3", "4 3 2 0 1"])
def test_of_two_mirror_images_the_one_near_the_start_is_given(solved, today):
    np.savetxt("flow.csv", np.eye(5, k=1), delimiter=",")
    Path("today.sln").write_text(today)
    found = solved("--flow", "flow.csv", "--distance", "grid:5", "--start", "today.sln")
    assert (found["cost"], [move["facility"] for move in found["moves"]]) == (4, ["3", "4"])


@pytest.mark.parametrize("seed", range(20))
def test_undoing_moves_costs_nothing_and_leaves_none_that_a_swap_undoes_for_free(seed):
    rng = np.random.default_rng(seed)
    instance = Instance(rng.random((12, 12)) < 0.05, Grid((3, 4)))
    found, start = sorted((rng.permutation(12) for _ in range(2)), key=instance.cost)
    p = with_fewer_moves(Model(*instance.forms, Names("", 12), Names("", 12), start=start), found)
    assert instance.cost(p) <= instance.cost(found)
    assert (p != start).sum() <= (found != start).sum()
    for i in np.flatnonzero(p != start):
        swapped = np.where(p == start[i], p[i], np.where(p == p[i], start[i], p))
        assert instance.cost(swapped) > instance.cost(found)


def test_a_mirrored_triangle_also_gives_each_pair_once_and_fixed_costs_whole(qap, solved):
    plant = Plant()
    plant.flow, plant.distance = np.triu(plant.flow, 1), plant.distance + plant.distance.T
    plant.write()
    table("flow.csv", FACILITIES, FACILITIES, np.where(np.tri(5, dtype=bool), "", plant.flow))
    found = solved(*ALL_FILES)
    once = plant.cost(found["permutation"])
    plant.flow += plant.flow.T
    assert (found["cost_each_pair_once"], found["cost"]) == (once, plant.cost(found["permutation"]))
    assert f"With each pair counted once: {once}\n" in qap("solve", *ALL_FILES).stdout


def test_a_small_problem_loads_no_compiler_and_starts_no_worker():
    Plant()
    script = (
        "import sys; from qap_runner.cli import app; app(sys.argv[1:], standalone_mode=False);"
        "print({'numba', 'joblib', 'matplotlib', 'pandas', 'scipy'} & set(sys.modules))"
    )
    said = subprocess.check_output([sys.executable, "-c", script, "solve", *FILES], text=True)
    assert said.endswith("optimal (proven)\nset()\n")


def test_a_named_heuristic_runs_where_a_proof_would_do(qap):
    Plant()
    result = qap("solve", *FILES, "--heuristic", "robust_tabu", "--iterations", 1, "--workers", 1)
    assert "Running robust_tabu" in result.stderr
    assert "proven" not in result.stdout


@pytest.mark.slow
@pytest.mark.parametrize("heuristic", ["auto", "branch_and_bound"])
def test_a_proof_ends_a_long_budget(solved, write_instance, heuristic):
    write_instance("a", n=11)
    found = solved("a.dat", "--heuristic", heuristic, "--seconds", "1h")
    searched = solved("a.dat", "--heuristic", "robust_tabu", "--iterations", 20_000, "--workers", 1)
    assert (found["proven_optimal"], found["lower_bound"]) == (True, searched["cost"])


def test_a_bound_is_shown_only_if_it_is_close(qap):
    options = (*FILES, "--heuristic", "robust_tabu", "--iterations", 50, "--workers", 1)
    flow, distance = np.random.default_rng(0).integers(0, 9, (2, 30, 30))
    np.savetxt("flow.csv", flow, delimiter=",")
    for offset, shown in ((0, False), (50, True)):
        np.savetxt("distance.csv", distance + offset, delimiter=",")
        assert ("Lower bound" in qap("solve", *options).stdout) == shown


@pytest.mark.parametrize(
    ("maximize", "cost", "bound", "words"),
    [
        (False, 1025, 1000, "2.5% above"),
        (False, 10_251, 10_000, "2.6% above"),
        (False, 100_002, 100_000, "0.002% above"),
        (False, 5, -3, "8 above"),
        (True, -90, -100, "10.0% below"),
    ],
)
def test_the_distance_to_the_optimum_is_never_understated(maximize, cost, bound, words):
    model = Model(None, None, Names("", 1), Names("", 1), maximize)
    assert closeness(model, cost, bound) == f"at most {words} the optimum"


@pytest.mark.slow
def test_a_bound_that_was_asked_for_is_shown_with_its_progress(qap, write_instance):
    write_instance("a", n=26)
    result = qap("solve", "a.dat", "--iterations", 500, "--starts", 1, "--prove", 1.5)
    assert "Proving, 1 of 1.5 s: at most" in result.stderr
    assert result.stdout.endswith("% above the optimum.\n")


def test_a_file_that_cannot_be_written_does_not_cost_the_answer(qap):
    Plant()
    result = qap("solve", *FILES, "-o", "x" * 300 + "/a.csv", "-o", "b.csv")
    assert (result.exit_code, "optimal" in result.stdout, Path("b.csv").exists()) == (2, True, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--plot", "a.jpg"), "must end in .svg, .png or .pdf"),
        (("--plot", "flow.csv/a.svg"), "is not a folder"),
        (("--start", "today.csv", "-o", "today.csv"), "would overwrite an input"),
        (("--start", "missing.csv"), "missing.csv"),
    ],
)
def test_bad_files_are_refused_before_the_search(qap, options, message):
    Plant()
    layout(range(5))
    result = qap("solve", *FILES, *options)
    assert (result.exit_code, result.stdout, message in result.stderr) == (2, "", True)


def test_only_a_built_in_search_on_one_core_runs_without_a_worker():
    instance = Instance(*np.ones((2, 9, 9)))
    Path("mine.py").write_text(STUBBORN)

    def backend(name, workers):
        return arrange(Request(plugins.describe(name, {}, Path()), workers=workers), instance)[2]

    assert backend("auto", 1) == "serial"
    assert backend("auto", 2) == backend("mine.py:InOrder", 1) == "joblib"


@pytest.fixture
def chain():
    """5,500 facilities in a row, for a grid of 6,000 locations: too many for a table."""
    io.mmwrite("chain.mtx", sparse.eye_array(5500, k=1, dtype=int))
    return "--flow", "chain.mtx", "--distance", "grid:60x100"


def test_a_heuristic_that_needs_tables_is_refused_a_large_problem(qap, chain):
    result = qap("solve", *chain, "--heuristic", "robust_tabu")
    assert (result.exit_code, "robust_tabu needs dense matrices" in result.stderr) == (2, True)


@pytest.mark.slow
def test_a_large_problem_keeps_its_pin_and_goes_to_a_file(qap, solved, chain):
    options = (*chain, "--pin", "7=5999", "--seconds", 0.3, "--workers", 1)
    result = qap("solve", *options, "-o", "first.csv")
    assert result.stdout.startswith("The locations of the 5,500 facilities are in first.csv.")
    places = np.loadtxt("first.csv", int, delimiter=",", skiprows=1)[:, 1]
    cost = np.abs(np.diff(np.divmod(places, 100))).sum()
    assert (places[7], len(set(places))) == (5999, 5500)
    assert f"Cost: {cost}\n" in result.stdout
    assert qap("check", *chain, "first.csv").stdout.startswith(f"Cost: {cost}\n")
    again = solved(*options, "--start", "first.csv")
    assert (again["permutation"][7], again["start_cost"]) == (5999, cost)
    assert again["cost"] <= cost


@pytest.mark.slow
def test_a_pin_on_a_sparse_problem_of_middling_size_makes_no_table(solved, monkeypatch):
    io.mmwrite("chain.mtx", sparse.eye_array(1100, k=1, dtype=int))
    make = instance_module._dense

    def small_table(name, form, dtype):
        assert forms.size(form) < 1000
        return make(name, form, dtype)

    monkeypatch.setattr(instance_module, "_dense", small_table)
    options = ("--pin", "7=1199", "--seconds", 0.2, "--workers", 1)
    found = solved("--flow", "chain.mtx", "--distance", "grid:30x40", *options)
    places = found["permutation"][:1100]
    assert (places[7], found["cost"]) == (1199, np.abs(np.diff(np.divmod(places, 40))).sum())

"""Classes and instances that exist only in a session, and `qap_runner.tune`."""

import json
import linecache
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from scipy.sparse import random_array

import qap_runner
from qap_heuristics import Instance, families
from qap_heuristics.distances import Grid
from qap_heuristics.robust_tabu import RobustTabu
from qap_runner.commands.notebook.classes import name_of

SETUP = """
import numpy as np
import scipy.linalg
from dataclasses import dataclass
from functools import cache, partial

@dataclass
class Settings:
    shift: int

SETTINGS, TABLE, results, p = Settings(1), np.arange(3), None, "no part of the class"
rolled = lambda n, by: np.roll(np.arange(n), by)
turn = partial(rolled, by=2)

@cache
def offset(extra=0):
    return SETTINGS.shift + int(TABLE.sum() * scipy.linalg.norm([1])) + extra

class Base:
    more = 0

    def solve(self, instance, budget, rng):
        assert isinstance(self, Mine)
        p = turn(instance.n)
        return np.roll(p, offset() + self.by + self.more)
"""
MINE = "@dataclass\nclass Mine(Base):\n    by: int = 0"
INSTANCE = Instance(*np.random.default_rng(0).integers(0, 50, (2, 12, 12)))
OPTIONS = {"backend": "serial", "report": False, "output": "out"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cell(monkeypatch):
    """Runs text as IPython does: in a `__main__` without a file, with the source in linecache."""
    main, numbers = ModuleType("__main__"), count()
    main.In = []
    monkeypatch.setitem(sys.modules, "__main__", main)

    def run(text):
        file = f"<cell {next(numbers)}>"
        monkeypatch.setitem(linecache.cache, file, (0, None, text.splitlines(True), file))
        main.In.append(text)
        exec(compile(text, file, "exec"), vars(main))
        return main

    return run


def shift_of(heuristic, **keys):
    """By how much the result is rolled, which tells the code that ran."""
    config = {"instances": INSTANCE, "heuristic": heuristic, "budget": {"iterations": 1}}
    results = qap_runner.run(config | {"trials": 1} | keys, **OPTIONS)
    assert not results.failed, results.starts.error[0]
    return results.trials.permutation[0].index(0)


@pytest.mark.parametrize(
    ("change", "shift"),
    [
        (MINE.replace("= 0", "= 1"), 7),
        ("SETTINGS.shift = 3", 8),
        ("TABLE[0] = 2", 8),
        ("def offset(): return 1", 3),
        ("turn = partial(lambda n, by: rolled(n, -by), by=1)", 3),
        (SETUP.replace("more = 0", "more = 4") + MINE, 10),
    ],
)
def test_a_change_to_anything_that_the_class_uses_runs_it_again(cell, change, shift):
    cell(SETUP)
    assert shift_of(cell(MINE).Mine) == 6
    assert shift_of(cell(change).Mine) == shift


def test_running_the_same_cells_again_resumes(cell, capsys):
    cell(SETUP)
    shift_of(cell(MINE).Mine)
    cell(f"{SETUP}\nresults = p = instance = 5  # other work")
    shift_of(cell(f"# a remark\n{MINE}").Mine)
    assert "0 starts to run, 1 stored" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("Base.more = 3", "Base is not what its source gives now"),
        (SETUP.replace("p = turn(", "p = 1 * turn("), "Mine is not what its source gives now"),
        ("K = 1\ndef offset(k=K): return k\nK = 2", "offset is not what its source gives now"),
        ("TABLE = (x for x in [])", "the generator in the global TABLE cannot be copied"),
        ("exec('def offset(): return 1')", "the source of offset cannot be found"),
    ],
)
def test_a_class_that_its_cells_no_longer_describe_is_refused(cell, change, message):
    cell(SETUP + MINE)
    with pytest.raises(qap_runner.InputError, match=message):
        shift_of(cell(change).Mine)


def test_an_edit_to_a_module_that_a_cell_imports_runs_it_again(cell, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("my_helpers.py").write_text("def offset(): return 1")
    main = cell(f"{SETUP}{MINE}\nfrom my_helpers import offset")
    assert shift_of(main.Mine) == 3
    Path("my_helpers.py").write_text("def offset(): return 5")
    assert shift_of(main.Mine) == 7
    del sys.modules["my_helpers"]


def test_a_class_from_a_function_keeps_what_it_encloses():
    def make(by):
        class Roll:
            def solve(self, instance, budget, rng):
                return np.roll(np.arange(instance.n), by)

        return Roll

    assert [shift_of(make(by)) for by in (2, 5)] == [2, 5]


IDIOMS = """
from __future__ import annotations
import abc, enum, re, typing
from collections import Counter
from random import random, shuffle
from numpy.random import rand

class Mode(enum.Enum):
    UP, DOWN = 1, 2

class Step(typing.NamedTuple):
    by: int
    mode: Mode = Mode.DOWN

STEP, PATTERN, SEEN, DRAWS = Step(3), re.compile("a+"), Counter("aab"), [random, rand]

class Base(abc.ABC):
    @abc.abstractmethod
    def order(self, n) -> NotYetDefined: ...

    def solve(self, instance, budget, rng):
        return self.order(instance.n)

class Mine(Base):
    def __init__(self):
        super().__init__()

    @staticmethod
    def times():
        return STEP.by * STEP.mode.value + SEEN[PATTERN.match("a")[0]]

    @property
    def eight(self):
        return self.times()

    def order(self, n):
        assert self.eight == 8
        p = sorted(range(n), key=lambda _: sum(draw() for draw in DRAWS))
        shuffle(p)
        return p
"""


def test_common_idioms_arrive_and_imported_generators_are_seeded(cell):
    config = {"instances": INSTANCE, "heuristic": cell(IDIOMS).Mine, "budget": {"iterations": 1}}
    first = qap_runner.run(config, **OPTIONS)
    cell("random(), rand()")
    second = qap_runner.run(config, **OPTIONS | {"output": "again"})
    assert first.trials.cost.nunique() == 5 and list(first.trials.cost) == list(second.trials.cost)
    assert first.manifest["config"]["heuristics"] == [second.manifest["config"]["heuristics"][0]]


def test_objects_and_sections_give_their_parameters(cell):
    mine = cell(SETUP + MINE).Mine
    assert shift_of(mine(by=2)) == 8
    assert shift_of({"name": mine, "params": {"by": 3}}) == 9
    assert name_of(RobustTabu, Path()) == "robust_tabu"
    with pytest.raises(qap_runner.InputError, match="parameters of a Base object are not known"):
        shift_of(cell("").Base())


def test_instances_of_any_form_arrive_unchanged_and_show_as_a_table(cell):
    rng = np.random.default_rng(0)
    upper = np.triu(rng.integers(1, 9, (12, 12)))
    given = {
        "upper": Instance(upper, upper.T),
        "real": Instance(*rng.random((3, 12, 12))),
        "<sparse>": Instance(random_array((12, 12), density=0.2, rng=rng), Grid((3, 4))),
    }
    planted = families.grid(12)
    entries = [*({"name": k, "instance": v} for k, v in given.items()), planted]
    entries.append({"flow": upper, "distance": upper, "name": "arrays", "best_known": 1})
    config = {"heuristic": cell(SETUP + MINE).Mine, "budget": {"iterations": 1}, "trials": 1}
    results = qap_runner.run(config | {"instances": entries}, **OPTIONS)
    expected = [*given.values(), planted.instance, Instance(upper, upper)]
    stored = results.manifest["config"]["instances"]
    assert [one["checksum"] for one in stored] == [one.checksum for one in expected]
    assert [one["best_known"] for one in stored] == [None, None, None, planted.optimum, 1]
    assert stored[3]["reference_kind"] == "optimum"
    named = qap_runner.run(config | {"instances": given}, **OPTIONS)
    assert list(named.summary.instance) == list(given)
    assert "<th>&lt;sparse&gt;</th>" in named._repr_html_()
    assert str(named).splitlines()[2].split()[:3] == ["upper", "Mine", "0.000"]


SAMPLER = """
from dataclasses import dataclass

@dataclass
class Sampler:
    mode: str = "once"
    looks: int = 2
    boost: bool = False
    factor: int = 1

    def solve(self, instance, budget, rng):
        looks = self.looks * (self.factor if self.boost else 1) if self.mode == "many" else 1
        return min((rng.permutation(instance.n) for _ in range(looks)), key=instance.cost)
"""
GREEDY = """
from qap_heuristics import Solution

class Greedy:
    def __init__(self, times: int = 1):
        self.times = times

    def solve(self, instance, budget, rng):
        looks = self.times * budget.iterations
        tried = [rng.permutation(instance.n) for _ in range(min(looks, 100))]
        best = min(tried, key=instance.cost)
        return Solution(best, instance.cost(best), looks)
"""
SPACE = {
    "factor": {"choices": [2, 3], "when": {"boost": True}},
    "looks": {"low": 2, "high": 20, "when": {"mode": ["many"]}},
    "boost": {"choices": [False, True], "when": {"mode": "many"}},
    "mode": ["once", "many"],
}


def tuning(sampler, **keys):
    train, test = ([families.uniform(8, seed) for seed in seeds] for seeds in ((1, 2, 3), (4, 5)))
    config = {"heuristic": sampler, "space": SPACE, "train": train, "test": test, "batch": 4}
    return config | {"budget": {"iterations": 100}, "total": {"starts": 130}} | keys


def test_a_tuning_varies_a_parameter_only_where_it_applies(cell):
    tuned = qap_runner.tune(tuning(cell(SAMPLER).Sampler), **OPTIONS)
    table = tuned.candidates
    assert (table["mode"] == "once").sum() == 1 < table.factor.notna().sum()
    assert (table.looks.notna() == (table["mode"] == "many")).all()
    assert (table.factor.notna() == table.boost.eq(True)).all()
    assert tuned.params["mode"] == "many" and "are better than the default" in tuned.conclusions[0]
    again = qap_runner.run(tuned.config, **OPTIONS | {"output": "again"})
    test = tuned.results.trials
    assert list(again.trials.cost) == list(test[test.heuristic == "tuned"].cost)


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"mod": "many"}, "space.looks.when: looks: 'when' names 'mod', .* mean 'mode'"),
        ({"mode": "all"}, "'all' is none of the choices of mode"),
        ({"looks": 2}, "'when' needs choices, and looks has a range"),
    ],
)
def test_a_condition_that_cannot_hold_is_refused(cell, when, message):
    space = SPACE | {"looks": SPACE["looks"] | {"when": when}}
    with pytest.raises(qap_runner.InputError, match=message):
        qap_runner.tune(tuning(cell(SAMPLER).Sampler, space=space), **OPTIONS)


def test_conditions_in_a_circle_are_refused(cell):
    space = SPACE | {"mode": {"choices": ["once", "many"], "when": {"boost": True}}}
    with pytest.raises(qap_runner.InputError, match="leads back to it"):
        qap_runner.tune(tuning(cell(SAMPLER).Sampler, space=space), **OPTIONS)


COMPILED = """
import numpy as np, qap_runner
from numba import njit
from qap_heuristics import families

def rolled(n):
    return np.roll(np.arange(n), BY)

fast, BY = njit(rolled), 2

@njit(cache=False)
def twice(n):
    return fast(n)[fast(n)]

class Mine:
    def solve(self, instance, budget, rng):
        return twice(instance.n)
"""
RUN = """
config = {"instances": families.uniform(9), "heuristic": Mine, "budget": {"iterations": 1}}
results = qap_runner.run(config | {"trials": 1}, workers=1, report=False)
print("shift", results.trials.permutation[0].index(0))
results
"""
IPYTHON = """
import json, sys
from IPython.core.interactiveshell import InteractiveShell

shell = InteractiveShell.instance()
for cell in json.loads(sys.argv[1]):
    shell.run_cell(cell, store_history=True).raise_error()
"""


@pytest.mark.slow
def test_cells_of_ipython_run_on_workers_and_resume_in_the_next_session(tmp_path, monkeypatch):
    pytest.importorskip("IPython")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))

    def session(*cells):
        command = [sys.executable, "-c", IPYTHON, json.dumps(cells)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    first = session("%time 1", COMPILED, RUN)
    assert "shift 4" in first.stdout and "mean_gap" in first.stdout
    second = session(COMPILED, RUN, "BY = 3", RUN)
    assert "0 starts to run, 1 stored" in second.stderr
    assert [line for line in second.stdout.splitlines() if "shift" in line] == [
        "shift 4",
        "shift 6",
    ]


def test_a_candidate_that_overruns_is_marked_in_the_search_and_in_the_test(cell, capsys):
    greedy = cell(GREEDY).Greedy
    config = tuning(greedy, space={"times": [1, 50]}, budget={"iterations": "2*n"})
    tuned = qap_runner.tune(config, **OPTIONS)
    assert dict(zip(tuned.candidates.times, tuned.candidates.doubts.fillna(""), strict=True)) == {
        1: "",
        50: "overrun",
    }
    assert "are better" in tuned.conclusions[0] and "tuned overran" in tuned.conclusions[0]
    assert "800 iterations for a budget of 16" in tuned.conclusions[1]
    assert "tuned !" in str(tuned) and "default !" not in str(tuned)
    assert "# In the search" in tuned.config.read_text()
    assert " !\n" in capsys.readouterr().err

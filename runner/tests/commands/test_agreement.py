"""`solve`, `qap solve`, `qap check` and a config's entry agree with brute force."""

import json
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from qap_heuristics import solve
from qap_runner.instances import resolve


class Case:
    """A random problem with some of the options, as arguments of `solve` and as files."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        self.maximize = bool(rng.integers(2))
        m, k = rng.integers(2, 6, 2)
        m, k = (m, k) if self.maximize else sorted((m, k))
        self.names, self.places = list("ABCDE"[:m]), list("vwxyz"[:k])
        self.flow = rng.integers(0, 4, (m, m)) * rng.choice([1, 0.25])
        self.distance = rng.integers(1, 4, (k, k))
        self.linear, self.pins, self.start = np.zeros((m, k)), {}, None
        self.entry = {"maximize": self.maximize}
        self.arguments, self.options = dict(self.entry), ["--maximize"] * self.maximize
        self.table("flow", pd.DataFrame(self.flow, self.names, self.names))
        self.table("distance", pd.DataFrame(self.distance, self.places, self.places))
        if rng.integers(2):
            self.linear[1:] = rng.integers(0, 5, (m - 1, k))
            self.linear[1:][rng.random((m - 1, k)) < 0.2] = -np.inf if self.maximize else np.inf
            self.table("linear", pd.DataFrame(self.linear, self.names, self.places)[:0:-1])
        if rng.integers(2):
            self.start = self.layouts()[rng.integers(len(self.layouts()))]
            self.arguments["start"] = self.named(self.start)
            rows = (f"{name},{place or ''}\n" for name, place in self.named(self.start).items())
            Path("start.csv").write_text("facility,location\n" + "".join(rows))
            self.options += ["--start", "start.csv"]
        if rng.integers(2):
            self.pins = {rng.integers(m): rng.integers(k)}
            self.arguments["pinned"] = {self.names[i]: self.places[a] for i, a in self.pins.items()}

    def table(self, key, frame):
        self.arguments[key], self.entry[key] = frame, f"{key}.csv"
        frame.astype(object).mask(np.isinf(frame), "x").to_csv(f"{key}.csv")
        self.options += [f"--{key}", f"{key}.csv"]

    def layouts(self):
        m, k = self.linear.shape
        return sorted({p[:m] for p in permutations([*range(k), *[-1] * (m - k)])})

    def named(self, layout):
        return {name: [*self.places, None][at] for name, at in zip(self.names, layout, strict=True)}

    def value(self, layout):
        pairs = [(i, a) for i, a in enumerate(layout) if a >= 0]
        total = sum(self.flow[i, j] * self.distance[a, b] for i, a in pairs for j, b in pairs)
        return total + sum(self.linear[i, a] for i, a in pairs)

    def allowed(self, pins):
        kept = (p for p in self.layouts() if all(p[i] == a for i, a in pins.items()))
        return [p for p in kept if np.isfinite(self.value(p))]


@pytest.mark.parametrize("seed", range(40))
def test_every_way_to_solve_gives_the_same_optimum(qap, tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    case = Case(seed)
    pins = [f"--pin={name}={place}" for name, place in case.arguments.get("pinned", {}).items()]
    run = qap("solve", *case.options, *pins, "--json", "-o", "best.csv")
    if not (allowed := case.allowed(case.pins)):
        with pytest.raises(ValueError) as refusal:
            solve(**case.arguments)
        assert (run.exit_code, str(refusal.value) in run.stderr) == (2, True)
        return
    assert run.exit_code == 0, run.stderr
    found, printed = solve(**case.arguments), json.loads(run.stdout)
    best = (max if case.maximize else min)(map(case.value, allowed))
    optimal = [p for p in allowed if case.value(p) == best]
    assert tuple(found.locations) in optimal
    assert (found.cost, found.proven_optimal) == (best, True)
    assert found.assignment == case.named(found.locations)
    for key in ("cost", "assignment", "proven_optimal", "lower_bound", "upper_bound"):
        assert printed[key] == getattr(found, key)
    assert printed["permutation"] == found.permutation.tolist()
    for phrase, expected in [
        ("it has no costs for 'A'", "linear" in case.entry),
        ("the start breaks", case.start is not None and case.start not in allowed),
    ]:
        assert (phrase in str(found.notes)) == (phrase in str(printed["notes"])) == expected
    if case.start is not None:
        fewest = min(np.not_equal(p, case.start).sum() for p in optimal)
        assert len(printed["moves"]) == fewest

    assert json.loads(qap("check", *case.options, "best.csv", "--json").stdout)["cost"] == best
    (problem,) = resolve(case.entry, tmp_path, lambda note: None)
    assert problem.instance.cost(found.permutation) == (-best if case.maximize else best)


def test_a_second_file_for_one_option_is_reported(qap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = Case(0)
    run = qap("solve", "--flow", "first.csv", *case.options)
    assert (run.exit_code, "--flow flow.csv replaces --flow first.csv" in run.stderr) == (0, True)

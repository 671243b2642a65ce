"""`solve`, `qap solve`, `qap check` and a config's entry agree with brute force."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from plan_cases import Plan
from qap_heuristics import solve
from qap_runner.errors import InputError
from qap_runner.instances import resolve

SLOW = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(1025, 1100)]


class Named:
    """A plan with names: as `arguments` of `solve`, as `options`, and as a config's `entry`."""

    def __init__(self, plan):
        given = plan.options
        names, places = self.names, self.places = list("ABCDE"[: plan.m]), list("pqrst"[: plan.k])
        self.arguments, self.entry = (
            {"maximize": given["maximize"]},
            {"maximize": given["maximize"]},
        )
        self.options = ["--maximize"] * given["maximize"]
        self.add("flow", pd.DataFrame(given["flow"], names, names))
        self.add("distance", pd.DataFrame(given["distance"], places, places))
        if "linear" in given:
            given["linear"][0] = 0
            self.add("linear", pd.DataFrame(given["linear"], names, places)[:0:-1])
        if "capacity" in given:
            self.add("capacity", pd.Series(given["capacity"], places, name="capacity")[::-1])
            self.add("sizes", pd.Series(given["sizes"], names, name="size")[::-1])
        for flow, distance in given.get("terms", []):
            frames = pd.DataFrame(flow, names, names)[::-1], pd.DataFrame(distance, places, places)
            for frame, path in zip(frames, ("f2.csv", "d2.csv"), strict=True):
                frame.to_csv(path)
            self.arguments["terms"], self.entry["terms"] = [frames], [["f2.csv", "d2.csv"]]
            self.options += ["--term", "f2.csv", "d2.csv"]
        if "rules" in given:
            self.add_rules(given)
        if "start" in given:
            self.arguments["start"] = self.named(given["start"])
            self.options += ["--start", self.written(given["start"], "start.csv")]
        for key in given.keys() & {"max_moves", "move_cost"}:
            self.arguments[key] = given[key]
            self.options += [f"--{key.replace('_', '-')}", given[key]]
        for i, at in given.get("pinned", {}).items():
            self.arguments["pinned"] = {names[i]: places[at]}
            self.options += ["--pin", f"{names[i]}={places[at]}"]

    def add(self, key, table, **how):
        self.arguments[key], self.entry[key] = table, f"{key}.csv"
        table.astype(object).mask(table.isin([np.inf, -np.inf]), "x").to_csv(f"{key}.csv", **how)
        self.options += [f"--{key}", f"{key}.csv"]

    def add_rules(self, given):
        east = [self.places[at] for at in given["zones"]["east"]]
        self.add("zones", pd.DataFrame({"zone": "east", "location": east}), index=False)
        self.arguments["zones"], rows = {"east": east}, []
        for kind, a, b, *value in given["rules"]:
            other = (
                b if b == "east" else (self.places if "in" in kind.split("_") else self.names)[b]
            )
            rows.append((kind, self.names[a], other, *(value or [None])))
        self.add("rules", pd.DataFrame(rows, columns=["rule", "a", "b", "value"]), index=False)

    def named(self, layout):
        return {name: [*self.places, None][at] for name, at in zip(self.names, layout, strict=True)}

    def written(self, layout, path):
        rows = (f"{name},{place or ''}\n" for name, place in self.named(layout).items())
        Path(path).write_text("facility,location\n" + "".join(rows))
        return path


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("seed", [*range(1000, 1025), *SLOW])
def test_every_way_to_solve_gives_the_same_optimum(qap, tmp_path, seed):
    case = Named(plan := Plan(seed))
    run = qap("solve", *case.options, "--json", "-o", "best.csv")
    if not len(allowed := plan.allowed()):
        with pytest.raises(ValueError) as refusal:
            solve(**case.arguments)
        assert run.exit_code == 2
        assert str(refusal.value) in run.stderr or "linear.csv: no assignment" in run.stderr
        return
    assert run.exit_code == 0, run.stderr
    found, printed = solve(**case.arguments, savings=True), json.loads(run.stdout)
    assert found.locations.tolist() in allowed.tolist()
    assert (found.cost, found.proven_optimal) == (plan.best(allowed), True)
    assert found.assignment == case.named(found.locations)
    for key in ("cost", "assignment", "proven_optimal", "lower_bound", "upper_bound", "breakdown"):
        assert printed[key] == getattr(found, key)
    for key in ("permutation", "locations"):
        assert printed[key] == getattr(found, key).tolist()
    assert {row["moves"]: row["saving"] for row in printed.get("savings", [])} == (
        found.savings or {}
    )
    for phrase, expected in [
        ("it has no costs for 'A'", "linear" in case.entry),
        ("the start breaks", plan.options.get("start") not in [None, *allowed.tolist()]),
    ]:
        assert (phrase in str(found.notes)) == (phrase in str(printed["notes"])) == expected

    checked = qap("check", *case.options, "best.csv", "--json")
    assert (checked.exit_code, json.loads(checked.stdout)["cost"]) == (0, found.cost)
    other = plan.layouts()[[seed % len(plan.layouts())]]
    checked = qap("check", *case.options, case.written(other[0], "other.csv"), "--json")
    assert checked.exit_code == (other[0].tolist() not in allowed.tolist())
    assert json.loads(checked.stdout)["cost"] == plan.values(other)[0]
    rules = dict.fromkeys(plan.options.get("rules", []))
    kept = [row["kept"] for row in json.loads(checked.stdout).get("rules", [])]
    assert kept == [plan.keeps(other, rule)[0] for rule in rules]

    for key in ("start", "max_moves", "move_cost", "pinned"):
        plan.options.pop(key, None)
    kinds = {rule[0] for rule in rules} - {"in", "not_in"}
    kinds -= set() if "capacity" in case.entry else {"apart"}
    if kinds or "terms" in case.entry or len(set(plan.options.get("sizes", [1]))) > 1:
        with pytest.raises(InputError, match="plain QAP, which cannot hold"):
            resolve(case.entry, tmp_path, lambda note: None)
    else:
        (problem,) = resolve(case.entry, tmp_path, lambda note: None)
        least = solve(*problem.instance.forms, linear=problem.instance.linear).cost
        assert (-least if problem.maximize else least) == plan.best(plan.allowed())


def test_a_second_file_for_one_option_is_reported(qap):
    run = qap("solve", "--flow", "first.csv", *Named(Plan(1000)).options)
    assert "--flow flow.csv replaces --flow first.csv" in run.stderr

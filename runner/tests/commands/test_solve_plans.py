"""The files, the text and the pictures of capacities, rules, floors and alternatives."""

import json
from itertools import permutations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from problem_files import put, xlsx
from qap_heuristics import Instance, Order
from qap_runner.instances import Problem
from qap_runner.report.picture.drawing import layout_figure
from qap_runner.results.assignment import Result

TRIPS = [["from", "to", "trips"], ["Saw", "Drill", 40], ["Drill", "Weld", 30], ["Saw", "Weld", 5]]
ROOMS = {"P": (0, 0, 0), "Q": (9, 0, 0), "R": (0, 0, 1), "S": (9, 4, 1)}
FILES = {
    "f.csv": "".join(",".join(map(str, row)) + "\n" for row in TRIPS),
    "s.csv": "room,x,y,floor,zone\nP,0,0,0,\nQ,9,0,0,\nR,0,0,1,up\nS,9,4,1,up\n",
    "d.csv": ",S,R,Q,P\nS,0,1,2,3\nR,1,0,1,2\nQ,2,1,0,1\nP,3,2,1,0\n",
    "r.csv": "rule,a,b,value\nin,Saw,up,\nbeyond,Saw,Weld,3\n",
    "today.csv": "facility,location\nSaw,P\nDrill,Q\nWeld,S\n",
}
FLOORS = ("--flow", "f.csv", "--sites", "s.csv", "--floor-cost", 2, "--lift", "9,0")
TABLE = ("--flow", "f.csv", "--distance", "d.csv")


@pytest.fixture(autouse=True)
def _with_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    put(tmp_path, FILES)


def texts(path):
    return [element.text for element in ElementTree.parse(path).findall(".//{*}text")]


def test_floors_go_through_the_lift_and_zones_come_from_the_sites(qap):
    def way(a, b):
        (x, y, floor), (u, v, other) = ROOMS[a], ROOMS[b]
        return abs(x - u) + abs(y - v) if floor == other else 9 - x + y + 2 + 9 - u + v

    allowed = [p for p in permutations(ROOMS, 3) if p[0] in "RS" and way(p[0], p[2]) >= 3]
    best = min(40 * way(a, b) + 30 * way(b, c) + 5 * way(a, c) for a, b, c in allowed)
    result = qap("solve", *FLOORS, "--rules", "r.csv", "--start", "today.csv", "--plot", "a.svg")
    assert f"Cost: {best}, optimal (proven)" in result.stdout
    drawn = {
        "Floor 0",
        "Floor 1",
        "lift",
        "rule kept",
        "rule broken",
        "\N{GREATER-THAN OR EQUAL TO} 3",
    }
    assert drawn <= set(texts("a.svg"))
    assert "no rule uses the zones" in qap("solve", *FLOORS).stderr


def test_check_lists_each_rule(qap):
    result = qap("check", *FLOORS, "--rules", "r.csv", "today.csv")
    assert result.exit_code == 1
    assert "BROKEN  'Saw' in 'up'\nkept    'Saw' at least 3 from 'Weld'" in result.stdout


def test_sites_beside_distances_change_no_cost_and_go_by_name(qap):
    found = json.loads(
        qap("solve", *TABLE, "--sites", "s.csv", "--rules", "r.csv", "--json").stdout
    )
    assert (found["cost"], found["assignment"]["Saw"], found["assignment"]["Weld"]) == (
        115,
        "S",
        "P",
    )


def test_shared_locations_are_listed_and_drawn_with_their_loads(qap):
    Path("z.csv").write_text("Weld,2\nDrill,1\nSaw,2\n")
    options = ("--capacity", 3, "--sizes", "z.csv", "--pin", "Saw=Q", "--pin", "Weld=R")
    lines = qap("solve", *TABLE, *options, "--by-location", "--plot", "a.svg").stdout.splitlines()
    rows = [line.split() for line in lines]
    assert rows[1:4] == [["Weld", "R"], ["Saw", "Q"], ["Drill", "Q"]]
    assert ["Q", "3", "3"] in rows and ["R", "2", "3"] in rows
    assert {"Saw", "Drill", "Q: 3 of 3", "R: 2 of 3"} <= set(texts("a.svg"))


def test_alternatives_are_listed_side_by_side(qap):
    options = ("solve", *TABLE, "--alternatives", 2, "--differ", "60%")
    first, second = json.loads(qap(*options, "--json").stdout)["alternatives"]
    for image in np.array(second["locations"]), 3 - np.array(second["locations"]):
        assert (image != first["locations"]).sum() >= 2
    rows = [line.split() for line in qap(*options).stdout.splitlines()]
    assert ["(cost)", str(first["cost"]), str(second["cost"])] in rows


def test_one_workbook_holds_it_all_and_nothing_counts_as_left_out(qap):
    rules, seats = [["rule", "a", "b", "value"], ["beyond", "Saw", "Weld", 1]], [[2], [1], [1]]
    more = [["from", "to", "trips"], ["Weld", "Saw", 100]]
    put(Path(), {"a.xlsx": xlsx(Trips=TRIPS, More=more, Rules=rules, Seats=seats)})
    options = ("--rules", "a.xlsx:Rules", "--capacity", "a.xlsx:Seats", "--distance", "grid:3")
    result = qap("solve", "--flow", "a.xlsx:Trips", "--term", "a.xlsx:More", "grid:3", *options)
    assert ("Cost: 135, optimal" in result.stdout, "left out" in result.stderr) == (True, False)


@pytest.mark.parametrize(
    ("options", "content", "message"),
    [
        (FLOORS[:4], "", "on 2 floors. Give the distance"),
        ((*FLOORS[:4], "--lift", "0,0"), "", "needs `floor_cost`"),
        ((*FLOORS, "--lift", "1,2,3"), "", "s.csv: the lifts' coordinates"),
        ((*TABLE, "--sites", "s.csv", "--floor-cost", 1), "", "would change nothing"),
        ((*TABLE, "--rules", "x"), "apart,Saw,Weld\napart,Sow,Weld\n", "x:2: there is no facility"),
        ((*TABLE, "--rules", "x"), "within,Saw,Weld,far\n", "'far' is not a number"),
        ((*TABLE, "--capacity", "x"), "P,2\nQ,2\n", "nothing is given for 'S' and 'R'"),
        ((*TABLE, "--capacity", "x"), "P,2\nP,2\n", "x:2: 'P' appears twice"),
        ((*TABLE, "--capacity", 2, "-o", "a.sln"), "", "write a .csv"),
        ((*TABLE, "--sizes", "x"), "1\n", "needs `capacity`"),
        ((*TABLE, "--max-moves", 2), "", "need --start"),
        ((*TABLE, "--term", "f.csv", "--json"), "", "takes a FLOW and a DISTANCE"),
        ((*TABLE, "--term", "f.csv", "grid:5"), "", "grid:5 has 5 rows"),
    ],
)
def test_what_does_not_fit_is_refused(qap, options, content, message):
    Path("x").write_text(content)
    result = qap("solve", *options)
    assert (result.exit_code, result.stdout, message in result.stderr) == (2, "", True), (
        result.stderr
    )


@pytest.mark.parametrize(
    ("keys", "status", "message"),
    [
        ("capacity: 2", 0, "capacities 8"),
        ("rules: r.csv, sites: s.csv", 2, "cannot hold rules on pairs of facilities"),
        ("terms: [[f.csv, d.csv]]", 2, "cannot hold further terms"),
        ("max_moves: 2", 2, "is for one answer, from `qap solve`"),
    ],
)
def test_a_config_takes_only_what_a_plain_qap_holds(qap, keys, status, message):
    entry = f"{{flow: f.csv, distance: d.csv, {keys}}}"
    Path("c.yaml").write_text(f"instances: [{entry}]\nbudget: {{iterations: 1}}\n")
    result = qap("run", "c.yaml", "--dry-run")
    said = " ".join((result.stdout + result.stderr).split())
    assert (result.exit_code, message in said) == (status, True), said


def test_an_order_is_drawn_as_its_reordered_matrix():
    flow = np.arange(9).reshape(3, 3)
    problem = Problem("a", Instance(flow, Order(3)), facilities=("a", "b", "c"))
    axes = layout_figure(Result.of(problem, np.array([1, 2, 0]))).axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["c", "a", "b"]
    assert axes.images[0].get_array().tolist() == [[8, 6, 7], [2, 0, 1], [5, 3, 4]]

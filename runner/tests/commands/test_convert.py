"""`qap convert` and `qap_runner.read`: the problem as it was understood."""

import shlex
from itertools import pairwise

import numpy as np
import pytest

import qap_runner
from problem_files import DISTANCE, FLOW, NAMES, PLACES, all_costs, labelled, put, text
from qap_heuristics import solve

RENT = [[5, "x", 0, 2], [1, 1, 70, 0], [0, 3, 3, 3], ["x", 0, 9, 1.5]]
FILES = {
    "f.csv": text(labelled(FLOW, NAMES)),
    "d.csv": text(labelled(DISTANCE, PLACES)),
    "rent.csv": text(labelled(RENT, NAMES, PLACES)),
    "g.graph": "3 2 1\n2 7\n1 7 3 4\n2 4\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    put(tmp_path, FILES)
    monkeypatch.chdir(tmp_path)


def read_back(result):
    """By the command that was printed."""
    words = shlex.split(result.stdout.partition("Solve it with: qap solve")[2])
    options = {"maximize": "--maximize" in words}
    for key, value in pairwise(words):
        if key in (
            "--flow",
            "--distance",
            "--linear",
            "--capacity",
            "--sizes",
            "--rules",
            "--zones",
        ):
            options[key[2:]] = value
    if "--term" in words:
        options["terms"] = [words[words.index("--term") + 1 :][:2]]
    return qap_runner.read(**options)


def test_a_graph_is_written_with_both_ways_and_its_names(qap, tmp_path):
    result = qap("convert", "--flow", "g.graph", "--distance", "grid:4", "--output", "out")
    assert "Understood: 3 facilities, 4 locations" in result.stderr
    assert (tmp_path / "out/flow.csv").read_text() == "from/to,1,2,3\n1,0,7,0\n2,7,0,4\n3,0,4,0\n"
    assert read_back(result).distance.tolist() == [[abs(a - b) for a in range(4)] for b in range(4)]


def test_the_files_read_back_as_the_same_problem(qap):
    options = ["--flow", "f.csv", "--distance", "d.csv", "--linear", "rent.csv", "--maximize"]
    again = read_back(qap("convert", *options, "--output", "out"))
    assert (again.flow.tolist(), again.distance.tolist()) == (FLOW, DISTANCE)
    assert again.linear.tolist() == [[-np.inf if x == "x" else x for x in row] for row in RENT]
    assert (again.facilities, again.locations, again.maximize) == (NAMES, PLACES, True)
    assert not again.notes


def test_a_plan_is_written_and_read_whole(qap, tmp_path):
    rules, sizes = (
        "apart,Saw,Drill\nin,Weld,far\nbeyond,Saw,Pack,3\n",
        "Saw,2\nDrill,1\nWeld,1\nPack,1\n",
    )
    put(tmp_path, {"r.csv": rules, "z.csv": "R,far\nS,far\n", "s.csv": sizes})
    options = "--flow f.csv --distance d.csv --capacity 2 --sizes s.csv --rules r.csv --zones z.csv"
    options += " --term f.csv grid:4"
    again = read_back(qap("convert", *options.split(), "--output", "out"))
    assert (again["capacity"].tolist(), again["sizes"].tolist()) == ([2] * 4, [2, 1, 1, 1])
    assert again["terms"][0][1][0].tolist() == [0, 1, 2, 3]
    ((zone, places),) = again["zones"].items()
    assert places == ["R", "S"]
    assert again["rules"] == [
        ("apart", "Saw", "Drill"),
        ("in", "Weld", zone),
        ("beyond", "Saw", "Pack", 3),
    ]
    assert solve(**again).assignment["Weld"] in places
    assert (
        "cannot hold capacities or further terms or rules"
        in qap("convert", *options.split()).stderr
    )


def test_a_large_graph_is_listed_and_keeps_its_lone_nodes(qap, tmp_path):
    put(tmp_path, dict.fromkeys(["g.net", "h.net"], "*Vertices 1200\n*Arcs\n9 4 2\n4 7 3\n"))
    options = ["--flow", "g.net", "--distance", "h.net:directed=no", "--maximize"]
    again = read_back(qap("convert", *options, "--output", "out"))
    assert again.facilities == tuple(map(str, range(1, 1201)))
    assert dict(again.flow.todok().items()).items() >= {(8, 3): 2, (3, 6): 3}.items()
    assert (again.flow.sum(), again.distance.sum()) == (5, 10)


@pytest.mark.parametrize("sense", [[], ["--maximize"]])
def test_qaplibs_format_is_printed_or_written(qap, tmp_path, sense):
    options = ["convert", "--flow", "f.csv", "--distance", "d.csv", *sense]
    printed = qap(*options)
    numbers = [
        int(x) for line in printed.stdout.split("\n") if "#" not in line for x in line.split()
    ]
    assert numbers == [4, *np.ravel([FLOW, DISTANCE])]
    assert "has no names" in printed.stderr
    qap(*options, "--output", "p.dat")
    assert (tmp_path / "p.dat").read_text() == printed.stdout
    again = qap_runner.read(tmp_path / "p.dat")
    assert (again.flow.tolist(), again.maximize) == (FLOW, bool(sense))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--linear", "rent.csv"], "cannot hold fixed costs"),
        (["--output", "f.csv"], "give a folder"),
        (["--output", "."], "flow.csv exists and is left as it is"),
    ],
)
def test_nothing_is_lost_or_overwritten(qap, tmp_path, options, message):
    put(tmp_path, {"flow.csv": "mine"})
    result = qap("convert", "--flow", "f.csv", "--distance", "d.csv", *options)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert (tmp_path / "flow.csv").read_text() == "mine"
    assert not (tmp_path / "distance.csv").exists()


def test_python_solves_what_it_reads_and_answers_by_name():
    reading = qap_runner.read(flow="f.csv", distance="d.csv", linear="rent.csv")
    costs = all_costs(FLOW, DISTANCE, [[np.inf if x == "x" else x for x in row] for row in RENT])
    best = min(costs, key=costs.get)
    solution = solve(**reading)
    assert solution.cost == costs[best]
    assert solution.assignment == {name: PLACES[k] for name, k in zip(NAMES, best, strict=True)}


def test_python_gets_the_notes_and_the_refusals():
    reading = qap_runner.read(flow="g.graph", distance="grid:3")
    assert "both ways" in reading.notes[0]
    assert reading.understood.startswith("3 facilities")
    with pytest.raises(qap_runner.InputError, match="unknown key 'flwo'"):
        qap_runner.read(flwo="g.graph")

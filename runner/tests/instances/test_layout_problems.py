"""Sites, computed distances, charts of letters, fixed costs and maximizing, against brute force."""

import json
import math

import numpy as np
import pytest
import scipy.sparse

from problem_files import (
    DISTANCE,
    FLOW,
    NAMES,
    PLACES,
    all_costs,
    labelled,
    load,
    mtx,
    put,
    saved,
    text,
    xlsx,
)
from qap_heuristics import Instance, families
from qap_heuristics.programs.qaplib_text import format_dat
from qap_runner.config.load import read_experiment
from qap_runner.errors import InputError
from qap_runner.instances import resolve, with_paths

FILES = {"f": text(labelled(FLOW, NAMES)), "d": text(labelled(DISTANCE, PLACES))}
POINTS = [[0, 0], [4, 0], [8, 1.5], [0, 3]]
SITES = [[name, *point] for name, point in zip(PLACES, POINTS, strict=True)]
NUMBERED = [[k, *point] for k, point in enumerate(POINTS, 1)]


def table(metric):
    return [[metric(a, b) for b in POINTS] for a in POINTS]


@pytest.fixture
def solved(qap, tmp_path, monkeypatch):
    def solved(files, *options):
        monkeypatch.chdir(tmp_path)
        put(tmp_path, files)
        result = qap("solve", *options, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return solved


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (text([["site", "x", "y"], *SITES]), PLACES),
        (
            text(
                [
                    ["Bays, 2024"],
                    ["Y (m)", "area", "X (m)", "Name"],
                    *([y, 9, x, s] for s, x, y in SITES),
                ]
            ),
            PLACES,
        ),
        (text([["id", "x", "y"], *NUMBERED]), ("1", "2", "3", "4")),
        (text([["bay", "across", "along"], *SITES], ";").replace(".", ","), PLACES),
        (text(SITES, " "), PLACES),
        (text([["site", "x", "y"], *SITES, ["Total", 12, 4.5]]), PLACES),
        (text(NUMBERED, "\t"), ("1", "2", "3", "4")),
        (text(POINTS), None),
        (json.dumps(POINTS), None),
        (json.dumps(dict(zip(PLACES, POINTS, strict=True))), PLACES),
        (json.dumps([{"id": s, "pos": [x, y]} for s, x, y in SITES]), PLACES),
        (json.dumps({s: {"x": x, "y": y} for s, x, y in SITES}), PLACES),
        (saved(np.save, POINTS), None),
        (xlsx(Flows=FLOW, Bays=[["site", "x", "y"], *SITES]), PLACES),
    ],
    ids=range(14),
)
def test_sites_are_read_in_each_form(tmp_path, content, names):
    problem = load(tmp_path, FILES | {"s": content}, flow="f", sites="s")
    assert (problem.coordinates.tolist(), problem.locations) == (POINTS, names)


def test_sites_are_as_far_apart_as_the_metric_says(solved):
    files = FILES | {"s": text([["site", "x", "y"], *SITES])}
    straight = min(all_costs(FLOW, table(math.dist)).values())
    around = min(all_costs(FLOW, table(lambda a, b: abs(a[0] - b[0]) + abs(a[1] - b[1]))).values())
    options = ("--flow", "f", "--sites", "s")
    assert solved(files, *options)["cost"] == around
    assert solved(files, *options, "--metric", "euclidean")["cost"] == pytest.approx(straight)


@pytest.mark.parametrize(
    "rows",
    [
        [["site", "x", "y"], *SITES],
        [["id", "x", "y"], *NUMBERED, [5, 9, 9]],
        [["id", "x", "y"], *([k, k, 0] for k in (0, 1, 2))],
        [["x", "y", "z"], [1, 0, 0], [4, 2, 0], [8, 1, 1]],
        [["name", "lat", "lon"], *SITES],
        SITES,
        POINTS,
    ],
    ids=range(7),
)
def test_coordinates_as_distances_are_refused_with_the_right_option(tmp_path, rows):
    with pytest.raises(InputError, match="--sites"):
        load(tmp_path, {"f": "0,1\n1,0\n", "s": text(rows)}, flow="f", distance="s")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["site", "x", "y"], *SITES, ["T", 5, ""]], "s:6: a coordinate is missing"),
        ([["site", "x", "y"], *SITES, ["T"]], "s:6: a coordinate is missing"),
        ([["site", "x", "y"], *SITES, SITES[0]], "s:6: the name 'P' appears twice"),
        ([["site", "lat", "lon"], *SITES], "degrees.*convert to metres"),
        (DISTANCE, "4 columns hold numbers"),
        (SITES[:3], "4 facilities.*only 3 locations"),
    ],
)
def test_faulty_sites_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, FILES | {"s": text(rows)}, flow="f", sites="s")


def test_every_spelling_of_a_problem_has_one_checksum(tmp_path):
    cells = [(row, column) for row in range(2) for column in range(3)]
    apart = [[abs(a - c) + abs(b - d) for c, d in cells] for a, b in cells]
    files = FILES | {"m": mtx(FLOW), "t": text(apart), "s": text(cells)}
    wanted = Instance(np.pad(FLOW, (0, 2)), apart).checksum
    for flow in "fm":
        for where in ({"distance": "t"}, {"distance": "grid:2x3"}, {"sites": "s"}):
            problem = load(tmp_path, files, flow=flow, **where)
            assert (problem.instance.checksum, problem.spare_locations) == (wanted, 2)
    tree = load(tmp_path, files, flow="f", distance="tree:2x2:10,1").instance.distance
    assert tree.tolist() == [[0, 1, 10, 10], [1, 0, 10, 10], [10, 10, 0, 1], [10, 10, 1, 0]]


@pytest.mark.parametrize("name", ["m.mtx", "m.npz", "f"])
def test_a_large_problem_is_never_tabulated(tmp_path, name):
    sparse = scipy.sparse.coo_array(FLOW)
    files = FILES | {"m.mtx": mtx(FLOW), "m.npz": saved(scipy.sparse.save_npz, sparse)}
    entry = {"distance": "grid:100000", "maximize": True, "best_known": 5}
    problem = load(tmp_path, files, flow=name, **entry)
    line = [[abs(a - b) for a in range(4)] for b in range(4)]
    assert -problem.instance.cost(np.arange(10**5)) == all_costs(FLOW, line)[0, 1, 2, 3]
    ends = "'Saw' to 'Drill'" if name == "f" else "0 to 1"
    assert problem.understood == (
        "4 facilities, 100,000 locations; 9 flows, 132 in all, not symmetric; "
        f"distances symmetric; maximized; the largest flow is 40, from {ends}"
    )


def test_a_mirrored_triangle_is_marked_and_its_note_says_that_pairs_count_twice(tmp_path):
    upper = [[x if j > i else "" for j, x in enumerate(row)] for i, row in enumerate(FLOW)]
    problem = load(tmp_path, FILES | {"u": text(labelled(upper, NAMES))}, flow="u", distance="d")
    assert problem.mirrored
    assert "each pair counts twice" in problem.notes[0]
    assert not load(tmp_path, FILES, flow="f", distance="d").mirrored


CHART = [list("-IEA"), list("I-XU"), list("EX-O"), list("AUO-")]
WEIGHTS = {"A": 4, "E": 3, "I": 2, "O": 1, "U": 0, "X": -4}
RATED = [[WEIGHTS.get(letter, 0) for letter in row] for row in CHART]
UPPER = [[letter if j > i else "" for j, letter in enumerate(row)] for i, row in enumerate(CHART)]
CHARTS = {
    "named": text(labelled(CHART, NAMES)),
    "titled": text([["Closeness ratings"], [], *labelled(CHART, NAMES)], ";"),
    "bare": text(CHART),
    "blanks between": text(CHART, " ").lower(),
    "letters for names": text(labelled(CHART, "ABCE")),
    "numbers for names": text(labelled(CHART, "1234")),
    "triangle": text(labelled(UPPER, NAMES)),
    "crossed diagonal": text(labelled(CHART, NAMES)).replace("-", "X"),
    "workbook": xlsx(Cover=[["Plant"]], Chart=labelled(CHART, NAMES)),
    "json": json.dumps(CHART),
    "list": text(
        [["from", "to", "rating"]]
        + [[NAMES[i], NAMES[j], CHART[i][j]] for i in range(4) for j in range(4) if i != j]
    ),
}


@pytest.mark.parametrize("form", CHARTS)
def test_a_chart_of_letters_needs_weights(tmp_path, form):
    files = FILES | {"c": CHARTS[form]}
    with pytest.raises(InputError, match=r"--weights A=4,"):
        load(tmp_path, files, flow="c", distance="d")
    with pytest.raises(InputError, match=r"no weight \([Oo]\)"):
        load(tmp_path, files, flow="c", distance="d", weights="A=4,E=3,I=2,U=0,X=-4")
    problem = load(tmp_path, files, flow="c", distance="d", weights=WEIGHTS)
    assert problem.instance.flow.tolist() == RATED


FIXED = [[500, 0, "x", 20], ["x", 10, 300, 0], [0, "x", 0, 90], [5, 5, 700, "x"]]
LINEAR = {
    "named": text(labelled(FIXED, NAMES, PLACES)),
    "titled": text([["Rent per bay"], *labelled(FIXED, NAMES, PLACES), ["Total", 1, 2, 3, 4]]),
    "reordered": text(labelled([row[::-1] for row in FIXED[::-1]], NAMES[::-1], PLACES[::-1])),
    "turned": text(labelled(list(zip(*FIXED, strict=True)), PLACES, NAMES)),
    "bare": text(FIXED),
    "remarks": text(labelled([[*row, "checked"] for row in FIXED], NAMES, [*PLACES, "Notes"])),
    "numbered": text(labelled(FIXED, "1234")),
    "rows named": text(labelled(FIXED, NAMES)[1:]),
    "columns named": text([PLACES, *FIXED]),
    "blanks": text(labelled([[x or "" for x in row] for row in FIXED], NAMES, PLACES)),
    "list": text(
        [["facility", "location", "cost"]]
        + [[NAMES[i], PLACES[j], x] for i, row in enumerate(FIXED) for j, x in enumerate(row) if x]
    ),
    "json": json.dumps(FIXED),
    "mapping": json.dumps(
        {a: dict(zip(PLACES, row, strict=True)) for a, row in zip(NAMES, FIXED, strict=True)}
    ),
    "array": saved(np.save, [[np.inf if x == "x" else x for x in row] for row in FIXED]),
}


def allowed_costs(flow, fixed):
    costs = all_costs(flow, DISTANCE, [[math.nan if x == "x" else x for x in row] for row in fixed])
    return {p: cost for p, cost in costs.items() if not math.isnan(cost)}


@pytest.mark.parametrize("form", LINEAR)
def test_fixed_costs_add_to_each_allowed_assignment(tmp_path, form):
    problem = load(tmp_path, FILES | {"c": LINEAR[form]}, flow="f", distance="d", linear="c")
    assert problem.forbidden.tolist() == [[x == "x" for x in row] for row in FIXED]
    for p, cost in allowed_costs(FLOW, FIXED).items():
        assert problem.instance.cost(p) == cost


@pytest.mark.parametrize(("options", "best"), [((), min), (("--maximize",), max)])
def test_the_best_allowed_assignment_is_found_with_a_spare_location(solved, options, best):
    flow, fixed = [row[:3] for row in FLOW[:3]], FIXED[:3]
    files = FILES | {"f": text(flow), "c": text(fixed)}
    found = solved(files, "--flow", "f", "--distance", "d", "--linear", "c", *options)
    assert found["cost"] == best(allowed_costs(flow, fixed).values())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [[1, "x", "x", "x"], [1, 2, 3, 4], [2, "x", "x", "x"], [1, 2, 3, 4]],
            "c: no assignment is allowed: 'Saw' and 'Weld' may only go to 'P'",
        ),
        ([[1, 2, 3, 4], ["x"] * 4, *FIXED[2:]], "every location is forbidden to 'Drill'"),
        (FIXED[:3], "it has 3 rows, and there are 4 facilities"),
        (labelled(FIXED, ["Sow", *NAMES[1:]], PLACES), "no facility 'Sow'. Did you mean 'Saw'"),
        ([*FIXED[:3], [5, 5, "?", 1]], r"c:4: '\?' is not a number"),
    ],
)
def test_faulty_fixed_costs_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, FILES | {"c": text(rows)}, flow="f", distance="d", linear="c")


def test_fixed_costs_of_a_large_problem_stay_a_list(tmp_path):
    files = FILES | {"c": "facility,location,cost\nWeld,5999,70\nSaw,1,x\n"}
    problem = load(tmp_path, files, flow="f", distance="grid:6000", linear="c")
    plain = load(tmp_path, files, flow="f", distance="grid:6000").instance
    far, banned = np.arange(6000), np.arange(6000)
    far[[2, 5999]], banned[:2] = (5999, 2), (1, 0)
    assert problem.instance.cost(far) == plain.cost(far) + 70 < problem.instance.cost(banned)


def test_maximize_gives_the_largest_value(solved):
    found = solved(FILES, "--flow", "f", "--distance", "d", "--maximize")
    assert found["cost"] == max(all_costs(FLOW, DISTANCE).values())


@pytest.mark.parametrize("change", [{"maximize": True}, {"linear": "c"}])
def test_a_reference_for_the_plain_minimum_stands_for_nothing_else(tmp_path, change):
    made = families.grid(12)
    files = {
        "catalogued.dat": format_dat(families.uniform(12).instance),
        "stated.qap": format_dat(made.instance, made.optimum),
        "solved.dat": format_dat(made.instance),
        "solved.sln": " ".join(map(str, made.planted)),
        "c": text(np.eye(12, dtype=int)),
    }
    for name in ("catalogued.dat", "stated.qap", "solved.dat"):
        assert load(tmp_path, files, path=name).best_known is not None
        problem = load(tmp_path, files, path=name, **change)
        assert (problem.best_known, problem.lower_bound, problem.is_record) == (None, None, False)


@pytest.mark.parametrize("written", [900, -900])
def test_the_best_known_value_becomes_a_cost_in_an_experiment(tmp_path, written):
    entry = f"{{flow: c, distance: d, weights: {{A: 1.5}}, maximize: true, best_known: {written}}}"
    config = f"instances: [{entry}]\nbudget: {{iterations: 1}}\n"
    put(tmp_path, FILES | {"c": text(FLOW).replace("40", "A"), "c.yaml": config})
    (problem,) = read_experiment(tmp_path / "c.yaml").problems
    assert (problem.best_known, problem.instance.flow[0, 1]) == (-900, -1.5)


def test_a_generated_matching_carries_its_sense_and_its_planted_value(qap, tmp_path):
    options = ("--seed", 2, "--density", 0.3, "--correlation", 0.8, "-o", tmp_path)
    path = qap("instances", "generate", "matching", 20, *options).stdout.strip()
    made = families.matching(20, 2, 0.3, 0.8)
    value = -made.instance.cost(made.planted)
    checked = json.loads(qap("check", path, path.replace(".qap", ".sln"), "--json").stdout)
    assert (checked["cost"], checked["holds"]) == (value, True)
    next(tmp_path.glob("*.sln")).unlink()
    for entry in ({}, {"maximize": True}):
        problem = load(tmp_path, {}, path=path, **entry)
        assert problem.instance.checksum == made.instance.checksum
        assert (problem.maximize, problem.best_known, problem.reference_kind) == (
            True,
            -value,
            "best_known",
        )
    assert load(tmp_path, {}, path=path, maximize=False).best_known is None


def test_patterns_and_folders_take_instances_without_an_extension(tmp_path):
    plant = f"4\n{text(FLOW + DISTANCE, ' ')}"
    others = {"data/README": "Version\n2\nof the plants, as they were surveyed\n", "data/.x": plant}
    put(tmp_path, {"data/plant4": plant, "data/flow.csv": text(FLOW)} | others)
    for entry in ("data/*", "data", "data/pl*"):
        assert [problem.name for problem in resolve(entry, tmp_path, print)] == ["plant4"]
    put(tmp_path, {"data/answer": "4 100\n1 2 3 4\n"})
    with pytest.raises(InputError, match="answer"):
        resolve("data", tmp_path, print)
    put(tmp_path, {"data/a.dat": plant})
    said = []
    assert [problem.name for problem in resolve("data", tmp_path, said.append)] == ["a", "plant4"]
    assert "left out" in said[0]


def test_an_entry_moves_with_all_its_files(tmp_path):
    put(tmp_path, FILES)
    entry = {"flow": "f:Trips!A1:C3", "distance": "grid:2x2", "linear": "d", "name": "f"}
    moved = with_paths(entry, tmp_path, lambda path: f"../{path.name}")
    assert moved == entry | {"flow": "../f:Trips!A1:C3", "linear": "../d"}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"path": "d", "sites": "d"}, "or 'sites' in its place"),
        ({"distance": "d", "metric": "euclidean"}, "a metric is for coordinates"),
        ({"sites": "d", "metric": "taxi"}, "manhattan or euclidean"),
        ({"distance": "grid:2by2"}, "should read like grid:28x35"),
        ({"distance": "grid:1000x1000"}, "past the limit of 131,072"),
        ({"distance": "d", "maximize": "yes"}, "true or false"),
        ({"distance": "d", "weights": "A4"}, "should read like A=4"),
        ({"distance": "d", "weights": "A=high"}, "'high' is not a number"),
        ({"distance": "d", "linear": "c.csv"}, "c.csv: no such file"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(tmp_path, entry, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, FILES, flow="f", **entry)

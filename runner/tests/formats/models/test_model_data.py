"""TSPLIB, AMPL and MiniZinc."""

import math

import pytest

from problem_files import DISTANCE, EDGES, FLOW, NAMES, labelled, load, read_one, text
from qap_runner.errors import InputError

CELLS = [(i, j) for i in range(4) for j in range(4)]
BY_COLUMNS = [(i, j) for j in range(4) for i in range(4)]
FORMS = {
    "FULL_MATRIX": CELLS,
    "UPPER_ROW": [(i, j) for i, j in CELLS if i < j],
    "LOWER_ROW": [(i, j) for i, j in CELLS if i > j],
    "UPPER_DIAG_ROW": [(i, j) for i, j in CELLS if i <= j],
    "LOWER_DIAG_ROW": [(i, j) for i, j in CELLS if i >= j],
    "UPPER_COL": [(i, j) for i, j in BY_COLUMNS if i < j],
    "LOWER_COL": [(i, j) for i, j in BY_COLUMNS if i > j],
    "UPPER_DIAG_COL": [(i, j) for i, j in BY_COLUMNS if i <= j],
    "LOWER_DIAG_COL": [(i, j) for i, j in BY_COLUMNS if i >= j],
}


def explicit(form, numbers):
    keys = f"NAME: x\nDIMENSION : 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form} \n"
    return f"{keys}EDGE_WEIGHT_SECTION\n{text([numbers[:5], numbers[5:]], ' ')}EOF\n"


def located(kind, points):
    rows = text([[k, *point] for k, point in enumerate(points, 1)], " ")
    return f"DIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n{rows}"


@pytest.mark.parametrize("form", FORMS)
def test_each_explicit_form_of_tsplib(tmp_path, form):
    content = explicit(form, [DISTANCE[i][j] for i, j in FORMS[form]])
    assert read_one(tmp_path, content, "distance")[:2] == (DISTANCE, tuple("1234"))


@pytest.mark.parametrize(
    ("kind", "a", "b", "distance"),
    [
        ("EUC_2D", (0, 0), (1.5, 2), 3),  # a half goes up
        ("EUC_2D", (0, 0), (1, 1), 1),
        ("EUC_3D", (0, 0, 0), (2, 3, 6), 7),
        ("CEIL_2D", (0, 0), (1, 1), 2),
        ("MAN_2D", (0, 0), (1.3, -1.3), 3),
        ("MAX_2D", (0, 0), (1.3, -4.4), 4),
        ("ATT", (0, 0), (30, 40), math.ceil(math.sqrt(250))),
        ("GEO", (0, 0), (0, 1.30), int(6378.388 * math.radians(1.5) + 1)),
        ("GEO", (-1.30, 7), (1.30, 7), int(6378.388 * math.radians(3) + 1)),
    ],
)
def test_tsplibs_own_rounding(tmp_path, kind, a, b, distance):
    assert read_one(tmp_path, located(kind, [a, b]), "distance")[0] == [
        [0, distance],
        [distance, 0],
    ]


def test_tsplibs_coordinates_are_sites_only_on_request(tmp_path):
    content = located("EUC_2D", [(0, 0), (3, 4)])
    with pytest.raises(InputError, match=r"--distance \S+m for its own"):
        read_one(tmp_path, content, "sites")
    assert read_one(tmp_path, content, "sites", choice=":coordinates")[0] == [[0, 0], [3, 4]]


def table(matrix, names="1234", columns=range(4)):
    rows = ([a, *(row[j] for j in columns)] for a, row in zip(names, matrix, strict=True))
    return f": {' '.join(names[j] for j in columns)} :=\n{text(rows, ' ')}"


def bars(rows):
    return "[| " + text(rows).replace("\n", "\n | ") + "]"


TURNED, FLAT = list(zip(*FLOW, strict=True)), [x for row in FLOW for x in row]
LISTED = [(i + 1, j + 1, x) for i, j, x in EDGES]
DATA = {
    "table": f"data;\nparam n := 4;  # size\nparam F {table(FLOW)};\nend;",
    "named": f"set I := {' '.join(NAMES)};\nparam F {table(FLOW, NAMES)};",
    "panels": f"param F {table(FLOW, columns=[0, 3])}{table(FLOW, columns=[1, 2])};",
    "turned": f"param F (tr) {table(TURNED)};",
    "points for zeros": f"param F default 0 {table([[x or '.' for x in row] for row in FLOW])};",
    "list": f"param F :=\n{text(LISTED, ' ')};",
    "list on a line": f"param F := {text(LISTED, ' ').replace(chr(10), ', ')};",
    "subscripts": "param F := " + " ".join(f"[{i},{j}] {x}" for i, j, x in LISTED) + ";",
    "slices": "param F := " + " ".join(f"[*,{j}] {i} {x}" for i, j, x in LISTED) + ";",
    "columns": f"param : ARCS : flow km :=\n{text([(*edge, 1) for edge in LISTED], ' ')};",
    "bars": f"n = 4; % size\nF = {bars(FLOW)};",
    "bars with names": "F = "
    + bars(
        [
            [" ".join(f"{a}:" for a in NAMES)],
            *([f"{a}: {r[0]}", *r[1:]] for a, r in zip(NAMES, FLOW, strict=True)),
        ]
    )
    + ";",
    "array2d": f"n = 4;\nF = array2d(1..n, 1..n, {FLAT});",
    "array2d of a model's set": f"F = array2d(UNITS, UNITS, {FLAT});",
    "array2d of names": f"U = {{{', '.join(NAMES)}}};\nF = array2d(U, U, {FLAT});",
}


@pytest.mark.parametrize("form", DATA)
def test_each_way_to_write_a_parameter(tmp_path, form):
    values, names, _ = read_one(tmp_path, DATA[form])
    assert values == FLOW
    assert (names == NAMES) == ("name" in form)


def test_a_data_file_is_a_whole_instance(tmp_path):
    files = {
        "a.dat": f"param n := 4;\nparam D {table(DISTANCE)};param F {table(FLOW)};param c := 9;",
        "b.dzn": f"n = 4;\nd = {bars(DISTANCE)};\nw = {bars(FLOW)};\nc = 9;",
    }
    for name in files:
        problem = load(tmp_path, files, path=name)
        assert [m.tolist() for m in problem.instance.forms] == [FLOW, DISTANCE]
        assert problem.notes[-1].endswith("left out: the parameter 'c'")


def test_ampl_fills_in_defaults_and_members_without_entries(tmp_path):
    content = "set I := a b c;\nparam d default 9 :=\na b 1\nb a 2;"
    assert read_one(tmp_path, content, "distance")[0] == [[9, 1, 9], [2, 9, 9], [9, 9, 9]]
    assert len(read_one(tmp_path, "param n := 3;\nparam f :=\n1 2 5;")[0]) == 3
    points = read_one(tmp_path, "param: x y :=\nA 0 1\nB 2.5 3;", "sites")
    assert points[:2] == ([[0, 1], [2.5, 3]], ("A", "B"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (explicit("UPPER_ROW", [1] * 7), "m:7: its DIMENSION needs 6 numbers .* not 7"),
        (explicit("FUNCTION", [1] * 6), "'FUNCTION' is not read"),
        (located("XRAY1", [(0, 0), (1, 1)]), "'XRAY1' is not read"),
        (located("EUC_2D", [(0, 0), (1, "y")]), "m:5: 'y' is not a number"),
        (f"param F {table(FLOW)[:-3]};", "each row of this table needs a name and 4 values"),
        (f"param F {table(FLOW)}", "ends before the ;"),
        ("param F := 1 2 3 4 5 6;", "expected a line for each entry"),
        (f"F = array2d(1..4, 1..4, {FLAT[1:]});", "15 numbers do not fill"),
        (f"F = {bars(labelled(FLOW, NAMES))[:-1]}", r"expected \[\|"),
    ],
    ids=range(9),
)
def test_faulty_data_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_one(tmp_path, content, "distance")

"""A table with two readings is refused with the way to each, or read with a note that gives it."""

import json

import pytest

from problem_files import DISTANCE, FLOW, NAMES, PLACES, labelled, load, put, read_one, text, xlsx
from qap_runner.errors import InputError
from qap_runner.formats.assignment import read_assignment
from qap_runner.formats.hints import Dialect
from qap_runner.formats.published import unmatched_rows
from qap_runner.formats.records import read_records
from qap_runner.formats.refusals import Ambiguous

RING = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("e", "a")]
NUMBERS = ",1,2,3,4,5\n1,0,8,0,0,3\n2,8,0,1,0,0\n3,0,1,0,2,0\n4,0,0,2,0,6\n5,3,0,0,6,0\n"


def thirds(values, heading=None):
    rows = [[*pair, value] for pair, value in zip(RING, values, strict=True)]
    return text([["from", "to", heading]] * bool(heading) + rows)


# The content, and for each advice the size and the total of what it reads.
DOUBTS = {
    "a heading": (text([["host", "guest"], *RING]), {"heading=yes": (5, 5), "heading=no": (7, 6)}),
    "a size": ("4 3\n1 2\n2 3\n2 4\n", {"heading=yes": (4, 3), "heading=no": (4, 4)}),
    "years": (thirds([1, 1, 2, 2, 9], "year"), {"from,to": (5, 5), "from,to,year": (5, 15)}),
    "times": (thirds([10**9] * 5), {"1,2": (5, 5), "1,2,3": (5, 5 * 10**9)}),
    "days": (thirds([1, 1, 2, 2, 9], "day"), {"from,to": (5, 5), "from,to,day": (5, 15)}),
    "row numbers": (thirds(range(5)), {"1,2": (5, 5), "1,2,3": (5, 10)}),
    "three pairs": ("1 2 5\n2 3 1\n1 3 4\n", {"format=list": (3, 10), "format=matrix": (3, 22)}),
    "a triangle": ("0 1\n1 2\n0 2\n", {"format=list": (3, 3), "format=matrix": (2, 5)}),
    "0 for a corner": (
        "0" + NUMBERS,
        {"heading=yes,row_names=yes": (5, 40), "heading=no": (6, 70)},
    ),
    "rows counted or named": (
        "id,2,3,4\n1,0,0,5\n2,0,0,0\n3,7,0,0\n",
        {"row_names=yes": (4, 12), "row_names=no": (3, 12)},
    ),
}


@pytest.mark.parametrize("case", DOUBTS)
def test_a_doubt_is_refused_and_each_advice_gives_its_reading(tmp_path, case):
    content, ways = DOUBTS[case]
    with pytest.raises(Ambiguous) as refusal:
        read_one(tmp_path, content)
    for way, wanted in ways.items():
        assert f"m:{way} if" in str(refusal.value)
        values = read_one(tmp_path, content, choice=f":{way}")[0]
        assert (len(values), sum(map(sum, values))) == wanted


@pytest.mark.parametrize(
    ("content", "total", "note"),
    [
        ("a,b,1\nb,c,2\nc,a,3\n", 6, "m:1,2 if each row counts 1"),
        ("0,1,2,3\n1,0,4,5\n2,4,0,6\n3,5,6,0\n", 42, "m:heading=yes,row_names=yes if"),
        (thirds([2001] * 5, "trips per year"), 10005, "m:directed=no"),
        ("from,to,n,year\na,b,4,2024\n", 4, "'year'"),
    ],
)
def test_weak_evidence_keeps_the_reading_with_a_note(tmp_path, content, total, note):
    values, _, notes = read_one(tmp_path, content)
    assert (sum(map(sum, values)), note in notes) == (total, True)


def test_advice_keeps_the_sheet_the_range_and_what_was_said(tmp_path):
    book = xlsx(Log=[["Visits"], ["host", "guest"], *RING], Other=FLOW)
    with pytest.raises(Ambiguous, match="m:Log!A2:B7!heading=yes,directed=no if"):
        read_one(tmp_path, book, choice=":Log!A2:B7!directed=no")
    values = read_one(tmp_path, book, choice=":Log!A2:B7!heading=yes,directed=no")[0]
    assert sum(map(sum, values)) == 10


def lower(names):
    return [[names[i], *DISTANCE[i][:i]] for i in range(1, 4)]


def upper(names):
    return [[names[i], *[""] * i, *DISTANCE[i][i + 1 :]] for i in range(3)]


@pytest.mark.parametrize(
    "names", ["PQRS", "1234", "0123", ["1.0", "2.0", "3.0", "4.0"], ["101", "102", "110", "200"]]
)
def test_a_triangle_without_its_diagonal_is_matched_by_name(tmp_path, names):
    for content in (
        text([["", *names[:3]], *lower(names)]),
        text([names[:3], *lower(names)], " "),
        text([["", *names[1:]], *upper(names)]),
    ):
        assert read_one(tmp_path, content, "distance")[:2] == (DISTANCE, tuple(names))


@pytest.mark.parametrize(
    "content", [",1,2\n2,3,\n3,5,7\n", ",2,3\n1,3,5\n2,,7\n", "1 2\n2 3\n3 5 7\n"]
)
def test_the_smallest_triangle_has_names_too(tmp_path, content):
    assert read_one(tmp_path, content, "distance")[0] == [[0, 3, 5], [3, 0, 7], [5, 7, 0]]


def test_four_timed_edges_are_no_matrix(tmp_path):
    with pytest.raises(Ambiguous, match="looks like times"):
        read_one(tmp_path, text([k, k + 2, 1, 10**9 + k] for k in (2, 1, 2, 5)))


def test_a_chart_may_have_rows_without_columns_but_no_row_of_figures(tmp_path):
    chart = [["", "Saw", "Pack", "Weld"], ["Dock", 9, 0, 0], ["Saw", 0, 1, 5], ["Weld", 2, 4, 0]]
    values, names, _ = read_one(tmp_path, text(chart))
    assert names == ("Dock", "Saw", "Weld", "Pack")
    assert values == [[0, 9, 0, 0], [0, 0, 5, 1], [0, 2, 0, 4], [0, 0, 0, 0]]
    with pytest.raises(InputError, match="the row 'Average' has no column"):
        read_one(tmp_path, text([*labelled(FLOW, NAMES), ["Average", 4, 10, 14, 5]]))


def test_a_column_of_words_between_the_names_and_the_matrix_is_left_out(tmp_path):
    rows = [
        [row[0], f"door {k}" if k else "", *row[1:]] for k, row in enumerate(labelled(FLOW, NAMES))
    ]
    values, names, notes = read_one(tmp_path, text(rows))
    assert (values, names, "left out: the column B" in notes) == (FLOW, NAMES, True)


def test_coordinates_are_never_a_list_under_its_size(tmp_path):
    points = [[3, 5], [0, 0], [0, 1], [1, 1], [2, 0], [2, 2]]
    assert read_one(tmp_path, text(points), "sites")[0] == points


def test_direction_can_be_said_of_a_matrix(tmp_path):
    assert read_one(tmp_path, "0,3\n0,0\n", choice=":directed=no")[0] == [[0, 3], [3, 0]]
    assert read_one(tmp_path, "[[0,3],[0,0]]", choice=":directed=no")[0] == [[0, 3], [3, 0]]
    assert read_one(tmp_path, "0,3\n,0\n", choice=":directed=yes")[0] == [[0, 3], [0, 0]]


POINTS = [[0, 0], [4, 0], [8, 1], [0, 3]]
RENT = [[1, 2, 3, 4], [5, 6, 7, 8], [9, 10, 11, 12], [13, 14, 15, 16]]


@pytest.mark.parametrize(
    "rent",
    [
        [["unit", *PLACES[::-1]], *([a, *r[::-1]] for a, r in zip(NAMES, RENT, strict=True))],
        [[*PLACES, "unit"], *([*r, a] for a, r in zip(NAMES[::-1], RENT[::-1], strict=True))],
        [["", "unit", *PLACES], *([k, NAMES[3 - k], *RENT[3 - k]] for k in range(4))],
        [["", *PLACES], ["", *["EUR"] * 4], *labelled(RENT, NAMES)[1:]],
        [["unit", *PLACES], ["", *"----"], *labelled(RENT, NAMES)[1:]],
    ],
    ids=["turned", "names last", "index", "units", "dashes"],
)
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 0, 2, 1), (0, 2, 1, 3)])
def test_names_are_matched_whichever_column_has_them(tmp_path, rent, order):
    rows = [
        ["x", "y", "spot", "kind"],
        *([*p, a, "hall"] for p, a in zip(POINTS, PLACES, strict=True)),
    ]
    sites = [[row[k] for k in order] for row in rows]
    files = {"f": text(labelled(FLOW, NAMES)), "s": text(sites), "r": text(rent)}
    problem = load(tmp_path, files, flow="f", sites="s", linear="r")
    assert (problem.locations, problem.instance.linear.tolist()) == (PLACES, RENT)


@pytest.mark.parametrize("cells", [["wing", 1, 1, 2], ["building", "old", "old", "new"]])
def test_no_column_is_dropped_that_alone_tells_two_sites_apart(tmp_path, cells):
    rows = [["room", "x", "y"], ["A", 0, 0], ["B", 5, 0], ["C", 0, 0]]
    content = text([*row, cell] for row, cell in zip(rows, cells, strict=True))
    with pytest.raises(Ambiguous, match=f"only column {cells[0]} tells.*--floor-cost.*m:x,y if"):
        read_one(tmp_path, content, "sites")
    assert read_one(tmp_path, content, "sites", choice=":x,y")[0] == [[0, 0], [5, 0], [0, 0]]


def test_a_null_amount_is_named(tmp_path):
    content = json.dumps({"a": {"b": 4, "c": None}, "b": {"c": 1}})
    assert "null are passed over (1 of them)" in read_one(tmp_path, content)[2]


@pytest.mark.parametrize(
    ("content", "facilities", "locations"),
    [
        ("Drill,P\nSaw,R\nWeld,Q\n", NAMES[:3], PLACES),
        ("room\tunit\nP\tDrill\nR\tSaw\nQ\tWeld\n", NAMES[:3], PLACES),
        ("0 2\n1 0\n2 1\n", "012", "012"),
        ("1,3\n2,1\n3,2\n", "012", "012"),
    ],
)
def test_a_layout_needs_no_heading(tmp_path, content, facilities, locations):
    put(tmp_path, {"m": content})
    assert read_assignment(tmp_path / "m", tuple(facilities), tuple(locations), None) == [2, 0, 1]


@pytest.mark.parametrize(
    "content",
    [
        "within,a,b,2.5\napart,b,c\n",
        "Rules, 2024\nvalue;a;b;rule\n2,5;a;b;within\n;b;c;apart\n",
        xlsx(
            Cover=[[2024]],
            Rules=[["Rule", "A", "B", "Value"], ["within", "a", "b", 2.5], ["apart", "b", "c"]],
        ),
    ],
    ids=range(3),
)
def test_records_go_by_heading_or_else_by_order(tmp_path, content):
    put(tmp_path, {"m": content})
    records = read_records("m", tmp_path, Dialect(), ("rule", "a", "b", "value"), optional=1)
    assert [row.cells[:3] for row in records.rows] == [["within", "a", "b"], ["apart", "b", "c"]]
    assert (records.number(records.rows[0], 3), records.rows[1].cells[3]) == (2.5, "")


def test_commas_separate_names_that_end_in_numbers(tmp_path):
    put(tmp_path, {"m": "together,Guest 1,Guest 2\napart,Guest 3,Guest 4\n"})
    records = read_records("m", tmp_path, Dialect(), ("rule", "a", "b", "value"), optional=1)
    assert records.rows[1].cells == ["apart", "Guest 3", "Guest 4", ""]


def test_a_published_row_without_an_instance_is_named():
    gaps = {"theirs": {"Tai20a": 0.1, "nug21": 0.2}}
    assert unmatched_rows(gaps, ["tai20a", "nug12"]).endswith("'nug21'. Did you mean 'nug12'?")
    assert not unmatched_rows(gaps, ["tai20a", "nug21", "nug12"])

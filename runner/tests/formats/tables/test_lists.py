"""From-to lists: their columns, their names, and lists too long to hold as cells."""

import numpy as np
import pytest
import scipy.sparse

from problem_files import DISTANCE, labelled, load, read_one, text, xlsx
from qap_runner.errors import InputError
from qap_runner.formats.grids import delimited
from qap_runner.formats.tables import entries

MOVES = [["source", "dest", "amount", "cost"], ["a", "b", 4, 10], ["b", "c", 3, 2]]


def along(first, second):
    return [[0, first, 0], [0, 0, second], [0, 0, 0]]


def test_a_column_that_is_left_out_is_named_with_the_way_to_use_it(tmp_path):
    values, _, notes = read_one(tmp_path, text(MOVES))
    assert values == along(4, 3)
    assert "left out: the column 'cost'" in notes
    assert "m:amount*cost" in notes


@pytest.mark.parametrize(
    ("choice", "wanted"),
    [
        (":amount*cost", along(40, 6)),
        (":COST", along(10, 2)),
        (":source,dest,cost", along(10, 2)),
        (":1,2,3*4", along(40, 6)),
        (":A,B,D", along(10, 2)),
        (":source,dest", along(1, 1)),
        (":A1:C3", along(4, 3)),
    ],
)
def test_columns_are_chosen_by_heading_number_or_letter(tmp_path, choice, wanted):
    assert read_one(tmp_path, text(MOVES), choice=choice)[0] == wanted
    for sheet in (":", ":Moves!"):
        assert read_one(tmp_path, xlsx(Moves=MOVES), choice=sheet + choice[1:])[0] == wanted


def test_columns_are_chosen_in_a_list_without_known_headings(tmp_path):
    rows = [[2024, "b", "a", 4], [2025, "c", "b", 3]]
    assert read_one(tmp_path, text(rows), choice=":3,2,4")[0] == along(4, 3)
    headed = text([["year", "end", "start", "n"], *rows])
    assert read_one(tmp_path, headed, choice=":start,end,n")[0] == along(4, 3)
    with pytest.raises(InputError, match=r"no column 'strat'.*Did you mean 'start'"):
        read_one(tmp_path, headed, choice=":strat,end,n")


PAIRS = "a,b,4,2\na,c,7,5\nb,c,1,3\n"


@pytest.mark.parametrize("headings", ["trips,metres", "patients,Distance (m)", "amount,km"])
def test_one_list_gives_flow_and_distance_from_their_own_columns(tmp_path, headings):
    problem = load(tmp_path, {"p": f"from,to,{headings}\n{PAIRS}"}, flow="p", distance="p")
    assert problem.instance.flow.tolist() == [[0, 4, 7], [0, 0, 1], [0, 0, 0]]
    assert problem.instance.distance.tolist() == [[0, 2, 5], [2, 0, 3], [5, 3, 0]]
    assert "left out" not in str(problem.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"from,to,amount,other\n{PAIRS}", "the column 'amount' would be read as both.*p:COLUMN"),
        (f"from,to,day,night\n{PAIRS}", r"which of day, night.*p:day\*night"),
        (text(DISTANCE), "the same numbers would be read as both flow and distance"),
    ],
)
def test_the_same_cells_are_never_both_flow_and_distance(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, {"p": content}, flow="p", distance="./p")


def test_letter_case_tells_names_apart_on_request(tmp_path):
    keys = "from,to,count\na,e,50\nA,e,3\n#,a,60\n"
    values, names, notes = read_one(tmp_path, keys)
    assert (values[0][1], names, "--case-sensitive" in notes) == (53, ("a", "e", "#"), True)
    values, names, _ = read_one(tmp_path, keys, case_sensitive=True)
    assert (values[0][1], values[2][1], names) == (50, 3, ("a", "e", "A", "#"))


@pytest.mark.parametrize(
    "content",
    [
        "# Nodes: 4 Edges: 4\n0 1\n1 2\n2 3\n0 3\n",
        "source,target\na,b\nb,c\nc,d\na,d\n",
        "a\tb\nb\tc\nc\td\na\td\n",
        "[[0, 1], [1, 2], [2, 3], [0, 3]]",
    ],
)
def test_pairs_without_amounts_count_1(tmp_path, content):
    values, _, notes = read_one(tmp_path, content)
    assert values == [[0, 1, 0, 1], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, 0]]
    assert "each pair counts 1" in notes


def test_a_graph_is_a_distance_only_where_it_is_matched(tmp_path):
    path = "from,to,n\na,b,1\nb,c,2\n"
    with pytest.raises(InputError, match=r"'a' and 'c' is blank both ways.*--maximize"):
        read_one(tmp_path, path, "distance")
    assert read_one(tmp_path, path, "distance", maximize=True)[0] == [
        [0, 1, 0],
        [1, 0, 2],
        [0, 2, 0],
    ]


def test_a_matrix_has_no_columns_to_choose(tmp_path):
    with pytest.raises(InputError, match="only in a from-to list"):
        read_one(tmp_path, text(labelled(DISTANCE, "PQRS")), choice=":R")


@pytest.fixture
def short_chunks(monkeypatch):
    monkeypatch.setattr(delimited, "HELD_ROWS", 60)
    monkeypatch.setattr(delimited, "_CHUNK_ROWS", 32)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_a_long_list_is_read_in_chunks_as_a_short_one_is(tmp_path, short_chunks, separator):
    rng = np.random.default_rng(1)
    wanted, rows = np.zeros((250, 250)), [["from", "to", "n"]]
    for k, j in enumerate(rng.integers(250, size=400)):
        amount = k + 0.5 * (k > 300)
        wanted[k % 250, j] += amount
        rows.append([k % 250, j, f"{amount:g}".replace(".", "," if separator == ";" else ".")])
    rows[200:200] = [[]]
    values, _, notes = read_one(tmp_path, text([*rows, ["Total", '""', 9]], separator))
    assert values == wanted.tolist()
    assert "line 403 is left out" in notes
    for bad, message in (([1, 2, "x"], "'x' is not a number"), ([1, 2], "this row has 2 cells")):
        with pytest.raises(InputError, match=f"m:301: {message}"):
            read_one(tmp_path, text([*rows[:300], bad, *rows[300:]], separator))


def test_a_list_past_the_limit_is_refused(tmp_path, short_chunks, monkeypatch):
    monkeypatch.setattr(entries, "MAX_FLOWS", 100)
    with pytest.raises(InputError, match="past the limit of 100 flows"):
        read_one(tmp_path, text([k, k + 1, 1] for k in range(200)))


def test_a_list_past_the_dense_limit_stays_sparse(tmp_path):
    n = 12_000
    files = {"f": text([["from", "to", "n"], *([f"u{k}", f"u{k + 1}", 2] for k in range(n - 1))])}
    problem = load(tmp_path, files, flow="f", distance=f"grid:{n + 5}")
    assert scipy.sparse.issparse(problem.instance.forms[0])
    assert problem.instance.cost(np.arange(n + 5)) == 2 * (n - 1)
    assert problem.understood.startswith("12,000 facilities, 12,005 locations; 11,999 flows")

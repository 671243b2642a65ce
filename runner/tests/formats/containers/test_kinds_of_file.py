"""Each format gives the same matrix, and what is no such format is refused by its name."""

import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
import yaml

from problem_files import (
    DISTANCE,
    EDGES,
    FLOW,
    NAMES,
    labelled,
    load,
    mtx,
    ods,
    read_one,
    saved,
    text,
    with_saved_values,
    xls,
    xlsx,
    zipped,
)
from qap_runner.errors import InputError

ARRAY, FRAME = np.array(FLOW), pd.DataFrame(FLOW, NAMES, NAMES)
NUMBERED = ("0", "1", "2", "3")
RECORDS = [{"from": NAMES[i], "to": NAMES[j], "trips": x} for i, j, x in EDGES]
IN_ORDER = sorted(RECORDS, key=lambda r: max(NAMES.index(r["from"]), NAMES.index(r["to"])))
LINKS = [{"source": NAMES[i], "target": NAMES[j], "weight": x} for i, j, x in EDGES]
GRAPH = {"directed": True, "graph": {}, "nodes": [{"id": name} for name in NAMES], "edges": LINKS}
BANNER = "%%MatrixMarket matrix coordinate "
PANELS = (
    "F =\n\n  Columns 1 through 3\n\n"
    + text([row[:3] for row in FLOW], "   ")
    + "\n  Column 4\n\n"
    + text([row[3:] for row in FLOW])
)


def r_panel(columns, names=None):
    head = [names[j] if names else f"[,{j + 1}]" for j in columns]
    starts = names or [f"[{i + 1},]" for i in range(4)]
    rows = [[start, *(row[j] for j in columns)] for start, row in zip(starts, FLOW, strict=True)]
    return text([["    ", *head], *rows], " ")


DOCUMENTS = {
    "rows": (FLOW, None),
    "rows under a key": ({"unit": "trips", "matrix": FLOW}, None),
    "rows with names beside": ({"facilities": list(NAMES), "flow": FLOW}, NAMES),
    "rows with headings": (labelled(FLOW, NAMES), NAMES),
    "rows by name": (dict(zip(NAMES, FLOW, strict=True)), NAMES),
    "records": (IN_ORDER, NAMES),
    "columns": ({key: [r[key] for r in IN_ORDER] for key in RECORDS[0]}, NAMES),
    "triples": ([list(edge) for edge in EDGES], NUMBERED),
    "named triples": ([list(r.values()) for r in IN_ORDER], NAMES),
    "triples with attributes": ([[i, j, {"weight": x}] for i, j, x in EDGES], NUMBERED),
    "mapping": (FRAME.to_dict("index"), NAMES),
    "split frame": (FRAME.to_dict("split"), NAMES),
    "graph": (GRAPH, NAMES),
    "graph by places": (
        {
            "nodes": [{"name": name} for name in NAMES],
            "links": [{"source": i, "target": j, "value": x} for i, j, x in EDGES],
        },
        NAMES,
    ),
}
WRITERS = {
    "json": json.dumps,
    "indented json": lambda data: json.dumps(data, indent=2),
    "python": repr,
    "yaml": lambda data: yaml.safe_dump(data, sort_keys=False),
    "compact yaml": lambda data: yaml.safe_dump(data, sort_keys=False, default_flow_style=None),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("shape", DOCUMENTS)
def test_documents_of_each_shape_give_the_matrix(tmp_path, shape, writer):
    data, names = DOCUMENTS[shape]
    assert read_one(tmp_path, WRITERS[writer](data))[:2] == (FLOW, names)


FORMS = {
    "json lines": (lambda: "\n".join(map(json.dumps, IN_ORDER)), NAMES),
    "json under a comment": (lambda: "// trips\n" + json.dumps(IN_ORDER, indent=1), NAMES),
    "yaml in a fence": (lambda: f"```yaml\n{yaml.safe_dump(FLOW)}```\n", None),
    "lines of text first": (lambda: "Number of departments 4\nTrips\n" + text(FLOW, " "), None),
    "yaml with an alias": (lambda: yaml.safe_dump({"draft": FLOW, "flow": FLOW}), None),
    "mtx": (lambda: mtx(FLOW), None),
    "mtx of reals": (lambda: mtx(ARRAY * 1.0), None),
    "dense mtx": (lambda: mtx(FLOW, dense=True), None),
    "npz": (lambda: saved(np.savez_compressed, ARRAY), None),
    "npz with names": (lambda: saved(np.savez, x=ARRAY, names=NAMES), NAMES),
    **{
        kind: (lambda kind=kind: saved(sp.save_npz, sp.coo_array(ARRAY).asformat(kind)), None)
        for kind in ("csr", "csc", "coo", "bsr", "dia")
    },
    "mat": (lambda: saved(scipy.io.savemat, {"M": ARRAY, "n": 4}, do_compression=True), None),
    "sparse mat": (lambda: saved(scipy.io.savemat, {"M": sp.csc_array(ARRAY * 1.0)}), None),
    "mat struct": (lambda: saved(scipy.io.savemat, {"Problem": {"A": ARRAY, "id": 7}}), None),
    "xls": (lambda: xls(Cover=[["Plant"]], Trips=labelled(FLOW, NAMES)), NAMES),
    "ods": (lambda: ods(Cover=[["Plant"]], Trips=labelled(FLOW, NAMES)), NAMES),
    "numpy print": (lambda: str(ARRAY), None),
    "numpy floats": (lambda: f"Flow matrix:\n{ARRAY * 1.0}", None),
    "numpy repr": (lambda: repr(ARRAY.astype(np.int16)), None),
    "numpy wrapped": (lambda: np.array2string(ARRAY, max_line_width=9), None),
    "numpy scalars": (lambda: str([list(row) for row in ARRAY]), None),
    "numpy code": (lambda: f"import numpy as np\nF = np.array({FLOW})  # per day\n", None),
    "a row at a time": (lambda: "\n".join(map(str, FLOW)), None),
    "savetxt": (lambda: saved(np.savetxt, ARRAY, header="4 by 4"), None),
    "pandas": (FRAME.to_string, NAMES),
    "pandas wrapped": (lambda: FRAME.to_string(line_width=22), NAMES),
    "pandas unnamed": (pd.DataFrame(FLOW).to_string, NUMBERED),
    "matlab line": (lambda: "F = [" + text(FLOW, " ").strip().replace("\n", "; ") + "];", None),
    "matlab lines": (lambda: f"% trips\nF = [ ...\n{text(FLOW)}];\n", None),
    "matlab shown": (lambda: "F =\n\n" + text(FLOW, "    "), None),
    "matlab panels": (lambda: PANELS, None),
    "matlab scaled": (lambda: "F =\n\n   1.0e+02 *\n\n" + text(ARRAY / 100, "   "), None),
    "octave": (
        lambda: "# name: F\n# type: matrix\n# rows: 4\n# columns: 4\n" + text(FLOW, " "),
        None,
    ),
    "r print": (lambda: "> F\n" + r_panel(range(4)), None),
    "r panels": (lambda: r_panel([0, 1, 2]) + r_panel([3]), None),
    "r named panels": (lambda: r_panel([0, 1], NAMES) + r_panel([2, 3], NAMES), NAMES),
    "r write.table": (
        lambda: text(labelled(FLOW, [f'"{k}"' for k in "1234"], [f'"V{k}"' for k in "1234"]), " "),
        ("V1", "V2", "V3", "V4"),
    ),
    "r code": (lambda: f"F <- matrix(c{tuple(sum(FLOW, []))}, nrow = 4, byrow = TRUE)", None),  # noqa: RUF017
    "r dput": (
        lambda: f"structure(c({'L, '.join(map(str, ARRAY.T.flat))}L), dim = c(4L, 4L))",
        None,
    ),
    "c array": (
        lambda: "int F[4][4] = " + str(FLOW).replace("[", "{").replace("]", "}") + ";",
        None,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_matrix_whatever_the_file_is_called(tmp_path, form):
    write, names = FORMS[form]
    assert read_one(tmp_path, write())[:2] == (FLOW, names)


BOTH = {
    "json": lambda: json.dumps({"n": 4, "distances": DISTANCE, "flows": FLOW}),
    "yaml": lambda: yaml.safe_dump({"D": DISTANCE, "F": FLOW}),
    "npz": lambda: saved(np.savez, ARRAY, np.array(DISTANCE)),
    "npz by symbol": lambda: saved(np.savez, D=DISTANCE, W=FLOW),
    "mat": lambda: saved(scipy.io.savemat, {"B": DISTANCE, "A": FLOW}),
    "xlsx": lambda: xlsx(Metres=DISTANCE, Sheet2=FLOW),
    "printed": lambda: f"{ARRAY}\n\n{np.array(DISTANCE)}\n",
    "printed with titles": lambda: f"Distances\n{np.array(DISTANCE)}\nFlows\n{ARRAY}\n",
    "matlab": lambda: f"D = [{text(DISTANCE, ' ')}];\nF = [{text(FLOW, ' ')}];\n",
    "matlab shown": lambda: f"D =\n\n{text(DISTANCE, '  ')}\n{PANELS}",
    "no gap": lambda: text(FLOW + DISTANCE, " "),
    "size and titles": lambda: (
        f"4\n\nDistance matrix\n{text(DISTANCE, ' ')}Flow:\n{text(FLOW, ' ')}"
    ),
    "comments": lambda: f"# distance\n{text(DISTANCE)}# flow\n{text(FLOW)}",
    "qaplib": lambda: f"Plant 7, from 2024\n4\n\n{text(FLOW, ' ')}\n{text(DISTANCE, ' ')}",
}


@pytest.mark.parametrize("entry", [{"path": "m"}, {"flow": "m", "distance": "m"}], ids=len)
@pytest.mark.parametrize("form", BOTH)
def test_one_file_may_hold_both_matrices(tmp_path, form, entry):
    instance = load(tmp_path, {"m": BOTH[form]()}, **entry).instance
    assert (instance.flow.tolist(), instance.distance.tolist()) == (FLOW, DISTANCE)


def test_two_matrices_of_two_rows_are_no_list_of_pairs(tmp_path):
    shown = "> F\n     [,1] [,2]\n[1,] 0 1\n[2,] 2 0\n> D\n     [,1] [,2]\n[1,] 0 5\n[2,] 5 0\n"
    instance = load(tmp_path, {"m": shown}, path="m").instance
    assert (instance.flow.tolist(), instance.distance.tolist()) == (
        [[0, 1], [2, 0]],
        [[0, 5], [5, 0]],
    )


def test_an_undirected_graph_goes_both_ways_and_keeps_its_lone_nodes(tmp_path):
    nodes = [{"id": "a", "size": 3}, {"id": "A"}, {"id": "lone"}, {"id": "b"}]
    links = [{"source": "A", "target": "a", "weight": 2.5}, {"source": "a", "target": "b"}]
    graph = json.dumps({"directed": False, "nodes": nodes, "links": links})
    values, names, notes = read_one(tmp_path, graph)
    assert values == [[0, 2.5, 0, 1], [2.5, 0, 0, 0], [0, 0, 0, 0], [1, 0, 0, 0]]
    assert names == ("a", "A", "lone", "b")
    assert "without a weight count 1" in notes
    assert "left out: the key 'nodes'" in notes


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_stored_triangle_of_matrix_market_is_mirrored(tmp_path, dense, sign):
    matrix = np.tril(ARRAY) + sign * np.tril(ARRAY).T
    written = mtx(matrix, dense, symmetry="symmetric" if sign > 0 else "skew-symmetric")
    assert read_one(tmp_path, written)[0] == matrix.tolist()


def test_patterns_count_1_and_large_whole_numbers_stay_exact(tmp_path):
    assert read_one(tmp_path, BANNER + "pattern symmetric\n2 2 1\n2 1\n")[0] == [[0, 1], [1, 0]]
    large = 2**53 + 1
    assert read_one(tmp_path, f"{BANNER}integer general\n1 1 1\n1 1 {large}")[0] == [[large]]
    assert read_one(tmp_path, f"[[0, {large}], [1, 0]]")[0] == [[0, large], [1, 0]]


def test_yaml_names_stay_as_they_are_written(tmp_path):
    written = "- {from: no, to: 010, n: 1}\n- {from: on, to: 1e3, n: 1.250}\n"
    values, names, _ = read_one(tmp_path, written)
    assert (names, values[2][3]) == (("no", "010", "on", "1e3"), 1.25)


FORMULAS = [[0, "=2*3", 1], ["=B1", 0, "=1-1"], [1, 0, 0]]


def test_a_formula_counts_only_if_it_was_calculated(tmp_path):
    book, wanted = xlsx(a=FORMULAS), [[0, 6, 1], [6, 0, 0], [1, 0, 0]]
    assert read_one(tmp_path, with_saved_values(book, [6, 6, 0], False)) == (wanted, None, "")
    values, _, notes = read_one(tmp_path, with_saved_values(book, [6, 6, 0], True))
    assert (values, "formula in C2 may not be its value" in notes) == (wanted, True)
    for never in (with_saved_values(book, [0, 0, 0], True), xls(a=FORMULAS), ods(a=FORMULAS)):
        with pytest.raises(InputError, match="m:a:1: the formula in B1 has no saved value"):
            read_one(tmp_path, never)


def test_an_uncalculated_total_does_not_matter(tmp_path):
    book = xlsx(a=[*labelled(FLOW, NAMES), ["Total", *["=SUM(B2:B5)"] * 4]])
    values, _, notes = read_one(tmp_path, with_saved_values(book, [0] * 4, True))
    assert (values, "left out: row 6" in notes) == (FLOW, True)


def broken_csr():
    parts = {"format": b"csr", "shape": (2, 2), "data": [1], "indices": [7], "indptr": [0, 1, 1]}
    return saved(np.savez, **parts)


def broken_mat():
    """Its numbers have a type that does not exist."""
    whole = bytearray(saved(scipy.io.savemat, {"M": ARRAY}))
    whole[-ARRAY.nbytes - 8] = 0
    return bytes(whole)


WITH_ERROR = [[0, 1, 2], [3, 0, "#DIV/0!"], [4, 5, 0]]
REFUSED = [
    ("<html><table>\n0,1\n1,0\n</table>", "HTML"),
    ("<matrix>\n<row>0 1</row>\n</matrix>", "this is XML"),
    ("digraph G {\n a -> b [weight=3]\n}", "DOT"),
    ("\\begin{bmatrix}\n0 & 1 \\\\\n1 & 0\n\\end{bmatrix}", "LaTeX"),
    (str(sp.csr_array(ARRAY)), "sparse matrix as SciPy"),
    (pickle.dumps(FLOW), "pickle"),
    (zipped({"word/document.xml": ""}), "Word document"),
    (zipped({"flow.csv": "0"}), "a zip archive"),
    (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "save it with -v7"),
    (json.dumps(RECORDS, indent=1)[:-9], r"m:\d+: this is not valid JSON"),
    (json.dumps(FLOW, indent=1)[:-9], "not valid JSON|never closed"),
    ('{"a": {"b": 1, "b": 2}}', "'b' appears twice"),
    ('{"title": "plant", "size": 5}', "it holds the keys title, size, where a list of rows"),
    ("[[0, 1, 2], [3, 0], [4, 5, 0]]", "m: row 2: this row has 2 values"),
    ("[flows]\na = 1\nb = 2\n", "m:"),
    ("a,b,4,2\na,c,7,5\nb,c,1,3\n", "m:FROM,TO,AMOUNT if it is a list"),
    ("[[0, NaN], [1, 0]]", "'NaN' is not a finite number"),
    ("[" * 5000 + "]" * 5000, "nested too deeply"),
    (
        "k0: &k0 [[1, 2]]\n" + "".join(f"k{k + 1}: &k{k + 1} [*k{k}, *k{k}]\n" for k in range(60)),
        "repeats too much",
    ),
    ("from,to,n\na,b,1\nb,c,2\nx,y,\nq,r,many\nc,d,3\nd,a,4\n", "m:5: 'many' is not a number"),
    ("flow:\n  - [0, 1]\n  - [1, 0\n", "not valid YAML"),
    (json.dumps(GRAPH | {"nodes": GRAPH["nodes"][1:]}), "link 1: there is no node 'Saw'"),
    (json.dumps({"a": FLOW, "b": FLOW}), "the keys a, b all hold numbers"),
    (str(np.ones((40, 40), int)), r"printed with \.\.\."),
    ("F = [0 1; 2 0]';", "follows the matrix"),
    ("F = [0 1 2; 0 0 3; 0 0 0];\nF = F + F';\n", "m:2: this line changes F"),
    (PANELS.rsplit("\n", 2)[0], "these columns have 3 rows, and the first have 4"),
    (BANNER + "real general\n3 3 1\n1 2 4,5\n", "m:3: expected a row, a column and a number"),
    (BANNER + "pattern general\n3 3 1\n1 2 4\n", "m:3: expected a row and a column"),
    (BANNER + "complex general\n3 3 1\n1 2 4 1\n", "the banner has 'complex'"),
    (BANNER + "real general\n3 3 1\n1 2 4\n2 1 4\n", "states 1 entries, and the file has more"),
    (BANNER + "real general\n3 3 2\n1 2 4\n% end\n0 1 4\n", r"m:5: \(0, 1\) is outside"),
    (BANNER + "real symmetric\n3 3 2\n1 2 4\n2 1 4\n", r"both \(1, 2\) and \(2, 1\)"),
    (BANNER + "real general\n3 3 1\n1 2 nan\n", "not a finite number"),
    (BANNER + "real general\n3 4 1\n1 2 1\n", "must be square"),
    (broken_mat(), "this MATLAB file is damaged"),
    (broken_csr(), "the sparse matrix is damaged"),
    (saved(np.savez, a=np.array([[None] * 2] * 2)), "no array in it is a matrix"),
    (xls(a=WITH_ERROR), "m:a:2: '#DIV/0!' is not a number"),
    (ods(a=WITH_ERROR), "m:a:2: '#DIV/0!' is not a number"),
    (xls(a=FLOW)[:700], "no xls workbook"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_a_refusal_says_what_was_found(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_one(tmp_path, content)


def lying_npy(shape):
    fields = {"descr": "<i8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, fields) + bytes(64)


LYING = [
    (BANNER + "real general\n200000 200000 1\n1 2 3\n", "n is 200,000; the limit is 131,072"),
    (BANNER + "real general\n9000 9000 99000000000\n1 2 3\n", "the limit is 10,000,000"),
    (BANNER + "real general\n9000 9000 9000000\n1 2 3\n", "the file has only 1"),
    ("%%MatrixMarket matrix array real general\n4000 4000\n1\n", "the file has only 1"),
    (lying_npy((4000, 4000)), "needs 16,000,000 numbers, not 8"),
    (zipped({"a.npy": lying_npy((4000, 4000))}), "needs 16,000,000 numbers, not 8"),
    (zipped({"a.npy": lying_npy((10**6, 10**6))}), "the limit is 5,000"),
    (saved(sp.save_npz, sp.coo_array((10**9, 10**9))), "the limit is 131,072"),
]


@pytest.mark.parametrize(("content", "message"), LYING, ids=range(len(LYING)))
def test_a_header_past_the_limits_or_that_lies_takes_no_memory(tmp_path, content, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_one(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()

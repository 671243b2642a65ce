"""Matrices from CSV, TSV, xlsx and .npy, as people save them."""

import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qap_runner.errors import InputError
from qap_runner.formats.hints import Dialect
from qap_runner.formats.matrices.reader import Reader

NAMES = ("Ward 1", "Röntgen", "Lab", "Theatre")
VALUES = [[0, 12, 4.5, 1300], [12, 0, 5, 22], [4.5, 5, 0, 14], [1300, 22, 14, 0]]
HEAD = ",Ward 1,Röntgen,Lab,Theatre\n"
BODY = "Ward 1,0,12,4.5,1300\nRöntgen,12,0,5,22\nLab,4.5,5,0,14\nTheatre,1300,22,14,0\n"
NAMED = HEAD + BODY
PLAIN = "0,12,4.5,1300\n12,0,5,22\n4.5,5,0,14\n1300,22,14,0\n"


def read_matrix(written, base, role, dialect):
    return Reader({role: written}, base, dialect).read(role)


@pytest.fixture
def read(tmp_path):
    def read(content, role="distance", sheet="", **dialect):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "m.xlsx" if sheet else tmp_path / "m.csv").write_bytes(data)
        return read_matrix(
            f"m.xlsx:{sheet}" if sheet else "m.csv", tmp_path, role, Dialect(**dialect)
        )

    return read


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


SPELLINGS = {
    "as it is": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Walking distances\n\n" + text,
    "title with a year": lambda text: "Walking distances, 2024\n" + text,
    "padded title": lambda text: "Walking distances,,,,\n,,,,\n" + text,
    "footer": lambda text: text + "\nSource: the estates office\n",
    "empty rows": lambda text: text.replace("\n", "\n\n"),
    "rows of commas": lambda text: text.replace("\n", "\n,,,,\n"),
    "exponents": lambda text: text.replace("1300", "1.3e3"),
    "thousands": lambda text: text.replace("1300", '"1,300"'),
    "spaces": lambda text: text.replace(",", " , "),
    "trailing commas": lambda text: each_line(text, lambda line: line + ","),
    "empty first column": lambda text: each_line(text, lambda line: "," + line),
    "quotes": lambda text: each_line(text, lambda line: '"' + line.replace(",", '","') + '"'),
    "comment": lambda text: "# metres, door to door\n" + text,
    "code fence": lambda text: f"```csv\n{text}```\n",
    "full-width digits": lambda text: text.replace("4.5", "\uff14\uff0e\uff15"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("text", "names"), [(NAMED, NAMES), (PLAIN, None)], ids=["named", "plain"])
def test_a_table_reads_the_same_however_it_is_saved(read, spelling, text, names):
    matrix = read(SPELLINGS[spelling](text))
    assert (matrix.values.tolist(), matrix.names) == (VALUES, names)


NUMBERS = ("1", "2", "3", "4")
LAYOUTS = {
    "caption in the corner": ("From / to" + NAMED, NAMES),
    "no corner": (NAMED[1:], NAMES),
    "header only": (HEAD[1:] + PLAIN, NAMES),
    "row names only": (BODY, NAMES),
    "row names under a title": ("Year,2024\n" + BODY, NAMES),
    "row names and a triangle": ("Ward 1\nRöntgen,12\nLab,4.5,5\nTheatre,1300,22,14\n", NAMES),
    "title nearly as wide": ("Table 1,metres,by foot\n" + PLAIN, None),
    "columns in another order": (
        ",LAB,theatre,Ward  1,Röntgen\n"
        "Ward 1,4.5,1300,0,12\nRöntgen,5,22,12,0\nLab,0,14,4.5,5\nTheatre,14,0,1300,22\n",
        NAMES,
    ),
    "names last": (each_line(NAMED, lambda line: ",".join(line.split(",")[::-1])), NAMES),
    "units": (HEAD + ",m,m,m,m\n" + BODY, NAMES),
    "remarks": (HEAD[:-1] + ",Notes\n" + BODY.replace("22\n", "22,by lift\n"), NAMES),
    "totals": (
        HEAD[:-1] + ",Total\n" + each_line(BODY, lambda line: line + ",99") + "Total,9,9,9,9,36\n",
        NAMES,
    ),
    "upper triangle": (
        HEAD + "Ward 1,,12,4.5,1300\nRöntgen,,,5,22\nLab,,,,14\nTheatre,,,,\n",
        NAMES,
    ),
    "ragged lower": (HEAD + "Ward 1\nRöntgen,12\nLab,4.5,5\nTheatre,1300,22,14\n", NAMES),
    "dashes": (NAMED.replace(",0", ",-"), NAMES),
    "crosses": (NAMED.replace(",0", ",x"), NAMES),
    "markdown": (
        each_line(HEAD + "---,---,---,---,---\n" + BODY, lambda s: f"| {s.replace(',', ' | ')} |"),
        NAMES,
    ),
    "data frame": (
        ",0,1,2,3\n0,0,12,4.5,1300\n1,12,0,5,22\n2,4.5,5,0,14\n3,1300,22,14,0\n",
        ("0", "1", "2", "3"),
    ),
    "data frame without index": ("0,1,2,3\n" + PLAIN, ("0", "1", "2", "3")),
    "numbered, blank diagonal": (
        ",1,2,3,4\n1,,12,4.5,1300\n2,12,,5,22\n3,4.5,5,,14\n4,1300,22,14,\n",
        NUMBERS,
    ),
    "room numbers": (
        "Room,305,101,204,7\n305,0,12,4.5,1300\n101,12,0,5,22\n204,4.5,5,0,14\n7,1300,22,14,0\n",
        ("305", "101", "204", "7"),
    ),
    "blanks between": (PLAIN.replace(",", "   "), None),
    "size first": ("4\n" + PLAIN, None),
    "blank diagonal": (",12,4.5,1300\n12,,5,22\n4.5,5,,14\n1300,22,14,\n", None),
    "one blank corner": (PLAIN[1:], None),
    "plain upper": ("0,12,4.5,1300\n,0,5,22\n,,0,14\n,,,0\n", None),
    "plain strict upper": (",12,4.5,1300\n,,5,22\n,,,14\n,,,\n", None),
    "plain strict lower": (",,,\n12,,,\n4.5,5,,\n1300,22,14,\n", None),
    "typed lower": ("0\n12 0\n4.5 5 0\n1300 22 14 0\n", None),
    "typed upper": ("0 12 4.5 1300\n0 5 22\n0 14\n0\n", None),
    "typed strict upper": ("12 4.5 1300\n5 22\n14\n", None),
    "list": (
        "from,to,metres\nWard 1,Röntgen,12\nWard 1,Lab,4.5\nWard 1,Theatre,1300\n"
        "Röntgen,Lab,5\nTheatre,Röntgen,22\nLab,Theatre,14\n",
        NAMES,
    ),
    "numbered list": ("3,4,14\n1,2,12\n1,3,4.5\n1,4,1300\n2,3,5\n2,4,22\n", NUMBERS),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_matrix(read, layout):
    text, names = LAYOUTS[layout]
    matrix = read(text)
    assert (matrix.values.tolist(), matrix.names) == (VALUES, names)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.integers(2, 7), st.integers(0, 2**32), st.sampled_from(",;\t"), st.data())
def test_random_flows_survive_any_mix_of_forms(tmp_path_factory, n, seed, separator, data):
    rng = np.random.default_rng(seed)
    values = rng.integers(1, 30, (n, n)) * (rng.random((n, n)) < 0.8)
    values[0, 1] = values[1, 0] = 31  # neither triangle is empty
    if data.draw(st.booleans()):
        values = np.minimum(values, values.T)
    np.fill_diagonal(values, 0)
    named, zero = data.draw(st.booleans()), data.draw(st.sampled_from(["0", "", "-"]))
    if not named and not zero:
        values += np.eye(n, k=1, dtype=int) + np.eye(n, k=-1, dtype=int)  # no row is empty
    order = rng.permutation(n) if named else range(n)
    rows = [[f"Unit {i}"] * named + [str(values[i, j] or zero) for j in order] for i in range(n)]
    rows = [["", *(f"Unit {j}" for j in order)]] * named + rows
    rows = [["Trips per day"]] * data.draw(st.booleans()) + rows
    path = tmp_path_factory.getbasetemp() / "random.csv"
    path.write_text("".join(separator.join(row) + "\n" for row in rows))
    assert read_matrix(path.name, path.parent, "flow", Dialect()).values.tolist() == values.tolist()


def test_blank_flows_are_zero_and_an_empty_triangle_is_mirrored_with_a_note(read):
    sparse = read(",a,b,c\na,,3,\nb,,,4\nc,5,,\n", "flow")
    assert sparse.values.tolist() == [[0, 3, 0], [0, 0, 4], [5, 0, 0]]
    assert "read as 0" in sparse.notes[0]
    half = read(",a,b,c\na,,3,\nb,,,4\nc,,,\n", "flow")
    assert half.values.tolist() == [[0, 3, 0], [3, 0, 4], [0, 4, 0]]
    assert "mirror" in half.notes[0]


def test_an_unnamed_facility_without_outflows_keeps_its_row(read):
    assert read(",3,1\n,,\n5,2,\n", "flow").values.tolist() == [[0, 3, 1], [0, 0, 0], [5, 2, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "from,to,trips\nA,B,3\nB,C,4\na,b.,2\n",
        "Origin;Destination;Patients\n-;-;(per day)\nA;B;5\nB;C;4\nTotal;;9\n",
        "A,B,5\nB,C,4\n",
        "Trips in May\nstart,end,n\nA,B,5\nB,C,4\n",
        "amount,to,remark,from\n5,B,by lift,A\n4,C,,B\n",
        "```\nfrom,to,trips\nA,B,5\n\uff22,C,4\n```\n",
        "from,to,trips\na,B,1\nB,C,4\nA,B,2\nA,B,2\n",
    ],
)
def test_listed_flows_count_one_way_and_add_up(read, text):
    matrix = read(text, "flow")
    assert (matrix.values.tolist(), matrix.names) == (
        [[0, 5, 0], [0, 0, 4], [0, 0, 0]],
        tuple("ABC"),
    )


def test_a_stray_legacy_letter_does_not_split_a_name_in_two(read):
    data = "from,to,n\nRöntgen,Küche,1\n".encode() + "Lab,Küche,2\n".encode("cp1252")
    assert read(data, "flow").names == ("Röntgen", "Küche", "Lab")


def test_options_settle_what_a_file_leaves_open(read):
    assert read("0\t1,250\n1,250\t0\n", mark=",").values[0, 1] == 1.25
    assert read("0\t1,250\n1,250\t0\n", mark=".").values[0, 1] == 1250
    data = ",Łódź,b\nŁódź,0,1\nb,1,0\n".encode("cp1250")
    assert "cp1252" in read(data).notes[0]
    assert read(data, encoding="cp1250").names == ("Łódź", "b")


def test_whole_numbers_past_a_floats_digits_stay_exact(read):
    assert read(f"0,{2**53 + 1}\n1,0\n").values[0, 1] == 2**53 + 1


WHOLE = "0,12,45,1300\n12,0,5,22\n45,5,0,14\n1300,22,14,0\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NAMED[:-3], r"m.csv:5: this row has 3 values, and a 4 x 4 matrix needs 4"),
        (PLAIN[:-3], r"m.csv:4: this row has 3 values"),
        (PLAIN.rsplit("1300", 1)[0], r"m.csv:3: the table has 3 rows and 4 columns"),
        (NAMED.rsplit("Theatre", 1)[0], r"'Theatre' has no row; the table has 3 rows and 4 col"),
        (PLAIN.replace("5,22", "5,22,9"), r"m.csv:2: this row has 5 values"),
        (PLAIN + "1,2,3,4\n", r"m.csv:5: the table has 5 rows and 4 columns"),
        (PLAIN.replace("22,14", "NaN,14"), r"m.csv:4: 'NaN' is not a finite number"),
        ("NaN" + WHOLE[1:], r"m.csv:1: 'NaN' is not a finite number"),
        ("#DIV/0!" + WHOLE[1:], r"m.csv:1: '#DIV/0!' is not a number"),
        ("?" + WHOLE[1:], r"m.csv:1: '\?' is not a number"),
        ("A,B,C\n0,8,2\n1,0,9\n", r"m.csv:3: the table has 2 rows and 3 columns"),
        (WHOLE[1:], r"m.csv:1: the first row and column could be names or values"),
        (NAMED.replace("Lab,4.5", "Labs,4.5"), r"m.csv:4: the row 'Labs' .* Did you mean 'Lab'"),
        (NAMED.replace("Theatre", "Lab"), r"m.csv:1: the name 'Lab' appears twice"),
        (NAMED.replace("14", ""), r"m.csv:4: the distance between 'Lab' and 'Theatre' is blank"),
        ("0\t1,250\n1,250\t0\n", r"m.csv:1: '1,250' could be 1250 or 1.25"),
        ("0;1,5\n2.5;0\n", r"m.csv:2: '2.5' does not go with the decimal mark"),
        ("from,to,m\na,b,1\na,b,2\n", r"m.csv:3: a to b is 2 here, and 1 above"),
        ("from,to,m\na,b,1\nb,c\n", r"m.csv:3: this row has 2 cells, and the list has 3"),
        ("from,to,day,night\na,b,1,2\n", r"which of day, night is the amount"),
        (",".join("1" * 5001), r"m.csv:1: this row has 5,001 cells; the limit for n is 5,000"),
        ("", r"the table is empty"),
        (b"PK\x03\x04 cut short", r"no xlsx workbook"),
        (npy(np.eye(3))[:-8], r"needs 9 numbers, not 8"),
        (npy(np.ones((2, 3))), r"shape \(2, 3\)"),
        (npy(np.array([[0, np.nan], [1, 0]])), r"\[0, 1\] is nan"),
        (npy(np.array([[None]])), r"holds object"),
        (npy(np.eye(3)).replace(b"(3, 3), }      ", b"(9000, 9000), }"), r"limit is 5,000"),
        (workbook(a=[[0, "=1+1"], [2, 0]]), r"m.csv:a:1: the formula in B1 has no saved value"),
        (workbook(a=[[0, 1], [datetime.date(2024, 1, 5), 0]]), r"a:2: '2024-01-05.*not a number"),
        (workbook(a=VALUES, b=VALUES), r"the sheets a, b all hold numbers"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_faulty_table_is_refused_with_the_place_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_workbooks_and_arrays_give_the_same_matrix(read):
    rows = [["Distances"], [], [None, None, *NAMES]]
    rows += [[None, name, *row] for name, row in zip(NAMES, VALUES, strict=True)]
    for matrix in (
        read(workbook(Cover=[["Made by estates"]], Metres=rows)),
        read(workbook(Flows=np.eye(4).tolist(), Distances=rows)),
        read(workbook(a=np.eye(4).tolist(), b=rows), sheet="B"),
    ):
        assert (matrix.values.tolist(), matrix.names) == (VALUES, NAMES)
    assert read(npy(np.array(VALUES, np.float32))).values.tolist() == VALUES
    assert read(workbook(a=[[0, 1.234], ["2,5", 0]])).values.tolist() == [[0, 1.234], [2.5, 0]]

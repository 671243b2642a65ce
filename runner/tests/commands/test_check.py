"""Instance and solution files in all their forms, through `qap check`."""

import json
import re

import pytest

from qap_runner.formats.assignment import read_assignment
from shared_data import DATA, needs_data, rows_of

DAT = "3\n\n0 5 2\n1 0 3\n7 4 0\n\n0 8 1500\n9 0 13\n6 11 0\n"
# p = 1, 2, 0: 5*13 + 2*9 + 1*11 + 3*6 + 7*8 + 4*1500, and likewise for its inverse.
COST, INVERSE_COST = 6168, 1703
SLN = f"3 {COST}\n2 3 1\n"


@pytest.fixture
def check(qap, tmp_path):
    def check(dat=DAT, sln=SLN, *options, name="a.dat"):
        for file, content in ((name, dat), ("given.sln", sln)):
            (tmp_path / file).write_bytes(content.encode() if isinstance(content, str) else content)
        return qap("check", tmp_path / name, tmp_path / "given.sln", *options)

    return check


SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: ("Hôpital Sud\n" + text).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "commas": lambda text: text.replace(" ", ","),
    "semicolons": lambda text: re.sub(r"(\d\d+)", r"\1,0", text).replace(" ", ";"),
    "title": lambda text: "Plant 7, 2024 layout\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n \n"),
    "exponents": lambda text: text.replace("1500", "1.5e3").replace("6168", "6.168E+03"),
    "one line": lambda text: " ".join(text.split()),
    "one number a line": lambda text: "\n".join(text.split()),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_files_give_the_same_cost_however_they_are_saved(check, saving):
    result = check(SAVINGS[saving](DAT), SAVINGS[saving](SLN), "--json", name="A.DAT")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["cost"], found["stated_cost"]) == (0, COST, COST)
    assert found["permutation"] == [1, 2, 0]


@pytest.mark.parametrize(
    "sln",
    ["3 6168\n1 2 0", "6168\n2,3,1", "2 3 1", "[1, 2, 0]", "location,facility\n0,2\n1,0\n2.0,1"],
)
def test_solutions_may_count_from_either_end_and_lack_a_header(check, sln):
    assert json.loads(check(DAT, sln, "--json").stdout)["cost"] == COST


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("title", ["", "Each facility and its location in 2024\n"])
def test_a_layout_of_names_is_read_with_any_separator(tmp_path, separator, title):
    path = tmp_path / "layout.csv"
    path.write_text(title + "Facility,Location\nLab,West\nWard,East\n".replace(",", separator))
    assert read_assignment(path, ["Ward", "Lab"], ["West", "Annex", "East"], None) == [2, 0]


def test_an_inverted_solution_is_said_to_be_so(check):
    result = check(DAT, f"3 {INVERSE_COST}\n2 3 1\n")
    assert result.exit_code == 0
    assert f"Cost: {INVERSE_COST}" in result.stdout
    assert "inverted" in result.stdout


def test_a_wrong_stated_cost_exits_with_1_and_gives_the_true_one(check):
    result = check(DAT, "3 6000\n2 3 1\n", "--json")
    assert (result.exit_code, json.loads(result.stdout)["cost"]) == (1, COST)
    assert "6000, is wrong" in result.stderr


@pytest.mark.parametrize(
    ("dat", "reference", "kind"),
    [
        (DAT.replace("3\n", "3 4000\n", 1), None, None),
        (DAT.replace("3\n", "3 1703 1703\n", 1), 1703, "optimum"),
        (DAT.replace("3\n", "3 -1000 1703\n", 1), 1703, "best_known"),
        (DAT + "\n1703\n", 1703, "best_known"),
    ],
)
def test_only_a_whole_header_or_a_last_number_is_a_reference(check, dat, reference, kind):
    found = json.loads(check(dat, SLN, "--json").stdout)
    assert (found["cost"], found["reference"], found["reference_kind"]) == (COST, reference, kind)


def test_a_cost_below_a_proven_optimum_is_a_fault(check):
    result = check(DAT.replace("3\n", "3 7000 7000\n", 1))
    assert result.exit_code == 1
    assert "Fault" in result.stdout


@pytest.mark.parametrize(
    ("dat", "sln", "message"),
    [
        (DAT[:-8], SLN, r"a.dat:8: the file ends early: .* 18 numbers, and the file has 15"),
        (DAT + "1 2 3\n", SLN, r"a.dat:10: there are numbers past .* the file has 21"),
        (DAT + "1\n", SLN, r"a.dat:10: .* there are 19"),
        (DAT.replace("13", "nan"), SLN, r"a.dat:8: 'nan' is not a finite number"),
        (DAT.replace("9 0 13", "9 0"), SLN, r"a.dat:8: this row has 2 numbers, not 3"),
        ("1000000000\n1 2\n", SLN, r"a.dat:1: n is 1,000,000,000; the limit is 5,000"),
        (DAT.replace("1500", "4e18"), SLN, r"a.dat: .* past 64 bits"),
        (b"\x7fELF" + bytes(40) + b"1", SLN, r"a.dat: this is a binary file"),
        (DAT, "3 6168\n2 2 1\n", r"given.sln:2: .* 2 appears 2 times, 3 is missing"),
        (DAT, "3 6168\n2 1\n", r"given.sln:2: the solution lists 2 locations"),
        (DAT, "4 6168\n2 3 1 4\n", r"given.sln:1: this solution is for n = 4"),
        (DAT, "facility,location\n0,1\n1,1\n", r"given.sln:3: '1' appears twice"),
        (DAT, "facility,location\n0,1\n1,2\n", r"2 of 3 facilities are placed; '2' is not"),
    ],
    ids=range(13),
)
def test_a_faulty_file_is_refused_with_the_place_and_the_counts(check, dat, sln, message):
    result = check(dat, sln)
    assert (result.exit_code, result.stdout) == (2, "")
    assert re.search(message, result.stderr)


@needs_data
def test_every_published_solution_gets_its_true_cost(qap):
    rows = rows_of("solutions_expected.csv")
    assert len(rows) == 131
    for row in rows:
        path = DATA / row["file"]
        result = qap("check", path.with_suffix(".dat"), path, "--json")
        found = json.loads(result.stdout)
        assert found["cost"] == int(row["true_cost"]), path
        assert found["inverted"] == (row["orientation"] != "direct"), path
        assert result.exit_code == (row["stated_cost"] != row["true_cost"]), path

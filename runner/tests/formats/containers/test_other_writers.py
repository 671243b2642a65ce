"""Files that MATLAB, Excel and Fortran write, and that the Python libraries do not."""

import io
import struct
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io

from problem_files import DISTANCE, FLOW, load, put, read_one, saved, text, xlsx, zipped
from qap_runner.errors import InputError
from qap_runner.instances import resolve


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matlab_object(name, kind, compressed):
    words = b"".join(element(1, word.encode()) for word in (name, "MCOS", kind))
    whole = element(14, element(6, struct.pack("<II", 17, 0)) + words + element(14, b""))
    packed = zlib.compress(whole)
    return struct.pack("<II", 15, len(packed)) + packed if compressed else whole


@pytest.mark.parametrize("compressed", [False, True])
def test_a_matlab_table_does_not_hide_the_matrices(tmp_path, compressed):
    plain, table = (
        saved(scipy.io.savemat, {"F": np.array(FLOW)}),
        matlab_object("T", "table", compressed),
    )
    content = plain[:128] + table + plain[128:] + matlab_object("who", "string", compressed)
    values, _, notes = read_one(tmp_path, content)
    assert (values, notes.endswith("left out: the variable 'T'")) == (FLOW, True)
    for content_, choice in ((content, ":T"), (plain[:128] + table, "")):
        with pytest.raises(InputError, match=r"m:T: this is a MATLAB table.*table2array"):
            read_one(tmp_path, content_, choice=choice)


def test_a_strict_workbook(tmp_path):
    archive, files = zipfile.ZipFile(io.BytesIO(xlsx(Trips=FLOW))), {}
    for name in archive.namelist():
        files[name] = archive.read(name).decode()
        for area in ("spreadsheetml", "officeDocument"):
            usual = f"schemas.openxmlformats.org/{area}/2006"
            files[name] = files[name].replace(usual, f"purl.oclc.org/ooxml/{area}")
    assert read_one(tmp_path, zipped(files))[0] == FLOW


@pytest.mark.parametrize("number", ["0.75", "7.5D-01", ".75d0"])
def test_the_reals_of_matrix_market_stay_real(tmp_path, number):
    content = f"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 3\n2 1 {number}\n"
    assert read_one(tmp_path, content)[0] == [[0, 3], [0.75, 0]]
    with pytest.raises(InputError, match="m:3: expected a row"):
        read_one(tmp_path, content.replace("1 2 3", "1.5 2 3"))


def test_an_instance_kept_as_both_dat_and_qap_is_one_with_its_optimum(tmp_path):
    matrices, notes = text(FLOW + DISTANCE, " "), []
    put(tmp_path, {"set/p.dat": f"4 600\n{matrices}", "set/p.qap": f"4 600 620\n{matrices}"})
    (problem,) = resolve("set", tmp_path, notes.append)
    assert (problem.best_known, problem.reference_kind, notes) == (600, "optimum", [])
    assert load(tmp_path, {}, path="set/p.dat").best_known is None

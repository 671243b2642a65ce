"""Matrices as the bytes of many kinds of file, and a way to read them back."""

import io
import itertools
import re
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import scipy.io
import scipy.sparse

from qap_runner.formats.hints import Dialect
from qap_runner.formats.matrices.reader import Reader
from qap_runner.instances import resolve_one

NAMES = ("Saw", "Drill", "Weld", "Pack")
PLACES = ("P", "Q", "R", "S")
FLOW = [[0, 40, 0, 4], [7, 0, 30, 10], [0, 2, 0, 5], [9, 0, 25, 0]]
DISTANCE = [[0, 2, 5, 9], [2, 0, 3, 7], [5, 3, 0, 4], [9, 7, 4, 0]]
EDGES = [(i, j, x) for i, row in enumerate(FLOW) for j, x in enumerate(row) if x]


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def read_one(folder, content, role="flow", name="m", choice="", **dialect):
    """The matrix as lists, its names, and all notes as one text."""
    put(folder, {name: content})
    reader = Reader({role: name + choice}, folder, Dialect(**dialect))
    matrix = reader.read(role)
    values = matrix.values.toarray() if scipy.sparse.issparse(matrix.values) else matrix.values
    return values.tolist(), matrix.names, "\n".join((*matrix.notes, *reader.left_out()))


def load(folder, files, **entry):
    put(folder, files)
    return resolve_one(entry, folder, lambda note: None)


def all_costs(flow, distance, linear=None):
    """By plain loops, for each way to place the facilities."""
    k = len(flow)
    return {
        p: sum(flow[i][j] * distance[p[i]][p[j]] for i in range(k) for j in range(k))
        + sum(linear[i][p[i]] for i in range(k) if linear)
        for p in itertools.permutations(range(len(distance)), k)
    }


def labelled(matrix, names, columns=None):
    rows = ([name, *row] for name, row in zip(names, matrix, strict=True))
    return [["", *(columns or names)], *rows]


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append([None if cell == "" else cell for cell in row])
    return saved(book.save)


def with_saved_values(book, values, stale):
    """With results for its formulas, in their order. XlsxWriter saves 0, and marks it stale."""
    values, files = iter(values), {}
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        for name in archive.namelist():
            xml = archive.read(name).decode()
            xml = re.sub(r"</f><v\s*(/>|></v>)", lambda _: f"</f><v>{next(values)}</v>", xml)
            files[name] = xml if stale else xml.replace(' fullCalcOnLoad="1"', "")
    return zipped(files)


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def xls(**sheets):
    import xlwt

    book = xlwt.Workbook()
    for title, rows in sheets.items():
        page = book.add_sheet(title)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if cell == "#DIV/0!":
                    page.row(i).set_cell_error(j, cell)
                elif cell != "":
                    page.write(i, j, xlwt.Formula(cell[1:]) if str(cell)[0] == "=" else cell)
    return saved(book.save)


def ods(**sheets):
    """As LibreOffice does, it writes equal neighbours once, and pads to the sheet's full size."""

    def cell(value, count):
        start = f'<table:table-cell table:number-columns-repeated="{count}"'
        if value == "" or str(value)[0] == "=":
            return start + (f' table:formula="of:{value}"/>' if value else "/>")
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        shown = escape(value) if isinstance(value, str) else round(value)
        return f"{start} office:value-type={kind}><text:p>{shown}</text:p></table:table-cell>"

    def row(cells, count=1):
        runs = (cell(value, len(list(run))) for value, run in itertools.groupby(cells))
        start = f'<table:table-row table:number-rows-repeated="{count}">'
        return f"{start}{''.join(runs)}{cell('', 16000)}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="{title}">{"".join(map(row, rows))}{row([], 10**6)}</table:table>'
        for title, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = f"<office:document-content {spaces}>{tables}</office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "content.xml": content})


def mtx(matrix, dense=False, **options):
    values = np.array(matrix) if dense else scipy.sparse.coo_array(matrix)
    return saved(scipy.io.mmwrite, values, **options)

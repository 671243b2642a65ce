"""Workbooks as their sheets: xlsx by openpyxl, xls by xlrd, and ods."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from qap_runner.errors import InputError
from qap_runner.formats.containers import ods
from qap_runner.formats.containers.parts import Contents, Part
from qap_runner.formats.grids.grid import MAX_CELLS, Grid, Row, Unsaved, cell_of, limited
from qap_runner.formats.grids.ranges import column_letters
from qap_runner.formats.hints import Dialect
from qap_runner.formats.tables.letters import USUAL, Weights

_PEEKED_ROWS = 100
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


@dataclass(frozen=True)
class _Sheet:
    title: str
    is_shown: bool
    rows: Callable[[], Iterable[Row]]


class _Zero(str):
    """A formula's 0, in a workbook that asks to be calculated when it is opened."""

    __slots__ = ()


def open_xlsx(data: bytes, archive: zipfile.ZipFile, source: str, dialect: Dialect) -> Contents:
    import openpyxl

    with _damage_named(source, "xlsx"):
        data = _transitional(archive) or data
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
        # openpyxl reports this flag as set where the file leaves it out.
        settings = b"".join(
            archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml")
        )
        is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", settings))
        sheets = [
            _Sheet(
                page.title,
                page.sheet_state == "visible",
                partial(_xlsx_rows, page, formulas[page.title], is_stale),
            )
            for page in values.worksheets
        ]
        return _contents(sheets, source, "xlsx", dialect)


def _transitional(archive: zipfile.ZipFile) -> bytes | None:
    """A workbook saved as Strict Open XML, with the namespaces that openpyxl knows."""
    books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    if not any(map(_STRICT.search, books)):
        return None
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as changed:
        for name in dict.fromkeys(archive.namelist()):
            usual = rb"http://schemas.openxmlformats.org/\1/2006/"
            changed.writestr(name, _STRICT.sub(usual, archive.read(name)))
    return copy.getvalue()


def open_xls(data: bytes, source: str, dialect: Dialect) -> Contents:
    import xlrd

    with _damage_named(source, "xls"):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
        # xlwt, which signs as None, saves the empty text for a formula.
        is_stale = book.user_name.strip() in ("", "None")
        sheets = [
            _Sheet(page.name, not page.visibility, partial(_xls_rows, page, is_stale))
            for page in book.sheets()
        ]
        return _contents(sheets, source, "xls", dialect)


def open_ods(archive: zipfile.ZipFile, source: str, dialect: Dialect) -> Contents:
    with _damage_named(source, "ods"), archive.open("content.xml") as content:
        sheets = [
            _Sheet(title, is_shown, rows.copy)
            for title, is_shown, rows in ods.read_sheets(content, source)
        ]
        return _contents(sheets, source, "ods", dialect)


@contextmanager
def _damage_named(source: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries pass on whatever zipfile and their parsers raise
        cause = f"this is no {kind} workbook, or it is damaged or has a password: {error}"
        raise InputError(f"{source}: {cause}") from None


def _contents(sheets: list[_Sheet], source: str, kind: str, dialect: Dialect) -> Contents:
    is_value, parts = Weights(dialect.weights).is_value, []
    for sheet in sheets:
        rows = islice((row for row in islice(sheet.rows(), 10_000) if row.width), _PEEKED_ROWS)
        count = letters = 0
        for cell in (cell for row in rows for cell in row.cells):
            letters += cell in USUAL
            # A table has more numbers than a cover sheet's date and version.
            if (count := count + is_value(cell)) > 2:
                break
        load = partial(_grid, sheet, source, kind)
        parts.append(
            Part(sheet.title, load, sheet.is_shown and count > 2, count > 0 or letters > 2)
        )
    return Contents(parts, "sheet")


def _grid(sheet: _Sheet, source: str, kind: str) -> Grid:
    place = f"{source}:{sheet.title}"
    with _damage_named(source, kind):
        rows = list(limited(sheet.rows(), place))
    width = max((row.width for row in rows), default=0)
    if width * len(rows) > 2 * MAX_CELLS:
        raise InputError(f"{place}: the table is past {MAX_CELLS:,} cells")
    unsaved, zeros, has_results = [], [], False
    for row in rows:
        for k, cell in enumerate(row.cells) if set(map(type, row.cells)) != {str} else ():
            unsaved += [(row.line, k)] * isinstance(cell, Unsaved)
            zeros += [(row.line, k)] * isinstance(cell, _Zero)
        has_results |= isinstance(row, _Calculated)
    notes: tuple[str, ...] = ()
    if zeros and has_results:
        first = f"{column_letters(zeros[0][1])}{zeros[0][0]}"
        notes = (
            f"the workbook asks to be calculated anew, so the 0 saved for the formula in {first} "
            f"may not be its value (formulas with 0: {len(zeros):,})",
        )
    elif zeros:
        unsaved = sorted(unsaved + zeros)
    padded = [Row(row.line, (row.cells + [""] * width)[:width]) for row in rows]
    return Grid(place, padded, notes=notes, part=True, unsaved=unsaved)


class _Calculated(Row):
    """A row in which a formula has a value other than 0."""


def _xlsx_rows(values: Any, formulas: Any, is_stale: bool) -> Iterator[Row]:
    values.reset_dimensions()  # some programs state them wrongly
    formulas.reset_dimensions()
    for line, (saved, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cells, kind = [cell_of(cell.value) for cell in saved], Row
        for k, (cell, formula) in enumerate(zip(saved, written, strict=True)):
            if formula.data_type != "f":
                continue
            # A formula whose result is the empty text has the type "str".
            if cell.value is None and cell.data_type != "str":
                cells[k] = Unsaved("0")
            elif cells[k] == "0" and is_stale:  # XlsxWriter saves 0 for any formula
                cells[k] = _Zero("0")
            elif cells[k]:
                kind = _Calculated
        yield kind(line, cells)


def _xls_rows(page: Any, is_stale: bool) -> Iterator[Row]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#ERROR!"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, page.book.datemode))
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and is_stale:
            return Unsaved("0")
        return cell_of(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for line, cells in enumerate(page.get_rows(), 1):
        yield Row(line, list(map(text, cells)))

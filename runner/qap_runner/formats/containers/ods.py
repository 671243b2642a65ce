"""The cells of an OpenDocument spreadsheet.

The libraries for it give an error or an uncalculated formula as a blank, which would be a flow of
0, and spell out the million empty rows that the format writes as one.
"""

from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from qap_runner.errors import InputError
from qap_runner.formats.grids.grid import MAX_CELLS, MAX_COLUMNS, Row, Unsaved, cell_of, trimmed

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MAX_ROWS = 2**20


def read_sheets(content: IO[bytes], source: str) -> Iterator[tuple[str, bool, list[Row]]]:
    """The title of each sheet, whether it is shown, and its rows."""
    rows: list[Row] = []
    hidden_styles, line, count = set(), 0, 0
    for _, element in iterparse(content):
        if element.tag == f"{_STYLE}style":
            if any(part.get(f"{_TABLE}display") == "false" for part in element):
                hidden_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row":
            cells, repeats = _cells(element, source), _repeats(element, "rows")
            kept = repeats if cells else min(repeats, MAX_COLUMNS, max(_MAX_ROWS - line, 0))
            count += kept * max(len(cells), 8)
            if count > 2 * MAX_CELLS or (cells and line + repeats > _MAX_ROWS):
                raise InputError(f"{source}: the workbook is past {MAX_CELLS:,} cells")
            rows += (Row(line + k + 1, cells) for k in range(kept))
            line += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            is_shown = element.get(f"{_TABLE}style-name") not in hidden_styles
            yield element.get(f"{_TABLE}name", ""), is_shown, rows
            rows, line = [], 0
            element.clear()


def _repeats(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}-repeated", "1")), 1)


def _cells(row: Element, source: str) -> list[str]:
    cells: list[str] = []
    column = 0
    for element in row:
        text, repeats = _text(element), _repeats(element, "columns")
        if text and column + repeats > MAX_COLUMNS:
            raise InputError(f"{source}: a row has more than {MAX_COLUMNS:,} cells")
        if text:
            cells += [""] * (column - len(cells)) + [text] * repeats
        column += repeats
    return cells


def _text(cell: Element) -> str:
    if cell.tag != f"{_TABLE}table-cell":  # covered by a merged one
        return ""
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = trimmed(" ".join(map(_words, paragraphs)))
    if cell.get(f"{_CALC}value-type") == "error" or shown.startswith(("#", "Err:")):
        return shown or "#ERROR!"
    if kind in ("float", "percentage", "currency") and value is not None:
        return value if value.lstrip("-").isdecimal() else cell_of(float(value))
    if kind in ("date", "time", "boolean"):
        return cell.get(f"{_OFFICE}{kind}-value", kind)
    if cell.get(f"{_TABLE}formula") and not paragraphs and kind != "string":
        return Unsaved("0")
    return shown or trimmed(cell.get(f"{_OFFICE}string-value", ""))


def _words(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_words(inner) + (inner.tail or "") for inner in element)

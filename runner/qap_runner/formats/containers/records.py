"""The values of a JSON or YAML document as cells, and its records as a grid."""

import re
from collections.abc import Iterable
from typing import Any

from qap_runner.errors import InputError
from qap_runner.formats.grids.grid import Exact, Grid, Row, limited, trimmed
from qap_runner.formats.numbers import is_number

_MOST_FIELDS = 100


def are_all(items: Any, kind: type) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(i, kind) for i in items)


def is_flat(items: Any) -> bool:
    values = items.values() if isinstance(items, dict) else items
    return not any(isinstance(value, list | dict) for value in values)


def has_numbers(data: Any) -> bool:
    pending = [data]
    while pending:
        if isinstance(item := pending.pop(), list | dict):
            pending += item.values() if isinstance(item, dict) else item
        elif isinstance(item, str) and is_number(item):
            return True
    return False


def as_cell(value: Any) -> str:
    """What is nested further shows as a word, with a digit if it holds numbers."""
    if isinstance(value, str):
        return value if isinstance(value, Exact) else trimmed(value)
    if isinstance(value, list | dict):
        return f"(a list of {len(value)})" if has_numbers(value) else "(a list)"
    return "" if value is None else "1" if value else "0"


def as_grid(
    header: Iterable[str] | None, rows: Iterable[Iterable[Any]], place: str, named: bool, unit: str
) -> Grid:
    top = [] if header is None else [Row(0, list(header))]
    body = (Row(line, list(map(as_cell, row))) for line, row in enumerate(rows, 1))
    return Grid(place, top + list(limited(body, place)), part=named, unit=unit)


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """With `pos: [1, 2]` and `pos: {x: 1, y: 2}` as the columns pos x and pos y."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, list) and len(value) in (2, 3) and re.match("pos|coord|xy", key):
            value = dict(zip("xyz", value, strict=False))
            key = "pos"
        if isinstance(value, dict) and is_flat(value):
            flat |= {f"{key} {inner}": item for inner, item in value.items()}
        else:
            flat[key] = value
    return flat


def from_records(records: list[dict[str, Any]], place: str, named: bool) -> Grid:
    records = [record if is_flat(record) else flattened(record) for record in records]
    fields = list(dict.fromkeys(key for record in records for key in record))
    if len(fields) > _MOST_FIELDS and len(fields) * len(records) > 4 * sum(map(len, records)):
        raise InputError(f"{place}: the records have {len(fields):,} different keys between them")
    rows = (map(record.get, fields) for record in records)
    return as_grid(fields, rows, place, named, "record")

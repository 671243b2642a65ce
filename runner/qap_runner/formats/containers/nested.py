"""Lists and mappings as tables: rows, records, columns, and graphs of nodes and links."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qap_runner.errors import InputError
from qap_runner.formats.containers.arrays import check_shape
from qap_runner.formats.containers.node_link import from_cytoscape, from_graph, links_key
from qap_runner.formats.containers.parts import Array, Contents, Part
from qap_runner.formats.containers.records import (
    are_all,
    as_cell,
    as_grid,
    flattened,
    from_records,
    has_numbers,
    is_flat,
)
from qap_runner.formats.grids.grid import Graph, Grid, trimmed
from qap_runner.formats.numbers import BadNumber, is_number, parse_row

_MAX_DEPTH = 3
_SHAPES = "a list of rows, a list of records, or a graph with nodes and links"


def open_nested(data: Any, source: str) -> Contents:
    """`data` holds lists, dicts, text, true, false and None. Numbers are text."""
    parts: list[Part] = []
    names: dict[str, tuple[str, ...]] = {}
    _gather(data, "", source, parts, names)
    if not any(part.is_table for part in parts):
        found = (
            f"the keys {', '.join(list(data)[:8]):.100}"
            if isinstance(data, dict) and data
            else "no table"
        )
        raise InputError(f"{source}: it holds {found}, where {_SHAPES} would be read")
    return Contents(parts, "key", names=names)


def rows_part(name: str, rows: list[Any], source: str) -> Part:
    return Part(name, partial(_from_rows, rows, _place(source, name), bool(name)))


def _place(source: str, name: str) -> str:
    return f"{source}:{name}" if name else source


def _gather(
    data: Any, name: str, source: str, parts: list[Part], names: dict[str, tuple[str, ...]]
) -> None:
    place, named = _place(source, name), bool(name)
    prefix = f"{name}." if name else ""
    data = from_cytoscape(data)
    if isinstance(data, dict) and (links := links_key(data)):
        parts.append(Part(name, partial(from_graph, data, links, place, named)))
        if are_all(data["nodes"], dict):
            extra = [
                {k: v for k, v in node.items() if k not in ("id", "name")} for node in data["nodes"]
            ]
            load = partial(from_records, data["nodes"], f"{source}:{prefix}nodes", True)
            parts.append(Part(f"{prefix}nodes", load, True, has_numbers(extra), "sites"))
        data = {key: value for key, value in data.items() if key not in ("nodes", links)}
    elif load_table := _table(data, place, named):
        parts.append(Part(name, load_table, True, has_numbers(data)))
        return
    if isinstance(data, dict) and name.count(".") < _MAX_DEPTH:
        for key, value in data.items():
            _gather(value, prefix + key, source, parts, names)
    elif are_all(data, str) and not all(map(is_number, data)):
        names[name] = tuple(map(trimmed, data))
    elif has_numbers(data):
        rows = [[value] for value in (data if isinstance(data, list) else [data])]
        parts.append(replace(rows_part(name, rows, source), is_table=False))


def _table(data: Any, place: str, named: bool) -> Any:
    """What reads `data` as one table, or None if it is none."""
    if are_all(data, list):
        return partial(_from_rows, data, place, named)
    if are_all(data, dict):
        return partial(from_records, data, place, named)
    if not isinstance(data, dict) or len(data) < 2 - are_all(list(data.values()), dict):
        return None
    values = list(data.values())
    if {"columns", "data"} <= data.keys() <= {"columns", "index", "data"} and are_all(
        data["data"], list
    ):
        return partial(_from_frame, data, place, named)
    if are_all(values, list) and all(map(is_flat, values)):
        return partial(_from_lists, data, place, named)
    if are_all(values, dict):
        inner = [item for value in values for item in value.values()]
        keys = {key for value in values for key in value}
        is_graph = are_all(inner, dict) and keys <= data.keys() and all(map(is_flat, inner))
        if inner and (is_graph or is_flat(inner)):
            return partial(_from_mapping, data, place, named)
    return None


def _from_rows(rows: list[list[Any]], place: str, named: bool) -> Grid | Array:
    """Rows that hold numbers alone are taken as they stand."""
    width = len(rows[0])
    if width == 3 and all(len(row) == 3 and isinstance(row[2], dict) for row in rows):
        return from_records(
            [{"from": a, "to": b, **flattened(rest)} for a, b, rest in rows], place, named
        )
    if width and all(len(row) == width and are_all(row, str) for row in rows):
        is_narrow = width <= 3 < len(rows) or (width == 3 and len(rows) == 2)
        if is_narrow and all(is_number(row[-1]) for row in rows):
            return replace(as_grid(None, rows, place, named, "row"), is_bare=True)
        check_shape((len(rows), width), place)
        try:
            return Array(place, np.array([parse_row(row, ".") for row in rows]))
        except BadNumber:
            pass
    return as_grid(None, rows, place, named, "row")


def _from_frame(frame: dict[str, Any], place: str, named: bool) -> Grid:
    """As pandas writes it with orient="split"."""
    columns, index, rows = frame["columns"], frame.get("index"), frame["data"]
    if not isinstance(columns, list):
        raise InputError(f"{place}: 'columns' should be a list of names")
    if not isinstance(index, list) or len(index) != len(rows):
        return as_grid(map(as_cell, columns), rows, place, named, "row")
    labelled = ([label, *row] for label, row in zip(index, rows, strict=True))
    return as_grid(["index", *map(as_cell, columns)], labelled, place, named, "row")


def _from_lists(data: dict[str, list[Any]], place: str, named: bool) -> Grid:
    """Columns under their headings, if those are known words. Else rows after their names."""
    headings = {key.lower() for key in data}
    ends = {"from", "source", "src", "origin"} & headings and {
        "to",
        "target",
        "dst",
        "dest",
    } & headings
    lengths = set(map(len, data.values()))
    if ends or ({"x", "y"} <= headings and lengths != {len(data)}):
        if len(lengths) > 1:
            raise InputError(f"{place}: the lists {', '.join(data):.100} differ in length")
        return as_grid(data, zip(*data.values(), strict=True), place, named, "entry")
    if all(as_cell(end) in data for ends in data.values() for end in ends) and lengths != {
        len(data)
    }:
        return _from_mapping({a: {as_cell(b): {} for b in data[a]} for a in data}, place, named)
    return as_grid(None, ([key, *row] for key, row in data.items()), place, named, "key")


def _from_mapping(data: dict[str, dict[str, Any]], place: str, named: bool) -> Grid:
    """`{from: {to: amount}}`, or each name with its fields."""
    inner = dict.fromkeys(key for row in data.values() for key in row)
    if {"from", "to"} <= data.keys() or {"source", "target"} <= data.keys():
        return _from_lists({key: [data[key].get(k) for k in inner] for key in data}, place, named)
    if "x" in inner and "y" in inner and data.keys().isdisjoint(inner):
        return from_records([{"name": key} | row for key, row in data.items()], place, named)
    records = [
        {"from": a, "to": b} | (flattened(value) if isinstance(value, dict) else {"amount": value})
        for a, row in data.items()
        for b, value in row.items()
        if value is not None
    ]
    if not records:
        raise InputError(f"{place}: it lists no pair")
    nodes = tuple(dict.fromkeys(map(as_cell, (*data, *inner))))
    note = "the outer keys are read as from, and the inner as to"
    if len(records) == len(nodes) ** 2:
        note += " (pandas writes them the other way round, unless given orient='index')"
    nulls = sum(map(len, data.values())) - len(records)
    notes = (
        note,
        *[f"pairs whose amount is null are passed over ({nulls:,} of them)"] * (nulls > 0),
    )
    return replace(from_records(records, place, named), graph=Graph(nodes, None), notes=notes)

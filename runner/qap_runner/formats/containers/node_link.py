"""Graphs of nodes and links, as a from-to list that knows its nodes."""

from dataclasses import replace
from typing import Any

from qap_heuristics.instance import MAX_SPARSE_SIZE
from qap_runner.errors import InputError
from qap_runner.formats.containers.records import are_all, as_cell, from_records, is_flat
from qap_runner.formats.grids.grid import Graph, Grid, trimmed
from qap_runner.formats.numbers import is_number


def from_cytoscape(data: Any) -> Any:
    """Its `elements` as plain nodes and edges. Other data is returned as it is."""
    elements = data.get("elements") if isinstance(data, dict) else None
    if isinstance(elements, dict) and are_all(list(elements.values()), list):
        elements = [item for group in elements.values() for item in group]
    if not are_all(elements, dict) or not are_all([e.get("data") for e in elements or ()], dict):
        return data
    graph: dict[str, Any] = {"nodes": [], "edges": []}
    for element in elements or ():
        fields = {key: value for key, value in element["data"].items() if key != "SUID"}
        place = element.get("position") if isinstance(element.get("position"), dict) else {}
        graph["edges" if "source" in fields and "target" in fields else "nodes"] += [fields | place]
    return {key: value for key, value in data.items() if key != "elements"} | graph


def links_key(data: dict[str, Any]) -> str | None:
    keys = (key for key in ("links", "edges", "adjacency") if isinstance(data.get(key), list))
    return next(keys, None) if isinstance(data.get("nodes"), list) else None


def from_graph(data: dict[str, Any], key: str, place: str, named: bool) -> Grid:
    """As NetworkX and D3 write it. The links name their nodes, or count them from 0."""
    nodes = [_node(node, k) for k, node in enumerate(data["nodes"])]
    if not 0 < len(nodes) <= MAX_SPARSE_SIZE:
        raise InputError(f"{place}: it has {len(nodes):,} nodes; 1 to {MAX_SPARSE_SIZE:,} are read")
    if len(set(nodes)) < len(nodes) or not all(nodes):
        raise InputError(f"{place}: each node needs an id of its own")
    links, directed = data[key], data.get("directed")
    if key == "adjacency" and len(links) == len(nodes) and are_all(links, list):
        rows = zip(nodes, links, strict=True)
        links = [
            {"source": a, "target": b.get("id")} | b
            for a, row in rows
            for b in row
            if isinstance(b, dict)
        ]
        directed = True  # it lists both ways
    records = [_link(link, k, place) for k, link in enumerate(links, 1)]
    if not records:
        raise InputError(f"{place}: the graph has no links")
    ends = {record[end] for record in records for end in ("source", "target")}
    known = dict(zip(nodes, nodes, strict=True))
    if not ends <= known.keys() and not any(map(is_number, nodes)):
        known = {str(k): node for k, node in enumerate(nodes)}
    for k, record in enumerate(records, 1):
        for end in ("source", "target"):
            if record[end] not in known:
                raise InputError(f"{place}: link {k}: there is no node {record[end]!r:.60}")
            record[end] = known[record[end]]
    graph = Graph(tuple(nodes), directed if isinstance(directed, bool) else None)
    return replace(from_records(records, place, named), graph=graph, unit="link")


def _name(value: Any) -> str:
    """NetworkX writes a node that is a tuple as a list."""
    if isinstance(value, list) and is_flat(value):
        return f"({', '.join(map(as_cell, value))})"
    return trimmed(str(as_cell(value)))


def _node(node: Any, place: int) -> str:
    if not isinstance(node, dict):
        return _name(node)
    return _name(next((node[k] for k in ("id", "key", "name", "label") if k in node), str(place)))


def _link(link: Any, number: int, place: str) -> dict[str, Any]:
    if isinstance(link, list) and len(link) in (2, 3):
        rest = link[2] if are_all(link[2:], dict) else dict(zip(["weight"], link[2:], strict=False))
        link = {"source": link[0], "target": link[1]} | rest
    for a, b in (("source", "target"), ("from", "to"), ("source", "dest"), ("src", "dst")):
        if isinstance(link, dict) and a in link and b in link:
            rest = {key: value for key, value in link.items() if key not in (a, b, "id", "key")}
            return rest | {"source": _name(link[a]), "target": _name(link[b])}
    raise InputError(f"{place}: link {number}: it needs a source and a target")

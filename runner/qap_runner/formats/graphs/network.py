"""Nodes and edges as a graph format states them, and their form as a from-to list."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from qap_heuristics.instance import MAX_FLOWS, MAX_SPARSE_SIZE
from qap_runner.formats.containers.parts import Contents, Part
from qap_runner.formats.containers.records import from_records
from qap_runner.formats.grids.grid import Chunk, Exact, Graph, Grid, Row, trimmed
from qap_runner.formats.numbers import is_number
from qap_runner.formats.refusals import Malformed

Fields = Mapping[str, str]
_HELD_EDGES, _CHUNK_EDGES, _MOST_FIELDS = 1000, 4096, 100


@dataclass
class Network:
    """Filled by a reader. `unit` is what its places count, where they are no lines.

    directed: the file's word for edges that have none of their own, or None if it says nothing.
    """

    source: str
    directed: bool | None = None
    unit: str = "line"
    notes: list[str] = field(default_factory=list)
    _nodes: dict[str, Fields] = field(default_factory=dict)
    _labels: dict[str, str] = field(default_factory=dict)
    _edges: list[tuple[int, str, str, Fields, bool | None]] = field(default_factory=list)

    def __contains__(self, node: str) -> bool:
        return node in self._nodes

    def add_node(self, node: str, label: str = "", fields: Fields | None = None) -> None:
        """Labels serve as the names if each node has its own."""
        if not node.strip() or node in self._nodes:
            cause = f"the node {node!r:.60} appears twice" if node.strip() else "a node has no id"
            raise Malformed(self.source, 0, cause)
        self._check_size(len(self._nodes) + 1)
        self._nodes[node], self._labels[node] = fields or {}, trimmed(label)

    def add_numbered(self, count: int, first: int = 1) -> None:
        self._check_size(count)
        for k in range(first, first + count):
            self._nodes[str(k)], self._labels[str(k)] = {}, ""

    def describe(self, node: str, label: str, fields: Fields) -> None:
        self._nodes[node], self._labels[node] = fields, trimmed(label)

    def add_edge(
        self, place: int, a: str, b: str, fields: Fields, directed: bool | None = None
    ) -> None:
        if len(self._edges) >= MAX_FLOWS:
            raise Malformed(self.source, 0, f"the graph is past the limit of {MAX_FLOWS:,} edges")
        self._edges.append((place, a, b, fields, directed))

    def check_count(self, line: int, stated: int) -> None:
        if stated != len(self._edges):
            cause = f"this line states {stated:,} edges, and the file has {len(self._edges):,}"
            raise Malformed(self.source, line, cause)

    def contents(self) -> Contents:
        """The edges, and as the part `nodes` what the file says of those."""
        parts = [Part("", self.grid)]
        if any(map(is_number, (v for fields in self._nodes.values() for v in fields.values()))):
            names = self._names()
            records = [
                {"name": ""} | _exact(fields) | {"name": names[node]}
                for node, fields in self._nodes.items()
            ]
            load = partial(from_records, records, f"{self.source}:nodes", True)
            parts.append(Part("nodes", load, role="sites"))
        return Contents(parts, notes=tuple(self.notes))

    def grid(self, is_part: bool = False) -> Grid:
        """Where some edges are directed, an undirected one becomes a row for each way."""
        if not self._edges:
            raise Malformed(self.source, 0, "the graph has no edges")
        names = self._names()
        kinds = {self.directed if own is None else own for *_, own in self._edges}
        keys = list(dict.fromkeys(key for edge in self._edges for key in edge[3]))
        if len(keys) > _MOST_FIELDS:
            raise Malformed(self.source, 0, f"its edges have {len(keys):,} different attributes")
        rows: list[list[str]] = []
        seen: set[str] = set()
        places, shown = [], []
        for place, a, b, fields, own in self._edges:
            if a not in names or b not in names:
                where = f":{place}" if self.unit == "line" else f": {self.unit} {place}"
                cause = f"there is no node {b if a in names else a!r:.60}"
                raise Malformed(f"{self.source}{where}", 0, cause)
            cells = [_cell(fields.get(key, "")) for key in keys]
            if len(seen) < len(keys) and (new := _numeric(fields) - seen):
                seen |= new
                shown.append(len(rows))
            is_both = len(kinds) > 1 and a != b and not (self.directed if own is None else own)
            for x, y in ((a, b), (b, a))[: 1 + is_both]:
                places.append(place)
                rows.append([names[x], names[y], *cells])
        # The columns are told from the first rows, so those must show each that has numbers.
        for to, at in enumerate(shown if shown and shown[-1] >= 50 else ()):
            places[to], places[at], rows[to], rows[at] = places[at], places[to], rows[at], rows[to]

        def tail() -> Iterator[Chunk]:
            for k in range(_HELD_EDGES, len(rows), _CHUNK_EDGES):
                yield places[k : k + _CHUNK_EDGES], rows[k : k + _CHUNK_EDGES]

        held = [Row(0, ["from", "to", *keys]), *map(Row, places, rows[:_HELD_EDGES])]
        graph = Graph(tuple(names.values()), True if len(kinds) > 1 else kinds.pop())
        rest = tail if len(rows) > _HELD_EDGES else None
        return Grid(self.source, held, part=is_part, unit=self.unit, tail=rest, graph=graph)

    def _names(self) -> dict[str, str]:
        for names in (self._labels, {node: trimmed(node) for node in self._nodes}):
            if all(names.values()) and len(set(names.values())) == len(names):
                return names
        raise Malformed(self.source, 0, "each node needs an id of its own")

    def _check_size(self, count: int) -> None:
        if count > MAX_SPARSE_SIZE:
            raise Malformed(self.source, 0, f"n is {count:,}; the limit is {MAX_SPARSE_SIZE:,}")


def whole_numbers(words: Sequence[str]) -> list[int] | None:
    """None unless all of `words` are plain digits."""
    if all(word.isascii() and word.isdecimal() and len(word) < 19 for word in words):
        return list(map(int, words))
    return None


def _cell(value: str) -> str:
    """These formats write a point for the decimal mark."""
    return Exact(value.strip()) if "." in value else value.strip()


def _exact(fields: Fields) -> dict[str, str]:
    return {key: _cell(value) for key, value in fields.items()}


def _numeric(fields: Fields) -> set[str]:
    return {key for key, value in fields.items() if is_number(value.strip())}

"""The Graph Modelling Language: `graph [ node [ id 1 ] edge [ source 1 target 2 ] ]`.

NetworkX's reader refuses many published files, for repeated edges or letters beyond ASCII.
"""

import html
import re
from collections.abc import Iterator
from typing import Any

from qap_runner.formats.containers.parts import Contents, TextFile
from qap_runner.formats.graphs.network import Network
from qap_runner.formats.refusals import Malformed, Unsupported

_START = re.compile(r"^[ \t]*graph\s{0,80}\[\s{0,80}[a-z#\]]", re.IGNORECASE | re.MULTILINE)
_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]]|[^\s\[\]"]+|"')
_MAX_DEPTH = 20
Items = list[tuple[str, Any, int]]  # key, text or further items, line


def open_gml(file: TextFile) -> Contents | None:
    if not _START.search(file.head):
        return None
    source = file.source
    graphs = [value for key, value, _ in _parse(file.text, source) if key == "graph"]
    if len(graphs) != 1 or isinstance(graphs[0], str):
        raise Unsupported(f"{source}: it holds {len(graphs):,} graphs, where one is read")
    network = Network(source, _fields(graphs[0]).get("directed", "0").lower() in ("1", "true"))
    for key, items, line in graphs[0]:
        fields = {} if isinstance(items, str) else _fields(items)
        if key == "node":
            drawn = [_fields(v) for k, v, _ in items if k == "graphics"] if fields else []
            fields |= {axis: one[axis] for one in drawn for axis in "xy" if axis in one}
            node, label = fields.pop("id", ""), fields.pop("label", "") or fields.pop("name", "")
            network.add_node(node, label, fields)
        elif key == "edge":
            if not {"source", "target"} <= fields.keys():
                raise Malformed(source, line, "an edge needs a source and a target")
            a, b = fields.pop("source"), fields.pop("target")
            rest = {name: value for name, value in fields.items() if name not in ("id", "key")}
            network.add_edge(line, a, b, rest)
    return network.contents()


def _fields(items: Items | str) -> dict[str, str]:
    pairs = () if isinstance(items, str) else items
    return {key: value for key, value, _ in pairs if isinstance(value, str)}


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line, counted = 1, 0
    for token in _TOKEN.finditer(text):
        line, counted = line + text.count("\n", counted, token.start()), token.start()
        if token[0][0] != "#":
            yield line, token[0]


def _parse(text: str, source: str) -> Items:
    stack: list[Items] = [[]]
    tokens, line = _tokens(text), 1
    for line, key in tokens:
        if key == "]" and len(stack) > 1:
            stack.pop()
            continue
        value = next(tokens, (line, "]"))[1]
        if key[0] in '[]"' or value in ("]", '"') or len(stack) > _MAX_DEPTH:
            raise Malformed(source, line, f"GML needs a key and its value here, not {key!r:.40}")
        if value == "[":
            stack[-1].append((key, inner := [], line))  # type: ignore[var-annotated]
            stack.append(inner)
        else:
            stack[-1].append((key, _unquoted(value), line))
    if len(stack) > 1:
        raise Malformed(source, line, "the file ends before its brackets are closed")
    return stack[0]


def _unquoted(value: str) -> str:
    if number := re.fullmatch(r'"?(?:np|NP)\.\w+\((.*)\)"?', value):  # NetworkX under NumPy 2
        return number[1]
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), value.strip('"'))

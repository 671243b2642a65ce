"""The graphs of METIS and Chaco: `n m [fmt [ncon]]`, then a line of neighbours for each vertex."""

import re
from collections import Counter

from qap_runner.formats.containers.parts import Contents, TextFile
from qap_runner.formats.graphs.network import Network, whole_numbers
from qap_runner.formats.refusals import Ambiguous, Malformed, offer

_HEADER = re.compile(
    r"(?:[ \t]*(?:%.*)?\n)*[ \t]*(\d{1,9})[ \t]+(\d{1,12})"
    r"(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,3}))?)?[ \t]*\n",
    re.ASCII,
)
_SUFFIXES = (".graph", ".metis", ".mgraph", ".chaco")
Line = tuple[int, list[str]]


def open_metis(file: TextFile) -> Contents | None:
    """Without its extension or its name, only a file that keeps every rule is taken for one."""
    if not (header := _HEADER.match(file.head)):
        return None
    n, is_stated = int(header[1]), file.is_named or file.suffix in _SUFFIXES
    body, top = file.text[header.end() :], header[0].count("\n")
    if not is_stated and not n - 1 <= body.count("\n") <= n + body.count("%") + 50:
        return None
    lines = [(k, x.split()) for k, x in enumerate(body.split("\n"), top + 1) if not _is_comment(x)]
    filled = [words for _, words in lines if words]
    is_list = set(map(len, filled)) in ({2}, {3})
    try:
        network = _read(file.source, header, top, lines)
    except Malformed:
        # Lists of edges are called .graph too. Unlike METIS's, their lines need not number n.
        is_counted = is_list and (len(filled) != n or len(filled) == int(header[2]))
        if file.is_named or (is_stated and not is_counted):
            raise
        return None
    if is_list and not is_stated and len(filled) == int(header[2]):
        readings = {
            f"{file.source}:format=metis": "if each line has a vertex's neighbours",
            f"{file.source}:format=list,heading=yes": "if each is an edge",
        }
        cause = "this could be a METIS graph, or a list under its size"
        raise Ambiguous(f"{file.source}: {cause}. {offer(readings)}")
    return network.contents()


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("%")


def _read(source: str, header: re.Match[str], top: int, lines: list[Line]) -> Network:
    n, m = int(header[1]), int(header[2])
    has_size, has_weights, is_weighted = (digit == "1" for digit in (header[3] or "").zfill(3))
    count = max(int(header[4] or 1), 1) * has_weights
    own = ["communication"] * has_size + [f"size {k + 1}" if k else "size" for k in range(count)]
    network = Network(source, directed=False)
    network.add_numbered(n)
    while len(lines) > n and not lines[-1][1]:
        lines.pop()
    if len(lines) != n:
        raise Malformed(source, top, f"METIS's header states {n:,} vertices, not {len(lines):,}")
    unmatched: Counter[tuple[int, int, str]] = Counter()
    for vertex, (line, words) in enumerate(lines, 1):
        rest = words[len(own) :]
        neighbours = whole_numbers(rest[:: 1 + is_weighted])
        if neighbours is None or len(words) < len(own) or len(rest) % (1 + is_weighted):
            wanted = f"{len(own)} of its own numbers, then " * bool(own) + "its neighbours"
            wanted += ", each with a weight" * is_weighted
            raise Malformed(source, line, f"in METIS's format, a vertex's line has {wanted}")
        if own:
            network.describe(str(vertex), "", dict(zip(own, words, strict=False)))
        for k, other in enumerate(neighbours):
            if not 0 < other <= n or other == vertex:
                cause = f"vertex {vertex} cannot have the neighbour {other}: METIS counts 1 to {n}"
                raise Malformed(source, line, f"{cause}, and has no loops")
            weight = rest[2 * k + 1] if is_weighted else ""
            if vertex < other:
                network.add_edge(
                    line, str(vertex), str(other), {"weight": weight} if weight else {}
                )
                unmatched[vertex, other, weight] += 1
            else:
                unmatched[other, vertex, weight] -= 1
    if odd := next((edge for edge, count in unmatched.items() if count), None):
        cause = f"the edge between {odd[0]} and {odd[1]} should be on both their lines, alike"
        raise Malformed(source, lines[odd[0] - 1][0], cause)
    network.check_count(top, m)
    return network

"""Pajek's networks: `*Vertices`, then `*Arcs`, `*Edges`, their lists, or `*Matrix`."""

import re

from qap_runner.formats.containers.parts import Contents, TextFile
from qap_runner.formats.graphs.network import Network, whole_numbers
from qap_runner.formats.numbers import is_number, is_zero
from qap_runner.formats.refusals import Malformed, Unsupported
from qap_runner.formats.text import lines_of

_START = re.compile(r"^[ \t]*\*vertices[ \t]+\d", re.IGNORECASE | re.MULTILINE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def open_pajek(file: TextFile) -> Contents | None:
    if not _START.search(file.head):
        return None
    network, source = Network(file.source), file.source
    section, n, top = "", 0, 0
    matrix: list[tuple[int, str]] = []
    for line, text in enumerate(lines_of(file.text), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(text)]
        if not words or text.lstrip().startswith(("%", "#", "/*")):
            continue
        if text.lstrip().startswith("*"):
            section = words[0].lower()
            if section == "*vertices" and not n and (size := whole_numbers(words[1:2])):
                network.add_numbered(n := size[0])
            elif section not in _SECTIONS[1:] and (n or section == "*vertices"):
                cause = f"{words[0]:.40} is not read here: save one network alone"
                raise Unsupported(f"{source}:{line}: {cause}")
            top = line if section == "*matrix" else top
        elif section == "*matrix":
            matrix += ((line, word) for word in words)
        elif section in _SECTIONS:
            _read_line(network, section, line, words)
    if top and len(matrix) != n * n:
        raise Malformed(source, top, f"the matrix needs {n * n:,} numbers, not {len(matrix):,}")
    for k, (line, word) in enumerate(matrix):
        if not is_zero(word):
            network.add_edge(line, str(k // n + 1), str(k % n + 1), {"weight": word}, True)
    return network.contents()


def _read_line(network: Network, section: str, line: int, words: list[str]) -> None:
    count = 1 if section == "*vertices" else len(words) if section.endswith("list") else 2
    numbers = whole_numbers(words[:count])
    nodes = list(map(str, numbers or ()))
    if len(nodes) < count or not all(node in network for node in nodes):
        cause = f"expected the numbers of vertices, from 1, not {' '.join(words[:count])!r:.60}"
        raise Malformed(network.source, line, cause)
    if section == "*vertices":
        place = zip("xy", words[2:4] if all(map(is_number, words[2:4])) else (), strict=False)
        network.describe(nodes[0], "".join(words[1:2]), dict(place))
        return
    # What follows a weight, or stands in its place as a word, is how the line is drawn.
    weight = {"weight": words[count]} if words[count:] and not words[count].isalpha() else {}
    for other in nodes[1:]:
        network.add_edge(line, nodes[0], other, weight, section.startswith("*arcs"))

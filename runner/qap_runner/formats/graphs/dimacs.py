"""The graphs of the DIMACS challenges: `p edge n m`, then `e` for an edge or `a` for an arc."""

import re

from qap_runner.formats.containers.parts import Contents, TextFile
from qap_runner.formats.graphs.network import Network, whole_numbers
from qap_runner.formats.refusals import Malformed, Unsupported
from qap_runner.formats.text import lines_of

_PROBLEM = re.compile(r"(?:[ \t]*(?:[c%#].*)?\n)*[ \t]*p[ \t]+(\w+)[ \t]+\d{1,18}[ \t]+\d{1,18}\s")
# What follows the two ends. The PACE challenge's kinds have no letter before an edge.
_FIELDS = {
    **dict.fromkeys(("edge", "edges", "col", "clq", "mat", "sp", "asn"), ("weight",)),
    **dict.fromkeys(("tw", "td", "cep", "ds", "tww"), ("weight",)),
    "max": ("capacity",),
    "min": ("lower", "capacity", "cost"),
}


def open_dimacs(file: TextFile) -> Contents | None:
    if not (problem := _PROBLEM.match(file.head)):
        return None
    source, kind = file.source, problem[1].lower()
    if kind not in _FIELDS:
        raise Unsupported(f"{source}: this is a DIMACS problem of the kind {kind!r}, not a graph")
    network, keys = Network(source), _FIELDS[kind]
    top = stated = listed = 0
    pairs: set[tuple[int, int]] = set()
    others = []
    for line, words in enumerate(map(str.split, lines_of(file.text)), 1):
        if not words or words[0][0] in "c%#":
            continue
        if words[0] == "p" and not top:
            top, stated = line, int(words[3])
            network.add_numbered(int(words[2]))
            continue
        if words[0] in ("n", "v", "d", "x"):
            others.append(line)
            continue
        letter, rest = ("e", words) if words[0].isdecimal() else (words[0], words[1:])
        ends = whole_numbers(rest[:2])
        if letter not in ("e", "a") or not ends or not 2 <= len(rest) <= 2 + len(keys):
            cause = f"expected an edge such as 'e 1 2' or 'a 1 2 5', not {' '.join(words)!r:.60}"
            raise Malformed(source, line, cause)
        listed += 1
        if letter == "e" and len(rest) == 2:  # many files list an edge from both its ends
            if (pair := (min(ends), max(ends))) in pairs:
                continue
            pairs.add(pair)
        fields = dict(zip(keys, rest[2:], strict=False))
        network.add_edge(line, str(ends[0]), str(ends[1]), fields, letter == "a")
    # Collections differ in whether they count an edge once or for each end.
    if stated not in (listed, 2 * listed, len(pairs) or listed):
        raise Malformed(source, top, f"this line states {stated:,} edges, not {listed:,}")
    if stated == 2 * listed:
        network.notes.append(f"line {top} states twice as many edges as are listed")
    if others:
        network.notes.append(f"left out: the lines on nodes, {len(others):,} from line {others[0]}")
    return network.contents()

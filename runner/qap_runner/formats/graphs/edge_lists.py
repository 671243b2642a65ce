"""Lists of edges that say what they are: KONECT's, SNAP's, NetworkX's, and those under `n m`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from qap_runner.formats.containers.parts import Contents, Part, TextFile
from qap_runner.formats.graphs.network import Network, whole_numbers
from qap_runner.formats.grids.delimited import delimited
from qap_runner.formats.grids.grid import Grid, Row
from qap_runner.formats.hints import Hints
from qap_runner.formats.refusals import Malformed, Unsupported
from qap_runner.formats.tables.list_columns import named_ends
from qap_runner.formats.text import lines_of
from qap_runner.text.plain_text import natural_key

_KONECT = re.compile(r"\s*%[ \t]*(sym|asym|bip)[ \t]+\w+[ \t]*\n(?:%[ \t]*(\d{1,18})[ \t\d]*\n)?")
_COMMENTS = re.compile(r"(?:[ \t]*(?:[#%].*)?\n)*")
_DIRECTION = re.compile(
    r"^[#% \t]*(?:an? |this is an? )?(?:(?:un)?weighted,? )?(un)?directed\b(?![:=])"
    r"|^[#% \t]*directed ?[:=] ?(?:(false|no|0)|true|yes|1)\b",
    re.IGNORECASE | re.MULTILINE,
)
_SNAP_SIZE = re.compile(r"Nodes: (\d{1,18}),?\s+Edges: (\d{1,18})", re.IGNORECASE)
_ATTRIBUTES = re.compile(r"(\S+?)[ \t,;]+(\S+?)[ \t,;]+\{(('[^'\n]*': .*)?)\}[ \t]*$", re.MULTILINE)
_ATTRIBUTE = re.compile(
    r"""'([^']*)': (?:np\.\w+\(([^()]*)\)|'([^']*)'|"([^"]*)"|([(\[][^()\[\]]*[)\]]|[^,'"(\[{]+))"""
    r"(?:, |$)"
)
_SIZE = re.compile(r"[ \t]*(\d{1,9})[ \t,]+(\d{1,9})[ \t]*\n", re.ASCII)


def open_konect(file: TextFile) -> Contents | None:
    """`% sym weighted`, then from, to, weight and time. The sides of `bip` are numbered apart."""
    if not (top := _KONECT.match(file.head)):
        return None
    network, edges = Network(file.source, top[1] == "asym"), []
    sides = ("left ", "right ") if top[1] == "bip" else ("", "")
    for line, words in _lines(file.text):
        if not 2 <= len(words) <= 4:
            raise Malformed(file.source, line, "expected from, to, and perhaps weight and time")
        fields = dict(zip(("weight", "timestamp"), words[2:], strict=False))
        edges.append((line, sides[0] + words[0], sides[1] + words[1], fields))
    _fill(network, edges)
    if top[2] and int(top[2]) != len(edges):
        network.notes.append(f"it states {int(top[2]):,} edges, and has {len(edges):,}")
    return network.contents()


def open_networkx(file: TextFile) -> Contents | None:
    """`a b {'weight': 3}`, as `write_edgelist` has it. The file does not say its direction."""
    if not _ATTRIBUTES.match(file.head[len(_comments(file)) :][:2000]):
        return None
    if _is_adjacency(file):
        raise Unsupported(f"{file.source}: this list of neighbours is not read: write its edges")
    network, edges = Network(file.source, _direction(file)), []
    for line, text in enumerate(lines_of(file.text), 1):
        if not text.strip() or text.startswith("#"):
            continue
        found = _ATTRIBUTES.match(text) if len(text) < 2000 else None
        if not found or _ATTRIBUTE.sub("", found[3]):
            cause = "NetworkX's list needs two names without blanks, then {'key': value, ...}"
            raise Malformed(file.source, line, cause)
        fields = {key: "".join(value) for key, *value in _ATTRIBUTE.findall(found[3])}
        edges.append((line, found[1], found[2], fields))
    _fill(network, edges)
    return network.contents()


def open_adjacency(file: TextFile) -> Contents | None:
    """A node and its neighbours on each line, as NetworkX's `write_adjlist` has it."""
    if not (file.is_named or _is_adjacency(file)):
        return None
    network, lines = Network(file.source, _direction(file)), list(_lines(file.text))
    if line := next((k for k, words in lines if any("{" in word for word in words)), 0):
        cause = "NetworkX's multiline list of neighbours is not read: use write_edgelist"
        raise Unsupported(f"{file.source}:{line}: {cause}")
    for node in _in_order([node for _, words in lines for node in words]):
        network.add_node(node)
    for line, (node, *neighbours) in lines:
        for other in neighbours:
            network.add_edge(line, node, other, {})
    return network.contents()


def open_counted(file: TextFile) -> Contents | None:
    """`n m`, then m edges. Where that line could be an edge too, it is left to the tables."""
    start = len(_comments(file))
    if not (size := _SIZE.match(file.head, start)) or file.hints.heading is False:
        return None
    n, m = int(size[1]), int(size[2])
    if file.text.count("\n") < m:
        return None
    (top, _), *lines = islice(_lines(file.text.replace(",", " ")), m + 2)
    widths = {len(words) for _, words in lines}
    ends = whole_numbers([word for _, words in lines for word in words[:2]])
    if len(lines) != m or widths not in ({2}, {3}) or not ends:
        return None
    first = min(1, *ends)
    is_an_edge = widths == {2} and (n != m < n + first or max(ends) < n + first - 1)
    is_matrix = n == m and widths == {n}
    if max(ends) >= n + first or is_matrix or (is_an_edge and not file.hints.heading):
        return None
    network = Network(file.source, _direction(file))
    network.add_numbered(n, first)
    note = f"line {top} is read as the numbers of nodes and edges"
    for (line, words), a, b in zip(lines, ends[::2], ends[1::2], strict=True):
        network.add_edge(line, str(a), str(b), {"third": words[2]} if words[2:] else {})
    # As coordinates or fixed costs, the first line is a row like the others.
    table = partial(delimited, file.text, file.source)
    others = [Part("", table, role=role) for role in ("sites", "linear")]
    return Contents([Part("", partial(_noted, network, note)), *others])


def _noted(network: Network, note: str) -> Grid:
    return replace(network.grid(), notes=(note,))


def open_commented(file: TextFile) -> Contents | None:
    """A table under comments that give its direction or its heading, as SNAP's do."""
    comments, directed = _comments(file), _direction(file)
    last = comments.rstrip().rpartition("\n")[2].lstrip("#% \t")
    words = re.split(r"\s*[,;\t]\s*" if re.search(r"[,;\t]", last) else " +", last)
    top = comments.rstrip().count("\n") + 1
    header = Row(top, words) if named_ends(Row(top, words), [Row(0, [""])]) else None
    if directed is None and header is None:
        return None

    stated, body = _SNAP_SIZE.search(comments), file.text[len(comments) :]
    count = sum(bool(line.strip()) for line in lines_of(body)) if stated else 0

    def load() -> Grid:
        grid = delimited("\n" * comments.count("\n") + body, file.source)
        first, heading = grid.filled[:1], False if stated and int(stated[2]) == count else None
        if header and first and first[0].width == header.width and not named_ends(first[0], first):
            rows = [header if row.line == top else row for row in grid.rows]
            grid, heading = replace(grid, rows=rows), None
        layout = "list" if stated else ""
        return replace(grid, hints=Hints(layout, heading, directed=directed))

    is_short = stated and count < int(stated[2])
    notes = (f"it states {stated[2]} edges, and has only {count}",) if stated and is_short else ()
    return Contents([Part("", load)], notes=notes)


def _comments(file: TextFile) -> str:
    return "".join(_COMMENTS.findall(file.head)[:1])


def _direction(file: TextFile) -> bool | None:
    said = {not any(found) for found in _DIRECTION.findall(_comments(file))}
    return said.pop() if len(said) == 1 else None


def _is_adjacency(file: TextFile) -> bool:
    is_stamped = re.match(r"#.*\n# GMT \w{3} \w{3} .*\n#.*\n", file.head) is not None
    return is_stamped or file.suffix == ".adjlist"


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, words in enumerate(map(str.split, lines_of(text)), 1):
        if words and words[0][0] not in "#%":
            yield line, words


def _in_order(nodes: list[str]) -> list[str]:
    """Numbers go in their order, and words in the order of appearance."""
    once = list(dict.fromkeys(nodes))
    return sorted(once, key=natural_key) if whole_numbers(once) else once


def _fill(network: Network, edges: list[tuple[int, str, str, dict[str, str]]]) -> None:
    for node in _in_order([node for edge in edges for node in edge[1:3]]):
        network.add_node(node)
    for edge in edges:
        network.add_edge(*edge)

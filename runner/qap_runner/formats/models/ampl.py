"""The data of AMPL and GNU MathProg: `param` as a table, as a list, or as several columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby, product

from qap_runner.formats.containers.parts import Contents, Part, TextFile
from qap_runner.formats.containers.records import from_records
from qap_runner.formats.graphs.network import Network, whole_numbers
from qap_runner.formats.grids.grid import Exact, Grid
from qap_runner.formats.numbers import is_number
from qap_runner.formats.refusals import Malformed, Unsupported

MAX_AMPL, _MOST_FILLED = 2**25, 1000
_START = re.compile(r"^[ \t]*param[\s:][^;]{0,2000}?:=", re.MULTILINE)
_TOKEN = re.compile(r"""#.*|/\*(?s:.*?)(?:\*/|\Z)|"[^"\n]*"|'[^'\n]*'|:=|[;:\[\](){}*]|"""
                    r"""[^\s,;:\[\](){}*#"']+""")  # fmt: skip
Token = tuple[int, str]  # with its line
Key = tuple[str, ...]


@dataclass
class _Parameter:
    """`cause` says why its statement could not be read. That matters only if it is chosen."""

    default: str | None = None
    values: dict[Key, Token] = field(default_factory=dict)
    cause: Malformed | None = None

    @property
    def arity(self) -> int:
        return len(next(iter(self.values), ()))


def open_ampl(file: TextFile) -> Contents | None:
    if not _START.search(file.head) and not file.is_named:
        return None
    source = file.source
    if len(file.text) > MAX_AMPL:
        raise Unsupported(f"{source}: AMPL's data is read up to {MAX_AMPL:,} characters: use CSV")
    sets: dict[str, list[str]] = {}
    parameters: dict[str, _Parameter] = {}
    for (line, word), *rest in _statements(file.text, source):
        words = [word for _, word in rest]
        if word == "set" and words[1:2] == [":="]:
            sets[words[0]] = list(map(_name, words[2:]))
        elif word == "param" and ":=" in words and "{" not in words:
            _read_statement(rest, parameters, source, line)
    sizes = [one.values[()][1] for one in parameters.values() if () in one.values]
    known = [members for members in sets.values() if "(" not in members]
    counts = [n for size in sizes for n in whole_numbers([size]) or ()]
    parts = []
    for name, one in parameters.items():
        load = partial(_matrix, one, f"{source}:{name}", known, counts)
        is_size = not one.arity and any(_states_size(one, other) for other in parameters.values())
        parts.append(Part(name, load, one.arity == 2 or bool(one.cause), not is_size))
    if columns := {name: one for name, one in parameters.items() if one.arity == 1}:
        parts.append(Part("nodes", partial(_columns, columns, source), True, False, "sites"))
    for name in (name for name, members in sets.items() if "(" in members):
        parts.append(Part(name, partial(_matrix, _Parameter(), f"{source}:{name}", [], []), False))
    return Contents(parts, "parameter")


def _states_size(scalar: _Parameter, other: _Parameter) -> bool:
    size = len({name for key in other.values for name in key})
    return [value for _, value in scalar.values.values()] == [str(size)]


def _name(word: str) -> str:
    return word.strip("\"'")


def _statements(text: str, source: str) -> Iterator[list[Token]]:
    statement: list[Token] = []
    line, counted = 1, 0
    for token in _TOKEN.finditer(text):
        line, counted = line + text.count("\n", counted, token.start()), token.start()
        if token[0] == ";" and statement:
            yield statement
            statement = []
        elif not token[0].startswith(("#", "/*", ";")):
            statement.append((line, token[0]))
    if statement and statement[0][1] in ("param", "set"):
        raise Malformed(source, line, "the file ends before the ; of its last statement")


def _read_statement(
    tokens: list[Token], parameters: dict[str, _Parameter], source: str, line: int
) -> None:
    words = [word for _, word in tokens]
    default = None
    if "default" in words[:2]:
        at = words.index("default")
        default = words[at + 1]
        del tokens[at : at + 2], words[at : at + 2]
    if ":=" not in words[1:]:
        raise Malformed(source, line, "expected 'param NAME := ...'")
    start = words.index(":=")
    # In `param : SET : a b :=`, each row has its key and then a value for each name.
    names = " ".join(words[:start]).rpartition(":")[2].split() if words[0] == ":" else words[:1]
    found = [parameters.setdefault(name, _Parameter(default)) for name in names]
    try:
        if words[0] == ":":
            entries = _listed(tokens[start + 1 :], len(names), (1, 2), source)
        else:
            entries = _entries(tokens[1:], source)
        for key, values in entries:
            for one, value in zip(found, values, strict=True):
                if key in one.values or (one.values and len(key) != one.arity):
                    raise Malformed(source, value[0], f"[{', '.join(key):.60}] does not fit here")
                one.values[key] = value
    except Malformed as error:
        for one in found:
            one.cause = error


def _entries(tokens: list[Token], source: str) -> Iterator[tuple[Key, list[Token]]]:
    """Tables after `:`, lists, and slices such as `[a,*]`, in any mix."""
    marks = [k for k, (_, word) in enumerate(tokens) if word in (":", ":=", "[", "]", "(", ")")]
    template: list[str] | None = None
    columns: list[str] = []
    is_turned = False
    for start, end in zip(marks, [*marks[1:], len(tokens)], strict=True):
        (line, mark), body = tokens[start], tokens[start + 1 : end]
        if mark == "[":
            template, columns = [_name(word) for _, word in body], []
        elif mark == "(":
            is_turned = True
        elif mark == ":":
            columns = [_name(word) for _, word in body]
        elif columns:
            if len(body) % (len(columns) + 1):
                cause = f"each row of this table needs a name and {len(columns):,} values"
                raise Malformed(source, line, cause)
            for k in range(0, len(body), len(columns) + 1):
                for column, value in zip(columns, body[k + 1 : k + 1 + len(columns)], strict=True):
                    key = (_name(body[k][1]), column)[:: -1 if is_turned else 1]
                    yield _filled(template, key, source, line), [value]
        elif body:
            arities = (template.count("*"),) if template else (1, 2) if body[1:] else (0,)
            for key, values in _listed(body, 1, arities, source):
                yield _filled(template, key, source, line), values


def _filled(template: list[str] | None, key: Key, source: str, line: int) -> Key:
    if template and template.count("*") != len(key):
        raise Malformed(source, line, f"this slice needs {len(key)} stars")
    free = iter(key)
    return tuple(next(free) if word == "*" else word for word in template) if template else key


def _listed(
    tokens: list[Token], count: int, arities: tuple[int, ...], source: str
) -> Iterator[tuple[Key, list[Token]]]:
    """Only the model says how many names make a key. Here it is the number that fits."""
    lengths = [len(list(run)) for _, run in groupby(tokens, lambda token: token[0])]
    fitting = {}
    for arity in (a for a in arities if not len(tokens) % (a + count)):
        rows = [tokens[k : k + arity + count] for k in range(0, len(tokens), arity + count)]
        found = {tuple(_name(word) for _, word in row[:arity]): row[arity:] for row in rows}
        numbers = all(is_number(v) or v == "." for row in found.values() for _, v in row)
        if len(arities) == 1 and len(found) < len(rows):
            break
        if len(arities) == 1 or (numbers and len(found) == len(rows)):
            fitting[arity] = found
    if len(fitting) > 1:
        fitting = {
            a: one for a, one in fitting.items() if not any(k % (a + count) for k in lengths)
        }
    if len(fitting) != 1:
        cause = "expected a line for each entry: one or two names, then numbers"
        raise Malformed(source, tokens[0][0] if tokens else 0, cause)
    return iter(fitting.popitem()[1].items())


def _matrix(one: _Parameter, source: str, sets: list[list[str]], sizes: list[int]) -> Grid:
    """Members that no entry names come from the smallest set, or 1..n, that has all the others."""
    if one.cause:
        raise one.cause
    if one.arity != 2:
        raise Unsupported(f"{source}: it has {one.arity} subscripts, and a matrix has two")
    sides = [list(dict.fromkeys(key[k] for key in one.values)) for k in (0, 1)]
    nodes = list(dict.fromkeys(sides[0] + sides[1]))
    if numbers := whole_numbers(nodes):
        nodes.sort(key=int)
        sizes = [] if max(numbers) in sizes or len(sizes) != 1 else sizes
        sets = sets or [list(map(str, range(1, n + 1))) for n in sizes if n <= _MOST_FILLED]
    if covering := [members for members in sets if set(nodes) <= set(members)]:
        covering.sort(key=len)
        sides = [nodes := list(dict.fromkeys(covering[0]))] * 2
    elif set(sides[0]) & set(sides[1]):
        sides = [nodes] * 2
    network = Network(source, directed=True)
    for node in nodes:
        network.add_node(node)
    values = {key: token for key, token in one.values.items() if token[1] != "."}
    if one.default is not None and len(nodes) <= _MOST_FILLED:
        line = next(iter(one.values.values()))[0]
        values = dict.fromkeys(product(*sides), (line, one.default)) | values
    elif one.default not in (None, "0"):
        raise Unsupported(f"{source}: a default is filled in only up to n = {_MOST_FILLED:,}")
    for (a, b), (line, value) in values.items():
        network.add_edge(line, a, b, {"value": value})
    return network.grid(is_part=True)


def _columns(parameters: dict[str, _Parameter], source: str) -> Grid:
    records: dict[str, dict[str, str]] = {}
    for title, one in parameters.items():
        for (name,), (_, value) in one.values.items():
            records.setdefault(name, {"name": name})[title] = Exact(value)
    return from_records(list(records.values()), f"{source}:nodes", True)

"""The keys of an entry of `instances`, and which of them go together."""

import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from qap_heuristics.distances import METRICS, Distances, from_text
from qap_runner.errors import InputError, near_match
from qap_runner.files.paths import split_choice
from qap_runner.formats.hints import Dialect
from qap_runner.formats.numbers import BadNumber, is_number, parse_number

KEYS = (
    *("path", "name", "flow", "distance", "sites", "metric", "linear", "maximize", "weights"),
    *("best_known", "decimal", "encoding", "case_sensitive"),
    *("capacity", "sizes", "terms", "rules", "zones", "floor_cost", "lifts", "types"),
)
SOURCES = {"flow", "distance"}, {"flow", "sites"}, {"flow", "distance", "sites"}
Selector = str | Mapping[str, Any]

_FILE_KEYS = ("flow", "distance", "sites", "linear")
_TABLE_KEYS = ("capacity", "sizes", "rules", "zones")
_FOR_SOLVE = ("start", "max_moves", "move_cost", "alternatives", "pinned", "pin")
_NEEDS = {"sizes": "capacity", "lifts": "floor_cost", "floor_cost": "sites"}
_SWITCHES = ("maximize", "case_sensitive")


def fields_of(entry: Selector) -> dict[str, Any]:
    """InputError if a key or a value is wrong. An instance given by its name has that as `path`."""
    given = {"path": entry} if isinstance(entry, str) else entry
    fields = {key: _value(key, value) for key, value in given.items()}
    sources = fields.keys() & {"path", "flow", "distance", "sites"}
    if not sources and "name" in fields:
        fields["path"] = fields.pop("name")
    elif sources not in ({"path"}, *SOURCES):
        raise InputError(
            "an instance needs either 'path', or both 'flow' and 'distance' "
            "(or 'sites' in its place)"
        )
    if "metric" in fields and "sites" not in fields:
        raise InputError("a metric is for coordinates: give them with --sites (`sites:`)")
    if "distance" in fields and (idle := fields.keys() & {"metric", "floor_cost", "lifts"}):
        raise InputError(f"{min(idle)} would change nothing, since the distances are given")
    for key, needed in _NEEDS.items():
        if key in fields and needed not in fields:
            raise InputError(f"`{key}` needs `{needed}` (--{needed.replace('_', '-')})")
    return fields


def files_of(fields: Mapping[str, Any], base: Path) -> list[Path]:
    """The files that hold the matrices, whether or not they exist."""
    terms = (one for term in (*fields.get("terms", ()), fields.get("types", ())) for one in term)
    further = [split_choice(one, base)[0] for one in terms if not computed_distances(one, base)]
    return [path for _, path, _ in _files(fields, base)] + further


def with_paths(
    fields: Mapping[str, Any], base: Path, written: Callable[[Path], str]
) -> dict[str, Any]:
    """`fields` with the files of the matrices spelled anew, for a config in another folder."""

    def respelled(path: Path, choice: str) -> str:
        return written(path) + (f":{choice}" if choice else "")

    anew: dict[str, Any] = {key: respelled(path, part) for key, path, part in _files(fields, base)}
    if "types" in fields:
        anew["types"] = [respelled(*split_choice(one, base)) for one in fields["types"]]
    return dict(fields) | anew


def dialect_of(fields: Mapping[str, Any]) -> Dialect:
    said = {key: fields[key] for key in (*_SWITCHES, "weights") if key in fields}
    return replace(Dialect.named(fields.get("decimal"), fields.get("encoding")), **said)


def computed_distances(written: str, base: Path) -> Distances | None:
    """Those that the text spells, as in `grid:28x35`, unless a file has that name."""
    if os.path.lexists(base / written):
        return None
    try:
        return from_text(written)
    except ValueError as error:
        raise InputError(f"distance: {error}") from None


def written_files(fields: Mapping[str, Any], base: Path) -> dict[str, str]:
    """What names a file, by key."""
    computed = {"distance"} if computed_distances(fields.get("distance", ""), base) else set()
    return {key: fields[key] for key in _FILE_KEYS if key in fields.keys() - computed}


def _files(fields: Mapping[str, Any], base: Path) -> Iterator[tuple[str, Path, str]]:
    tables = {key: str(fields[key]) for key in _TABLE_KEYS if key in fields}
    tables = {key: written for key, written in tables.items() if not is_number(written)}
    for key, written in (written_files(fields, base) | tables).items():
        yield key, *split_choice(written, base)


def _weights(value: Any) -> dict[str, int | float]:
    """From a mapping, or from `A=4,X=-4`."""
    if isinstance(value, str):
        pairs = [re.split("[=:]", item, maxsplit=1) for item in re.split("[,;]", value)]
    else:
        pairs = [list(item) for item in value.items()] if isinstance(value, Mapping) else []
    if not pairs or any(len(pair) != 2 for pair in pairs):
        raise InputError(f"weights should read like A=4,E=3,X=-4, not {value!r:.60}")
    weights: dict[str, int | float] = {}
    for written, weight in pairs:
        if not (letter := str(written).strip()) or is_number(letter) or letter in weights:
            raise InputError(f"weights: {letter!r:.40} is no letter, or has two weights")
        try:
            weights[letter] = parse_number(str(weight).strip())
        except BadNumber as error:
            raise InputError(f"weights: for {letter}, {error}") from None
    return weights


def _value(key: str, value: Any) -> Any:
    if key in _FOR_SOLVE:
        raise InputError(
            f"{key!r} is for one answer, from `qap solve`. An experiment compares heuristics on "
            "the plain QAP, each from starts of its own"
        )
    if key not in KEYS:
        hint = near_match(key, KEYS) or f" The keys are {', '.join(KEYS)}."
        raise InputError(f"unknown key {key!r}.{hint}")
    if key == "best_known":
        return _cost(value)
    if key == "weights":
        return _weights(value)
    if key == "terms":
        pairs = value if isinstance(value, list | tuple) else [value]
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
            raise InputError(f"terms should be pairs of a flow and a distance, not {value!r:.60}")
        return [tuple(_value("flow", one) for one in pair) for pair in pairs]
    if key == "types":
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise InputError(f"types should be a pair of files, not {value!r:.60}")
        return [_value("flow", one) for one in value]
    if key == "lifts":
        lifts = value if isinstance(value, list | tuple) else [value]
        points = [one if isinstance(one, list | tuple) else str(one).split(",") for one in lifts]
        return [[_number("a lift's coordinate", x) for x in point] for point in points]
    if key == "floor_cost" or (key in ("capacity", "sizes") and not isinstance(value, str)):
        return _number(key, value)
    if key in _SWITCHES:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {value!r:.60}")
        return value
    if not isinstance(value, str) or not value.strip() or re.search(r"[\0-\x1f]", value):
        raise InputError(f"{key} must be one line of text, not {value!r:.60}")
    if key == "metric":
        if (metric := value.strip().lower()) not in METRICS:
            raise InputError(f"metric must be {' or '.join(METRICS)}, not {value!r:.60}")
        return metric
    return value


def _number(what: str, value: Any) -> int | float:
    try:
        return parse_number(str(value).strip())
    except BadNumber:
        raise InputError(f"{what} must be a number, not {value!r:.60}") from None


def _cost(value: Any) -> int | float:
    if type(value) not in (int, float) or not abs(value) < math.inf:
        raise InputError(f"best_known must be a number such as 1234, not {value!r:.60}")
    if abs(value) >= 2**63 and type(value) is int:
        raise InputError("best_known is past 64 bits")
    return int(value) if value == int(value) and abs(value) < 2**53 else value

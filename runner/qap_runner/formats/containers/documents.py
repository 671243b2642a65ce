"""JSON and YAML text as dicts, lists and cells."""

import json
import re
from collections import Counter
from typing import Any

from qap_runner.errors import InputError
from qap_runner.formats.containers.nested import open_nested
from qap_runner.formats.containers.parts import Contents, TextFile
from qap_runner.formats.containers.printed import open_printed
from qap_runner.formats.grids.grid import Exact

# Parsed, they take ten to fifty times the memory.
MAX_JSON, MAX_YAML = 2**27, 2**24
_MAX_DEPTH, _MOST_REPEATED = 20, 100_000
_JSON = re.compile(r"""\s*(\{\s*(["'}]|\w+\s*:)|\[\s*([\[{"\]]|[-\d][-\d.eE+]*\s*(,|\]\s*$)|$))""")
_KEY = r"""(?:[\w][\w .-]{0,60}|"[^"\n]*"|'[^'\n]*')"""
_YAML_START = re.compile(rf"(?:[ \t]*(?:#.*)?\n)*(?:---|%YAML|-\s|{_KEY}:\s)")
_YAML_BODY = re.compile(
    rf"""^\ *-\ +(?:[\[{{]|{_KEY}:\s)                # a list of lists or of mappings
       | ^\ *-\ +-\ \S+\n\ +-\ \S+$ | ^\ *-\ *\n\ +-\ \S+$
       | ^{_KEY}:\ +&\w+\s | ^{_KEY}:\s*(?:\{{\s*[\w"']|\[\s*[\[{{])
       | ^{_KEY}:\ *\n\ *-\ \S+\n\ *-\ \S+$ | ^{_KEY}:\ *\[[^]\n]*,[^]]*\]\ *\n{_KEY}:\ *\[
       | ^{_KEY}:\ *\n\ +{_KEY}:\s""",
    re.MULTILINE | re.VERBOSE,
)


def open_json(file: TextFile) -> Contents | None:
    """Also a record on each line. None for other text."""
    text, source = file.text, file.source
    if not (_JSON.match(text[:4096]) or file.is_named or file.suffix in (".json", ".jsonl")):
        return None
    if len(text) > MAX_JSON:
        raise InputError(f"{source}: JSON is read up to {MAX_JSON:,} characters: use CSV or npz")
    try:
        return open_nested(_from_json(text, source), source)
    except json.JSONDecodeError as error:
        is_list = text.lstrip().startswith("[") and "{" not in text
        if (is_list or text.lstrip().startswith("{{")) and (found := open_printed(text, source)):
            return found
        if not (_JSON.match(text[:4096]) or file.is_named):
            return None
        if "'" in text or re.match(r"\s*\[?\s*\{\s*\w+\s*:", text):  # as Python or YAML write it
            return open_nested(_from_yaml(text, source), source)
        raise InputError(f"{source}:{error.lineno}: this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: this JSON is nested too deeply") from None


def open_yaml(file: TextFile) -> Contents | None:
    text, source, head = file.text, file.source, file.head
    if not (_YAML_START.match(head) or file.is_named):
        return None
    if not (_YAML_BODY.search(head) or file.is_named or file.suffix in (".yaml", ".yml")):
        return None
    # NumPy prints no commas, and YAML would take each row for one word.
    if re.search(r"\[\[ *[-\d.]+ +[-\d]", head) and (found := open_printed(text, source)):
        return found
    return open_nested(_from_yaml(text, source), source)


def _from_json(text: str, source: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(made := dict(pairs)) < len(pairs):
            ((again, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{source}: the key {again!r} appears twice in one object")
        return made

    decoder = json.JSONDecoder(
        object_pairs_hook=mapping, parse_int=str, parse_float=Exact, parse_constant=str
    )
    values, end, filled = [], 0, re.compile(r"\S")
    while start := filled.search(text, end):
        value, end = decoder.raw_decode(text, start.start())
        values.append(value)
    if len(values) > 1 and any(
        type(value) is list and value and type(value[0]) in (list, dict) for value in values
    ):
        return {str(k): value for k, value in enumerate(values, 1)}
    return values[0] if len(values) == 1 else values


def _from_yaml(text: str, source: str) -> Any:
    """Built from events: a scalar stays text, so that `no` and `010` are names like any other."""
    import yaml

    if len(text) > MAX_YAML:
        raise InputError(f"{source}: YAML is read up to {MAX_YAML:,} characters: use CSV or JSON")
    stack: list[list[Any]] = [[]]
    opened: list[tuple[str | None, int]] = []
    anchors: dict[str | None, tuple[Any, int]] = {}
    count = 0  # of values, with aliases written out
    try:
        for event in yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            place = f"{source}:{event.start_mark.line + 1}" if event.start_mark else source
            count += 1
            if isinstance(event, yaml.ScalarEvent):
                stack[-1].append(_scalar(event.value, is_plain=not event.style))
                anchors[event.anchor] = stack[-1][-1], 1
            elif isinstance(event, yaml.AliasEvent):
                value, size = anchors.get(event.anchor, (None, 0))
                if not size or (count := count + size) > 4 * len(text) + _MOST_REPEATED:
                    raise InputError(f"{place}: this alias is unknown, or repeats too much")
                stack[-1].append(value)
            elif isinstance(event, yaml.CollectionStartEvent):
                if len(stack) > _MAX_DEPTH:
                    raise InputError(f"{place}: this YAML is nested too deeply")
                stack.append([])
                opened.append((event.anchor, count))
            elif isinstance(event, yaml.CollectionEndEvent):
                items, (anchor, before) = stack.pop(), opened.pop()
                is_list = isinstance(event, yaml.SequenceEndEvent)
                stack[-1].append(items if is_list else _mapping(items, place))
                anchors[anchor] = stack[-1][-1], count - before
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{source}:{mark.line + 1}" if mark else source
        raise InputError(
            f"{place}: this is not valid YAML: {getattr(error, 'problem', error)}"
        ) from None
    documents = [document for document in stack[0] if document is not None]
    return documents[0] if len(documents) == 1 else {str(k): d for k, d in enumerate(documents, 1)}


def _scalar(text: str, is_plain: bool) -> str | bool | None:
    if not is_plain:
        return text
    if text in ("", "~", "null", "Null", "NULL"):
        return None
    if text in ("true", "false", "True", "False"):
        return text.lower() == "true"
    return Exact(text) if re.fullmatch(r"[-+]?\d*\.\d+([eE][-+]?\d+)?", text) else text


def _mapping(items: list[Any], place: str) -> dict[str, Any]:
    made: dict[str, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if isinstance(key, list | dict):
            raise InputError(f"{place}: above this line, a key is a list or a mapping")
        if str(key) in made:
            raise InputError(f"{place}: above this line, the key {key!s:.40} appears twice")
        made[str(key)] = value
    return made

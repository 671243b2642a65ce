"""Write the reference of Python names, commands and config keys from the code."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import typer

import qap_heuristics
import qap_runner
from qap_heuristics import families
from qap_runner.cli import app
from qap_runner.commands.tune.model import TuningConfig
from qap_runner.config.model import Config

FOLDER = Path(__file__).parent / "reference"
UNDESCRIBED = "(undescribed)"

_HEAD = "<!-- Written by docs/generate.py. Edit the code, and run `make docs`. -->"
_ARGUMENT = re.compile(r"^(\w+(?:, \w+)*): ", re.MULTILINE)


def pages() -> dict[Path, str]:
    makers = {"python": _python, "commands": _commands, "config-keys": _keys}
    return {
        FOLDER / f"{name}.md": "\n\n".join([_HEAD, *make()]) + "\n" for name, make in makers.items()
    }


def _python() -> Iterator[str]:
    yield "# Python names"
    for package in (qap_heuristics, qap_runner):
        yield f"## {package.__name__}"
        for name in sorted(package.__all__, key=lambda name: (name[0].isupper(), name)):
            yield from _documented(name, getattr(package, name))
    yield f"## {families.__name__}"
    for value in (*families.FAMILIES.values(), families.Generated):
        yield from _documented(value.__name__, value)


def _documented(name: str, value: Any) -> Iterator[str]:
    yield f"### {name}"
    is_called = not (inspect.isclass(value) and issubclass(value, Exception))
    if is_called and not getattr(value, "_is_protocol", False):
        yield f"```text\n{_call(name, value)}\n```"
    yield _prose(value)
    if inspect.isclass(value) and (members := list(_members(value))):
        yield _table(("Member", "Gives"), members)


def _members(kind: type) -> Iterator[tuple[str, str]]:
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name, member in vars(kind).items():
        if name.startswith("_") or name in fields:
            continue
        if inspect.isfunction(member):
            yield f"`{_call(name, member)}`", _prose(member)
        elif isinstance(member, property | cached_property):
            yield f"`{name}`", _prose(member, kind, name)


def _call(name: str, value: Any) -> str:
    parameters = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(value).parameters.values()
        if one.name != "self" and not one.name.startswith("_")
    ]
    call = f"{name}{inspect.Signature(parameters)}"
    return re.sub(r"(.{55,80},) ", "\\1\n    ", call) if len(call) > 82 else call


def _prose(value: Any, kind: type | None = None, name: str = "") -> str:
    """A docstring, with its `argument: meaning` lines as a list."""
    inherited = (getattr(base, name, None) for base in (kind.__mro__[1:] if kind else ()))
    text = inspect.getdoc(value) or next((b.__doc__ for b in inherited if b and b.__doc__), None)
    if not text or text.startswith(f"{getattr(value, '__name__', '')}("):
        return UNDESCRIBED
    return _ARGUMENT.sub(lambda names: f"- `{names[1].replace(', ', '`, `')}`: ", text)


def _commands() -> Iterator[str]:
    command = typer.main.get_command(app)
    yield from ("# Commands", f"{command.help} {command.epilog}")
    yield from _subcommands("qap", command, {})


def _subcommands(name: str, group: Any, seen: dict[tuple[str, str], str]) -> Iterator[str]:
    """An option that an earlier command describes in the same words is only named."""
    for word, command in group.commands.items():
        whole = f"{name} {word}"
        yield from (f"## {whole}", _escaped(inspect.cleandoc(command.help or UNDESCRIBED)))
        rows, shared = [], {}
        for one in command.params:
            flags = "`, `".join(one.opts + one.secondary_opts)
            if one.param_type_name == "argument":
                flags = one.metavar or one.name.upper()
            elif not one.is_flag and one.metavar:
                flags += f" {one.metavar}"
            row = f"`{flags}`", _escaped(one.help or UNDESCRIBED)
            if getattr(one, "hidden", False):
                continue
            if (first := seen.setdefault(row, whole)) == whole:
                rows.append(row)
            else:
                shared.setdefault(first, []).append(row[0])
        if rows:
            yield _table(("Argument", "Meaning"), rows)
        for first, options in shared.items():
            yield f"As for [{first}](#{first.replace(' ', '-')}): {', '.join(options)}."
        if hasattr(command, "commands"):
            yield from _subcommands(whole, command, seen)


def _keys() -> Iterator[str]:
    yield from ("# Config keys", "[Configs](config.md) says how the keys work together.")
    seen: set[tuple[str, str]] = set()
    for title, model in (("An experiment", Config), ("A tuning", TuningConfig)):
        schema = model.model_json_schema()
        rows = list(_rows("", schema, schema["$defs"], seen))
        yield from (f"## {title}", _table(("Key", "Meaning", "Default"), rows))


def _rows(
    path: str, schema: Any, definitions: Any, seen: set[tuple[str, str]]
) -> Iterator[tuple[str, str, str]]:
    """A section's keys are listed where it first occurs."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for inner in (*schema.get("anyOf", ()), schema.get("items")):
        yield from _rows(path, inner, definitions, seen)
    yield from _rows(f"{path}NAME.", schema.get("additionalProperties"), definitions, seen)
    keys = schema.get("properties", {})
    if (section := (schema.get("title", ""), " ".join(keys))) in seen:
        return
    seen.add(section)
    for key, inner in keys.items():
        default = inner.get("default")
        shown = "" if default in (None, [], {}) else f"`{str(default).lower()}`"
        meaning = _escaped(inner.get("description", UNDESCRIBED))
        if words := inner.get("enum"):
            meaning += f" One of `{'`, `'.join(words)}`."
        yield f"`{path}{key}`", meaning, shown
        yield from _rows(f"{path}{key}.", inner, definitions, seen)


def _escaped(text: str) -> str:
    """Help is plain text, but for what stands between backticks."""
    return re.sub(r"(`[^`]*`)|([*<\[])", lambda found: found[1] or f"\\{found[2]}", text)


def _table(columns: tuple[str, ...], rows: list[Any]) -> str:
    lines = (columns, ["---"] * len(columns), *rows)
    cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")

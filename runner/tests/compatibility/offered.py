"""All that programs may rely on, a line each. Run this file to add what is new to offered.txt."""

import dataclasses
import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import typer

import qap_heuristics
import qap_runner
from qap_heuristics import families
from qap_heuristics.registry import NAMES, heuristic_class
from qap_runner.cli import app
from qap_runner.commands.tune.model import TuningConfig
from qap_runner.config.model import Config
from qap_runner.instances.entry import KEYS
from qap_runner.report import write_report
from qap_runner.results.rows import StartRow, SummaryRow, TrialRow

STORED = Path(__file__).with_name("offered.txt")


def offered():
    return {*_python(), *_command("qap", typer.main.get_command(app)), *_keys(), *_columns()}


def _python():
    packages = [qap_heuristics, qap_runner]
    for top in list(packages):
        found = pkgutil.walk_packages(top.__path__, f"{top.__name__}.")
        packages += [import_module(module.name) for module in found if module.ispkg]
    for package in packages:
        for name in getattr(package, "__all__", ()):
            yield from _value(f"{package.__name__}.{name}", getattr(package, name))
    for name in NAMES:
        kind = heuristic_class(name)
        yield f"heuristic {name} is {kind.__module__}.{kind.__name__}"
        yield from _arguments(f"heuristic {name}", kind)
    for value in (*families.FAMILIES.values(), families.Generated, write_report):
        yield from _value(f"{value.__module__}.{value.__name__}", value)


def _value(name, value):
    yield f"python {name}"
    if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception)):
        yield from _arguments(f"python {name}", value)
    if inspect.isclass(value) and not issubclass(value, Exception):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        for member in {*dir(value), *(field.name for field in fields)}:
            if not member.startswith("_"):
                yield f"python {name}.{member}"
                if inspect.isfunction(method := getattr(value, member, None)):
                    yield from _arguments(f"python {name}.{member}", method)


def _arguments(name, function):
    """An argument keeps its name, its place, and its having a default."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        is_rest = one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        if one.name == "self" or one.name.startswith("_") or is_rest:
            continue
        at = "" if one.kind is one.KEYWORD_ONLY else f" at {place}"
        yield f"{name}({one.name}{at}{'' if one.default is one.empty else ', optional'})"


def _command(name, command):
    for parameter in command.params:
        yield from (f"command {name} {flag}" for flag in parameter.opts + parameter.secondary_opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield f"command {name} {word}"
        yield from _command(f"{name} {word}", inner)


def _keys():
    yield from (f"key instance.{key}" for key in KEYS)
    for name, model in (("run", Config), ("tune", TuningConfig)):
        schema = model.model_json_schema()
        yield from _keys_of(name, schema, schema["$defs"])


def _keys_of(name, schema, definitions):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    yield from (f"key {name}={word}" for word in schema.get("enum", ()))
    for inner in (
        *schema.get("anyOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ):
        if isinstance(inner, dict):
            yield from _keys_of(name, inner, definitions)
    for key, inner in schema.get("properties", {}).items():
        yield f"key {name}.{key}"
        yield from _keys_of(f"{name}.{key}", inner, definitions)


def _columns():
    for name, row in (("summary", SummaryRow), ("trials", TrialRow), ("starts", StartRow)):
        yield from (f"column {name}.csv {one} at {k}" for k, one in enumerate(row._fields))


if __name__ == "__main__":
    stored = STORED.read_text().splitlines() if STORED.exists() else ()
    STORED.write_text("".join(f"{line}\n" for line in sorted({*stored, *offered()})))

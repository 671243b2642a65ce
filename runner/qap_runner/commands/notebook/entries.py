"""A config with classes and `Instance` objects in it, as one that names files."""

import dataclasses
import inspect
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qap_heuristics.families import Generated
from qap_heuristics.instance import Instance
from qap_runner.commands.notebook.classes import name_of
from qap_runner.errors import InputError
from qap_runner.files.atomic import write_bytes
from qap_runner.formats.dat import format_dat
from qap_runner.formats.packed import SUFFIX, pack_instance

INPUTS = "inputs"
_MATRICES = ("flow", "distance", "linear")
_LARGEST_AS_TEXT = 1000  # as large as any instance of the catalogue


def with_files(config: Mapping[str, Any], folder: Path, labels: bool) -> dict[str, Any]:
    """The files go into `folder`, under names that follow from their content.

    labels: whether a class gets its name as a label, for which a tuning has no place.
    """
    settled = dict(config)
    for key, value in config.items():
        if key in ("heuristic", "heuristics"):
            entries = [_heuristic(entry, folder, labels) for entry in _listed(value)]
        elif key in ("instances", "train", "test"):
            if isinstance(value, Mapping) and "instance" not in value and _all_instances(value):
                value = [{"name": name, "instance": one} for name, one in value.items()]
            entries = [_instance(entry, folder) for entry in _listed(value)]
        else:
            continue
        settled[key] = entries if isinstance(value, list | tuple) else entries[0]
    return settled


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _all_instances(named: Mapping[str, Any]) -> bool:
    return bool(named) and all(isinstance(one, Instance | Generated) for one in named.values())


def _heuristic(entry: Any, folder: Path, labels: bool) -> Any:
    section = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    given = section.get("name")
    if not inspect.isclass(given) and not hasattr(given, "solve"):
        if callable(given):
            raise InputError(
                f"{getattr(given, '__name__', given)} is no heuristic: that is a class with the "
                "method solve(self, instance, budget, rng)"
            )
        return entry
    kind = given if inspect.isclass(given) else type(given)
    if kind is not given:
        section["params"] = _fields(given, section) | (section.get("params") or {})
    section["name"] = name = name_of(kind, folder)
    return {"label": kind.__name__} | section if labels and ":" in name else section


def _fields(heuristic: Any, section: Mapping[str, Any]) -> dict[str, Any]:
    """Of a dataclass, those that are not at their defaults."""
    name = type(heuristic).__name__
    advice = f'Give the class and its parameters: {{"name": {name}, "params": {{...}}}}'
    if not dataclasses.is_dataclass(heuristic):
        raise InputError(f"the parameters of a {name} object are not known. {advice}")
    params = {}
    for field in dataclasses.fields(heuristic):
        value = getattr(heuristic, field.name)
        if field.init and value is not field.default and field.name not in section.get("grid", ()):
            if not isinstance(value, int | float | str | list | tuple | dict | np.generic | None):
                raise InputError(f"{name}: {field.name} must be a number, text, list or dict")
            params[field.name] = value
    return params


def _instance(entry: Any, folder: Path) -> Any:
    if isinstance(entry, Instance | Generated):
        entry = {"instance": entry}
    if not isinstance(entry, Mapping):
        return entry
    fields = dict(entry)
    matrices = {key: fields[key] for key in _MATRICES if fields.get(key) is not None}
    if not all(isinstance(matrix, str | PathLike) for matrix in matrices.values()):
        try:
            fields["instance"] = Instance(**{key: fields.pop(key) for key in matrices})
        except (TypeError, ValueError) as error:
            raise InputError(
                f"an instance needs 'flow' and 'distance' as matrices: {error}"
            ) from None
    if "instance" not in fields:
        return entry
    instance, optimum = fields.pop("instance"), None
    if isinstance(instance, Generated):
        optimum = instance.optimum
        if instance.reference is not None and optimum is None:
            fields.setdefault("best_known", instance.reference)
        instance = instance.instance
    if not isinstance(instance, Instance):
        raise InputError(f"'instance' must be an Instance, not {type(instance).__name__}")
    stem = f"instance{instance.n}-{instance.checksum[:8]}"
    if _fits_qaplibs_format(instance):
        suffix, content = (
            ".dat" if optimum is None else ".qap",
            format_dat(instance, optimum).encode(),
        )
    else:
        suffix, content = SUFFIX, pack_instance(instance)
        fields = ({} if optimum is None else {"best_known": optimum}) | fields
    path = folder / f"{stem}{suffix}"
    if not path.is_file() or path.read_bytes() != content:
        write_bytes(path, content)
    return {"path": path.as_posix(), **fields}


def _fits_qaplibs_format(instance: Instance) -> bool:
    return (
        instance.is_integer
        and 1 < instance.n <= _LARGEST_AS_TEXT
        and all(isinstance(form, np.ndarray) for form in instance.forms)
        and Instance(*instance.forms).checksum == instance.checksum
    )

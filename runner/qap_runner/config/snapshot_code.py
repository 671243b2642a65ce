"""The code of users' heuristics, for a snapshot of their config."""

import ast
import os
import posixpath
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from qap_heuristics.command import Command
from qap_runner.config.snapshot_files import SnapshotFiles
from qap_runner.files.paths import locate
from qap_runner.plugins.followed import code_of
from qap_runner.plugins.sources import OURS, imports_of, main_file
from qap_runner.tasks import HeuristicSpec

Slot = tuple[Any, str | int]  # a mapping or list of the config, and a key of it

_IN_EVERY_MANIFEST = ("numpy", "numba", "scipy", *OURS)
_providers = cache(metadata.packages_distributions)  # it reads the record of every package


def add_classes(
    files: SnapshotFiles, sections: list[Slot], specs: Sequence[HeuristicSpec], keep_labels: bool
) -> dict[str, dict[str, Any]]:
    """A class named by its file stays where it is. One named by its module goes by the config."""
    named = []
    for holder, key in sections:
        section = holder[key] if isinstance(holder[key], dict) else {"name": holder[key]}
        source, _, class_name = (part.strip() for part in str(section["name"]).rpartition(":"))
        path = locate(source, files.base)
        for spec in (one for one in specs if one.files and one.name.endswith(f":{class_name}")):
            main = main_file(spec.name, spec.files)
            if path.resolve() == Path(spec.folder, main):
                folder = path.parents[main.count("/")]
                files.expect(source, folder)
                named.append((holder, key, section, source, spec, path, folder))
    folders: dict[str, list[str]] = {}
    for holder, key, section, source, spec, path, folder in named:
        folders.setdefault(spec.version, []).append(files.place(folder))
        files.add_bytes(files.place(path), spec.files[main_file(spec.name, spec.files)])
        if (respelled := files.respelled(source)) != source:
            name = f"{respelled}:{spec.name.rpartition(':')[2]}"
            if keep_labels:
                section["label"] = section.get("label") or section["name"]
            section["name"], holder[key] = name, section
    code = {}
    for spec in (spec for spec in specs if ":" in spec.name):
        if not spec.files:
            files.left_out.append(f"{spec.name} is in an installed package, which is only named.")
            continue
        places = folders.get(spec.version, ["."]) if ".py:" in spec.name.lower() else ["."]
        for place in places:
            for file, content in spec.files.items():
                files.add_bytes(posixpath.normpath(f"{place}/{file}"), content)
        main = main_file(spec.name, spec.files)
        code[spec.version] = {"folder": places[0], "main": main, "sources": list(spec.files)}
    return code


def add_command(files: SnapshotFiles, spec: HeuristicSpec) -> None:
    """Its code under the config's folder, its own, and those that its relative paths lead to."""
    command = Command(**spec.params)
    cwd, args = files.base / command.cwd, command.arguments()
    relative = [arg for arg in args if ".." in Path(arg).parts and not Path(arg).is_absolute()]
    folders = [cwd, files.base, *((cwd / arg).parent for arg in relative)]
    for path in code_of(args, files.base.resolve() / command.cwd):
        folder = next((one for one in folders if path.is_relative_to(one.resolve())), None)
        if folder is None or any((above / "pyvenv.cfg").exists() for above in path.parents):
            files.left_out.append(f"A command runs {path}, which is no part of the project.")
            continue
        files.add(path, place := files.place(folder / path.relative_to(folder.resolve())))
        if os.access(path, os.X_OK) and place not in files.programs:
            files.programs.append(place)


def imported_packages(specs: Sequence[HeuristicSpec]) -> dict[str, str]:
    """The installed distributions that users' classes come from or import."""
    modules = {spec.name.partition(":")[0].split(".")[0] for spec in specs if ":" in spec.name}
    local = {file.split("/")[0].removesuffix(".py") for spec in specs for file in spec.files}
    for source in {source for spec in specs for source in spec.files.values()}:
        with warnings.catch_warnings(action="ignore"):
            modules |= {parts[0] for parts in imports_of(ast.parse(source), ("",))}
    modules -= {"", *local, *sys.stdlib_module_names, *_IN_EVERY_MANIFEST}
    providers = _providers() if modules else {}
    names = {name for module in modules for name in providers.get(module, ())}
    return {name: metadata.version(name) for name in sorted(names)}

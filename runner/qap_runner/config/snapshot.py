"""Take a snapshot of a config: its text with overrides applied, and the files that it names."""

import copy
import hashlib
import json
import os
import posixpath
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qap_runner.config.document import Document, read_document
from qap_runner.config.snapshot_code import Slot, add_classes, add_command, imported_packages
from qap_runner.config.snapshot_files import SnapshotFiles
from qap_runner.config.yaml_text import yaml_text
from qap_runner.errors import InputError
from qap_runner.files.paths import locate
from qap_runner.files.snapshot import Snapshot
from qap_runner.formats.scalars import value_of
from qap_runner.instances import Problem, files_of
from qap_runner.instances.entry import fields_of
from qap_runner.plugins.listed import listed_files
from qap_runner.tasks import HeuristicSpec
from qap_runner.text.safe_text import file_name

_INSTANCE_KEYS = ("instances", "train", "test")
_NO_PART_OF_KEY = ("seed", "trials", "backend", "workers", "address")


def take_snapshot(
    document: Document,
    instances: Sequence[Any],
    problems: Sequence[Problem],
    specs: Sequence[HeuristicSpec],
    pool: tuple[int, int],
    command: str = "run",
) -> Snapshot:
    """`instances` are the config's validated entries, and `pool` is its seed and its trials."""
    data, files = copy.deepcopy(document.data), SnapshotFiles(document.base)
    sections, paths = list(_slots(data, "heuristic", "heuristics")), list(_path_slots(data))
    specs = list({(spec.name, spec.version, spec.folder): spec for spec in specs}.values())
    for holder, key in paths:
        files.expect(holder[key])
    code = add_classes(files, sections, specs, keep_labels=command == "run")
    for spec in specs:
        if spec.name == "command":
            add_command(files, spec)
    for path in _named_files(data, instances, problems, document.base):
        files.add(path)
    for holder, key in [*paths, *_argument_slots(data, files)]:
        if (respelled := files.respelled(holder[key])) != holder[key]:
            holder[key] = respelled
    if data.pop("address", None) or str(data.get("backend")).lower() == "ray":
        data.pop("backend", None)  # the cluster will not be there, and decides no result
        data.pop("workers", None)

    def rooted(place: str, home: str = files.home()) -> str:
        return posixpath.normpath(posixpath.join(home, place))

    essence = {key: value_of(value) for key, value in data.items() if key not in _NO_PART_OF_KEY}
    name = document.path.name
    if not os.path.isfile(document.path):  # noqa: PTH113 (Path's raises on Windows for "<dict>")
        name = f"{file_name(str(data.get('name') or 'experiment'))}.yaml"
    return Snapshot(
        command,
        rooted(name),
        _text(document, data),
        {rooted(place): digest for place, digest in sorted(files.digests.items())},
        [rooted(place) for place in files.programs],
        files.on_disk,
        {version: one | {"folder": rooted(one["folder"])} for version, one in code.items()},
        imported_packages(specs),
        list(dict.fromkeys(files.left_out)),
        hashlib.sha256(json.dumps([essence, files.digests], default=str).encode()).hexdigest()[:16],
        [[*pool]],
        files.contents,
    )


def _text(document: Document, data: dict[str, Any]) -> str:
    """The file's own text, with its comments, if that says the same."""
    text = yaml_text(data)
    with suppress(InputError, OSError, UnicodeError):
        if document.path.is_file():
            written = read_document(document.path, (), lambda note: None, None).data
            if yaml_text(written) == text:
                return document.path.read_text(encoding="utf-8")
    return text


def _slots(holder: Any, *keys: str) -> Iterator[Slot]:
    """The entries under these keys, each of which has one entry or a list."""
    for key in keys if isinstance(holder, dict) else ():
        if isinstance(value := holder.get(key), list):
            yield from ((value, index) for index in range(len(value)))
        elif value is not None:
            yield holder, key


def _texts(holder: Any, key: str | int) -> Iterator[Slot]:
    if isinstance(value := holder[key], str):
        yield holder, key
    elif isinstance(value, dict | list):
        for inner in value if isinstance(value, dict) else range(len(value)):
            if inner != "name" or not {"path", "flow"} & set(value):
                yield from _texts(value, inner)


def _sections(data: dict[str, Any]) -> list[dict[str, Any]]:
    sections = (holder[key] for holder, key in _slots(data, "heuristic", "heuristics"))
    return [section for section in sections if isinstance(section, dict)]


def _commands(data: dict[str, Any]) -> list[dict[str, Any]]:
    named = (one for one in _sections(data) if str(one["name"]).lower() == "command")
    return [one.get("params") or {} for one in named]


def _path_slots(data: dict[str, Any]) -> Iterator[Slot]:
    """Where the config may have a path, apart from the names of classes and programs."""
    slots = [*_slots(data, *_INSTANCE_KEYS, "published")]
    slots += [slot for section in _sections(data) for slot in _slots(section, "files")]
    slots += [slot for params in _commands(data) for slot in _slots(params, "cwd")]
    return (text for slot in slots for text in _texts(*slot))


def _argument_slots(data: dict[str, Any], files: SnapshotFiles) -> Iterator[Slot]:
    """The absolute paths of packed files among the arguments of commands that run by the config."""
    for params in _commands(data):
        for holder, key in () if params.get("cwd", ".") != "." else _slots(params, "args"):
            path = Path(str(holder[key]))
            if path.is_absolute() and files.place(path) in files.digests:
                yield holder, key


def _named_files(
    data: dict[str, Any], instances: Sequence[Any], problems: Sequence[Problem], base: Path
) -> Iterator[Path]:
    matrices = [path for entry in instances for path in files_of(fields_of(entry), base)]
    yield from matrices
    for path in (Path(problem.source) for problem in problems if problem.source):
        yield path
        solution = locate(f"{path.stem}.sln", path.parent)  # it may give the reference
        if path not in matrices and solution.is_file():
            yield solution
    for section in _sections(data):
        for holder, key in _slots(section, "files"):
            yield from listed_files(holder[key], base)
    if data.get("published"):
        yield base / data["published"]

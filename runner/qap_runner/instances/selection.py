"""What an entry of `instances` stands for: a set, a name, a pattern, a file, a folder, matrices."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from qap_heuristics.inputs.rules import UNUSED_ZONES
from qap_heuristics.pipeline.conflicts import refuse_conflicts
from qap_runner.errors import InputError, as_input_error, near_match
from qap_runner.files.paths import locate
from qap_runner.formats.dat import numbered_lines
from qap_runner.formats.matrices.reader import Reader
from qap_runner.formats.numbers import is_number
from qap_runner.formats.text import read_head
from qap_runner.instances import library, plans
from qap_runner.instances.catalogue import SUFFIXES, Known, catalogue, select, sets
from qap_runner.instances.entry import (
    Selector,
    computed_distances,
    dialect_of,
    fields_of,
    files_of,
    written_files,
)
from qap_runner.instances.files import from_file, without_twins
from qap_runner.instances.fixed_costs import with_fixed_costs
from qap_runner.instances.matrices import from_matrices
from qap_runner.instances.problem import Problem
from qap_runner.instances.sense import with_reference, with_sense
from qap_runner.text.plain_text import natural_key


def check_entry(entry: Selector, base: Path) -> None:
    """Raise InputError if `entry` is malformed or names nothing. Reads and fetches nothing."""
    fields = fields_of(entry)
    dialect_of(fields)
    for path in files_of(fields, base):
        if not os.path.lexists(path):
            raise _no_file(path)
    if "flow" in fields:
        return
    known, paths = _matches(fields["path"], base)
    if len(known) + len(paths) > 1 and (single := fields.keys() & {"name", "best_known"}):
        raise InputError(
            f"{min(single)!r} is for one instance, "
            f"and {fields['path']!r} stands for {len(known) + len(paths)}"
        )


def resolve(entry: Selector, base: Path, say: Callable[[str], None]) -> list[Problem]:
    """Fetch and read the problems of `entry`, and say how their files were read."""
    problems = _read(entry, base, say)
    for problem in problems:
        if problem.unfit:
            raise InputError(f"{problem.name}: {problem.unfit}")
        if problem.stated and problem.stated.rules:
            with as_input_error(problem.name):
                refuse_conflicts(problem.stated)
    return problems


def _read(entry: Selector, base: Path, say: Callable[[str], None]) -> list[Problem]:
    check_entry(entry, base)
    fields = fields_of(entry)
    if "flow" in fields:
        problems = [_problem(None, fields, base)]
    else:
        known, paths = _matches(fields["path"], base)
        listed = library.load(known, say) if known else []
        problems = [_problem(problem, fields, base) for problem in listed]
        problems += _from_files(paths, fields, base, say)
    if "best_known" in fields:
        problems = [with_reference(problems[0], fields["best_known"])]
    if "name" in fields:
        problems = [replace(problems[0], name=fields["name"])]
    for note in dict.fromkeys(note for problem in problems for note in problem.notes):
        say(f"Note: {note}")
    return problems


def resolve_one(entry: Selector, base: Path, say: Callable[[str], None]) -> Problem:
    """The one problem of `entry`. It may be `unfit` for an experiment, and have only a model."""
    fields = fields_of(entry)
    known, paths = _matches(fields["path"], base) if "path" in fields else ([], [])
    if (count := len(known) + len(paths)) > 1:
        raise InputError(f"{fields['path']!r} stands for {count} instances; name one of them")
    return _read(entry, base, say)[0]


def _problem(origin: Problem | Path | None, fields: Mapping[str, Any], base: Path) -> Problem:
    """From the catalogue, from one file, or from the matrices in `fields`."""
    dialect = dialect_of(fields)
    reader = Reader(written_files(fields, base), base, dialect)
    if origin is None:
        where = computed_distances(fields.get("distance", ""), base)
        role = "distance" if "distance" in fields else "sites"
        problem = from_matrices(reader, where or role, fields)
    else:
        problem = from_file(origin, reader, dialect) if isinstance(origin, Path) else origin
    if "capacity" in fields:
        problem = plans.with_capacities(problem, fields, reader)
    problem = with_sense(problem, fields.get("maximize", problem.maximize))
    if "linear" in fields:
        problem = with_fixed_costs(problem, reader)
    if "types" in fields:
        problem = plans.with_types(problem, fields, reader)
    if fields.get("terms"):
        problem = plans.with_terms(problem, fields, reader)
    if fields.keys() & {"rules", "zones"}:
        problem = plans.with_rules(problem, fields, reader)
    elif problem.zones:
        problem = replace(problem, notes=(*problem.notes, UNUSED_ZONES))
    return replace(problem, notes=tuple(dict.fromkeys((*problem.notes, *reader.left_out()))))


def _from_files(
    paths: list[Path], fields: Mapping[str, Any], base: Path, say: Callable[[str], None]
) -> list[Problem]:
    """Among files with an instance's extension, one without any may well be something else."""
    problems = []
    for path in paths:
        try:
            problems.append(_problem(path, fields, base))
        except InputError as error:
            if path.suffix or not any(other.suffix for other in paths):
                raise
            say(f"Note: left out {error}")
    return without_twins(problems)


def _matches(written: str, base: Path) -> tuple[list[Known], list[Path]]:
    """A file comes before a name of the catalogue, and that before a folder."""
    path = locate(written, base)
    is_there, is_folder = os.path.exists(path), os.path.isdir(path)  # noqa: PTH110, PTH112
    if is_there and not is_folder:
        return [], [path]
    is_pattern = any(character in written for character in "*?[")
    if is_pattern and not is_there:
        pattern = os.path.expanduser(written.replace("\\", "/"))  # noqa: PTH111
        found = _instance_files(base, pattern)
        if found and Path(written).suffix:
            return [], found
        known = [] if Path(written).suffix.lower() in SUFFIXES else select(written, bool(found))
        if known or found:
            return known, found
        if other := next(glob.iglob(pattern, root_dir=base, recursive=True), None):  # noqa: PTH207
            raise InputError(
                f"the pattern {written!r} matches no instance's name, and no .dat or .qap file or "
                f"instance without an extension. For files like {other}, add their extension"
            )
        raise InputError(f"the pattern {written!r} matches no instance's name and no file")
    if known := select(written, is_folder):
        return known, []
    if is_folder:
        if found := _instance_files(path, "*") or _instance_files(path, "**/*"):
            return [], found
        raise InputError(
            f"{path}: this folder holds no .dat or .qap file, and no instance without an extension"
        )
    if Path(written).suffix.lower() in SUFFIXES or "/" in written or "\\" in written:
        raise _no_file(path)
    hint = near_match(written, [*sets(), *catalogue(), *_names_in(base)])
    raise InputError(
        f"unknown instance {written!r}: it is no set, name or file."
        f"{hint or ' `qap instances list` shows the names.'}"
    )


def _instance_files(base: Path, pattern: str) -> list[Path]:
    """Letter case is ignored. A pattern without an extension leaves out solutions and the like."""
    any_case = re.sub(
        r"\[[^]]*\]|[a-zA-Z]",
        lambda m: m[0] if len(m[0]) > 1 else f"[{m[0].lower()}{m[0].upper()}]",
        Path(pattern).name,
    )
    names = glob.glob(str(Path(pattern).parent / any_case), root_dir=base, recursive=True)  # noqa: PTH207
    chosen = re.fullmatch(r"\.\w+", Path(pattern).suffix)
    paths = (base / name for name in sorted(names, key=natural_key))
    return [p for p in paths if p.is_file() and (chosen or _is_instance(p))]


def _is_instance(path: Path) -> bool:
    """Without an extension, the beginning tells an instance from a README or a log."""
    if path.suffix or path.name.startswith("."):
        return path.suffix.lower() in SUFFIXES
    head = read_head(path)
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", "replace").encode()
    lines = numbered_lines(head.decode("utf-8-sig", "replace").replace("\r", "\n"))
    words = [word for _, line in lines for word in re.findall(r"[^\s,;]+", line)][:200]
    return len(words) > 2 and 2 * sum(map(is_number, words)) > len(words)


def _names_in(folder: Path) -> Iterable[str]:
    try:
        return [path.name for path in folder.iterdir()]
    except OSError:
        return []


def _no_file(path: Path) -> InputError:
    return InputError(f"{path}: no such file.{near_match(path.name, _names_in(path.parent))}")

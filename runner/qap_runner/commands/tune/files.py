"""What a tuning adds to its output folder: the config to run, and the candidates."""

import csv
import json
import os
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qap_runner.commands.tune.search import Search
from qap_runner.commands.tune.tuning import Part, Tuning
from qap_runner.experiment import Experiment
from qap_runner.files.atomic import replacing, write_text
from qap_runner.files.paths import locate
from qap_runner.instances import Problem, with_paths
from qap_runner.tasks import HeuristicSpec
from qap_runner.text.safe_text import spreadsheet_cell


def write_config(
    path: Path, test: Experiment, tuning: Tuning, part: Part, remarks: list[str]
) -> None:
    """The first entry of `test` as a config, with its paths made relative to where it lies."""
    entry, folder = test.entries[0], path.parent
    limits = entry.written_limits | {"stop_at": entry.stop_at}
    name, params = _heuristic(entry.spec, folder)
    if entry.spec.files and not name.rpartition(":")[0].endswith(".py"):
        remarks = [*remarks, f"Run this from {entry.spec.folder}, where the package lies."]
    listed = [
        _relative(locate(file, tuning.base), folder) for file in tuning.config.heuristic.files
    ]
    settings = {
        "trials": test.trials,
        "budget": {key: value for key, value in limits.items() if value is not None},
        "seed": test.seed,
        "kill_after": test.kill_after,
    }
    instances = (_instance(*item, tuning.base, folder) for item in part.written.items())
    lines = [
        *(f"# {line}" for remark in remarks for line in textwrap.wrap(remark, 98)),
        f"name: {written('-'.join(filter(None, [test.name, part.family, 'tuned'])))}",
        "heuristic:",
        f"  name: {written(name)}",
        *([f"  files: {written(listed)}"] if listed else []),
        "  params:",
        *(
            f"    {key if key.isidentifier() else written(key)}: {written(params[key])}"
            for key in params
        ),
        "instances:",
        *(f"  - {written(instance)}" for instance in instances),
        *(f"{key}: {written(value)}" for key, value in settings.items() if value is not None),
    ]
    write_text(path, "\n".join(lines) + "\n")


def candidate_rows(search: Search) -> Iterator[list[Any]]:
    """A header, and then those that went furthest first, and among them the best.

    A parameter that does not apply is the empty text.
    """
    names = list(search.tuning.space.dimensions)
    yield ["candidate", "status", "instances", "score", "error", *names, "doubts"]
    for one in sorted(search.candidates, key=lambda c: (bool(c.error), -len(c.costs), c.score)):
        if one.error is None:
            status = "complete" if search.is_complete(one) else "dropped"
            outcome = [status, len(one.costs), one.score, None]
        else:
            outcome = ["failed" if one.spec else "refused", None, None, one.error]
        values = (one.params.get(name, "") for name in names)
        yield [one.number, *outcome, *values, "; ".join(one.doubts)]


def write_candidates(path: Path, search: Search) -> None:
    def cell(value: Any, is_parameter: bool) -> Any:
        if isinstance(value, str):
            return spreadsheet_cell(value)
        return written(value) if is_parameter else value

    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        for row in candidate_rows(search):
            writer.writerow(cell(value, column >= 5) for column, value in enumerate(row))


def written(value: Any) -> str:
    """As JSON, which is YAML with every text in quotes: "010" and "1e9" stay text."""
    return json.dumps(value, ensure_ascii=False)


def _heuristic(spec: HeuristicSpec, folder: Path) -> tuple[str, dict[str, Any]]:
    if spec.name == "command":
        cwd = _relative(Path(spec.folder, spec.params["cwd"]), folder)
        return spec.name, spec.params | {"cwd": cwd}
    source, _, class_name = spec.name.rpartition(":")
    file = next((name for name in (source, f"{source}.py") if name in spec.files), None)
    name = f"{_relative(Path(spec.folder, file), folder)}:{class_name}" if file else spec.name
    return name, spec.params


def _instance(problem: Problem, entry: Any, base: Path, folder: Path) -> Any:
    """An entry for `problem` alone, out of one that may stand for many."""
    given = {"path": entry} if isinstance(entry, str) else entry
    fields = with_paths(given, base, lambda path: _relative(path, folder))
    if "flow" in fields:
        return fields
    if "path" not in fields:
        fields["path"] = fields.pop("name")
    if problem.source:
        fields["path"] = _relative(Path(problem.source), folder)
    elif "name" not in fields:
        fields["path"] = problem.name
    return fields if len(fields) > 1 else fields["path"]


def _relative(path: Path, folder: Path) -> str:
    """The file's own name is kept even if it is a link, since an instance is named after it."""
    whole = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(whole)

"""`--start` and the files to write, shared by `qap solve` and `qap check`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qap_runner.errors import InputError
from qap_runner.terminal.streams import say

if TYPE_CHECKING:
    from qap_runner.instances import Problem
    from qap_runner.results.assignment import Result

Plot = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Draw the layout: .svg, .png or .pdf.")
]
_EXTENSIONS = {"--output": (".sln", ".csv"), "--plot": (".svg", ".png", ".pdf")}


def check_destinations(option: str, paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Before the search, whose time a file that cannot be written would waste."""
    *some, last = _EXTENSIONS[option]
    for path in paths:
        if path.suffix.lower() not in _EXTENSIONS[option]:
            raise InputError(f"{option} {path}: the name must end in {', '.join(some)} or {last}")
        if any(path.resolve() == given.resolve() for given in inputs):
            raise InputError(f"{option} {path}: that would overwrite an input")
        if os.path.isdir(path):  # noqa: PTH112 (pathlib raises on a name that is too long)
            raise InputError(f"{option} {path}: that is a folder")
        above = next(filter(os.path.exists, path.absolute().parents))
        if not above.is_dir():
            raise InputError(f"{option} {path}: {above} is not a folder")


def with_start(written: str | None, problem: "Problem", encoding: str | None) -> "Problem":
    from qap_runner.commands.check import findings, read_layout

    if written is None:
        return problem
    start, model = read_layout(written, problem, encoding), problem.model
    if not start.holds or start.inverted:
        say(f"Note: {written}: {findings(start)[-1]}")
    return replace(problem, stated=replace(model, start=model.layout(start.permutation)))


def write_files(result: "Result", paths: Sequence[Path]) -> None:
    """Each by its extension. One that cannot be written does not cost the others."""
    faults = []
    for path in paths:
        try:
            _write(result, path)
            say(f"Wrote {path}")
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))


def _write(result: "Result", path: Path) -> None:
    from qap_runner.files.atomic import write_text
    from qap_runner.formats.assignment import format_assignment
    from qap_runner.formats.solution import format_solution

    if path.suffix.lower() == ".sln":
        write_text(path, format_solution(result.value, result.solution.permutation))
    elif path.suffix.lower() == ".csv":
        write_text(path, format_assignment(result.pairs))
    else:
        from qap_runner.report.picture.drawing import write_picture

        write_picture(result, path, say)

"""Pins, today's layout, moves and the files to write, shared by `qap solve` and `qap check`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qap_runner.errors import InputError, as_input_error
from qap_runner.terminal.streams import say

if TYPE_CHECKING:
    from qap_runner.cli.problem_options import Described
    from qap_runner.instances import Problem
    from qap_runner.results.assignment import Result

Plot = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Draw the layout: .svg, .png or .pdf.")
]
Pins = Annotated[
    list[str] | None,
    typer.Option(metavar="FACILITY=LOCATION", help="Fix one, by names or by numbers from 0."),
]
MaxMoves = Annotated[
    str | None, typer.Option(metavar="N", help="The most facilities that may leave --start.")
]
MoveCost = Annotated[
    str | None,
    typer.Option(metavar="C|FILE", help="The price of a move, or one for each facility."),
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


def with_layout(
    problem: "Problem",
    described: "Described",
    pins: list[str] | None,
    start: str | None,
    max_moves: str | None,
    move_cost: str | None,
) -> "Problem":
    from qap_heuristics.inputs.amounts import with_moves
    from qap_runner.commands.check import findings, read_layout
    from qap_runner.config.values import whole
    from qap_runner.formats.matrices.reader import Reader
    from qap_runner.instances.entry import dialect_of
    from qap_runner.instances.plans import read_amounts

    model, notes = replace(problem.model, pins=_pins(pins or [], problem)), list[str]()
    if start is not None:
        today = read_layout(start, problem, described.encoding)
        if not today.holds or today.inverted:
            say(f"Note: {start}: {findings(today)[-1]}")
        model = replace(model, start=model.layout(today.permutation))
    if max_moves is not None or move_cost is not None:
        if start is None:
            raise InputError("--max-moves and --move-cost need --start, which is today's layout")
        reader = Reader({}, Path(), dialect_of(described.fields))
        prices = move_cost and read_amounts(move_cost, "cost", model.facilities, reader, notes)
        with as_input_error("--max-moves"):
            limit = None if max_moves is None else whole(max_moves, least=0)
        with as_input_error():
            model = with_moves(model, limit, prices)
    return replace(problem, stated=replace(model, notes=(*notes, *model.notes)))


def _pins(assignments: list[str], problem: "Problem") -> dict[int, int]:
    from qap_runner.formats.assignment import Names

    if not assignments:
        return {}
    facilities = Names("facility", problem.facility_names)
    locations = Names("location", problem.location_names)
    is_shared = problem.model.capacities is not None
    pins: dict[int, int] = {}
    holders: dict[int, int] = {}
    for written in assignments:
        # A name may hold "=" itself.
        splits = [(written[:k], written[k + 1 :]) for k, c in enumerate(written) if c == "="]
        try:
            if not splits:
                raise InputError("write FACILITY=LOCATION")
            left, right = max(splits, key=lambda s: (s[0] in facilities) + (s[1] in locations))
            facility, location = facilities.index(left), locations.index(right)
            if pins.setdefault(facility, location) != location:
                raise InputError(f"{left!r} is pinned to two locations")
            if holders.setdefault(location, facility) != facility and not is_shared:
                raise InputError(f"two facilities are pinned to {right!r}")
        except InputError as error:
            raise InputError(f"--pin {written}: {error}") from None
    return pins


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
        margins = [result.margins[i] for i in result.order] if result.margins else []
        write_text(path, format_assignment((result.pairs[i] for i in result.order), margins))
    else:
        from qap_runner.report.picture.drawing import write_picture

        write_picture(result, path, say)

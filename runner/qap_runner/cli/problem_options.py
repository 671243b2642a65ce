"""The options that describe one problem, shared by `qap solve` and `qap check`."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from qap_runner.errors import InputError
from qap_runner.terminal.streams import say

if TYPE_CHECKING:
    from qap_runner.instances import Problem


def _text(metavar: str, help_text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar=metavar, help=help_text)]


def _flag(name: str, help_text: str) -> Any:
    return Annotated[bool | None, typer.Option(name, help=help_text)]


# Each is the key of that name in an instance entry.
_OPTIONS = {
    "flow": _text(
        "FILE",
        "Flows, as a matrix, a from-to list or a graph: text, a workbook, JSON, .mtx, .npy, METIS, "
        "GraphML and more. FILE:SHEET!B2:F6 picks cells, and FILE:FROM,TO,AMOUNT columns. "
        "FILE:format=NAME, heading=yes, row_names=yes and directed=no say what the file does not.",
    ),
    "distance": _text(
        "FILE",
        "Distances, in the same forms; or grid:4x5, tree:2x8:10,1, ring:50 (a tour) or order:50 "
        "(a ranking).",
    ),
    "sites": _text(
        "FILE", "The locations' coordinates, in place of --distance; beside it, for the picture."
    ),
    "metric": _text("NAME", "Between sites: manhattan or euclidean [manhattan]."),
    "linear": _text("FILE", "The cost of each facility at each location; x forbids the pair."),
    "floor_cost": _text("D", "The distance that one floor counts as, for sites with a floor."),
    "lifts": Annotated[
        list[str] | None,
        typer.Option("--lift", metavar="X,Y", help="Where a lift is; may be repeated."),
    ],
    "capacity": _text("N|FILE", "How much each location holds: one number, or one for each."),
    "sizes": _text("FILE", "How much of a capacity each facility takes [1]."),
    "terms": Annotated[
        list[str] | None,
        typer.Option(
            "--term",
            metavar="FLOW DISTANCE",
            help="A further term of the cost; may be repeated.",
        ),
    ],
    "rules": _text(
        "FILE",
        "Hard rules, with the columns rule, a, b and value: together, apart, within, beyond, in "
        "and not_in.",
    ),
    "zones": _text("FILE", "Sets of locations for the rules, with the columns location and zone."),
    "types": Annotated[
        tuple[str, str] | None,
        typer.Option(
            "--types",
            metavar="FILE FILE",
            help="Match only nodes of one type: the columns node and type, for the flows and for "
            "the distances.",
        ),
    ],
    "maximize": _flag("--maximize", "Seek the largest value."),
    "weights": _text("A=4,X=-4", "Numbers for the letters of a relationship chart."),
    "decimal": _text("MARK", "point or comma, where 1,234 could be either."),
    "encoding": _text("NAME", "The code page of files that are not Unicode."),
    "case_sensitive": _flag("--case-sensitive", "In a list, keep names such as a and A apart."),
}
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


class Command(TyperCommand):
    """Typer has no repeated option of two values, so `--term A B` becomes `--term A --term B`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread = list(args)
        for at in reversed(range(len(args))):
            second = at + 1 + (args[at] == "--term")
            if args[at].partition("=")[0] == "--term":
                if second >= len(args) or any(a.startswith("-") for a in args[at + 1 : second + 1]):
                    raise typer.BadParameter("--term takes a FLOW and a DISTANCE")
                spread.insert(second, "--term")
        return super().parse_args(ctx, spread)


@dataclass(frozen=True)
class Described:
    """The options that were given, by key."""

    fields: dict[str, Any]

    @property
    def has_matrices(self) -> bool:
        return bool(self.fields.keys() & {"flow", "distance", "sites"})

    @property
    def encoding(self) -> str | None:
        return self.fields.get("encoding")

    def files(self, instance: str | None) -> list[Path]:
        """The files that `read` would open."""
        from qap_runner.files.paths import locate
        from qap_runner.instances import files_of

        named = [locate(instance, Path())] if instance else []
        return named + files_of(self.fields, Path())

    def read(self, instance: str | None) -> "Problem":
        from qap_runner.instances import resolve_one
        from qap_runner.instances.entry import SOURCES

        given = self.fields.keys() & {"flow", "distance", "sites"}
        if given not in ([set()] if instance else SOURCES):
            raise InputError(
                "give either an INSTANCE, or both --flow and --distance (or --sites in its place)"
            )
        return resolve_one(self.fields | ({"path": instance} if instance else {}), Path(), say)


def with_problem_options(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer all the options in place of the command's parameter `described`."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = []
    for own in inspect.signature(command).parameters.values():
        if own.name != "described":
            parameters.append(own.replace(kind=keyword))
            continue
        for key, option in _OPTIONS.items():
            parameters.append(inspect.Parameter(key, keyword, default=None, annotation=option))

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        given = {key: value for key in _OPTIONS if (value := arguments.pop(key)) is not None}
        for key, values in given.items():
            if key == "terms":
                given[key] = list(zip(values[::2], values[1::2], strict=True))
            elif isinstance(values, list) and key != "lifts":
                given[key] = values[-1]
                flag = f"--{key.replace('_', '-')}"
                for earlier in values[:-1]:
                    say(f"Note: {flag} {values[-1]} replaces {flag} {earlier}, which is not used")
        command(described=Described(given), **arguments)

    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {one.name: one.annotation for one in parameters}
    return gathered

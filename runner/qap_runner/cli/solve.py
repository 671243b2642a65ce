"""`qap solve`."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qap_runner.cli.layout_options import (
    MaxMoves,
    MoveCost,
    Pins,
    Plot,
    check_destinations,
    with_layout,
    write_files,
)
from qap_runner.cli.problem_options import AsJson, Described, with_problem_options
from qap_runner.cli.problem_options import Command as Command
from qap_runner.errors import InputError
from qap_runner.terminal.streams import say, show

if TYPE_CHECKING:
    from qap_runner.results.assignment import Result
    from qap_runner.tasks import HeuristicSpec


@with_problem_options
def solve(
    instance: Annotated[
        str | None, typer.Argument(metavar="INSTANCE", help="A file, or a name such as tai50a.")
    ] = None,
    *,
    described: Described,
    heuristic: Annotated[
        str, typer.Option(metavar="NAME", help="A built-in name, or file.py:Class.")
    ] = "auto",
    param: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A parameter of the heuristic.")
    ] = None,
    seconds: Annotated[
        str | None, typer.Option(metavar="S", help="CPU time of each start: 10, 90s, 20m [3].")
    ] = None,
    iterations: Annotated[
        str | None, typer.Option(metavar="N", help="Iterations of each start: 1e6.")
    ] = None,
    starts: Annotated[
        str | None, typer.Option(metavar="K", help="Starts [one a core; 4 with --iterations].")
    ] = None,
    workers: Annotated[str, typer.Option(metavar="N", help="Starts at a time.")] = "auto",
    seed: Annotated[str, typer.Option(metavar="N", help="The seeds follow from it.")] = "0",
    prove: Annotated[
        str | None, typer.Option(metavar="S", help="Then spend this long on a proof or a bound.")
    ] = None,
    pin: Pins = None,
    start: Annotated[
        str | None, typer.Option(metavar="FILE", help="The layout to begin from and compare with.")
    ] = None,
    max_moves: MaxMoves = None,
    move_cost: MoveCost = None,
    alternatives: Annotated[
        str, typer.Option(metavar="N", help="This many good layouts that really differ.")
    ] = "1",
    differ: Annotated[
        str, typer.Option(metavar="SHARE", help="The share of facilities in which they differ.")
    ] = "0.25",
    by_location: Annotated[
        bool, typer.Option("--by-location", help="List the facilities in the locations' order.")
    ] = False,
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE", help="Also write a .sln or a .csv."),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find a good assignment for one problem, and prove it the best where that is in reach.

    Searches on all cores. Ctrl-C prints the best so far.
    """
    from qap_runner.commands.solve.request import Request
    from qap_runner.commands.solve.run import Run
    from qap_runner.config import values
    from qap_runner.files.paths import locate
    from qap_runner.results.assignment_text import LONGEST_LIST

    request = Request(
        seconds=_option("--seconds", seconds, values.seconds),
        iterations=_option("--iterations", iterations, values.whole),
        starts=_option("--starts", starts, values.whole),
        workers=None if workers == "auto" else _option("--workers", workers, values.whole),
        seed=_option("--seed", seed, lambda value: values.whole(value, least=0)),
        spec=_spec(heuristic, _parameters(param or [])),
        alternatives=_option("--alternatives", alternatives, values.whole),
        differ=_option("--differ", differ, _share),
        prove=_option("--prove", prove, values.seconds),
    )
    output, plot = output or [], plot or []
    inputs = described.files(instance) + [locate(one, Path()) for one in (start, move_cost) if one]
    check_destinations("--output", output, inputs)
    check_destinations("--plot", plot, inputs)
    problem = described.read(instance)
    say(f"Understood: {problem.understood}")
    problem = with_layout(problem, described, pin, start, max_moves, move_cost)
    if problem.model.capacities is not None and any(p.suffix.lower() == ".sln" for p in output):
        raise InputError("--output: a .sln holds a permutation. With a capacity, write a .csv")
    if len(problem.facility_names) > LONGEST_LIST and not (output or as_json):
        say("Note: with --output layout.csv, this long assignment goes to a file instead.")
    run = Run(problem, request, say)
    result, failed = run.result(), bool(run.errors)
    for note in result.solution.notes if result else ():
        say(f"Note: {note}")
    for error in run.errors:
        say(f"A start failed: {error}")
    if run.interrupted:
        say("Interrupted: this is the best so far." if result else "Interrupted before any result.")
    if result:
        facts = {"heuristic": heuristic, "seed": request.seed, "interrupted": run.interrupted}
        _deliver(
            replace(result, by_location=by_location, wants_bound=bool(prove)),
            facts if as_json else None,
            output,
        )
        write_files(result, plot)
        failed |= bool(result.claim and result.claim.is_fault)
    raise typer.Exit(130 if run.interrupted else int(failed))


def _deliver(result: "Result", facts: dict[str, Any] | None, output: list[Path]) -> None:
    """Write the files, and print the result: as JSON if there are `facts` to go with it."""
    from qap_runner.results.assignment_text import assignment_text, cost_text
    from qap_runner.results.plan_text import details

    saved_in = None
    try:
        write_files(result, output)
        saved_in = next(iter(output), None)
    finally:
        if facts:
            show(json.dumps(result.record() | result.proof_record() | facts))
        else:
            show(
                "\n\n".join(
                    [assignment_text(result, saved_in), *details(result), cost_text(result)]
                )
            )
        if result.claim:
            (say if facts else show)(result.claim.text)


def _spec(heuristic: str, params: dict[str, Any]) -> "HeuristicSpec | None":
    if heuristic.lower() == "auto" and not params:
        return None
    from qap_runner import plugins

    return plugins.describe(heuristic, params, Path())


def _option(name: str, written: str | None, parse: Callable[[str], Any]) -> Any:
    try:
        return None if written is None else parse(written)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _share(written: str) -> float:
    try:
        return float(written[:-1]) / 100 if written.endswith("%") else float(written)
    except ValueError:
        raise ValueError(f"write a share such as 0.25 or 25%, not {written!r:.40}") from None


def _parameters(assignments: list[str]) -> dict[str, Any]:
    from qap_runner.formats.scalars import Plain, value_of

    params = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--param {assignment}: write KEY=VALUE")
        params[key.strip()] = value_of(Plain(value.strip()))
    return params

"""`qap check`."""

import json
from pathlib import Path
from typing import Annotated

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


@with_problem_options
def check(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="[INSTANCE] SOLUTION",
            help="A file or a name, unless --flow is given; then a .sln, or a CSV with the "
            "columns facility and location.",
        ),
    ],
    *,
    described: Described,
    pin: Pins = None,
    start: Annotated[
        str | None, typer.Option(metavar="FILE", help="Another layout to compare with.")
    ] = None,
    max_moves: MaxMoves = None,
    move_cost: MoveCost = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Recompute the cost of a solution, and list each rule as kept or broken.

    Exits with 1 if the file states another cost, or the layout breaks a constraint.
    """
    from qap_heuristics.pipeline.names import in_words
    from qap_runner.commands.check import findings, read_layout
    from qap_runner.results.assignment import Result
    from qap_runner.results.assignment_text import cost_text, moves_text, printable
    from qap_runner.results.plan_text import details

    if len(files) != (1 if described.has_matrices else 2):
        raise InputError("give an INSTANCE and a SOLUTION, or --flow, --distance and a SOLUTION")
    instance = files[0] if len(files) == 2 else None
    check_destinations("--plot", plot or [], [*described.files(instance), Path(files[-1])])
    problem = described.read(instance)
    say(f"Understood: {problem.understood}")
    problem = with_layout(problem, described, pin, start, max_moves, move_cost)
    for note in problem.model.notes:
        say(f"Note: {note}")
    solution = read_layout(files[-1], problem, described.encoding)
    result = Result.of(problem, problem.model.layout(solution.permutation))
    if result.before and result.before.broken:
        say(f"Note: {start} breaks {in_words(result.before.broken)}.")
    remarks = findings(solution)
    if result.broken:
        remarks.append(f"Not allowed: the layout breaks {printable(in_words(result.broken))}.")
    if result.forbidden_pairs:
        remarks.append("A forbidden pair is counted at no fixed cost.")
    if result.claim:
        remarks.append(result.claim.text)
    if as_json:
        keys = ("stated_cost", "holds", "inverted", "first_index")
        facts = {key: getattr(solution, key) for key in keys}
        facts["forbidden_pairs"] = dict(result.forbidden_pairs)
        show(json.dumps(result.record() | facts))
        say("\n".join(remarks))
    else:
        moves = [moves_text(result), ""] if result.moved else []
        verdict = "\n".join([*moves, cost_text(result), *remarks])
        show("\n\n".join([verdict, *details(result, each_rule=True)]))
    write_files(result, plot or [])
    if not solution.holds or result.broken or (result.claim and result.claim.is_fault):
        raise typer.Exit(1)

"""`qap run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qap_runner.cli import options
from qap_runner.terminal.streams import say, show

if TYPE_CHECKING:
    from qap_runner.results.summary import Results

Redo = Annotated[
    list[str] | None,
    typer.Option(metavar="LABEL", help="Discard this heuristic's results, and run it again."),
]


def run(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The experiment's YAML file.")],
    output: options.Output = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
    assignments: options.Assignments = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the config and show what would run.")
    ] = False,
    no_report: options.NoReport = False,
    redo: Redo = None,
    shard: Annotated[
        str | None,
        typer.Option(
            metavar="K/N", help="Run part K of N, counted from 0, in a folder of its own."
        ),
    ] = None,
    merged: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For a shard: the results so far [outputs/<name>]."),
    ] = None,
) -> None:
    """Run the starts of an experiment that are not yet stored."""
    with options.resumable():
        from qap_runner.commands.dry_run import preview
        from qap_runner.commands.run import run_experiment
        from qap_runner.config.load import read_experiment
        from qap_runner.execution.shards.folders import merge_advice, place_run
        from qap_runner.terminal.progress_bar import show_progress

        given = options.given(backend=backend, workers=workers, address=address)
        experiment = read_experiment(config, assignments or (), say, given)
        folder, part = place_run(experiment, output, shard, merged)
        if dry_run:
            show(preview(experiment, folder, redo or (), part))
            return
    # From here on the old results are gone, and a second --redo would discard the new ones.
    with options.resumable(["--redo"]):
        shown = _show_notes if part else show_results
        run = experiment, folder, say, show_progress(), shown, not no_report
        results = run_experiment(*run, redo=redo or (), shard=part)
    say(merge_advice(folder, part) if part else f"Results are in {folder}")
    if results.failed or results.faults:
        raise typer.Exit(1)


def show_results(results: "Results") -> None:
    from qap_runner.results.text_tables import final_tables

    _show_notes(results, final_tables(results))


def _show_notes(results: "Results", *tables: str) -> None:
    """A shard shows no tables, as the means of a part would mislead."""
    from qap_runner.results.text_tables import failures, remarks

    if parts := [*tables, *remarks(results)]:
        show("\n\n".join(parts))
    if results.failed:
        say(failures(results))

"""`qap tune`."""

from pathlib import Path
from typing import Annotated

import typer

from qap_runner.cli import options
from qap_runner.terminal.streams import say, show


def tune(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The tuning's YAML file.")],
    output: options.Output = None,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
    assignments: options.Assignments = None,
    no_report: options.NoReport = False,
) -> None:
    """Search a heuristic's parameters, test them, and write a config with them."""
    with options.resumable():
        from qap_runner.commands.tune.load import read_tuning
        from qap_runner.commands.tune.run import is_sound, run_tuning
        from qap_runner.results.output_files import default_folder

        given = options.given(backend=backend, workers=workers, address=address)
        tuning = read_tuning(config, assignments or (), say, given)
        found = run_tuning(tuning, output or default_folder(tuning.name), say, show, not no_report)
    if not all(is_sound(*part) for part in found):
        raise typer.Exit(1)

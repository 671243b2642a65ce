"""`qap compile`."""

from pathlib import Path
from typing import Annotated

import typer

from qap_runner.cli import options
from qap_runner.terminal.streams import say, show


def compile(
    config: Annotated[
        Path | None,
        typer.Argument(metavar="[CONFIG]", help="Compile only what this experiment needs."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Processes at a time [one for each core, up to 8]."),
    ] = None,
    assignments: options.Assignments = None,
) -> None:
    """Compile the searches now, so that no later command waits for it."""
    from qap_runner.backends.available_memory import available_memory
    from qap_runner.backends.cores import available_cores
    from qap_runner.commands.compile import compile_all, compile_for
    from qap_runner.config.load import read_experiment
    from qap_runner.errors import InputError
    from qap_runner.text.plain_text import counted

    workers = workers or max(min(available_cores(), available_memory() // 2**30, 8), 1)
    if config is not None:
        count = compile_for(read_experiment(config, assignments or (), say), workers, say)
    elif assignments:
        raise InputError("--set changes a config: name one")
    else:
        count = compile_all(workers, say)
    show(f"Compiled {counted(count, 'part')}." if count else "There was nothing left to compile.")

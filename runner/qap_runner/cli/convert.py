"""`qap convert`."""

from pathlib import Path
from typing import Annotated

import typer

from qap_runner.cli.problem_options import Command as Command
from qap_runner.cli.problem_options import Described, with_problem_options
from qap_runner.errors import InputError
from qap_runner.terminal.streams import say, show


@with_problem_options
def convert(
    instance: Annotated[
        str | None,
        typer.Argument(metavar="[INSTANCE]", help="A file or a name, unless --flow is given."),
    ] = None,
    *,
    described: Described,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A folder for CSV files, or a .dat file for QAPLIB's format. Without it, "
            "QAPLIB's format is printed.",
        ),
    ] = None,
) -> None:
    """Write a problem as it was understood, in a plain form.

    No file that exists is changed.
    """
    from qap_runner.commands.convert import as_qaplib, as_tables
    from qap_runner.instances.new_files import write_new
    from qap_runner.text.command_line import command_line

    is_qaplib = output is None or output.suffix.lower() in (".dat", ".qap")
    if output and not is_qaplib and (output.is_file() or output.suffix.lower() == ".csv"):
        raise InputError(f"{output}: each matrix gets a CSV file of its own, so give a folder")
    problem = described.read(instance)
    say(f"Understood: {problem.understood}")
    if output is None or is_qaplib:
        text, notes = as_qaplib(problem)
        files, options = {output: text} if output else {}, [str(output)]
    else:
        plain = as_tables(problem, output)
        files, options, notes = plain.files, plain.options, plain.notes
    for note in notes:
        say(f"Note: {note}")
    write_new(files)
    if output is None:
        show(text.removesuffix("\n"))
    else:
        show(f"Wrote {', '.join(map(str, files))}")
        show(f"Solve it with: {command_line(['qap', 'solve', *options])}")

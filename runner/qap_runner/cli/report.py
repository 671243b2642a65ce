"""`qap report`."""

from pathlib import Path
from typing import Annotated

import typer

from qap_runner.report import COLUMN_MM, write_report
from qap_runner.terminal.streams import show


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="Output folders; several stand side by side."),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where to write. Default: the folder, or for several, comparison/ in the first.",
        ),
    ] = None,
    export: Annotated[
        bool, typer.Option(help="Write paper/: LaTeX, Markdown, PDF, SVG and data files.")
    ] = True,
    heuristics: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Only these labels or patterns. May be repeated."),
    ] = None,
    instances: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN", help="Only these names, families or patterns. May be repeated."
        ),
    ] = None,
    control: Annotated[
        str | None,
        typer.Option(
            metavar="LABEL",
            help="Test the others against this one, over all instances and on each of them.",
        ),
    ] = None,
    figure_width: Annotated[
        float, typer.Option(metavar="MM", help="The width of the figures in paper/.")
    ] = COLUMN_MM,
) -> None:
    """Write report.html and the files for a paper from stored results."""
    from qap_runner.execution.shards.folders import require_merged
    from qap_runner.results.output_files import restore

    for folder in folders:
        require_merged(folder)
    if output is None:  # with --output the folders are only read, and may be someone else's
        for folder in folders:
            restore(folder)
    written = write_report(
        folders,
        output,
        export,
        heuristics=heuristics or None,
        instances=instances or None,
        control=control,
        figure_width=figure_width,
    )
    show("\n".join(map(str, written)))

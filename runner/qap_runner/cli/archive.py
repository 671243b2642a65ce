"""`qap archive`."""

from pathlib import Path
from typing import Annotated

import typer

from qap_runner.terminal.streams import say


def archive(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An output folder.")],
    output: Annotated[Path, typer.Option(metavar="FILE.zip", help="The archive to write.")],
) -> None:
    """Pack the results with the config, code and instances that made them."""
    from qap_runner.commands.archive import write_archive
    from qap_runner.text.plain_text import paragraph

    for line in write_archive(folder, output, lambda note: say(paragraph(note))):
        say(paragraph(f"Not packed: {line}"))
    say(f"The archive is {output}. Its README.md says how to repeat the experiment.")

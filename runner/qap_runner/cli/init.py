"""`qap init`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from qap_runner.terminal.streams import say, show
from qap_runner.text.command_line import command_line


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
) -> None:
    """Write a working config, a heuristic to edit and two instances. Overwrites nothing."""
    from qap_heuristics import families
    from qap_runner.config.schema import schema_text
    from qap_runner.instances.new_files import generated_files, write_new

    template = files("qap_runner") / "template"
    names = ("experiment.yaml", "my_search.py")
    written = {folder / name: (template / name).read_text("utf-8") for name in names}
    written[folder / "qap.schema.json"] = schema_text()
    written |= generated_files(families.uniform(30), folder / "data" / "uniform30.dat")
    written |= generated_files(families.grid(30), folder / "data" / "grid30.qap")
    write_new(written)
    show("\n".join(map(str, written)))
    say(f"Now run:\n  {command_line(['qap', 'run', folder / names[0]])}")

"""Files that a command makes for the user, who may have their own under the same names."""

from collections.abc import Mapping
from pathlib import Path

from qap_heuristics.families import Generated
from qap_heuristics.instance import Instance
from qap_heuristics.programs.qaplib_text import format_dat
from qap_runner.errors import InputError
from qap_runner.files.atomic import write_text
from qap_runner.formats.dat import MAXIMIZE
from qap_runner.formats.solution import format_solution
from qap_runner.formats.text import read_bytes


def generated_files(made: Generated, path: Path, maximize: bool = False) -> dict[Path, str]:
    """The instance in QAPLIB's plain format or, with a planted solution, under `n OPT BKS`."""
    instance, figure = made.instance, made.reference
    if made.planted is None or figure is None:
        return {path: format_dat(instance)}
    sense = ""
    if maximize:
        instance, figure, sense = (
            Instance(-instance.flow, instance.distance),
            -figure,
            f"{MAXIMIZE}\n",
        )
    matrices = format_dat(instance).partition("\n")[2]
    header = f"{instance.n} {figure if made.proven else 0} {figure}"
    solution = format_solution(figure, made.planted)
    return {path: f"{sense}{header}\n{matrices}", path.with_suffix(".sln"): solution}


def write_new(files: Mapping[Path, str]) -> None:
    """Write all of `files`, or none if that would change a file that exists."""
    for path, text in files.items():
        if path.exists() and read_bytes(path) != text.encode():
            raise InputError(f"{path} exists and is left as it is: move it, or write elsewhere")
    for path, text in files.items():
        write_text(path, text)

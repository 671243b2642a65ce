"""`qap heuristics`."""

import inspect
import json
from typing import Annotated

import typer

from qap_runner.errors import InputError, near_match
from qap_runner.terminal.streams import show


def heuristics(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Describe this one in full.")
    ] = None,
) -> None:
    """List the built-in heuristics with their parameters."""
    from qap_heuristics.registry import NAMES

    if name is not None and name not in NAMES:
        raise InputError(f"unknown heuristic {name!r}.{near_match(name, NAMES)}")
    show(_described(name, True) if name else "\n\n".join(_described(one, False) for one in NAMES))


def _described(name: str, in_full: bool) -> str:
    from qap_heuristics.heuristic import abilities_of
    from qap_heuristics.registry import heuristic_class
    from qap_runner.plugins import REQUIRED, parameters_of
    from qap_runner.text.plain_text import paragraph

    kind = heuristic_class(name)
    summary, _, details = (inspect.getdoc(kind) or "").partition("\n\n")
    parameters = [
        f"{key} (required)" if default is REQUIRED else f"{key}={json.dumps(default)}"
        for key, default in parameters_of(kind).items()
    ]
    can = abilities_of(kind)
    strategies = ["independent"] + ["racing"] * can.resumable + ["islands"] * can.has_population
    lines = [
        summary,
        f"params: {', '.join(parameters) or 'none'}",
        f"strategies: {', '.join(strategies)}",
        f"limits: seconds, iterations{', evaluations' * can.counts_evaluations}",
    ]
    text = "\n".join([name, *(paragraph(line, "  ") for line in lines)])
    return f"{text}\n\n{details}" if in_full and details else text

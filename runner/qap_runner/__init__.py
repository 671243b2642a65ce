"""Run experiments on the quadratic assignment problem, and read their results."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qap_runner.errors import InputError

if TYPE_CHECKING:
    from qap_runner.commands.tune.outcome import Tuned
    from qap_runner.instances.reading import Reading
    from qap_runner.results.summary import Results

__all__ = ["InputError", "Reading", "Results", "Tuned", "load", "read", "run", "tune"]


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    output: str | os.PathLike[str] | None = None,
    backend: str | None = None,
    workers: int | str | None = None,
    address: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    quiet: bool = False,
    redo: str | Sequence[str] = (),
) -> "Results":
    """What `qap run` does, with the tables returned in place of printed.

    config: a YAML file, or a dict of the same keys with paths relative to the working folder.
        In a dict, a heuristic may be a class, also one of a notebook, and an instance may be an
        `Instance`. They are written into `inputs/` in the output folder.
    output: the output folder. The default is outputs/<name>.
    backend, workers, address: in place of the config's keys of those names.
    overrides: values in place of the config's, as with --set: `{"budget.seconds": 2}`.
    report: whether to write report.html.
    quiet: no progress or messages on standard error.
    redo: labels whose stored results are discarded first, as with --redo.

    Bad input raises InputError. Failed starts do not raise: see the result's `failed`.
    KeyboardInterrupt is raised once what has finished is stored and the tables are written.
    """
    from qap_runner.commands.run import run_experiment
    from qap_runner.config.load import read_experiment
    from qap_runner.execution.progress import Progress
    from qap_runner.results.output_files import default_folder
    from qap_runner.results.text_tables import failures, remarks
    from qap_runner.terminal.progress_bar import show_progress
    from qap_runner.terminal.streams import say

    def tell(text: str) -> None:
        if not quiet:
            say(text)

    def show(results: "Results") -> None:
        for text in remarks(results) + ([failures(results)] if results.failed else []):
            tell(text)

    options = {"backend": backend, "workers": workers, "address": address}
    source, values = _as_files(config, output, overrides, options, "experiment")
    experiment = read_experiment(source, (), tell, values)
    folder = default_folder(experiment.name) if output is None else Path(output)
    progress = nullcontext(Progress()) if quiet else show_progress()
    labels = [redo] if isinstance(redo, str) else redo
    return run_experiment(experiment, folder, tell, progress, show, report, redo=labels)


def tune(
    config: str | os.PathLike[str] | Mapping[str, Any],
    *,
    output: str | os.PathLike[str] | None = None,
    backend: str | None = None,
    workers: int | str | None = None,
    address: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    quiet: bool = False,
) -> "Tuned | dict[str, Tuned]":
    """What `qap tune` does, with the winner returned in place of printed.

    `config` has the keys of a tuning; the arguments are otherwise those of `run`. With
    `scope: family`, the result is a dict with a winner for each family.

    Bad input raises InputError, and so does a heuristic that fails with all parameters.
    """
    from qap_runner.commands.tune.load import UNNAMED, read_tuning
    from qap_runner.commands.tune.run import run_tuning
    from qap_runner.results.output_files import default_folder
    from qap_runner.terminal.streams import say

    def tell(text: str) -> None:
        if not quiet:
            say(text)

    options = {"backend": backend, "workers": workers, "address": address}
    source, values = _as_files(config, output, overrides, options, UNNAMED)
    tuning = read_tuning(source, (), tell, values)
    folder = default_folder(tuning.name) if output is None else Path(output)
    winners = {}
    for search, tuned in run_tuning(tuning, folder, tell, lambda tables: None, report):
        if tuned is None:
            error = next(one.error for one in search.candidates if one.error)
            raise InputError(f"no candidate ran on all training instances. The first: {error}")
        winners[search.part.family or ""] = tuned
    return winners if tuning.config.scope == "family" else winners[""]


def _as_files(
    config: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None,
    overrides: Mapping[str, Any] | None,
    options: Mapping[str, Any],
    unnamed: str,
) -> tuple[Path | dict[str, Any], dict[str, Any]]:
    """The config and the values that replace its keys, with files in place of Python objects."""
    from qap_runner.commands.notebook.entries import INPUTS, with_files
    from qap_runner.results.output_files import default_folder

    values = {**(overrides or {}), **{key: x for key, x in options.items() if x is not None}}
    own = config.get("name") if isinstance(config, Mapping) else Path(config).stem
    name = str(values.get("name") or own or unnamed)
    inputs = (default_folder(name) if output is None else Path(output)) / INPUTS
    labels = unnamed == "experiment"
    if isinstance(config, Mapping):
        return with_files(config, inputs, labels), with_files(values, inputs, labels)
    return Path(config), with_files(values, inputs.absolute(), labels)


def load(folder: str | os.PathLike[str]) -> "Results":
    """The results of the experiment that last ran in `folder`, or that is running there."""
    from qap_runner.results.summary import read_folder

    return read_folder(Path(folder))


def read(path: str | os.PathLike[str] | None = None, **options: Any) -> "Reading":
    """Read a problem's files as `qap solve` does. `qap_heuristics.solve(**reading)` solves it.

    path: an instance's name, or a file with both matrices.
    options: `flow` with `distance` or `sites`, in place of `path`, and the other keys of an entry
        of `instances`, such as `linear`, `maximize` and `decimal`. A file's name may go on with
        what to read and how, as in `flow="moves.csv:from,to,trips,directed=no"`.

    Nothing is printed: see the result's `understood` and `notes`. Bad input raises InputError.
    """
    from qap_runner.instances.reading import read_problem

    return read_problem({"path": path, **options})


def __getattr__(name: str) -> Any:
    if name == "Reading":
        from qap_runner.instances.reading import Reading

        return Reading
    if name == "Tuned":
        from qap_runner.commands.tune.outcome import Tuned

        return Tuned
    if name != "Results":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from qap_runner.results.summary import Results

    return Results

"""From a config file to an experiment, validated whole before anything is fetched or run."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from qap_runner.config.document import Document, read_document, together
from qap_runner.config.entries import read_entries, refuse_too_large
from qap_runner.config.model import Config
from qap_runner.config.problems import instance_errors, load_instances
from qap_runner.config.snapshot import take_snapshot
from qap_runner.errors import InputError
from qap_runner.experiment import Entry, Experiment
from qap_runner.formats.published import read_published, unmatched_rows
from qap_runner.plugins.command import unfilled
from qap_runner.tasks import HeuristicSpec

MAX_STARTS = 5_000_000


def read_experiment(
    path: Path | Mapping[str, Any],
    overrides: Sequence[str] = (),
    say: Callable[[str], None] = lambda text: None,
    values: Mapping[str, Any] | None = None,
) -> Experiment:
    """`overrides` are KEY=VALUE texts. `values` replace keys too, and go last."""
    document = read_document(path, overrides, say, values)
    config = document.validate(Config)
    errors = instance_errors(document, ("instances",), config.instances)
    entries, entry_errors = read_entries(document, config, say)
    errors += entry_errors
    published = None
    try:
        published = config.published and read_published(document.base / config.published)
    except InputError as error:
        errors.append(document.refuse(("published",), error))
    if config.address and config.backend != "ray" and not document.is_in_file("address"):
        errors.append(InputError(f"an address needs --backend ray, not {config.backend}"))
    if errors:
        raise together(errors)
    note_unfilled([entry.spec for entry in entries], say)
    _refuse_huge_plan(document, config, entries, 1)
    problems = load_instances(document, ("instances",), config.instances, say)
    _refuse_huge_plan(document, config, entries, len(problems))
    refuse_too_large(document, config, entries, problems)
    source = None if isinstance(path, Mapping) else path
    if published and (note := unmatched_rows(published, [one.name for one in problems])):
        say(f"Note: {config.published}: {note}")
    shared: dict[str, Any] = config.settings(source) | {"published": published}
    specs, pool = [entry.spec for entry in entries], (config.seed, config.trials)
    shared["snapshot"] = take_snapshot(document, config.instances, problems, specs, pool)
    return Experiment(problems=problems, entries=tuple(entries), trials=config.trials, **shared)


def note_unfilled(specs: Sequence[HeuristicSpec], say: Callable[[str], None]) -> None:
    for name in dict.fromkeys(name for spec in specs for name in unfilled(spec)):
        say(f"Note: command has no parameter {name!r}, so {{{name}}} reaches the program as text.")


def _refuse_huge_plan(
    document: Document, config: Config, entries: list[Entry], instances: int
) -> None:
    starts = instances * config.trials * sum(entry.starts for entry in entries)
    if starts > MAX_STARTS:
        raise document.refuse(
            ("trials" if config.trials >= config.starts else "starts",),
            f"the plan has at least {starts:,} starts, past the limit of {MAX_STARTS:,}: "
            "lower 'trials' or 'starts', or split the experiment",
        )

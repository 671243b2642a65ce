"""The `heuristics` of a config as entries: grids spread out, budgets and strategies settled."""

import itertools
import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from qap_heuristics.heuristic import abilities_of
from qap_runner import plugins
from qap_runner.config.document import Document
from qap_runner.config.model import BudgetSection, Config, HeuristicSection
from qap_runner.config.yaml_tree import Keys
from qap_runner.errors import InputError
from qap_runner.experiment import Entry
from qap_runner.instances import Problem
from qap_runner.planning.strategies import default_rounds, most_rounds
from qap_runner.plugins.sizes import require_counting, require_size
from qap_runner.tasks import HeuristicSpec

MAX_ENTRIES = 10_000


def read_entries(
    document: Document, config: Config, say: Callable[[str], None]
) -> tuple[list[Entry], list[InputError]]:
    """The entries that are sound, and an error for each that is not."""
    if config.heuristic and config.heuristics:
        return [], [document.refuse(("heuristic",), "give 'heuristic' or 'heuristics', not both")]
    key = "heuristic" if config.heuristic else "heuristics"
    sections = config.heuristic or config.heuristics or [HeuristicSection(name="auto")]
    count = sum(math.prod(map(len, section.grid.values())) for section in sections)
    if count > MAX_ENTRIES:
        cause = f"{count:,} heuristics, with grids spread out, is past the limit of {MAX_ENTRIES:,}"
        return [], [document.refuse((key,), cause)]
    entries, errors = [], []
    places: dict[str, str] = {}
    for index, section in enumerate(sections):
        reader = _SectionReader(document, config, section, (key, index))
        try:
            for entry in reader.entries(say):
                if entry.label in places:
                    raise reader.refuse(
                        "label",
                        f"duplicate label {entry.label!r}, first used at {places[entry.label]}. "
                        "Give each entry a 'label' of its own.",
                    )
                places[entry.label] = document.where(key, index, "label")
                entries.append(entry)
        except InputError as error:
            errors.append(error)
    return entries, errors


def refuse_too_large(
    document: Document, config: Config, entries: Sequence[Entry], problems: Sequence[Problem]
) -> None:
    """Refuse a heuristic that cannot take some instance's size, or has no budget at that size."""
    largest = max(problems, key=lambda problem: problem.instance.n)
    key = "heuristic" if config.heuristic else "heuristics"
    sections = config.heuristic or config.heuristics or [HeuristicSection(name="auto")]
    counts = (math.prod(map(len, section.grid.values())) for section in sections)
    indices = (index for index, count in enumerate(counts) for _ in range(count))
    for index, entry in zip(indices, entries, strict=True):
        try:
            require_size(entry.spec, largest.name, largest.instance)
        except InputError as error:
            raise document.refuse((key, index, "name"), error) from None
        own = sections[index].budget
        keys = (key, index, "budget") if own and any(own.limits.values()) else ("budget",)
        for n in sorted({problem.instance.n for problem in problems}):
            try:
                budget = entry.budget(n)
            except ValueError as error:
                raise document.refuse(keys, error) from None
            if entry.rounds > (most := most_rounds(budget.seconds, budget.iterations)):
                raise document.refuse(keys, f"at n = {n:,}, {_too_many(entry.rounds, most)}")


class _SectionReader:
    def __init__(
        self, document: Document, config: Config, section: HeuristicSection, keys: Keys
    ) -> None:
        self.document = document
        self.config = config
        self.section = section
        self.keys = keys

    def refuse(self, key: str, cause: object) -> InputError:
        """An error at the entry's `key`, or at the experiment's if the entry inherits it."""
        inherited = key not in self.section.model_fields_set and key in self.config.model_fields_set
        return self.document.refuse((key,) if inherited else (*self.keys, key), cause)

    def entries(self, say: Callable[[str], None]) -> Iterator[Entry]:
        section, config = self.section, self.config
        if both := sorted(section.grid.keys() & section.params.keys()):
            raise self.document.refuse(
                (*self.keys, "grid", both[0]), f"{both[0]!r} is in both 'params' and 'grid'"
            )
        for values in itertools.product(*section.grid.values()):
            point = dict(zip(section.grid, values, strict=True))
            label = section.label or section.name
            if point:
                label += f"[{','.join(f'{k}={_written(v)}' for k, v in point.items())}]"
            spec = self.spec(section.params | point)
            budget = self.budget()
            entry = Entry(
                label,
                spec,
                budget.seconds,
                budget.iterations,
                budget.stop_at,
                section.starts or config.starts,
                section.strategy or config.strategy,
                evaluations=budget.evaluations,
            )
            if entry.evaluations:
                try:
                    require_counting(spec)
                except InputError as error:
                    raise self.refuse("name", error) from None
            yield replace(entry, rounds=self.rounds(entry, say))

    def spec(self, params: dict[str, Any]) -> HeuristicSpec:
        section = self.section
        try:
            return plugins.describe(section.name, params, self.document.base, section.files)
        except plugins.FilesError as error:
            raise self.refuse("files", error) from None
        except InputError as error:
            parameter = getattr(error, "parameter", None)
            holder = "grid" if parameter in section.grid else "params"
            keys = (holder, parameter) if parameter else ("name",)
            raise self.document.refuse((*self.keys, *keys), error) from None

    def budget(self) -> BudgetSection:
        budget, own = self.config.budget, self.section.budget or BudgetSection()
        # The limits go together: an inherited one would cut short the one that was asked for.
        if any(own.limits.values()):
            budget = budget.model_copy(update=own.limits)
        if "stop_at" in own.model_fields_set:
            budget = budget.model_copy(update={"stop_at": own.stop_at})
        if not any(budget.limits.values()):
            raise self.document.refuse(
                ("budget",), "no budget: add 'budget: {seconds: 1}' or 'budget: {iterations: 1e5}'"
            )
        return budget

    def rounds(self, entry: Entry, say: Callable[[str], None]) -> int:
        name, strategy = self.section.name, entry.strategy
        # What a formula allows is checked once the instances are known.
        seconds = None if isinstance(entry.seconds, str) else entry.seconds
        iterations = None if isinstance(entry.iterations, str) else entry.iterations
        rounds = (
            self.section.rounds
            or self.config.rounds
            or default_rounds(strategy, entry.starts, seconds, iterations)
        )
        if strategy == "independent" and rounds == 1:
            return 1
        abilities = abilities_of(plugins.build(entry.spec))
        resumable, instead = abilities.resumable, "Give it 'strategy: independent'."
        if entry.evaluations and resumable:
            raise self.refuse(
                "rounds" if strategy == "independent" else "strategy",
                "a limit of evaluations cannot be shared out in rounds, which racing and islands "
                "need too. Use seconds or iterations, or independent starts with no 'rounds'.",
            )
        if strategy == "independent" and not resumable:
            if self.section.rounds:
                raise self.refuse("rounds", f"{name} cannot run in rounds: remove its 'rounds'")
            say(f"{entry.label} cannot run in rounds, so its starts are stored when they end.")
            return 1
        if strategy == "islands" and not abilities.has_population:
            raise self.refuse(
                "strategy",
                f"{name} cannot take part in islands, which needs a population, as in genetic, "
                f"memetic and auto. {instead}",
            )
        if not resumable:
            raise self.refuse(
                "strategy",
                f"{name} cannot take part in {strategy}: it cannot go on from where it stopped. "
                f"{instead}",
            )
        if strategy != "independent" and entry.starts < 2:
            raise self.refuse("strategy", f"{strategy} needs 'starts: 2' or more")
        if strategy != "independent" and rounds < 2:
            raise self.refuse("rounds", f"{strategy} needs 'rounds: 2' or more")
        if rounds > (most := most_rounds(seconds, iterations)):
            raise self.refuse("rounds", _too_many(rounds, most))
        return rounds


def _too_many(rounds: int, most: int) -> str:
    return f"{rounds:,} rounds are too many for this budget: the limit is {most:,}"


def _written(value: Any) -> str:
    return value if isinstance(value, str) and value.isprintable() else json.dumps(value)

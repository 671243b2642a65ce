"""From a tuning config to a tuning, validated whole before anything is fetched or run."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qap_heuristics.heuristic import abilities_of
from qap_runner import plugins
from qap_runner.commands.tune.model import SPACE, Dimension, TuningConfig
from qap_runner.commands.tune.space import ConditionError, Space, enabling, in_order, is_whole
from qap_runner.commands.tune.tuning import Part, Tuning
from qap_runner.config.document import Document, read_document, together
from qap_runner.config.load import MAX_STARTS, note_unfilled
from qap_runner.config.problems import instance_errors, load_instances
from qap_runner.config.snapshot import take_snapshot
from qap_runner.errors import InputError
from qap_runner.experiment import limits_at
from qap_runner.instances import Problem, distinct
from qap_runner.plugins.sizes import require_counting, require_size
from qap_runner.report.selection import family
from qap_runner.report.wording import listed
from qap_runner.tasks import HeuristicSpec

Say = Callable[[str], None]

UNNAMED = "tuning"
_FEWEST_CANDIDATES = 2  # the initial parameters and one more


def read_tuning(
    path: Path | Mapping[str, Any],
    overrides: Sequence[str] = (),
    say: Say = lambda text: None,
    values: Mapping[str, Any] | None = None,
) -> Tuning:
    """`overrides` are KEY=VALUE texts. `values` replace keys too, and go last."""
    document = read_document(path, overrides, say, values)
    if "instances" in document.data:
        raise document.refuse(("instances",), "a tuning has 'train' and 'test', not 'instances'")
    config = document.validate(TuningConfig)
    if config.address and config.backend != "ray" and not document.is_in_file("address"):
        raise InputError(f"an address needs --backend ray, not {config.backend}")
    reader = _Reader(document, config)
    initial, total = reader.initial(), reader.total_starts()
    space = reader.space(initial)
    note_unfilled([initial], say)
    rivals = reader.rivals(initial, space)
    parts = reader.parts(total, len(rivals) + 1, say)
    reader.require_size([initial, *rivals.values()], parts)
    source = None if isinstance(path, Mapping) else path
    name = config.name or (source.stem if source else UNNAMED)
    problems = [problem for part in parts for problem in (*part.train, *part.test)]
    entries, pool = [*config.train, *config.test], (config.seed, config.trials)
    snapshot = take_snapshot(document, entries, problems, [initial], pool, "tune")
    return Tuning(name, source, config, space, initial, rivals, parts, snapshot)


class _Reader:
    def __init__(self, document: Document, config: TuningConfig) -> None:
        self.document, self.config, self.refuse = document, config, document.refuse
        self.params = config.heuristic.params
        self.without_default: list[str] = []
        if config.heuristic.name.lower() == "command":
            space = config.space or {}
            self.without_default = [name for name in space if name != "cwd"]
            self.params = {
                name: space[name].middle() for name in self.without_default
            } | self.params

    def describe(self, params: dict[str, Any]) -> HeuristicSpec:
        heuristic = self.config.heuristic
        return plugins.describe(heuristic.name, params, self.document.base, heuristic.files)

    def initial(self) -> HeuristicSpec:
        try:
            return self.describe(self.params)
        except plugins.FilesError as error:
            raise self.refuse(("heuristic", "files"), error) from None
        except InputError as error:
            parameter = getattr(error, "parameter", None)
            if parameter in self.params.keys() - self.config.heuristic.params.keys():
                raise self.refuse(("space", str(parameter)), error) from None
            keys = ("params", parameter) if parameter else ("name",)
            raise self.refuse(("heuristic", *keys), error) from None

    def space(self, initial: HeuristicSpec) -> Space:
        try:
            dimensions = in_order(self.config.space or self.own_space(initial))
        except ConditionError as error:
            keys = ("space", error.name, "when") if self.config.space else ("heuristic",)
            raise self.refuse(keys, error) from None
        whole, errors = set(), []
        for name, dimension in dimensions.items():
            others = self.params | enabling(name, dimensions)
            try:
                if is_whole(name, dimension, others, self.describe):
                    whole.add(name)
            except InputError as error:
                errors.append(self.refuse(("space", name), error))
        if errors:
            raise together(errors)
        return Space(dimensions, frozenset(whole))

    def own_space(self, initial: HeuristicSpec) -> dict[str, Dimension]:
        name = self.config.heuristic.name
        example = "{parameter: {low: 1, high: 100}}"
        if not (own := abilities_of(plugins.build(initial)).search_space):
            cause = f"{name} brings no search space: add 'space: {example}'"
            raise self.refuse(("heuristic",), cause)
        try:
            return SPACE.validate_python(own)
        except ValidationError as invalid:
            error = invalid.errors()[0]
            place = "".join(f"[{key!r}]" for key in error["loc"])
            cause = f"search_space{place} of {name}: {error['msg'].removeprefix('Value error, ')}"
            raise self.refuse(("heuristic",), cause) from None

    def rivals(self, initial: HeuristicSpec, space: Space) -> dict[str, HeuristicSpec]:
        """The defaults of the tuned parameters, and the initial values where they are others."""
        if self.without_default:
            return {"initial": initial}
        fixed = {k: v for k, v in self.config.heuristic.params.items() if k not in space.dimensions}
        with suppress(InputError):  # a parameter may have no default
            default = self.describe(fixed)
            if plugins.identity(default) == plugins.identity(initial):
                return {"default": default}
            return {"initial": initial, "default": default}
        return {"initial": initial}

    def total_starts(self) -> int:
        limits, total = self.config.budget.limits, self.config.total
        if not any(limits.values()):
            cause = "give each start a limit: 'budget: {seconds: 1}' or 'budget: {iterations: 1e5}'"
            raise self.refuse(("budget",), cause)
        counts = [total.starts] if total.starts else []
        for unit in ("seconds", "iterations", "evaluations"):
            if whole := getattr(total, unit):
                if not (each := limits.get(unit)):
                    cause = f"a total in {unit} needs a budget in {unit}. Or give 'starts' here."
                    raise self.refuse(("total", unit), cause)
                if isinstance(each, str):
                    cause = "a budget that is a formula in n needs a total in 'starts'"
                    raise self.refuse(("total", unit), cause)
                counts.append(Fraction(str(whole)) // Fraction(str(each)))  # 0.3 / 0.1 is 3
        if not counts:
            cause = "'total' needs 'seconds', 'iterations', 'evaluations' or 'starts'"
            raise self.refuse(("total",), cause)
        if min(counts) > MAX_STARTS:
            raise self.refuse(("total",), f"the total is past the limit of {MAX_STARTS:,} starts")
        return min(counts)

    def parts(self, total: int, tested: int, say: Say) -> tuple[Part, ...]:
        """What the test of `tested` settings leaves of the total goes by training instances."""
        config = self.config
        errors = instance_errors(self.document, ("train",), config.train)
        if errors := errors + instance_errors(self.document, ("test",), config.test):
            raise together(errors)
        train = load_instances(self.document, ("train",), config.train, say)
        written = {
            problem: entry
            for index, entry in enumerate(config.test)
            for problem in load_instances(self.document, ("test", index), [entry], say)
        }
        test = distinct(written)
        seen = {problem.instance.checksum for problem in train}
        if shared := [problem.name for problem in test if problem.instance.checksum in seen]:
            say(f"Note: both 'train' and 'test' have {listed(shared)}, which flatters the tuning.")
        for_test = tested * len(test) * config.test_trials
        if total < (needed := for_test + _FEWEST_CANDIDATES * len(train) * config.trials):
            raise self.refuse(
                ("total",),
                f"the total allows {total:,} starts, and {needed:,} are the least: {for_test:,} "
                f"for the test, and {len(train) * config.trials:,} for each candidate that is not "
                "dropped. Raise it, or lower 'budget', 'trials' or 'test_trials'.",
            )
        parts = []
        for group in dict.fromkeys(map(self.family, (*train, *test))):
            own_train, own_test, entries = (
                [problem for problem in problems if self.family(problem) == group]
                for problems in (train, test, written)
            )
            for key, own in (("train", own_train), ("test", own_test)):
                if not own:
                    cause = f"'{key}' has no instance of the family {group!r}, as 'scope' needs"
                    raise self.refuse((key,), cause)
            starts = (total - for_test) * len(own_train) // len(train)
            own_entries = {problem: written[problem] for problem in entries}
            parts.append(Part(group, tuple(own_train), tuple(own_test), own_entries, starts))
        return tuple(parts)

    def require_size(self, specs: list[HeuristicSpec], parts: Sequence[Part]) -> None:
        problems = [problem for part in parts for problem in (*part.train, *part.test)]
        try:
            for n in sorted({problem.instance.n for problem in problems}):
                limits_at(self.config.budget.limits, n)
        except ValueError as error:
            raise self.refuse(("budget",), error) from None
        largest = max(problems, key=lambda problem: problem.instance.n)
        try:
            for spec in specs:
                require_size(spec, largest.name, largest.instance)
                if self.config.budget.evaluations:
                    require_counting(spec)
        except InputError as error:
            raise self.refuse(("heuristic", "name"), error) from None

    def family(self, problem: Problem) -> str | None:
        return family(problem.name) if self.config.scope == "family" else None

"""Budgets that were overrun, left unused, or not the same for all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, median
from typing import NamedTuple

from qap_runner.experiment import limits_text
from qap_runner.formats.numbers import reaches
from qap_runner.results.doubts.doubt import Doubt, about, by_label, instances, is_own, labels
from qap_runner.results.pairs import Pair
from qap_runner.store.queries import StoredStart
from qap_runner.text.lists import some
from qap_runner.text.plain_text import counted

OVERRUN, MARK = "overrun", "!"

_FIELDS = {"seconds": "cpu_seconds", "iterations": "iterations", "evaluations": "evaluations"}
# A factor and a margin. One start may meet a pause, or a tick of a coarse clock; most do not.
_ONE_START = {"seconds": (1.2, 0.02), "iterations": (1.05, 1), "evaluations": (1.05, 1)}
_MOST_STARTS = _ONE_START | {"seconds": (1.5, 0.002)}
_LITTLE = 0.25  # of a budget
_SCANNING = (
    *("robust_tabu", "tabu_search", "local_search", "iterated_local_search"),
    *("breakout_local_search", "ant_system", "memetic"),
)
# Any other heuristic's iteration is a unit of its own.
_UNITS = dict.fromkeys(_SCANNING, "scan") | dict.fromkeys(
    ("greedy", "randomized_greedy", "randomized_greedy_rcl"), "construction"
)


class _Use(NamedTuple):
    """What one start took of a limit."""

    times: float
    took: float
    unit: str
    pair: Pair
    trial: int

    @property
    def text(self) -> str:
        took = f"{self.took:.3g} s" if self.unit == "seconds" else f"{self.took:,.0f} {self.unit}"
        return f"{took} for a budget of {limits_text({self.unit: self.pair.budget[self.unit]})}"


def overruns(pairs: Sequence[Pair]) -> Iterator[Doubt]:
    for label, own in by_label(pairs).items():
        over = [use for pair in own for use in _overruns(pair)]
        if not over:
            continue
        worst, where = max(over, key=lambda use: use.times), [use.pair for use in over]
        trials = len({(id(use.pair), use.trial) for use in over})
        yield about(
            where,
            OVERRUN,
            f"{MARK} {label} overran its budget in {counted(trials, 'trial')} on "
            f"{instances(where)}, so its results do not compare with the others'. The worst start "
            f"(trial {worst.trial} on {worst.pair.names[1]}) took {worst.text}: "
            f"{worst.times:,.1f} times as much.",
        )


def _overruns(pair: Pair) -> Iterator[_Use]:
    for unit, limit in pair.budget.items():
        if limit is None or not (taken := _taken(pair, unit)):
            continue
        allowed, usually = (limit * f + m for f, m in (_ONE_START[unit], _MOST_STARTS[unit]))
        if len(taken) > 2 and median(took for _, took in taken) > usually:
            allowed = min(allowed, usually)
        yield from (_Use(took / limit, took, unit, pair, k) for k, took in taken if took > allowed)


def _taken(pair: Pair, unit: str) -> list[tuple[int, float]]:
    """By each start, with its trial. In a race, by the mean start: the leader gets the most."""
    field = _FIELDS[unit]
    if pair.entry["strategy"] == "racing":
        totals = ((trial.best.trial, getattr(trial, field)) for trial in pair.trials)
        return [(k, total / pair.entry["starts"]) for k, total in totals if total is not None]
    return [(row.trial, took) for row in pair.done if (took := getattr(row, field)) is not None]


def unused(pairs: Sequence[Pair]) -> Iterator[Doubt]:
    """A class or program that stops of its own accord, and a budget below one iteration."""
    for label, own in by_label(pairs).items():
        if early := [use for pair in own if (use := _ended_early(pair))]:
            least, where = min(early, key=lambda use: use.times), [use.pair for use in early]
            advice = " Only `instance.cost` and the kernel count." * (least.unit == "evaluations")
            yield about(
                where,
                "unused budget",
                f"{label} left most of its budget unused on {instances(where)}: a typical start "
                f"on {least.pair.names[1]} took {least.text}.{advice}",
            )
    counting = (pair for pair in pairs if pair.budget["evaluations"] and not is_own(pair))
    if idle := [pair for pair in counting if _made_no_move(pair)]:
        yield about(
            idle,
            "short budget",
            f"{labels(idle)} made no move on {instances(idle)}: the budget has no room for an "
            "iteration, whose scan of all swaps takes n(n - 1)/2 evaluations.",
        )


def _made_no_move(pair: Pair) -> bool:
    return any(not row.iterations for row in _above_best_known(pair))


def _above_best_known(pair: Pair) -> list[StoredStart]:
    """The starts that no target can have ended."""
    known = pair.instance["best_known"]
    return [row for row in pair.done if known is None or not reaches(row.cost, known)]


def _ended_early(pair: Pair) -> _Use | None:
    """Iterations are often not reported, so a start that has a limit on them may have met it."""
    if pair.budget["iterations"] or not (is_own(pair) or pair.entry["name"] == "command"):
        return None
    rows, uses = _above_best_known(pair), []
    for unit in ("seconds", "evaluations"):
        if limit := pair.budget[unit]:
            taken = [getattr(row, _FIELDS[unit]) for row in rows]
            if not taken or None in taken:
                return None
            uses.append(_Use(median(taken) / limit, median(taken), unit, pair, 0))
    most = max(uses, key=lambda use: use.times)
    return most if 0 < most.times < _LITTLE else None


def unequal(pairs: Sequence[Pair]) -> Iterator[Doubt]:
    """By what a trial may spend, so that ten starts of 1 s equal one of 10 s."""
    totals: dict[str, set[tuple[float | None, ...]]] = defaultdict(set)
    groups: dict[str, list[Pair]] = defaultdict(list)
    for pair in pairs:
        starts = pair.entry["starts"]
        total = (limit and float(f"{limit * starts:.9g}") for limit in pair.budget.values())
        totals[pair.names[1]].add(tuple(total))
        several = f"{starts:,} starts of " if starts > 1 else ""
        groups[several + limits_text(pair.entry["budget"])].append(pair)
    if any(len(own) > 1 for own in totals.values()):
        listed = some([f"{text} for {labels(own)}" for text, own in groups.items()], between="; ")
        yield about(pairs, "unequal budgets", f"The budgets of a trial differ: {listed}.")


def mixed_units(pairs: Sequence[Pair]) -> Iterator[Doubt]:
    counting = [pair for pair in pairs if pair.budget["iterations"]]
    if len({_unit(pair) for pair in counting}) < 2:
        return
    groups = by_label(counting)
    shared = set.intersection(*({pair.names[1] for pair in own} for own in groups.values()))
    seconds = {
        label: fmean(row.cpu_seconds for pair in both for row in pair.done)
        for label, own in groups.items()
        if (both := [pair for pair in own if pair.names[1] in shared or not shared])
    }
    (quick, least), (slow, most) = (
        pick(seconds.items(), key=lambda item: item[1]) for pick in (min, max)
    )
    spread = f" A start took {least:.2g} s for {quick} and {most:.2g} s for {slow}."
    yield about(
        counting,
        "mixed units",
        f"An iteration is not the same unit of work for {labels(counting)}, so a budget of "
        f"iterations does not rank them fairly.{spread if 0 < least < most else ''} "
        "Compare them under seconds or evaluations.",
    )


def _unit(pair: Pair) -> str:
    name = pair.entry["name"]
    return f"command {pair.entry['version']}" if name == "command" else _UNITS.get(name, name)

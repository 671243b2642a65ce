"""Doubts about what a heuristic returned, and about how a user's class behaved."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qap_heuristics.instance import Cost
from qap_heuristics.metrics import LONGEST_NAME, MOST_NAMES
from qap_runner.formats.numbers import reaches
from qap_runner.results.doubts.doubt import Doubt, about, by_label, instances, is_own, labels
from qap_runner.results.pairs import Pair
from qap_runner.store.encoding import trace_array
from qap_runner.text.plain_text import counted, first_line

_FEWEST_IDENTICAL = 3
_MOST_NOTES = 5
_CAUSES = {
    None: "The usual cause is a delta that assumes symmetric matrices with a zero diagonal.",
    "half": "That is half: the cost counts each pair in both directions.",
    "inverse": "That is the cost of the inverse: entry i must be the location of facility i.",
}


class _Case(NamedTuple):
    """What a worker stored under one key of a start's `doubts`."""

    value: Any
    pair: Pair
    trial: int

    @property
    def place(self) -> str:
        return f"In trial {self.trial} on {self.pair.names[1]}"


def _claimed(case: _Case) -> str:
    claimed, cost, cause = case.value
    return (
        f"{case.place} it claimed {claimed}, and the true cost is {cost}. {_CAUSES[cause]} "
        "The true costs are shown, but the search may have been steered by wrong ones."
    )


# By key: what the heuristic did, and what follows from the first case of it.
_TEXTS: dict[str, tuple[str, Callable[[_Case], str]]] = {
    "claimed": ("claimed a cost that is not its permutation's", _claimed),
    "seen": (
        "returned a worse permutation than one that it had evaluated",
        lambda case: (
            f"{case.place} it saw {case.value[0]} and returned {case.value[1]}. The usual cause "
            "is a best permutation that is not copied."
        ),
    ),
    "trace": (
        "returned a trace that cannot be true, which was dropped,",
        lambda case: f"{case.place} it {case.value}.",
    ),
    "n_iter": (
        "got n_iter = 1,000,000,000",
        lambda case: (
            "The budget has no iterations, so a schedule that cools over n_iter never cools. "
            "Give it iterations too, or let it cool by the clock."
        ),
    ),
    "generator": (
        "drew from a random generator that it keeps on self",
        lambda case: (
            "Each start gets that generator in the same state, and not from the start's seed, so "
            "the trials are not independent. Draw from the `rng` that `solve` is given."
        ),
    ),
    "uncounted": (
        "looked at costs that the runner cannot count",
        lambda case: (
            "It may have passed its limit of evaluations. Only `instance.cost`, the kernel and a "
            "deadline class's `cost` count; report others as Solution(..., evaluations=...)."
        ),
    ),
    "compiling": (
        "compiled code inside `solve`",
        lambda case: (
            f"{case.place} that took {case.value:g} s, which is left out of its CPU time, but "
            "which its own clock may have taken from the search. Compile in `prepare`."
        ),
    ),
    "waiting": (
        "spent most of its time waiting",
        lambda case: (
            f"{case.place} that was {case.value:g} s. Work on a GPU, or in processes that outlive "
            "a start, is missing from its CPU seconds."
        ),
    ),
    "metric": (
        "recorded values that were not kept",
        lambda case: (
            f"The first is {case.value!r}. A start keeps {MOST_NAMES} names of up to "
            f"{LONGEST_NAME} characters."
        ),
    ),
}


def observed(pairs: Sequence[Pair]) -> Iterator[Doubt]:
    """What the workers saw, once for each heuristic and kind."""
    for label, own in by_label(pairs).items():
        cases, total = _cases(own), sum(len(pair.done) for pair in own)
        if "claimed" in cases:
            for consequence in ("trace", "seen"):
                cases.pop(consequence, None)
        if 2 * len(cases.get("waiting", ())) <= total:
            cases.pop("waiting", None)  # the machine was suspended, or its disk was slow
        for kind, (did, rest) in _TEXTS.items():
            if found := cases.get(kind):
                share = f"{len(found):,} of {counted(total, 'start')}"
                text = f"{label} {did} in {share}. {rest(found[0])}"
                yield about([case.pair for case in found], kind, text)
        yield from _own_notes(label, cases.get("notes", []))


def _cases(pairs: Sequence[Pair]) -> dict[str, list[_Case]]:
    cases = defaultdict(list)
    for pair in pairs:
        for row in pair.done:
            if row.doubts and row.doubts != "{}":
                for kind, value in json.loads(row.doubts).items():
                    cases[kind].append(_Case(value, pair, row.trial))
    return cases


def _own_notes(label: str, cases: Sequence[_Case]) -> Iterator[Doubt]:
    """What the heuristic itself put in `Solution.notes`."""
    where: dict[str, list[Pair]] = defaultdict(list)
    for case in cases:
        for note in case.value:
            where[first_line(note)].append(case.pair)
    notes = list(where.items())
    for note, own in notes[:_MOST_NOTES]:
        yield about(own, "note", f"{label} on {instances(own)}: {note}")
    if rest := [pair for _, own in notes[_MOST_NOTES:] for pair in own]:
        more = counted(len(notes) - _MOST_NOTES, "further note")
        yield about(rest, "note", f"{label} gave {more}, on {instances(rest)}.")


def identical_trials(pairs: Sequence[Pair], references: Mapping[str, Cost]) -> Iterator[Doubt]:
    unseeded = (pair for pair in pairs if is_own(pair) or pair.entry["name"] == "command")
    if same := [pair for pair in unseeded if _is_one_run(pair, references[pair.names[1]])]:
        yield about(
            same,
            "identical trials",
            f"Every trial of {labels(same)} gave the same permutation on {instances(same)}. If "
            "the search ignores the start's seed, or sets its own, they count as one trial, and "
            "their spread and any test on them mean nothing.",
        )


def _is_one_run(pair: Pair, reference: Cost) -> bool:
    """Different runs may well end at the same best solution, but not by the same steps."""
    first, rows = pair.done[0], [trial.best for trial in pair.trials]
    if len(rows) < _FEWEST_IDENTICAL or any(row.permutation != first.permutation for row in rows):
        return False
    if not reaches(first.cost, reference):
        return True
    steps = {trace_array(row.trace, row.cost)["cost"].tobytes() for row in rows}
    return len(steps) == 1 and len(trace_array(first.trace, first.cost)) > 1


def from_earlier_release(pairs: Sequence[Pair]) -> Iterator[Doubt]:
    own = filter(is_own, pairs)
    if old := [pair for pair in own if any(row.doubts is None for row in pair.done)]:
        yield about(
            old,
            "earlier release",
            f"Starts of {labels(old)} were stored by an earlier release. It let a class carry "
            "state on self from one start to the next, did not seed random numbers inside "
            "compiled code, left the swap kernel's setup out of the budget, and kept no record "
            "of wrong claimed costs. `qap run --redo LABEL` runs them again.",
        )

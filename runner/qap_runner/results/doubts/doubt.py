"""A doubt, and the words that several kinds share."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qap_runner.results.pairs import Pair
from qap_runner.text.lists import some


class Doubt(NamedTuple):
    """`text` is for the reader. It is about these labels on these instances."""

    kind: str
    text: str
    heuristics: tuple[str, ...] = ()
    instances: tuple[str, ...] = ()


def about(pairs: Sequence[Pair], kind: str, text: str) -> Doubt:
    return Doubt(kind, text, _distinct(pairs, 0), _distinct(pairs, 1))


def labels(pairs: Sequence[Pair]) -> str:
    return some(_distinct(pairs, 0))


def instances(pairs: Sequence[Pair]) -> str:
    return some(_distinct(pairs, 1))


def by_label(pairs: Iterable[Pair]) -> dict[str, list[Pair]]:
    groups = defaultdict(list)
    for pair in pairs:
        groups[pair.entry["label"]].append(pair)
    return groups


def is_own(pair: Pair) -> bool:
    """Whether the heuristic is a user's class."""
    return ":" in pair.entry["name"]


def _distinct(pairs: Sequence[Pair], side: int) -> tuple[str, ...]:
    return tuple(dict.fromkeys(pair.names[side] for pair in pairs))

"""Lines and names as a sentence lists them."""

from collections.abc import Iterable, Sequence

from qap_runner.text import spans as runs

_MOST_SPANS = 20


def spans(noun: str, numbers: Iterable[int]) -> str:
    """As in `lines 1, 4 and 9 to 12`."""
    numbers = set(numbers)
    words = runs.spans(numbers, " to ")
    if len(words) > _MOST_SPANS:
        words[_MOST_SPANS:] = [f"others up to {max(numbers)}"]
    return f"{noun}{'s' * (len(numbers) > 1)} {listed(words)}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))

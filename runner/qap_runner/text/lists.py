"""A list in a sentence."""

from collections.abc import Sequence


def some(names: Sequence[str], most: int = 6, between: str = ", ") -> str:
    """The first few, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return between.join(names[:most]) + more

"""Errors that reach the user as one message, with no traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause. Exit status 2."""


@contextmanager
def as_input_error(place: str = "") -> Iterator[None]:
    """The library refuses bad input with a ValueError. Inside this, it reaches the user."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None


def near_match(word: str, choices: Iterable[str]) -> str:
    """` Did you mean 'x'?` for the choice closest to `word`, or nothing if none is close."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[close[0]]!r}?" if close else ""

"""A command as the user of this system can type it."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[object]) -> str:
    """For a POSIX shell or, on Windows, for cmd.exe, which knows no single quotes."""
    return " ".join(map(_for_cmd if sys.platform == "win32" else shlex.quote, map(str, words)))


def _for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # The program halves the backslashes before a quote, and reads "" within quotes as one quote.
    word = re.sub(r'(\\+)(?=["%]|\Z)', r"\1\1", word).replace('"', '""')
    # cmd.exe expands %NAME% within quotes too, and takes its escape only outside them.
    return '"' + word.replace("%", '"^%"') + '"'

"""Messages go to standard error, which leaves standard output to the results."""

import os
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qap_runner.text.command_line import command_line


def say(text: str) -> None:
    # A closed terminal or a full disk under the log must not end a sweep.
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Print results. If their reader has left, as `head` does, the command still finishes."""
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            say(f"cannot write to standard output: {error.strerror}")


def resume_command(without: Sequence[str] = ()) -> str:
    """The command line of this process as it can be typed again, less options with their values."""
    program, found = Path(sys.argv[0]), shutil.which("qap")
    if program.name == "__main__.py":
        words = [sys.executable, "-m", "qap_runner"]
    else:
        words = ["qap" if found and Path(found).resolve() == program.resolve() else sys.argv[0]]
    arguments = iter(sys.argv[1:])
    for argument in arguments:
        if argument in without:
            next(arguments, None)
        elif argument.partition("=")[0] not in without:
            words.append(argument)
    return command_line(words)

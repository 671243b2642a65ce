"""Check the options that a user passes on to sbatch."""

from collections.abc import Sequence

from qap_runner.errors import InputError

_NO_JOB = "it submits no job. --dry-run, before the --, shows the jobs"
# By sbatch's long name: its letter, and why it is refused.
_REFUSED = {
    "array": ("a", "the array is set by --tasks. To run N tasks at a time, give --throttle N"),
    "quiet": ("Q", "sbatch would not tell the job's number, which the merge has to wait for"),
    "wait": ("W", "the merge would not be submitted until the array ends. Watch `qap status`"),
    "wrap": ("", "it would replace the task's script"),
    "test-only": ("", _NO_JOB),
    "help": ("h", _NO_JOB),
    "usage": ("", _NO_JOB),
    "version": ("V", _NO_JOB),
}
_LETTERS_WITHOUT_VALUE = "HOsv"


def check_options(options: Sequence[str]) -> None:
    """As sbatch does, this takes the beginning of a long name, and letters that are joined."""
    for word in options:
        if not word.startswith("-") or not word.strip("-"):
            raise InputError(f"{word}: give one config, and sbatch's options as --name=value")
        given = word.partition("=")[0]
        for name, (letter, reason) in _REFUSED.items():
            if word.startswith("--"):
                matches = f"--{name}".startswith(given)
            else:
                matches = bool(letter) and word[1:].lstrip(_LETTERS_WITHOUT_VALUE)[:1] == letter
            if matches:
                raise InputError(f"{word}: sbatch's --{name} cannot be passed on, as {reason}.")

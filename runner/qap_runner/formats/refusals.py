"""The kinds of refusal that a reader makes. Each is an InputError."""

from collections.abc import Mapping

from qap_runner.errors import InputError


class Unsupported(InputError):
    """The file's format, or a feature of it, is known and is not read."""


class Malformed(InputError):
    """The file breaks the rules of its format at `line`, or as a whole if that is 0."""

    def __init__(self, source: str, line: int = 0, cause: object = "") -> None:
        place = f"{source}:{line}" if line else source
        super().__init__(f"{place}: {cause}" if cause else place)


class Ambiguous(InputError):
    """The file has several readings, which give different problems."""


def offer(readings: Mapping[str, str]) -> str:
    """`readings` has what to write in place of the file's name, and when."""
    return "Write " + ", or ".join(f"{written} {when}" for written, when in readings.items())

"""Whole numbers as runs, such as 0-3 and 7."""

from collections.abc import Iterable


def spans(numbers: Iterable[int], dash: str = "-") -> list[str]:
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return [f"{first}{dash}{last}" if last > first else f"{first}" for first, last in runs]

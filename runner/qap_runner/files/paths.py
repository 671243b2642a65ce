"""Paths as people write them in a config that moves between systems."""

import os
import re
from itertools import islice
from pathlib import Path


def locate(written: str, base: Path) -> Path:
    """`written` from `base`. If nothing is there, backslashes and other letter case are tried."""
    exact = base / os.path.expanduser(written)  # noqa: PTH111 (Path's raises for an unknown user)
    if os.path.lexists(exact):
        return exact
    path = base
    for part in Path(os.path.expanduser(written.replace("\\", "/"))).parts:  # noqa: PTH111
        if not os.path.lexists(path / part):
            try:
                (part,) = (e.name for e in path.iterdir() if e.name.casefold() == part.casefold())
            except (OSError, ValueError):
                return exact
        path /= part
    return path


def split_choice(written: str, base: Path) -> tuple[Path, str]:
    """The file of `plan.xlsx:Trips!B2:F6`, and what is chosen in it."""
    whole = locate(written, base)
    if os.path.lexists(whole):
        return whole, ""
    for mark in islice(re.finditer("[:#!]", written), 20):
        path = locate(written[: mark.start()], base)
        if mark.start() and os.path.isfile(path):  # noqa: PTH113 (Path's raises for a long name)
            return path, written[mark.end() :].strip()
    missing = re.fullmatch(r"(.*?\.\w+)[:#!](.+)", written)
    return (locate(missing[1], base), missing[2]) if missing else (whole, "")

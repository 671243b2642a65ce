"""The further files that a config lists as part of a heuristic's identity."""

import glob
import hashlib
from collections.abc import Sequence
from pathlib import Path

from qap_runner.errors import InputError, near_match
from qap_runner.files.paths import locate


class FilesError(InputError):
    """Bad input that lies with an entry's `files`."""


def digest_of_listed(patterns: Sequence[str], base: Path) -> str:
    """The same wherever they lie, and in whatever order they are listed."""
    digests = []
    for path in {file.resolve() for pattern in patterns for file in listed_files(pattern, base)}:
        try:
            with path.open("rb") as file:
                digests.append((path.name, hashlib.file_digest(file, "sha256").hexdigest()))
        except OSError as error:
            raise FilesError(f"files: {path}: cannot read: {error.strerror}") from None
    return hashlib.sha256(ascii(sorted(digests)).encode()).hexdigest()[:16]


def listed_files(pattern: str, base: Path) -> list[Path]:
    """Those that one file name, folder or pattern stands for."""
    try:
        exact = locate(pattern, base)
        names = glob.glob(pattern, root_dir=base, recursive=True)  # noqa: PTH207 (may be absolute)
        places = [exact] if exact.exists() else [base / name for name in names]
        files = [file for place in places for file in _files_in(place)]
        beside = [] if files else [file.name for file in exact.parent.glob("*")]
    except OSError as error:
        raise FilesError(f"files: {pattern}: cannot read: {error.strerror}") from None
    if not files:
        raise FilesError(f"files: {pattern!r} matches no file.{near_match(exact.name, beside)}")
    return files


def _files_in(place: Path) -> list[Path]:
    """Without what Python, editors and version control write there by themselves."""
    if not place.is_dir():
        return [place] if place.is_file() and "__pycache__" not in place.parts else []
    kept = (inner for inner in place.iterdir() if not inner.name.startswith("."))
    unlinked = (inner for inner in kept if inner.is_file() or not inner.is_symlink())  # no circles
    return [file for inner in unlinked for file in _files_in(inner)]

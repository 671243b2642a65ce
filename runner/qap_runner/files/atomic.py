"""Replace a file in one step, so that a reader or a crash never meets half of it."""

import errno
import os
import secrets
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from qap_runner.errors import InputError

_DRAFT = ".qap-draft-"
_TEXT: dict[str, Any] = {"encoding": "utf-8", "errors": "backslashreplace", "newline": ""}
# A virus scanner or an indexer holds a new file for a moment.
_PAUSES = (0.02, 0.05, 0.1)


class InUse(InputError):
    """Its arguments are files left as they were, since Windows replaces none that is open."""

    def __str__(self) -> str:
        return "\n".join(
            f"{path} is out of date: it is open in another program, such as Excel, or protected. "
            "Close it, and run again to write it."
            for path in self.args
        )


def cannot_write(path: Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    advice = "Free some space" if full else "Make it writable or choose another folder"
    return InputError(f"{path}: cannot write: {error.strerror or error}. {advice}, and run again.")


@contextmanager
def replacing(path: Path, binary: bool = False) -> Iterator[IO[Any]]:
    """A file, UTF-8 unless binary, that takes the place of `path` if the block ends well."""
    mode, options = ("wb", {}) if binary else ("w", _TEXT)
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            with path.open(mode, **options) as file:
                yield file
            return
    except OSError as error:
        raise cannot_write(path, error) from None
    with drafting(path) as draft, draft.open(mode, **options) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """The name for a new file, which takes the place of `path` if the block ends well."""
    draft = None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        target = path.resolve()  # a link, such as /dev/stdout, must not be replaced
        draft = target.with_name(f"{_DRAFT}{secrets.token_hex(8)}")
        yield draft
        if not _has_replaced(draft, target):
            raise InUse(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        if draft is not None:
            with suppress(OSError):
                draft.unlink()


def _has_replaced(draft: Path, target: Path) -> bool:
    """The folder took the draft, so a refusal now lies with the file that is there."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            draft.replace(target)
            return True
    return False


def write_each(writers: Mapping[Path, Callable[[Path], object]]) -> None:
    """A file that is in use holds up none of the others: InUse is raised at the end."""
    held: list[Path] = []
    for path, write in writers.items():
        try:
            write(path)
        except InUse as error:
            held += error.args
    if held:
        raise InUse(*held)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text)


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path, binary=True) as file:
        file.write(data)


def remove_drafts(folder: Path) -> None:
    """Clear away what killed writers left in `folder` and its subfolders. Needs its lock."""
    for draft in (*folder.glob(f"{_DRAFT}*"), *folder.glob(f"*/{_DRAFT}*")):
        with suppress(OSError):
            draft.unlink()

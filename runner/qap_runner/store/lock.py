"""One run at a time in a folder. The system's lock ends with the process; a lock file may not."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from qap_runner.errors import InputError
from qap_runner.files.atomic import cannot_write
from qap_runner.store import lock_files, stale_locks
from qap_runner.store.lock_files import HOLDER

# Long enough to outlast `holder`, which tries the lock.
_PATIENCE_SECONDS = 0.3


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if lock_files.is_asked_for():
                lock_files.mark(folder)
            elif not lock_files.is_marked(folder) and (lack := lock_files.lack_of_locks(folder)):
                raise lack
            stack.callback(_acquired(folder).release)
            stack.callback(_forget_name, folder)
            since = datetime.now().astimezone().isoformat(" ", "seconds")
            name = f"process {os.getpid()} on {socket.gethostname()}, since {since}"
            (folder / HOLDER).write_text(name, encoding="utf-8")
        except Timeout as error:
            killed = f" If it was killed, delete {error.lock_file}." * lock_files.is_marked(folder)
            raise InputError(
                f"{folder}: another run is using this folder ({_name(folder)}). "
                f"Wait for it, stop it, or choose another folder with --output.{killed}"
            ) from None
        except FileExistsError:
            raise InputError(f"{folder}: this is a file, where a folder is needed") from None
        except OSError as error:
            explain = lock_files.no_locks if error.errno in lock_files.NO_LOCKS else cannot_write
            raise explain(folder, error) from None
        yield


def holder(folder: Path) -> str | None:
    """The run that is using the folder, if there is one."""
    if not (folder / HOLDER).exists():
        return None
    try:
        _locked(folder, 0).release()
    except OSError as error:
        sure = isinstance(error, Timeout) and not lock_files.is_marked(folder)
        return _name(folder) if sure else f"{_name(folder)}, unless it was killed"
    return None


def _acquired(folder: Path) -> BaseFileLock:
    try:
        return _locked(folder, _PATIENCE_SECONDS)
    except OSError as error:
        if error.errno != errno.ENOSYS:
            raise
        lock_files.mark(folder)  # only flock is missing, and filelock's usual answer is a lock file
        return _locked(folder, _PATIENCE_SECONDS)


def _locked(folder: Path, patience: float) -> BaseFileLock:
    if lock_files.is_marked(folder):
        return stale_locks.acquire(folder / ".driver.turn", patience)
    lock = FileLock(folder / ".driver", fallback_to_soft=False)  # that would not mark the folder
    lock.acquire(timeout=patience)
    return lock


def _forget_name(folder: Path) -> None:
    with suppress(OSError):
        (folder / HOLDER).unlink()


def _name(folder: Path) -> str:
    with suppress(OSError):
        if name := (folder / HOLDER).read_text(encoding="utf-8", errors="replace"):
            return name
    return "a process that has only just begun"

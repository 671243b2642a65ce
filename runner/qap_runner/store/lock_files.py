"""Lock files in place of the system's locks, for file systems that have none.

The folder records the choice. Two processes that locked in different ways would not see each other,
and a reader would take a transaction in progress for a killed one and roll it back.
"""

import errno
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import Timeout

from qap_runner.errors import InputError
from qap_runner.files.atomic import cannot_write
from qap_runner.store import stale_locks
from qap_runner.store.faults import busy

HOLDER = ".driver-name"  # apart from the lock, since trying that may empty its file
# NFS without its lock daemon, Lustre without the option flock, and some FUSE and SMB mounts.
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

_SWITCH = "QAP_LOCKS"
_MARK = ".uses-lock-files"
_READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)


def is_marked(folder: Path) -> bool:
    return os.path.lexists(folder / _MARK)


def is_asked_for() -> bool:
    if (value := os.environ.get(_SWITCH, "")) not in ("", "system", "files"):
        raise InputError(f"{_SWITCH} must be files or system, not {value!r:.60}")
    return value == "files"


def mark(folder: Path) -> None:
    if os.path.lexists(folder / HOLDER) and not is_marked(folder):
        raise InputError(
            f"{folder}: cannot change to lock files, since a run may be using the folder with the "
            f"system's locks. If that run has ended, delete {folder / HOLDER}."
        )
    try:
        (folder / _MARK).touch()
    except OSError as error:
        raise cannot_write(folder, error) from None


def lack_of_locks(folder: Path) -> OSError | None:
    """How the folder's file system refuses the locks that SQLite takes, if it does."""
    if sys.platform == "win32":
        return None
    import fcntl

    # Never on the store itself: closing a file drops all of this process's locks on it.
    for opened in (lambda: tempfile.TemporaryFile(dir=folder), (folder / "manifest.json").open):  # noqa: SIM115
        try:
            with opened() as file:
                fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            return None
        except OSError as error:
            if error.errno in NO_LOCKS:
                return error
    return None


def no_locks(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder}: this file system has no locks ({error.strerror}), as on some NFS and Lustre "
        f"mounts. Set the environment variable {_SWITCH}=files to use lock files instead, or "
        "choose a folder on another disk with --output."
    )


@contextmanager
def turn_at(store: Path, patience: float, write: bool) -> Iterator[None]:
    """The store for this process alone. Creating a file exclusively is atomic on NFS too."""
    path = store.with_name(f".{store.name}.turn")
    with ExitStack() as stack:
        try:
            stack.callback(stale_locks.acquire(path, patience).release)
        except Timeout:
            raise busy(store, f"If none is running, delete {path}.") from None
        except OSError as error:
            # Nothing changes in an archive that no run is using.
            at_rest = not os.path.lexists(store.with_name(HOLDER))
            if write or error.errno not in _READ_ONLY or not at_rest:
                raise cannot_write(store.parent, error) from None
        yield

"""Take a lock file, and clear one whose holder is known to be gone.

filelock clears the lock of a dead process on the same host. Here two more are cleared: that of a
Slurm job which has ended or been requeued, and an empty one, left by a kill just as it was made.
"""

import atexit
import json
import os
import socket
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from filelock import SoftFileLock, Timeout

from qap_runner.store import slurm_client

EMPTY_SECONDS = 10.0  # a holder writes its name into the lock at once
_FIRST_WAIT, _LATER_WAIT = 1.0, 10.0  # between looks at the holder, which may ask Slurm

_announced: set[Path] = set()
_next_look: dict[Path, float] = {}


def acquire(path: Path, patience: float) -> SoftFileLock:
    """Raises filelock's Timeout. An empty lock is waited out, unless `patience` is 0."""
    _announce(path.parent)
    lock, deadline = SoftFileLock(path), time.monotonic() + patience
    wait = _FIRST_WAIT
    while True:
        try:
            lock.acquire(timeout=min(wait, max(deadline - time.monotonic(), 0)))
            break
        except Timeout:
            if not _clear_if_stale(path, patience > 0) and time.monotonic() >= deadline:
                raise
            wait = _LATER_WAIT
    with suppress(OSError), path.open("rb") as file:
        os.fsync(file.fileno())  # or on NFS, other nodes would see an empty file for a while
    return lock


def _record(folder: Path, pid: object, host: str) -> Path:
    """It names the Slurm job of a process that takes locks in this folder."""
    return folder / f".job-{host}-{pid}"


def _announce(folder: Path) -> None:
    path = _record(folder.absolute(), os.getpid(), socket.gethostname())
    if job := slurm_client.own_job():
        with suppress(OSError):
            if path not in _announced or not path.exists():
                path.write_text(json.dumps(job), encoding="utf-8")
                atexit.register(_remove, path)
    elif path not in _announced:
        _remove(path)  # of a killed process that had this number
    _announced.add(path)


def _clear_if_stale(path: Path, may_wait: bool) -> bool:
    """True if the lock is worth another try."""
    if not may_wait:  # a run tries to commit a few times a second
        if time.monotonic() < _next_look.get(path, 0):
            return False
        _next_look[path] = time.monotonic() + _LATER_WAIT
    try:
        content, identity = _read(path)
        if not content:
            young = EMPTY_SECONDS - _age(path)
            if young > 0 and not may_wait:
                return False
            time.sleep(min(max(young, 0), EMPTY_SECONDS))
        elif not _job_has_ended(path.parent, content):
            return False
        return _remove_if_unchanged(path, (content, identity))
    except FileNotFoundError:
        return may_wait
    except OSError:
        return False


def _job_has_ended(folder: Path, content: bytes) -> bool:
    with suppress(OSError, ValueError, TypeError):
        pid, host, *_ = content.decode().splitlines()
        return slurm_client.has_ended(**json.loads(_record(folder, int(pid), host).read_bytes()))
    return False


def _remove_if_unchanged(path: Path, seen: tuple[bytes, tuple[int, int]]) -> bool:
    """By one process at a time, or a second could remove the lock that the first then took."""
    guard = path.with_name(f"{path.name}.clearing")
    try:
        guard.touch(exist_ok=False)
    except FileExistsError:
        if _age(guard) > EMPTY_SECONDS:
            _remove(guard)
        time.sleep(0.05)
        return True
    try:
        if _read(path) == seen:
            path.unlink()
    finally:
        _remove(guard)
    return True


def _read(path: Path) -> tuple[bytes, tuple[int, int]]:
    with path.open("rb") as file:  # opening makes NFS look again
        status = os.fstat(file.fileno())
        return file.read(1024), (status.st_ino, status.st_mtime_ns)


def _age(path: Path) -> float:
    """By the file server's clock, which need not agree with this node's."""
    with tempfile.TemporaryFile(dir=path.parent) as probe:
        return os.fstat(probe.fileno()).st_mtime - path.stat().st_mtime


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()

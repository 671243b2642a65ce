"""The SQLite file: its format and its transactions."""

import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from pathlib import Path, PurePath

from qap_runner.errors import InputError
from qap_runner.files.atomic import drafting
from qap_runner.store import faults, lock_files
from qap_runner.store.faults import Busy as Busy

FILE_NAME = "results.sqlite"
FORMAT_VERSION = 3
PATIENCE_SECONDS = 60.0

_APPLICATION_ID = int.from_bytes(b"QAPR")
# SQLite is deaf to Ctrl-C while it waits for a lock, so it waits in short turns.
_TURN_SECONDS = 0.1

# `cost` has no type, so that SQLite keeps integers and floats as they are.
_RESULT = """cost, iterations INTEGER, cpu_seconds REAL, permutation BLOB, trace BLOB,
    host TEXT NOT NULL, processor TEXT NOT NULL, finished_at REAL NOT NULL"""
_MEASURES = (
    "evaluations INTEGER",
    "trace_evaluations BLOB",
    "peak_memory INTEGER",
    "metrics TEXT",
    "doubts TEXT",
)
_FILES = "CREATE TABLE files (digest TEXT PRIMARY KEY, content BLOB NOT NULL)"
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE instances (checksum TEXT PRIMARY KEY, name TEXT NOT NULL, matrices BLOB NOT NULL);
CREATE TABLE settings (setting INTEGER PRIMARY KEY, description TEXT NOT NULL);
CREATE TABLE starts (
    setting INTEGER NOT NULL, trial INTEGER NOT NULL, start INTEGER NOT NULL, seed INTEGER NOT NULL,
    {_RESULT}, error TEXT, round_iterations TEXT, proven INTEGER, {", ".join(_MEASURES)},
    UNIQUE (setting, trial, start));
CREATE TABLE rounds (
    setting INTEGER NOT NULL, trial INTEGER NOT NULL, start INTEGER NOT NULL,
    rounds INTEGER NOT NULL, round INTEGER NOT NULL,
    {_RESULT}, elite BLOB NOT NULL, checkpoint BLOB, {", ".join(_MEASURES)},
    UNIQUE (setting, trial, start, rounds, round));
{_FILES};
"""
# What takes a store to each format from the one before. Format 2 also allows instances in sparse
# and computed forms, and permutations with 32-bit entries. Format 3 allows a linear term by types
# and pairs, limits that are formulas, and checkpoints that end with counts of evaluations.
_MIGRATIONS = {
    2: ["ALTER TABLE starts ADD COLUMN proven INTEGER"],
    3: [
        *(f"ALTER TABLE {t} ADD COLUMN {new}" for t in ("starts", "rounds") for new in _MEASURES),
        _FILES,
    ],
}


def create(path: Path) -> None:
    """Made in one step, so that an empty or partial file is always damage."""
    with drafting(path) as draft:
        try:
            address = address_of(draft, "rwc", system_locks=False)  # nobody else knows the draft
            with closing(sqlite3.connect(address, uri=True)) as connection:
                connection.executescript(f"PRAGMA journal_mode = MEMORY; BEGIN; {_SCHEMA} COMMIT;")
        except sqlite3.OperationalError as error:
            raise faults.explain(path, error) from None


class Database:
    """With SQLite's default rollback journal: a write-ahead log is unsafe on NFS."""

    def __init__(self, path: Path | None, writable: bool) -> None:
        self.path = path
        self._opened = self._file_id()
        self._has_locks = False  # not yet known
        self._takes_turns = path is not None and _uses_lock_files(path.parent)
        address = ":memory:"
        if path is not None:
            # Readers ask for write access too, to roll back what a killed writer left half done.
            address = address_of(path.absolute(), "rw", not self._takes_turns)
        with self._explained():
            self.connection = sqlite3.connect(
                address, uri=True, timeout=_TURN_SECONDS, isolation_level=None
            )
        try:
            if path is None:
                self.connection.executescript(_SCHEMA)
            self.format = self._checked_format()
            self.connection.execute(f"PRAGMA query_only = {not writable}")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def transaction(
        self, write: bool = False, patience: float = PATIENCE_SECONDS
    ) -> Iterator[sqlite3.Connection]:
        """All or nothing. Inside another transaction, it is part of that one."""
        if self.connection.in_transaction:
            yield self.connection
            return
        with self._turn(write, patience), self._explained():
            try:
                self._begin(write, time.monotonic() + patience)
                yield self.connection
                self.connection.commit()
            finally:
                with suppress(sqlite3.Error):
                    self.connection.rollback()

    def check(self) -> None:
        """Refuse a damaged file before anything is written to it."""
        with self.transaction() as connection:
            (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise self.damaged(verdict.splitlines()[-1])

    def migrate(self) -> None:
        """In one transaction, so that a kill leaves the old format whole. Readers need none."""
        if self.format == FORMAT_VERSION:
            return
        with self.transaction(write=True) as connection:
            for version in range(self.format + 1, FORMAT_VERSION + 1):
                for statement in _MIGRATIONS[version]:
                    connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        self.format = FORMAT_VERSION

    def damaged(self, cause: object) -> InputError:
        return faults.damaged(self.path, cause)

    def _turn(self, write: bool, patience: float) -> AbstractContextManager[None]:
        if self.path is None or not self._takes_turns:
            return nullcontext()
        return lock_files.turn_at(self.path, patience, write)

    def _begin(self, write: bool, deadline: float) -> None:
        """Take the lock now, so that no later statement has to wait for it."""
        while True:
            try:
                self.connection.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                self.connection.execute("PRAGMA schema_version").fetchone()
                return
            except sqlite3.OperationalError as error:
                self.connection.rollback()
                self._require_locks()
                if faults.code_of(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise

    def _require_locks(self) -> None:
        """SQLite takes their lack for a busy store (ENOLCK) or a faulty disk (ENOSYS)."""
        if self.path is None or self._takes_turns or self._has_locks:
            return
        if lack := lock_files.lack_of_locks(self.path.parent):
            raise lock_files.no_locks(self.path.parent, lack) from None
        self._has_locks = True

    def _checked_format(self) -> int:
        with self.transaction() as connection:
            (application,) = connection.execute("PRAGMA application_id").fetchone()
            (version,) = connection.execute("PRAGMA user_version").fetchone()
        if application == _APPLICATION_ID and version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: the store has format {version}, which is newer than this "
                f"qap-runner's ({FORMAT_VERSION}), and is left as it is. Upgrade qap-runner, or "
                "choose another folder with --output."
            )
        if application != _APPLICATION_ID or version < 1:
            raise self.damaged("it is empty, or not qap-runner's")
        return int(version)

    def _file_id(self) -> tuple[int, int] | None:
        with suppress(OSError):
            if self.path is not None:
                status = self.path.stat()
                return status.st_dev, status.st_ino
        return None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.ProgrammingError:
            raise
        except sqlite3.DatabaseError as error:
            if self.path is not None and self._file_id() != self._opened:
                raise faults.replaced(self.path) from None
            raise faults.explain(self.path, error) from None


def address_of(path: PurePath, mode: str, system_locks: bool) -> str:
    """SQLite refuses a host in a URI, so that of a Windows share goes into the path."""
    uri = path.as_uri()
    if not uri.startswith("file:///"):
        uri = uri.replace("file://", "file:////", 1)
    # Not unix-dotfile, which before SQLite 3.47 does not roll back what a killed writer left.
    unlocked = "&vfs=win32-none" if sys.platform == "win32" else "&vfs=unix-none"
    return f"{uri}?mode={mode}{'' if system_locks else unlocked}"


def _uses_lock_files(folder: Path) -> bool:
    if not lock_files.is_marked(folder):
        if not lock_files.is_asked_for() or not lock_files.lack_of_locks(folder):
            return False
        lock_files.mark(folder)
    return True

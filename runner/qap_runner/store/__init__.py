"""results.sqlite: every result that an output folder has ever had."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from qap_runner.errors import InputError, near_match
from qap_runner.files.atomic import remove_drafts
from qap_runner.store.database import FILE_NAME, Database, create
from qap_runner.store.lock import holding
from qap_runner.store.queries import Store

__all__ = ["Store", "has_store", "open_store", "read_store"]


def has_store(folder: Path) -> bool:
    try:
        return (folder / FILE_NAME).exists()
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror}") from None


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """The folder's store, made if need be, for this process alone to write. None: in memory."""
    if folder is None:
        with closing(Database(None, writable=True)) as database:
            yield Store(database)
        return
    with holding(folder):
        if not has_store(folder):
            create(folder / FILE_NAME)
        with closing(Database(folder / FILE_NAME, writable=True)) as database:
            database.check()
            database.migrate()
            remove_drafts(folder)
            yield Store(database)


@contextmanager
def read_store(folder: Path) -> Iterator[Store]:
    """The folder's store, to read. A run may be writing it."""
    if folder.name == FILE_NAME and folder.is_file():
        folder = folder.parent
    if not has_store(folder):
        others = [str(store.parent) for store in folder.parent.glob(f"*/{FILE_NAME}")]
        cause = f"no {FILE_NAME} here" if folder.exists() else "no such folder"
        advice = near_match(str(folder), others) or " Name a folder that `qap run` wrote."
        raise InputError(f"{folder}: {cause}.{advice}")
    with closing(Database(folder / FILE_NAME, writable=False)) as database:
        yield Store(database)

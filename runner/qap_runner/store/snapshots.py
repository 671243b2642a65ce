"""The table `files`: the code and instance files of the current experiment's snapshots."""

import hashlib
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from qap_runner.files.snapshot import Snapshot, snapshots_of
from qap_runner.store.queries import Store

_FIRST_FORMAT = 3


def current_snapshots(store: Store) -> list[Snapshot]:
    return snapshots_of((store.get("experiment") or {}).get("manifest", {}))


def lacking_files(store: Store) -> set[str]:
    """The digests that the current snapshots name, and the table should have but does not."""
    on_disk = {digest for one in current_snapshots(store) for digest in one.on_disk}
    return _named(store) - _held(store) - on_disk


def keep_files(store: Store, contents: Mapping[str, bytes]) -> None:
    """Add those that the current snapshots lack, and drop those that they no longer name."""
    named, held = _named(store), _held(store)
    new = [(key, zlib.compress(contents[key], 1)) for key in (named - held) & contents.keys()]
    if new or held - named:
        with store.database.transaction(write=True) as connection:
            connection.executemany("INSERT INTO files VALUES (?, ?)", new)
            connection.executemany("DELETE FROM files WHERE digest = ?", zip(held - named))


def read_file(store: Store, digest: str) -> bytes | None:
    """None if the store does not have it. InputError if it has been changed."""
    if store.database.format < _FIRST_FORMAT:
        return None
    with store.database.transaction() as connection:
        row = connection.execute("SELECT content FROM files WHERE digest = ?", (digest,)).fetchone()
    if row is None:
        return None
    with suppress(TypeError, zlib.error):
        if hashlib.sha256(content := zlib.decompress(row[0])).hexdigest() == digest:
            return content
    raise store.database.damaged(f"the file {digest:.12} in it is changed")


def file_of(store: Store, snapshot: Snapshot, path: str) -> bytes | Path | None:
    """Its content from the store, or else the file on disk if that is as it was."""
    digest = snapshot.files[path]
    if (content := read_file(store, digest)) is not None:
        return content
    with suppress(KeyError, OSError, ValueError):
        if (origin := Path(snapshot.on_disk[digest])).is_file():
            with origin.open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() == digest:
                    return origin
    return None


def _named(store: Store) -> set[str]:
    return {digest for one in current_snapshots(store) for digest in one.files.values()}


def _held(store: Store) -> set[str]:
    with store.database.transaction() as connection:
        return {digest for (digest,) in connection.execute("SELECT digest FROM files")}

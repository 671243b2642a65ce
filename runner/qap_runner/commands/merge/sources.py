"""The folders that go into a merge, and what each says of its experiment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qap_runner.errors import InputError
from qap_runner.execution.resolved import kept_figures
from qap_runner.execution.shards.folders import SHARDS, home_of, read_shard, shard_folders
from qap_runner.planning.targets import Figures
from qap_runner.store import Store, has_store, read_store
from qap_runner.store.database import FILE_NAME
from qap_runner.store.lock import holder
from qap_runner.text.plain_text import paragraph


@dataclass(frozen=True, eq=False)
class Source:
    """`current` is meta `experiment`, and `descriptions` has those of its settings."""

    folder: Path
    current: dict[str, Any]
    descriptions: dict[int, dict[str, Any]]
    figures: Figures
    splits: dict[str, str]
    begun_at: float
    has_results: bool

    @property
    def config(self) -> dict[str, Any]:
        return dict(self.current["manifest"]["config"])


def read_source(store: Store, folder: Path, known: dict[int, dict[str, Any]]) -> Source | None:
    """None if no experiment has begun. Sources share `known`, since shards all have the same."""
    with store.database.transaction():
        if (current := store.get("experiment")) is None:
            return None
        if not known.keys() >= set(current["settings"]):
            known.update(store.settings())
        if not known.keys() >= set(current["settings"]):
            raise store.database.damaged("its experiment names a setting that it lacks")
        return Source(
            folder,
            current,
            known,
            kept_figures([store]),
            store.get("splits") or {},
            store.get("begun_at") or 0.0,
            store.count_done() > 0,
        )


def read_sources(folders: Sequence[Path], say: Callable[[str], None]) -> list[Source]:
    """Each folder once, with its shards. A shard that is starting or unreadable is left out."""
    found: dict[Path, Path] = {}
    for given in folders:
        folder = given.parent if given.name in (FILE_NAME, SHARDS) else given
        folder = given if has_store(given) else folder
        shards = shard_folders(folder)
        for one in ([folder] if has_store(folder) or not shards else []) + shards:
            found.setdefault(one.resolve(), one)
    sources: list[Source] = []
    known: dict[int, dict[str, Any]] = {}
    for folder in found.values():
        source, is_shard = None, folder not in folders and home_of(folder) != folder
        if has_store(folder) or not _is_starting(folder):
            try:
                with (read_shard if is_shard else read_store)(folder) as store:
                    source = read_source(store, folder, known)
            except InputError as error:
                if not is_shard or found.keys() == {folder.resolve()}:
                    raise
                say(paragraph(f"A shard is left out, and its starts count as missing: {error}"))
                continue
        if source:
            sources.append(source)
        else:
            say(f"{folder} is left out, as no experiment has begun there yet.")
    return sources


def _is_starting(folder: Path) -> bool:
    return folder.is_dir() and (home_of(folder) != folder or holder(folder) is not None)


def latest_of_each_home(sources: Sequence[Source]) -> list[Source]:
    """A folder and its shards are one place, where the config that began last counts."""
    latest: dict[Path, Source] = {}
    for source in sources:
        home = home_of(source.folder.resolve())
        if source.begun_at > latest.setdefault(home, source).begun_at:
            latest[home] = source
    return list(latest.values())

"""Where a shard keeps its results, and where it finds those that are merged."""

import re
from collections import defaultdict
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from qap_runner.errors import InputError
from qap_runner.experiment import Experiment
from qap_runner.planning.plan import Places, Plan
from qap_runner.results.output_files import default_folder
from qap_runner.store import Store, has_store, lock_files, read_store
from qap_runner.store.database import FILE_NAME
from qap_runner.text.command_line import command_line

SHARDS = "shards"
MAX_SHARDS = 100_000
SHARD_PATIENCE_SECONDS = 5.0
_FOLDER = re.compile(r"([0-9]+)-of-([0-9]+)")


@dataclass(frozen=True)
class Shard:
    """Part `index` of `count`. `merged` is the folder whose finished starts need not run again."""

    index: int
    count: int
    merged: Path | None = None

    @classmethod
    def from_text(cls, text: str) -> "Shard":
        found = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
        if not found or not 1 <= int(found[2]) <= MAX_SHARDS:
            raise InputError(
                f"--shard {text}: give K/N, as in 0/4, with N from 1 to {MAX_SHARDS:,}"
            )
        index, count = map(int, found.groups())
        if index >= count:
            raise InputError(f"--shard {text}: K counts from 0, so it is at most {count - 1}")
        return cls(index, count)

    def __str__(self) -> str:
        return f"{self.index}/{self.count}"

    def folder_in(self, home: Path) -> Path:
        return home / SHARDS / f"{self.index}-of-{self.count}"


def shard_folders(home: Path) -> list[Path]:
    """Those that `Shard.folder_in` names."""
    found = (path for path in home.glob(f"{SHARDS}/*") if _FOLDER.fullmatch(path.name))
    return sorted(found, key=lambda path: [int(part) for part in path.name.split("-of-")[::-1]])


def home_of(folder: Path) -> Path:
    """The folder that this is a shard of, or else itself."""
    is_shard = folder.parent.name == SHARDS and _FOLDER.fullmatch(folder.name)
    return folder.parent.parent if is_shard else folder


def read_shard(folder: Path) -> AbstractContextManager[Store]:
    """Like `read_store`, but it soon gives up on a lock file, as many shards may have one left."""
    if lock_files.is_marked(folder):
        with lock_files.turn_at(folder / FILE_NAME, SHARD_PATIENCE_SECONDS, write=False):
            pass
    return read_store(folder)


def read_if_any(folder: Path | None) -> AbstractContextManager[Store | None]:
    """The folder's store, to read, or None if it has none."""
    return read_store(folder) if folder and has_store(folder) else nullcontext()


def place_run(
    experiment: Experiment, output: Path | None, part: str | None, merged: Path | None
) -> tuple[Path, Shard | None]:
    """From the options --output, --shard and --merged."""
    home = default_folder(experiment.name)
    if part is None:
        if merged is not None:
            raise InputError("--merged is for a shard: add --shard K/N, or use --output")
        return output or home, None
    shard = Shard.from_text(part)
    if merged is not None:
        with read_store(merged) as store:  # a misspelt name must not run everything again
            merged = store.folder
    if output is None:
        output = shard.folder_in(merged := merged or home)
    elif merged is None and home_of(output) != output:
        merged = home_of(output)
    elif merged is None and _is_merged(home):
        merged = home
    is_own = merged is not None and merged.resolve() == output.resolve()
    return output, replace(shard, merged=None if is_own else merged)


def merge_advice(folder: Path, shard: Shard) -> str:
    home = home_of(folder)
    command = "qap merge DIR... --output DIR" if home == folder else merge_command(home)
    return f"The results of shard {shard} are in {folder}. To join the shards:\n  {command}"


def unmerged_starts(folder: Path, store: Store) -> int:
    """How many starts of the store's experiment only the folder's shards have finished."""
    settings = set((store.get("experiment") or {}).get("settings", ()))
    done = _done_in_shards(folder, settings)
    return sum(len(done[setting] - own) for setting, own in store.done(settings).items())


def _done_in_shards(folder: Path, settings: Collection[int]) -> Places:
    done: Places = defaultdict(set)
    for place in shard_folders(folder):
        with suppress(InputError), read_shard(place) as store:
            for setting, own in store.done(settings).items():
                done[setting] |= own
    return done


def unmerged_note(folder: Path, plan: Plan) -> str | None:
    """For a run in `folder` that is about to repeat starts of its shards."""
    done = _done_in_shards(folder, [work.cell.setting for work in plan.work])
    count = sum(len(done[work.cell.setting].intersection(work.starts)) for work in plan.work)
    if not count:
        return None
    return (
        f"Shards in this folder have finished {count:,} of them. To keep those, interrupt this "
        f"run and first merge:\n  {merge_command(folder)}"
    )


def require_merged(folder: Path) -> None:
    if not has_store(folder) and shard_folders(folder):
        raise InputError(f"{folder}: it has only shards. Merge them:\n  {merge_command(folder)}")


def merge_command(home: Path) -> str:
    return command_line(["qap", "merge", str(home), "--output", str(home)])


def _is_merged(folder: Path) -> bool:
    with read_if_any(folder) as store:
        return bool(store and store.get("merged"))

"""Where a shard keeps its results, and where it looks for those that are merged."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from qap_runner.errors import InputError
from qap_runner.experiment import Experiment
from qap_runner.planning.plan import Places, Plan
from qap_runner.planning.shards import Shard, home_of, shard_folders
from qap_runner.results.output_files import default_folder
from qap_runner.store import has_store, read_store
from qap_runner.text.command_line import command_line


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


def unmerged_note(folder: Path, plan: Plan) -> str | None:
    """For a run in `folder` that is about to repeat starts of its shards."""
    done: Places = defaultdict(set)
    for place in shard_folders(folder):
        with suppress(InputError), read_store(place) as store:
            for setting, own in store.done(work.cell.setting for work in plan.work).items():
                done[setting] |= own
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
    if not has_store(folder):
        return False
    with read_store(folder) as store:
        return bool(store.get("merged"))

"""A shard's part of an experiment: agreed with the other shards, and noted in its store."""

import hashlib
import json
import secrets
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qap_runner.errors import InputError
from qap_runner.execution.resolved import ResolvedExperiment, done_in, kept_figures, resolve
from qap_runner.execution.shards.folders import SHARDS, Shard
from qap_runner.execution.shards.split import parts, split_after, split_name
from qap_runner.experiment import Cell, Experiment
from qap_runner.planning.identity import cells_of
from qap_runner.planning.plan import Plan
from qap_runner.planning.targets import figures_of
from qap_runner.store import Store


def record_part(store: Store, shard: Shard, split: dict[str, str], plan: Plan) -> None:
    """Mark the store as this shard's, with what `progress_of` needs."""
    store.update("merged", None)
    store.update("splits", (store.get("splits") or {}) | split)
    own = {"starts": plan.stored + plan.to_run, "rows_at_end": store.count_done() + plan.to_run}
    store.update("shard", {"index": shard.index, "count": shard.count, **own})


def progress_of(store: Store) -> tuple[int, int]:
    """How many starts of a shard's part are done, and how many are left."""
    shard = store.get("shard")
    left = shard["rows_at_end"] - store.count_done()
    return shard["starts"] - left, left


def resolve_part(
    experiment: Experiment,
    own: Store | None,
    merged: Store | None,
    shard: Shard | None,
    commit: bool = True,
) -> ResolvedExperiment:
    """Resolve a run in the store `own`, and find its part if it is a shard.

    With `commit`, the first shard to begin binds the others to its figures and its split.
    """
    stores = [store for store in (merged, own) if store]
    if shard is None:
        return resolve(experiment, stores)
    checksums = "".join(sorted({problem.instance.checksum for problem in experiment.problems}))
    name = f"figures-{hashlib.sha256(checksums.encode()).hexdigest()[:16]}"
    figures = figures_of(experiment.problems) | kept_figures(stores)
    resolved = resolve(experiment, stores, _agree(shard.merged, name, lambda: figures, commit))
    if own and merged:
        _refuse_other_targets(resolved, own, merged)
    name, split = agree_on_split(resolved.cells, shard, stores, merged, commit)
    (part,) = parts(resolved.cells, shard.count, split, [shard.index])
    return replace(resolved, part=part, split={name: split})


def agree_on_split(
    cells: list[Cell], shard: Shard, stores: Sequence[Store], merged: Store | None, commit: bool
) -> tuple[str, str]:
    """The name and the text of the split that all shards of this count follow."""
    name = split_name(cells, shard.count)

    def decide() -> str:
        for store in stores:
            if earlier := (store.get("splits") or {}).get(name):
                return str(earlier)
        # What a shard has done itself is unknown to the others, so it must not sway the split.
        known = [store for store in stores if store is merged or store.get("merged")]
        return split_after(cells, done_in(known, cells))

    return name, _agree(shard.merged, name, decide, commit)


def _refuse_other_targets(resolved: ResolvedExperiment, own: Store, merged: Store) -> None:
    alone = cells_of(resolved.experiment, resolved.figures | kept_figures([own]))
    for ours, theirs in zip(alone, resolved.cells, strict=True):
        if ours.setting != theirs.setting:
            raise InputError(
                f"{own.folder}: its starts on {ours.problem.name} stop by other figures of the "
                f"catalogue than those of {merged.folder}, so the two cannot be merged. "
                "Choose another folder with --output."
            )


def _agree(home: Path | None, name: str, decide: Callable[[], Any], commit: bool) -> Any:
    """The value that was first committed under this name, or else what `decide` gives.

    It needs no lock: renaming a folder onto one that is not empty fails, so exactly one shard wins.
    """
    if home is None:
        return decide()
    place = home / SHARDS / f".{name}"
    if (value := _read(place)) is not None:
        return value
    value, draft = decide(), place.with_name(f".draft-{secrets.token_hex(8)}")
    if commit:
        with suppress(OSError):
            draft.mkdir(parents=True)
            (draft / "value.json").write_text(json.dumps(value), encoding="utf-8")
            draft.rename(place)
        shutil.rmtree(draft, ignore_errors=True)
    return value if (first := _read(place)) is None else first


def _read(place: Path) -> Any:
    try:
        return json.loads((place / "value.json").read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError) as error:
        raise InputError(f"{place}: cannot read: {error}. Remove it while no shard runs.") from None

"""Join shards and other folders into one, as if one run had made it."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qap_runner.backends.cores import available_cores
from qap_runner.commands.merge.sources import Source, latest_of_each_home, read_source, read_sources
from qap_runner.commands.merge.union import Clash, Union
from qap_runner.commands.run import Show, finish, write_files
from qap_runner.errors import InputError
from qap_runner.execution.bounds import compute_bounds
from qap_runner.execution.shards.folders import home_of
from qap_runner.files.snapshot import Snapshot, snapshots_of
from qap_runner.planning.identity import setting_of
from qap_runner.results.bounds import joined_bounds
from qap_runner.results.summary import Results
from qap_runner.store import Store, open_store, read_store
from qap_runner.store.current import with_pool
from qap_runner.store.snapshots import keep_files, lacking_files, read_file
from qap_runner.store.transfer import Intake, contents_of, copy_instances
from qap_runner.text.plain_text import counted, paragraph

Say = Callable[[str], None]

_ENVIRONMENT = ("versions", "git_commit", "hardware")


def merge_folders(
    folders: Sequence[Path], output: Path, say: Say, show: Show | None = None, report: bool = True
) -> Results:
    """What `output` holds already is kept. The other folders are only read."""
    sources = checked_sources(folders, say)
    with open_store(output) as store:
        merge_into(store, sources, say)
        results = write_files(store, say)
        if compute_bounds(store, results, available_cores(), say):
            results = write_files(store, say)
        return finish(store, results, say, show, report)


def checked_sources(folders: Sequence[Path], say: Say) -> list[Source]:
    """Folders that do not belong together are refused before anything is written."""
    sources = read_sources(folders, say)
    if not sources:
        raise InputError(f"{folders[0]}: no experiment has begun here yet")
    _union(latest_of_each_home(sources))
    return sources


def merge_into(store: Store, sources: Sequence[Source], say: Say, brief: bool = False) -> None:
    """Each source's results go in as one step, so a merge that is cut off can be repeated.

    brief: only as much as a status needs.
    """
    own = store.folder and read_source(store, store.folder, {})
    others = [one for one in sources if not own or one.folder.resolve() != own.folder.resolve()]
    homes = {home_of(source.folder.resolve()) for source in sources}
    if own and own.folder.resolve() in homes:
        union = _union(shown := latest_of_each_home([own, *others]))
    else:
        union = _union(shown := latest_of_each_home(others))
        if own:
            with suppress(Clash):  # then it is an earlier config, as after an edit and a new run
                if (joined := union.joined(own)).extent != union.extent:
                    shown.append(own)
                union = joined
    everything = [own, *others] if own else others

    intake = Intake(store)
    for source in others:
        with read_store(source.folder) as other:
            if not brief:
                copy_instances(other, store)
            contents = contents_of(other, brief=brief)
            bounds = other.get("bounds")
        intake.take(contents)
        known = store.get("bounds") or {}
        if (higher := joined_bounds(known, bounds or {})) != known:
            store.put("written", None)
            store.put("bounds", higher)

    figures = {key: one for source in everything[::-1] for key, one in source.figures.items()}
    figures |= union.figures()
    descriptions = union.descriptions(figures, lambda checksum: store.instance(checksum)[1])
    settings = [setting_of(description) for description in descriptions]
    planned = set(settings)
    parts = [one for one in everything if planned.intersection(one.current["settings"])]
    with store.database.transaction(write=True):
        store.add_settings(dict(zip(settings, descriptions, strict=True)))
        store.show(_manifest(union, shown, parts), settings)
        store.update("figures", figures)
        store.update("splits", {k: one for s in everything[::-1] for k, one in s.splits.items()})
        store.update("begun_at", max(source.begun_at for source in everything))
        store.update("merged", True)
        store.update("shard", None)
        if union.pool[1:]:
            store.update("pool", union.pool)
    if not brief:
        _copy_files(others, store)

    earlier = [s.folder for s in everything if not planned.issuperset(s.current["settings"])]
    if earlier:
        more = f" and {counted(len(earlier) - 1, 'other folder')}" if earlier[1:] else ""
        say(
            paragraph(
                f"{earlier[0]}{more} last ran an earlier config. Its results are kept in the "
                "store, and the tables show only those that the later config has too."
            )
        )
    if intake.repeats:
        say(
            paragraph(
                f"{counted(intake.repeats, 'start')} ran twice with results that differ, as is "
                "usual under a time limit. Each counts once, as it ended first."
            )
        )


def _union(sources: Sequence[Source]) -> Union:
    union = Union()
    for source in sources:
        union = union.joined(source)
    return union


def _manifest(union: Union, shown: Sequence[Source], parts: Sequence[Source]) -> dict[str, Any]:
    """Software and hardware are those of the folders with results, each kind of machine once."""
    first = shown[0]
    manifests = [one.current["manifest"] for one in parts if one.has_results]
    manifests = manifests or [first.current["manifest"]]
    runs: dict[str, dict[str, Any]] = {}
    for manifest in manifests:
        for run in ({key: manifest[key] for key in _ENVIRONMENT}, *manifest["earlier_runs"]):
            kind = run | {"hardware": run["hardware"] | {"host": None}}
            runs.setdefault(json.dumps(kind, sort_keys=True), run)
    latest, *others = runs.values()
    config = first.config | {key: manifests[0]["config"][key] for key in ("backend", "workers")}
    config["heuristics"] = [entry.config for entry in union.entries.values()]
    config["instances"] = [instance for instance, _ in union.instances.values()]
    published = (one.current["manifest"]["published"] for one in (first, *parts))
    return {
        "config": with_pool(config, union.pool),
        "published": next(filter(None, published), None),
        **latest,
        "earlier_runs": others,
        "snapshots": _snapshots(shown),
    }


def _snapshots(shown: Sequence[Source]) -> list[dict[str, Any]]:
    """One for each config that differs from the others by more than its seed and its trials."""
    found: dict[str, Snapshot] = {}
    unknown = []
    for source in shown:
        if not (own := snapshots_of(source.current["manifest"])):
            unknown.append(f"The config of {source.folder}, which was merged with no record of it.")
        for snapshot in own:
            found[snapshot.key] = found.get(snapshot.key, snapshot).joined(snapshot)
    return [replace(one, left_out=one.left_out + unknown).described() for one in found.values()]


def _copy_files(sources: Sequence[Source], store: Store) -> None:
    lacking, contents = lacking_files(store), dict[str, bytes]()
    for source in sources:
        snapshots = snapshots_of(source.current["manifest"])
        if wanted := lacking.intersection(key for one in snapshots for key in one.files.values()):
            with read_store(source.folder) as other:
                read = {key: read_file(other, key) for key in wanted}
            contents |= {key: content for key, content in read.items() if content is not None}
            lacking -= contents.keys()
    keep_files(store, contents)

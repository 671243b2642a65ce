"""Resolve an experiment, make it a store's current one, and plan what is left of it."""

import time
from collections.abc import Sequence

from qap_runner.execution.manifest import make_manifest
from qap_runner.execution.shards.folders import Shard, read_if_any
from qap_runner.execution.shards.part import record_part, resolve_part
from qap_runner.experiment import Experiment
from qap_runner.planning.plan import Plan, make_plan
from qap_runner.store import Store
from qap_runner.store.discarding import discard
from qap_runner.store.snapshots import keep_files
from qap_runner.store.transfer import Intake, contents_of


def begin(
    experiment: Experiment,
    store: Store,
    redo: Sequence[str] = (),
    shard: Shard | None = None,
    runs_here: bool = True,
) -> Plan:
    """The results of the labels in `redo` are discarded first.

    A shard copies its part of the merged folder, with the rounds of unfinished starts.
    """
    with read_if_any(shard.merged if shard else None) as merged:
        resolved = resolve_part(experiment, store, merged, shard)
        experiment, cells, part = resolved.experiment, resolved.cells, resolved.part
        redone, contents = resolved.settings_of(redo), merged and contents_of(merged, part)
    store.update("figures", resolved.figures)
    if experiment.pooled:
        store.update("pool", experiment.pooled)
    if contents:
        Intake(store).take(contents)
    if redone:
        discard(store, redone, part)
    plan = make_plan(experiment, cells, store.done({cell.setting for cell in cells}), part)
    earlier = (store.get("experiment") or {}).get("manifest")
    manifest = make_manifest(experiment, earlier, runs_here and bool(plan.work))
    # Of a folder and its shards, a merge shows the config that began last.
    if store.begin(manifest, cells) or plan.work or shard:
        store.put("begun_at", time.time())
    keep_files(store, experiment.snapshot.contents if experiment.snapshot else {})
    if shard:
        record_part(store, shard, resolved.split, plan)
    else:
        store.update("shard", None)
    return plan

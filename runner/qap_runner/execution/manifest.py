"""The resolved config, and the software and machine that ran it."""

import os
import platform
import socket
import subprocess
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from qap_runner.backends.cores import available_cores, physical_cores
from qap_runner.backends.machine import processor
from qap_runner.experiment import Entry, Experiment
from qap_runner.files.snapshot import snapshots_of
from qap_runner.instances import Problem
from qap_runner.store.current import with_pool

_PACKAGES = ("qap-runner", "numpy", "numba", "llvmlite", "scipy", "joblib", "ray")
_ENVIRONMENT = ("versions", "git_commit", "hardware")


def make_manifest(
    experiment: Experiment, earlier: dict[str, Any] | None, has_work: bool
) -> dict[str, Any]:
    """A run with nothing to do keeps the `earlier` account of who did the work.

    One that adds results on other software or hardware lists the old under `earlier_runs`.
    """
    config = {
        "name": experiment.name,
        "trials": experiment.trials,
        "seed": experiment.seed,
        "backend": experiment.backend,
        "workers": experiment.workers or "auto",
        "kill_after": experiment.kill_after,
        "heuristics": [_heuristic(entry) for entry in experiment.entries],
        "instances": [_instance(problem) for problem in experiment.problems],
    }
    if experiment.prove:
        config["prove"] = experiment.prove
    runs = []
    if earlier:
        runs = [*earlier["earlier_runs"], {key: earlier[key] for key in _ENVIRONMENT}]
    if earlier and not has_work:
        config |= {key: earlier["config"][key] for key in ("backend", "workers")}
        environment = runs[-1]
    else:
        environment = _environment(experiment.source)
    others = [run for run in runs if run != environment]
    return {
        "config": with_pool(config, experiment.pool),
        "published": experiment.published,
        **environment,
        "earlier_runs": others,
        "snapshots": _snapshots(experiment, earlier if earlier and not has_work else {}),
    }


def _snapshots(experiment: Experiment, earlier: dict[str, Any]) -> list[dict[str, Any]]:
    """An earlier one of the same experiment stays, since it tells how the starts did run."""
    if (snapshot := experiment.snapshot) is None:
        return []
    others = [[*item] for item in experiment.pooled if item[0] != experiment.seed]
    snapshot = replace(snapshot, pool=snapshot.pool + others)
    for old in snapshots_of(earlier):
        if (old.key, old.pool, old.on_disk) == (snapshot.key, snapshot.pool, snapshot.on_disk):
            return [old.described()]
    return [snapshot.described()]


def _heuristic(entry: Entry) -> dict[str, Any]:
    return {
        "label": entry.label,
        "name": entry.spec.name,
        "version": entry.spec.version,
        "params": entry.spec.params,
        "budget": entry.written_limits | {"stop_at": entry.stop_at},
        "starts": entry.starts,
        "strategy": entry.strategy,
        "rounds": entry.rounds,
    }


def _instance(problem: Problem) -> dict[str, Any]:
    return {
        "name": problem.name,
        "n": problem.instance.n,
        "checksum": problem.instance.checksum,
        "source": problem.source,
        "best_known": problem.best_known,
        "reference_kind": problem.reference_kind,
        "is_record": problem.is_record,
        "lower_bound": problem.lower_bound,
    }


@cache
def _environment(source: Path | None) -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    hardware = {
        "processor": processor(),
        "cores": os.cpu_count(),
        "available_cores": available_cores(),
        "physical_cores": physical_cores(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.release()} {platform.machine()}",
        "host": socket.gethostname(),
    }
    commit = _commit(Path(__file__)) or (source and _commit(source))
    return {"versions": versions, "git_commit": commit, "hardware": hardware}


def _commit(file: Path) -> str | None:
    """Of the checkout that tracks `file`, with `-dirty` if tracked files have changed since."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(file.parent), *arguments]
        done = subprocess.run(command, capture_output=True, check=True, timeout=5)
        return done.stdout.decode(errors="replace").strip()

    try:
        git("ls-files", "--error-unmatch", "--", file.name)
        changes = git("status", "--porcelain", "--untracked-files=no")
        return git("rev-parse", "HEAD") + ("-dirty" if changes else "")
    except (OSError, subprocess.SubprocessError):
        return None

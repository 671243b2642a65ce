"""Call Slurm's commands, and ask whether a job still runs. Lock files and submissions need both."""

import os
import re
import subprocess
import time
from contextlib import suppress
from typing import Any

QUERY_SECONDS = 60
# These would hide jobs from squeue, turn the merge into an array, or make sbatch wait for the end.
_MISLEADING = re.compile(r"SQUEUE_\w+|SBATCH_ARRAY_INX|SBATCH_WAIT")
_TRUSTED_SECONDS = 30.0
_seen_running: dict[tuple[str, str, int], float] = {}


def call(command: list[str], timeout: float | None) -> subprocess.CompletedProcess[str]:
    environment = {key: one for key, one in os.environ.items() if not _MISLEADING.fullmatch(key)}
    if command[0] != "sbatch":  # a query names its cluster itself
        environment.pop("SLURM_CLUSTERS", None)
    return subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=timeout,
        env=environment,
    )


def setting(name: str) -> str | None:
    """A value of this cluster's slurm.conf, if Slurm tells it."""
    with suppress(OSError, subprocess.TimeoutExpired):
        shown = call(["scontrol", "show", "config"], QUERY_SECONDS).stdout
        if found := re.search(rf"^{name}\s*=\s*(\S+)", shown, re.MULTILINE):
            return found[1]
    return None


def own_job() -> dict[str, Any] | None:
    """The job that this process is part of. A requeue keeps its number, and counts a restart."""
    if not (job := os.environ.get("SLURM_JOB_ID", "")).isdecimal():
        return None
    restarts = os.environ.get("SLURM_RESTART_COUNT", "")
    return {
        "cluster": os.environ.get("SLURM_CLUSTER_NAME", ""),
        "job": job,
        "restart": int(restarts) if restarts.isdecimal() else 0,
        "user": os.getuid(),
    }


def has_ended(cluster: str, job: str, restart: int, user: int) -> bool:
    """Whether that run of a job is known to be over. In any doubt, it is not."""
    own = own_job()
    if own and (own["cluster"], own["job"]) == (cluster, job):
        return bool(own["restart"] > restart)
    key, now = (cluster, job, restart), time.monotonic()
    if user != os.getuid() or now < _seen_running.get(key, now):  # PrivateData hides others' jobs
        return False
    query = ["squeue", "--noheader", "--array", "--all", f"--user={user}"]
    query += ["--Format=JobID:24,State:24,RestartCnt:12"]
    if cluster and cluster != (own["cluster"] if own else setting("ClusterName")):
        query.append(f"--clusters={cluster}")
    try:
        done = call(query, QUERY_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return False
    # One answer serves for all running shards, which a status asks about in turn.
    rows = re.findall(r"^([0-9]+) +(\w+) +([0-9]+) *$", done.stdout, re.MULTILINE)
    running = {(cluster, one, int(count)) for one, state, count in rows if state != "PENDING"}
    _seen_running.update(dict.fromkeys(running, now + _TRUSTED_SECONDS))
    is_understood = len(rows) == len(re.findall(r"^[0-9]", done.stdout, re.MULTILINE))
    is_dying = any((one, state) == (job, "COMPLETING") for one, state, _ in rows)
    return not done.returncode and is_understood and not is_dying and key not in running

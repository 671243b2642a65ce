"""`qap run` as a real process, and its output folder read with nothing but the standard library."""

import csv
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress

QAP = [sys.executable, "-m", "qap_runner"]


def write_config(folder, text, name="demo"):
    path = folder / f"{name}.yaml"
    path.write_text(text, encoding="utf-8")
    return path


def rows(folder, name):
    with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def outcome(folder):
    """All that must not depend on the workers, the backend or an interruption."""
    timing = ("cpu_seconds", "mean_cpu_seconds", "finished_at", "host", "peak_memory_mb")
    return {
        name: [{k: v for k, v in row.items() if k not in timing} for row in rows(folder, name)]
        for name in ("summary", "trials", "starts")
    }


def cost(flow, distance, p):
    n = range(len(p))
    return sum(int(flow[i][j]) * int(distance[p[i]][p[j]]) for i in n for j in n)


def sql(folder, query, *values):
    address = f"{(folder / 'results.sqlite').as_uri()}?mode=rw"
    with closing(sqlite3.connect(address, uri=True, timeout=30)) as connection, connection:
        return connection.execute(query, values).fetchall()


@contextmanager
def running(config, folder, *options, **popen):
    command = [*QAP, "run", config, "--output", folder, "--no-report", *options]
    process = subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **popen,
    )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for_rows(process, folder, table, count):
    deadline = time.monotonic() + 180
    while time.monotonic() < deadline:
        assert process.poll() is None, process.communicate()
        with suppress(sqlite3.OperationalError):  # no store yet
            if sql(folder, f"SELECT count(*) FROM {table}")[0][0] >= count:
                return
        time.sleep(0.02)
    raise AssertionError(f"{table} never had {count} rows")

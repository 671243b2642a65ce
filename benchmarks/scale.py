"""What the runner costs beside the searches. The figures are in docs/guides/cluster.md.

    python benchmarks/scale.py [--starts 100000] [--seconds 20] [--only busy|many|feed]

Ray is measured only where it can be sealed off from the network, which takes root on Linux.
The exit status is 1 if a target is missed.
"""

import argparse
import atexit
import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

sys.path.append(str(Path(__file__).resolve().parents[1] / "runner/tests"))

from sealed import obstacle, run_sealed

WORKERS = 2
FEED_WORKERS = 8
# Sleeps just too long to be batched, so that two cores can play a driver's many workers.
SLEEPER = """\
import time
class Sleeper:
    def solve(self, instance, budget, rng):
        time.sleep(0.11)
        return rng.permutation(instance.n)
"""


class Figure(NamedTuple):
    name: str
    value: str
    target: str = ""
    is_met: bool = True


def matrices(n: int) -> Any:
    return np.random.default_rng(n).integers(0, 100, (2, n, n))


def configure(folder: Path, name: str, n: int, **settings: Any) -> Path:
    (folder / f"{name}.dat").write_text(" ".join(map(str, [n, *matrices(n).flat])))
    config = {"instances": f"{name}.dat", "heuristic": "robust_tabu", "workers": WORKERS}
    (folder / f"{name}.yaml").write_text(json.dumps(config | settings))
    return folder / f"{name}.yaml"


def probe(function: str, *arguments: object, sealed: bool = False) -> dict[str, float]:
    """Call a function of this file in a new process: its wall time, and the figures it prints."""
    code = (
        f"import sys; sys.path.append({str(Path(__file__).resolve().parent)!r}); "
        f"import scale; scale.{function}(*sys.argv[1:])"
    )
    command = [sys.executable, "-c", code, *map(str, arguments)]
    began = time.monotonic()
    done = (
        run_sealed(command) if sealed else subprocess.run(command, capture_output=True, text=True)
    )
    if done.returncode:
        sys.exit(f"{function} failed:\n{done.stdout}{done.stderr}")
    return {"seconds": time.monotonic() - began} | json.loads(done.stdout.splitlines()[-1])


def print_usage() -> None:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(json.dumps({"megabytes": megabytes}))


def command_line(*arguments: str) -> None:
    from qap_runner.cli import main as qap

    sys.argv[1:] = arguments
    atexit.register(print_usage)
    qap()


def qap_run(config: Path, backend: str = "joblib") -> dict[str, float]:
    """With no report, which large sweeps skip anyway: it would slow only the small ones."""
    options = ["--output", config.with_suffix(""), "--backend", backend, "--no-report"]
    return probe("command_line", "run", config, *options, sealed=backend == "ray")


def busy_share(starts: Path) -> float:
    """CPU seconds of searches over the workers' time, from when both search to the last result."""
    with starts.open(newline="") as file:
        rows = list(csv.DictReader(file))
    ends = [datetime.fromisoformat(row["finished_at"]).timestamp() for row in rows]
    spans = sorted((end - float(r["cpu_seconds"]), end) for r, end in zip(rows, ends, strict=True))
    overlaps = (later[0] for earlier, later in pairwise(spans) if later[0] < earlier[1])
    opened = next(overlaps, spans[0][0])
    searching = sum(end - max(begin, opened) for begin, end in spans if end > opened)
    return searching / (WORKERS * (max(ends) - opened))


def busy(folder: Path, backends: list[str], options: argparse.Namespace) -> Iterator[Figure]:
    for backend in backends:
        trials = round(WORKERS * options.seconds / 0.5)
        config = configure(folder, f"busy-{backend}", 50, trials=trials, budget={"seconds": 0.5})
        before = psutil.cpu_times()
        qap_run(config, backend)
        after = psutil.cpu_times()
        share = busy_share(config.with_suffix("") / "starts.csv")
        name = f"{backend}: workers searching, {trials} starts of 0.5 s"
        yield Figure(name, f"{share:.1%}", "at least 95%", share >= 0.95)
        if stolen := getattr(after, "steal", 0) - getattr(before, "steal", 0):
            part = stolen / (sum(after) - sum(before))
            yield Figure("  time that the host kept from this virtual machine", f"{part:.1%}")


@cache
def trivial_search() -> Any:
    from qap_heuristics import Budget, Instance
    from qap_heuristics.robust_tabu import RobustTabu

    return RobustTabu(), Instance(*matrices(12)), Budget(iterations=1)


def search(seed: int) -> Any:
    heuristic, instance, budget = trivial_search()
    return heuristic.solve(instance, budget, np.random.default_rng(seed))


def bare_joblib(starts: str, batch_size: str) -> None:
    """Its workers keep the instance and the heuristic, so that a task carries only a seed."""
    from joblib import Parallel, delayed

    size = int(batch_size) if batch_size.isdigit() else batch_size
    pool = Parallel(WORKERS, batch_size=size, return_as="generator_unordered")
    for _ in pool(delayed(search)(seed) for seed in range(int(starts))):
        pass
    print_usage()


def many(folder: Path, backends: list[str], options: argparse.Namespace) -> Iterator[Figure]:
    """Whole commands, from the interpreter's start to the last file."""
    count, trivial = options.starts, {"budget": {"iterations": 1}}
    bare = probe("bare_joblib", count, 1)["seconds"]
    yield Figure(f"bare joblib: {count:,} searches, one to a task", f"{bare:.1f} s")
    batched = probe("bare_joblib", count, "auto")["seconds"]
    yield Figure("bare joblib: the same, in batches of its choice", f"{batched:.1f} s")
    few = qap_run(configure(folder, "few", 12, trials=count // 10, **trivial))["seconds"]
    yield Figure(f"joblib: {count // 10:,} trivial starts", f"{few:.1f} s")
    config = configure(folder, "many", 12, trials=count, **trivial)
    full, again = qap_run(config), qap_run(config)
    seconds = full["seconds"]
    yield Figure(f"joblib: {count:,} trivial starts", f"{seconds:.1f} s")
    for name, ratio, most in (
        ("over a tenth as many", seconds / few, 12),
        ("over bare joblib, one to a task", seconds / bare, 1),
        ("the finished sweep again, over the first run", again["seconds"] / seconds, 1 / 3),
    ):
        yield Figure(f"  {name}", f"{ratio:.2f}", f"at most {most:.2g}", ratio <= most)
    peak = max(full["megabytes"], again["megabytes"])
    yield Figure("  the driver's peak memory", f"{peak:.0f} MB", "under 500 MB", peak < 500)


def driver_cost(config: str, backend: str) -> None:
    """The driver's CPU seconds for each start, all threads, over the second half of a sweep."""
    from qap_runner.backends import open_backend
    from qap_runner.config.load import read_experiment
    from qap_runner.execution.sweep import sweep
    from qap_runner.store import open_store

    experiment, clock = read_experiment(Path(config), (), print), []
    with (
        open_store(Path(config).with_suffix("")) as store,
        open_backend(backend, workers=FEED_WORKERS) as opened,
    ):
        sweep(experiment, store, opened, lambda _: clock.append(time.process_time()))
    half = clock[len(clock) // 2 :]
    print(json.dumps({"cost": (half[-1] - half[0]) / (len(half) - 1)}))


def feed(folder: Path, backends: list[str], options: argparse.Namespace) -> Iterator[Figure]:
    (folder / "sleeper.py").write_text(SLEEPER)
    settings = {"heuristic": "sleeper.py:Sleeper", "budget": {"seconds": 1}}
    for backend in backends:
        trials = round(FEED_WORKERS * options.seconds / 0.11)
        config = configure(folder, f"feed-{backend}", 50, trials=trials, **settings)
        cost = probe("driver_cost", config, backend, sealed=backend == "ray")["cost"]
        yield Figure(f"{backend}: the driver's CPU for a start sent alone", f"{cost * 1e3:.2f} ms")
        yield Figure("  cores that half of its time feeds at 0.5 s", f"{0.25 / cost:,.0f}")


def main() -> int:
    from qap_runner.backends import available_cores
    from qap_runner.backends.machine import processor

    parts = {part.__name__: part for part in (busy, many, feed)}
    parser = argparse.ArgumentParser(description="What the runner costs beside the searches.")
    parser.add_argument("--starts", type=int, default=100_000, help="of the large trivial sweep")
    parser.add_argument("--seconds", type=float, default=20, help="of each of the other sweeps")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    print(f"{processor()}, {available_cores()} cores")
    backends = ["joblib", "ray"]
    if reason := obstacle():
        print(f"Ray is left out: {reason}")
        backends.remove("ray")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for n in (12, 50):  # to compile
            qap_run(configure(folder, f"warm{n}", n, trials=2, budget={"iterations": 1}))
        for part in [parts[options.only]] if options.only else parts.values():
            for name, value, target, is_met in part(folder, backends, options):
                verdict = f"{target}: {'met' if is_met else 'MISSED'}" if target else ""
                print(f"{name:<52}{value:>9}  {verdict}".rstrip(), flush=True)
                missed |= not is_met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

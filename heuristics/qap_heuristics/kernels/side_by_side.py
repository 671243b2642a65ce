"""Compiles the functions that one piece of work needs in several processes, over the disk cache.

At the first function that is not in the cache, fresh interpreters are started as assistants. Each
makes a dry run of the work, in which compiled functions do nothing and are only listed. It reports
that list and compiles it, the largest first. The caller goes on as it would alone, but when an
assistant has the function that it needs, it takes another from the list. So whatever goes wrong in
an assistant costs only time.
"""

import faulthandler
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from threading import Thread
from types import FunctionType
from typing import Any

from filelock import FileLock

from qap_heuristics.kernels.cache import cache_folder
from qap_heuristics.kernels.jit import Job, job_runner

_LARGEST_WORK_BYTES = 2**25  # each assistant holds a copy, and what it derives from that
_DRY_RUN_SECONDS, _PROGRESS_SECONDS = 20, 2
_ASSISTANT = (
    "import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:];"
    f"from {__name__} import assist; assist()"
)

Progress = Callable[[int, int], object]
"""Is told now and then how many of the listed functions are compiled, and how many there are."""


@contextmanager
def side_by_side(
    work: Callable[[], object], assistants: int, progress: Progress | None = None
) -> Iterator[None]:
    """Inside, share any compiling with that many other processes, which end with the block.

    work: calls the compiled functions that will be needed inside. It can be pickled.
    """
    with ExitStack() as stack:
        stack.callback(
            job_runner.reset, job_runner.set(_Team(work, assistants, progress, stack).run)
        )
        yield


class _Team:
    """The caller's side. The assistants end with `stack`."""

    def __init__(
        self,
        work: Callable[[], object],
        assistants: int,
        progress: Progress | None,
        stack: ExitStack,
    ) -> None:
        self._work, self._assistants, self._stack = work, assistants, stack
        self._progress, self._next_progress = progress, 0.0
        self._has_started, self._lists = False, list[bytes]()

    def run(self, needed: Job) -> Any:
        if not (self._has_started or needed.is_cached()):
            self._has_started = True
            with suppress(Exception):
                self._start()
        self._show_progress()
        while (function := needed.run(wait=False)) is None:
            if not self._run_another():
                return needed.run()
            self._show_progress()
        return function

    def _listed(self) -> list[Job]:
        """Empty until an assistant has reported."""
        with suppress(Exception):
            listed = pickle.loads(self._lists[0])
            return [Job(getattr(import_module(home), name), types) for home, name, types in listed]
        return []

    def _run_another(self) -> bool:
        with suppress(Exception):
            return any(map(_compile_if_free, self._listed()))
        return False

    def _show_progress(self) -> None:
        if self._progress and time.monotonic() >= self._next_progress:
            ready = [job.is_cached() for job in self._listed()]
            if not all(ready):
                self._progress(sum(ready), len(ready))
                self._next_progress = time.monotonic() + _PROGRESS_SECONDS

    def _start(self) -> None:
        # In a frozen or embedded Python, the executable is the user's own program.
        is_python = Path(sys.executable).name.lower().startswith("python")
        if not is_python or hasattr(sys, "frozen"):
            return
        arrays: list[pickle.PickleBuffer] = []
        pickle.dumps(self._work, 5, buffer_callback=arrays.append)
        if sum(memoryview(array).nbytes for array in arrays) > _LARGEST_WORK_BYTES:
            return
        # Of many processes that begin at once, only one takes assistants. It also fails, rightly,
        # where the cache cannot be written or locked.
        lock = FileLock(cache_folder() / "assistants.lock", 0, fallback_to_soft=False)
        self._stack.enter_context(lock)
        work = pickle.dumps(self._work)
        for _ in range(self._assistants):
            process = subprocess.Popen(
                [sys.executable, "-c", _ASSISTANT, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            )
            contact = Thread(target=self._exchange, args=(process, work), daemon=True)
            self._stack.callback(_end, process, contact)
            contact.start()

    def _exchange(self, process: Any, work: bytes) -> None:
        with suppress(Exception):
            process.stdin.write(work)
            process.stdin.flush()
            self._lists.append(pickle.load(process.stdout))


def _end(process: Any, contact: Thread) -> None:
    process.kill()
    with suppress(RuntimeError):  # it never started
        contact.join()
    process.wait()
    for pipe in (process.stdout, process.stdin):
        with suppress(OSError):
            pipe.close()


def assist() -> None:
    """An assistant's whole life: the work comes on stdin, and the list goes to stdout."""
    work = pickle.load(sys.stdin.buffer)
    Thread(target=_exit_with_caller, daemon=True).start()
    faulthandler.dump_traceback_later(_DRY_RUN_SECONDS, exit=True)
    jobs = sorted(dry_run(work), key=lambda job: -_size(job.dispatcher.py_func, set()))
    faulthandler.cancel_dump_traceback_later()
    listed = [(job.dispatcher.__module__, job.dispatcher.__name__, job.signature) for job in jobs]
    # Pickled twice, since unpacking it imports modules, which is not for the caller's thread.
    pickle.dump(pickle.dumps(listed), sys.stdout.buffer)
    sys.stdout.flush()
    for job in jobs:
        _compile_if_free(job)
    os._exit(0)


def _exit_with_caller() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def dry_run(work: Callable[[], object]) -> list[Job]:
    """What `work` would compile. The process can do no real work after it: its caches are wrong."""
    jobs: dict[Job, None] = {}

    def note(job: Job) -> Callable[..., int]:
        jobs[job] = None
        return lambda *arguments: 0

    job_runner.set(note)
    with suppress(Exception):  # without the results of compiled functions, it may not get far
        work()
    return list(jobs)


def _compile_if_free(job: Job) -> bool:
    # One that is in memory but could not be stored would otherwise be taken again and again.
    is_done = job.signature in job.dispatcher.overloads or job.is_cached()
    return not is_done and job.run(wait=False) is not None


def _size(function: FunctionType, seen: set[FunctionType]) -> int:
    """Bytes of bytecode in a function and in the helpers that it reaches."""
    seen.add(function)
    named = [function.__globals__.get(name) for name in function.__code__.co_names]
    return len(function.__code__.co_code) + sum(
        _size(one, seen) for one in named if isinstance(one, FunctionType) and one not in seen
    )

"""The life of a worker process: take a batch, run it, report, and again."""

import faulthandler
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from qap_heuristics.instance import Instance
from qap_runner.backends.guard import guard_this_worker
from qap_runner.backends.pool import YIELD_SECONDS, Order, Report
from qap_runner.backends.worker import Worker
from qap_runner.plugins.prints import prints_are_shown
from qap_runner.tasks import Outcome, Task

# A batch that takes longer than this was misjudged: other workers may have the rest.
_HAND_BACK_SECONDS = 0.3


def serve(connection: Connection, last_words: Connection, owner: int, scratch: str) -> None:
    guard_this_worker(owner, scratch)
    tempfile.tempdir = scratch  # a worker is always killed, so it never tidies up itself
    _leave_the_terminal()
    if sys.platform != "win32":
        for pipe in (connection, last_words):
            os.set_inheritable(pipe.fileno(), False)
        faulthandler.enable(last_words.fileno(), all_threads=False)
    multiprocessing.current_process().daemon = False  # a heuristic may start processes
    os.environ.pop("PYTHONSAFEPATH", None)  # for this interpreter's start, not for a peer's

    outbox = _Outbox(connection)
    worker = Worker(outbox.compiling, outbox.preparing, owns_process=True)
    instances: dict[str, Instance] = {}
    with suppress(EOFError, ConnectionError):
        outbox.send()
        while True:
            orders: list[Order]
            orders, new, dropped = connection.recv()
            for checksum in dropped:
                del instances[checksum]
            instances.update(new)
            began = time.monotonic()
            for key, heuristic, checksum, budget, seed, round_, start in orders:
                task = Task(key, heuristic, instances[checksum], budget, seed, round_, start)
                outbox.begin()
                outbox.add(worker.execute(task))
                if time.monotonic() - began > _HAND_BACK_SECONDS:
                    break
            outbox.send(last=True)


def _leave_the_terminal() -> None:
    """Ctrl-C is the driver's to handle, and what compiled code prints goes nowhere."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # drops one that came while it was blocked
    if sys.platform != "win32":
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0,) if prints_are_shown() else (0, 1, 2):
        os.dup2(nowhere, descriptor)


class _Outbox:
    """Collects outcomes. A thread sends them on, so that none waits behind a long task."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._host = socket.gethostname()
        self._lock = threading.RLock()
        self._outcomes: list[Outcome] = []
        self._durations: list[float] = []
        self._preparing = self._said_preparing = False
        self._began = 0.0
        threading.Thread(target=self._send_regularly, daemon=True).start()

    def begin(self) -> None:
        self._began = time.perf_counter()

    def add(self, outcome: Outcome) -> None:
        with self._lock:
            self._outcomes.append(outcome)
            self._durations.append(time.perf_counter() - self._began)

    def compiling(self, heuristic: str) -> None:
        self.send(compiling=heuristic)

    def preparing(self, preparing: bool) -> None:
        with self._lock:
            self._preparing = preparing
            if not preparing:
                self.begin()
                if self._said_preparing:  # the kill limit counts from here
                    self.send()

    def send(self, compiling: str | None = None, last: bool = False) -> None:
        with self._lock:
            if prints_are_shown():
                sys.stdout.flush()
            self._connection.send(
                Report(
                    self._host, self._outcomes, self._durations, compiling, self._preparing, last
                )
            )
            self._outcomes, self._durations = [], []
            self._said_preparing = self._preparing

    def _send_regularly(self) -> None:
        with suppress(OSError):
            while True:
                time.sleep(YIELD_SECONDS)
                with self._lock:
                    if self._outcomes or self._preparing != self._said_preparing:
                        self.send()

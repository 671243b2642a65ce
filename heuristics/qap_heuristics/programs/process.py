"""Runs another program within a limit on its CPU time, and leaves nothing of it behind."""

import math
import os
import selectors
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import psutil

GRACE_SECONDS = 0.5
"""CPU time in which to print a result after SIGINT."""
IDLE_SECONDS = 10.0
"""A timed program that uses no CPU for this long has hung."""
_KEPT_BYTES = 2**20
_SHORTEST_WAIT, _LONGEST_WAIT = 0.004, 0.1

Reader = Callable[[bytes, Callable[[], float]], None]
"""Takes whole lines as they are printed, and a function that gives the CPU seconds so far."""


@dataclass(frozen=True)
class Run:
    """The end of each output. That of a program that had to be killed stops at the interrupt."""

    stdout: str
    stderr: str
    status: int
    cpu_seconds: float
    interrupted: bool
    peak_memory: int = 0


def run_program(
    args: Sequence[str], cwd: str, seconds: float | None, on_lines: Reader = lambda *_: None
) -> Run:
    """The CPU time counts all threads and child processes. OSError if it cannot be started."""
    if sys.platform == "win32":
        raise OSError(0, "programs are interrupted by POSIX signals; on Windows, use WSL")
    ignored = signal.getsignal(signal.SIGINT) is signal.SIG_IGN  # a child would inherit that
    with subprocess.Popen(
        args,
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        process_group=0,
        preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if ignored else None,
    ) as process:
        try:
            with selectors.DefaultSelector() as selector:
                return _Watch(process, selector, on_lines).run(seconds)
        finally:
            _signal_group(process, signal.SIGKILL)


class _Watch:
    def __init__(
        self, process: subprocess.Popen[bytes], selector: selectors.BaseSelector, on_lines: Reader
    ) -> None:
        self._process, self._selector = process, selector
        self._handle = psutil.Process(process.pid)
        self._outputs = (bytearray(), bytearray())
        for pipe, output in zip((process.stdout, process.stderr), self._outputs, strict=True):
            selector.register(pipe or -1, selectors.EVENT_READ, output)
        self._on_lines, self._inherited_peak = on_lines, _own_peak()
        self._cpu, self._memory = 0.0, 0

    def run(self, seconds: float | None) -> Run:
        if seconds is not None and hasattr(psutil, "RLIMIT_CPU"):
            # The kernel ends it even if this process is killed first.
            with suppress(psutil.Error, OSError, ValueError):
                self._handle.rlimit(psutil.RLIMIT_CPU, (math.ceil(2 * seconds) + 5,) * 2)
        ended = self._wait(seconds or math.inf, math.inf if seconds is None else IDLE_SECONDS)
        outputs = self._text()
        if not ended:
            _signal_group(self._process, signal.SIGINT)
        if ended or self._wait(self._cpu + GRACE_SECONDS, IDLE_SECONDS / 5):
            # A wrapper script may end before the solver that it started has printed.
            self._read_for(0.0 if ended else 1.0, until_closed=True)
            outputs = self._text()
        else:
            # A line that was cut off in the middle could pass for another permutation.
            outputs = [text[: text.rfind("\n") + 1] for text in outputs]
        return Run(
            outputs[0],
            outputs[1],
            self._process.returncode or 0,
            self._cpu,
            not ended,
            self._memory,
        )

    def _wait(self, cpu_limit: float, idle_limit: float) -> bool:
        """Whether the program ended before it reached one of the limits."""
        busy_at, pause = time.monotonic(), _SHORTEST_WAIT
        while not self._has_ended():
            if (cpu := self._sample()) > self._cpu:
                self._cpu, busy_at = cpu, time.monotonic()
            if self._cpu >= cpu_limit or time.monotonic() - busy_at > idle_limit:
                return False
            soonest = (cpu_limit - self._cpu) / (os.cpu_count() or 1)
            pause = max(_SHORTEST_WAIT, min(2 * pause, soonest, _LONGEST_WAIT))
            self._read_for(pause)
        return True

    def _has_ended(self) -> bool:
        pid, status, usage = os.wait4(self._process.pid, os.WNOHANG)
        if pid:
            self._process.returncode = os.waitstatus_to_exitcode(status)
            self._cpu = max(self._cpu, usage.ru_utime + usage.ru_stime)
            # A child's peak begins at its parent's, so only a higher one is its own.
            if usage.ru_maxrss > 1.05 * self._inherited_peak:
                unit = 1 if sys.platform == "darwin" else 1024
                self._memory = max(self._memory, unit * usage.ru_maxrss)
        return bool(pid)

    def _sample(self) -> float:
        """The CPU seconds of the program and its children. Their memory is noted too."""
        total, memory = 0.0, 0
        with suppress(psutil.Error):
            for member in (self._handle, *self._handle.children(recursive=True)):
                with suppress(psutil.Error):
                    total += sum(member.cpu_times()[:4])
                    memory += member.memory_info().rss
        self._memory = max(self._memory, memory)
        return total

    def _cpu_now(self) -> float:
        return self._cpu if self._process.returncode is not None else max(self._cpu, self._sample())

    def _read_for(self, seconds: float, until_closed: bool = False) -> None:
        end = time.monotonic() + seconds
        reads_left = _KEPT_BYTES // 2**16 * until_closed  # what is already in the pipes counts
        while self._selector.get_map():
            ready = self._selector.select(max(0.0, end - time.monotonic()))
            for key, _ in ready:
                chunk = os.read(key.fd, 2**16)
                begun = key.data.rfind(b"\n") + 1
                key.data.extend(chunk)
                if not chunk or b"\n" in chunk:
                    whole = key.data.rfind(b"\n") + 1 if chunk else len(key.data)
                    self._on_lines(bytes(key.data[begun:whole]), self._cpu_now)
                del key.data[:-_KEPT_BYTES]
                if not chunk:
                    self._selector.unregister(key.fileobj)
            reads_left -= 1
            if time.monotonic() >= end and (not ready or reads_left <= 0):
                return
        if not until_closed:
            time.sleep(_SHORTEST_WAIT)

    def _text(self) -> list[str]:
        return [output.decode(errors="replace") for output in self._outputs]


def _own_peak() -> int:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _signal_group(process: subprocess.Popen[bytes], number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, number)

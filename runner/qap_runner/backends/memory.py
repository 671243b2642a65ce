"""The most memory that this process has held during a start."""

import re
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

_STATUS, _RESET = Path("/proc/self/status"), Path("/proc/self/clear_refs")
_SIZES = re.compile(rb"VmHWM:\s*(\d+) kB\s*VmRSS:\s*(\d+)")
# Reading takes as long as a very short start, and in this time memory can grow but little.
_BETWEEN_READINGS = 0.004
_NEAR = 1.02


class PeakMemory:
    """Systems keep one peak for a process's whole life, which only Linux can reset.

    may_reset: the process is ours, so that nobody else measures it by that peak.
    """

    def __init__(self, may_reset: bool) -> None:
        self._may_reset = may_reset
        self._earlier_peak, self._read_at = 0, 0.0
        self._resident: int | None = None

    def begin(self) -> None:
        """Leave out what came before, such as compiling."""
        self._read_at = 0.0
        self.since_last()

    def since_last(self) -> int | None:
        """In bytes. None if an earlier peak hides it, or the system does not tell."""
        if (now := time.perf_counter()) - self._read_at < _BETWEEN_READINGS:
            return self._resident
        self._read_at = now
        if (sizes := _sizes()) is None:
            return None
        peak, self._resident = sizes
        is_known = peak > self._earlier_peak or peak <= _NEAR * self._resident
        self._earlier_peak = peak
        if self._may_reset and sys.platform == "linux":
            with suppress(OSError):
                if peak > _NEAR * self._resident:
                    _RESET.write_bytes(b"5")
                self._earlier_peak = 0
        return peak if is_known else None


def _sizes() -> tuple[int, int] | None:
    """The peak and the present size of the resident set."""
    with suppress(OSError, psutil.Error):
        if sys.platform == "linux":
            found = _SIZES.search(_STATUS.read_bytes())
            return (1024 * int(found[1]), 1024 * int(found[2])) if found else None
        sizes = psutil.Process().memory_info()
        if sys.platform == "win32":
            return sizes._asdict().get("peak_wset", sizes.rss), sizes.rss
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, sizes.rss  # bytes on macOS
    return None

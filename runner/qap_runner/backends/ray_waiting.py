"""Why a run on Ray makes no progress, said for as long as it makes none."""

from collections.abc import Callable

from qap_runner.text.plain_text import duration

_REPEAT_SECONDS = 120.0
_NO_CORES = (
    " No worker has joined, and a cloud bills the head meanwhile. `ray status` and `ray monitor` "
    "say why: on AWS, a worker may not fit the account's quota of spot vCPUs."
)


class WaitNotice:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._since: float | None = None
        self._said_at = 0.0

    def review(self, now: float, waiting: bool, size: str, has_cores: bool) -> None:
        if not waiting:
            self._since = None
        elif self._since is None:
            self._since = self._said_at = now
            self._say(f"Ray: waiting for a free core; the cluster has {size}.")
        elif now - self._said_at >= _REPEAT_SECONDS:
            self._said_at = now
            cause = " Other jobs hold them all." if has_cores else _NO_CORES
            waited = duration(now - self._since)
            self._say(f"Ray: still waiting after {waited}; the cluster has {size}.{cause}")

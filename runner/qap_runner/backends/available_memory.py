"""The memory that this process and its children may still take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_PROC = Path("/proc/self")
# For each kind of mount: the file of the limit, that of the usage, and the page cache in its stat.
_FILES = {
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def available_memory() -> int:
    """In bytes: the host's, or less within the cgroup of a Slurm job or a container."""
    room = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        for folder, (limit, usage, prefix) in _cgroups():
            with suppress(OSError, ValueError):  # no such controller here, or the limit is "max"
                free = int((folder / limit).read_text()) - int((folder / usage).read_text())
                lines = (folder / "memory.stat").read_text().splitlines()
                stat = {name: int(value) for name, value in map(str.split, lines)}
                # The usage counts cached files, which the kernel gives up when it must.
                cached = (stat.get(f"{prefix}{name}_file", 0) for name in ("active", "inactive"))
                room.append(max(free + sum(cached), 0))
    return int(min(room))


def _cgroups() -> Iterator[tuple[Path, tuple[str, str, str]]]:
    """This process's and all above it: Slurm sets its limit on the job, some levels up."""
    own = {}
    for line in (_PROC / "cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in (_PROC / "mountinfo").read_text().splitlines():
        mount, _, source = line.partition(" - ")
        (root, point), kind = mount.split()[3:5], source.split()[0]
        if kind in own and own[kind].is_relative_to(root):
            inner = own[kind].relative_to(root)
            yield from ((Path(point, level), _FILES[kind]) for level in (inner, *inner.parents))

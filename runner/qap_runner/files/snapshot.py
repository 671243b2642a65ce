"""A config as it ran, with the files that it names, laid out to run in any folder."""

import re
from dataclasses import dataclass, field, fields, replace
from pathlib import PurePosixPath
from typing import Any

from qap_runner.errors import InputError


@dataclass(frozen=True)
class Snapshot:
    """Paths are relative to one root, and have forward slashes.

    command: `run` or `tune`.
    config, text: the config's path, and its YAML with all overrides applied.
    files: the SHA-256 digest of each file, by path.
    programs: the files that are executable.
    on_disk: by digest, where those files lay that the store does not keep.
    code: by the version of a user's class, its `folder`, and there its `main` and all `sources`.
    packages: the versions of the installed packages that the user's code imports.
    left_out: a sentence for each thing that the config needs and the snapshot lacks.
    key: the same for snapshots that differ only in seed, trials and where they run.
    pool: the seeds that it ran under, each with its number of trials. The config's own is first.
    contents: the files' bytes by digest, on their way to a store.
    """

    command: str
    config: str
    text: str
    files: dict[str, str]
    programs: list[str]
    on_disk: dict[str, str]
    code: dict[str, dict[str, Any]]
    packages: dict[str, str]
    left_out: list[str]
    key: str
    pool: list[list[int]]
    contents: dict[str, bytes] = field(default_factory=dict, repr=False)

    def described(self) -> dict[str, Any]:
        """As a manifest lists it."""
        return {one.name: getattr(self, one.name) for one in fields(self)[:-1]}

    def joined(self, other: "Snapshot") -> "Snapshot":
        """With another of the same key: each seed with the larger number of trials."""
        if other.pool[0][0] == self.pool[0][0] and other.pool[0][1] > self.pool[0][1]:
            return other.joined(self)
        trials: dict[int, int] = {}
        for seed, count in (*self.pool, *other.pool):
            trials[seed] = max(count, trials.get(seed, 0))
        return replace(self, pool=[[*item] for item in trials.items()])


def snapshots_of(manifest: dict[str, Any]) -> list[Snapshot]:
    """None in folders of formats 1 and 2; several where a merge has joined different configs."""
    try:
        snapshots = [Snapshot(**one) for one in manifest.get("snapshots", ())]
        paths = [path for one in snapshots for path in (one.config, *one.files)]
        for code in (code for one in snapshots for code in one.code.values()):
            paths += [code["folder"], code["main"], *code["sources"]]
        stray = [path for path in paths if not _stays_inside(path)]
    except (AttributeError, KeyError, TypeError):
        raise InputError("the store's record of its config is damaged") from None
    if stray:
        raise InputError(f"the store names the file {stray[0]!r}, which lies outside its folder")
    return snapshots


def _stays_inside(path: str) -> bool:
    """On any system, since the store may be a stranger's."""
    parts = PurePosixPath(path.replace("\\", "/")).parts
    return not ({"/", "//", ".."} & set(parts) or re.match(r"\w:", path) or "\0" in path)

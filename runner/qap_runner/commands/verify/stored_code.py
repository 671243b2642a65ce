"""Users' code in a store: checked against the results' hash, and unpacked only to be replayed."""

import posixpath
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any

from qap_runner.files.atomic import cannot_write
from qap_runner.files.snapshot import Snapshot
from qap_runner.plugins.sources import digest
from qap_runner.store import Store
from qap_runner.store.snapshots import current_snapshots, file_of, read_file
from qap_runner.tasks import HeuristicSpec


class StoredCode(ExitStack):
    """`heuristic` is that of a setting's description. What is unpacked goes when the block ends."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store, self._roots = store, dict[str, Path]()
        snapshots = current_snapshots(store)
        self._snapshots = {version: one for one in snapshots for version in one.code}
        self._sources = {version: self._read(version) for version in self._snapshots}
        for one in {key for snapshot in snapshots for key in snapshot.files.values()}:
            read_file(store, one)  # which refuses a file that was changed

    def lack(self, heuristic: dict[str, Any]) -> str | None:
        if self._sources.get(heuristic["version"]) is None:
            return "the store does not have this version of its code"
        return None

    def mismatch(self, heuristic: dict[str, Any]) -> str | None:
        """A fault, if the stored code is not the code that made the results."""
        name, version = heuristic["name"], heuristic["version"]
        if not (sources := self._sources.get(version)):
            return None
        main = self._snapshots[version].code[version]["main"]
        if digest(sources, main, name.rpartition(":")[2]) == version.partition("+")[0]:
            return None
        return f"{name}: the stored code does not have the hash that its results carry"

    @contextmanager
    def unpacked(self, heuristic: dict[str, Any]) -> Iterator[HeuristicSpec]:
        """A class runs in a copy of its config's folder, where it finds the files that it reads."""
        name, params, version = (heuristic[key] for key in ("name", "params", "version"))
        if ":" not in name:
            yield HeuristicSpec(name, params, version)
            return
        snapshot = self._snapshots[version]
        root = self._roots.get(snapshot.key) or self._unpack(snapshot)
        folder = str(root / snapshot.code[version]["folder"])
        with chdir((root / snapshot.config).parent):
            yield HeuristicSpec(name, params, version, self._sources[version] or {}, folder)

    def _read(self, version: str) -> dict[str, bytes] | None:
        snapshot, sources = self._snapshots[version], {}
        code = snapshot.code[version]
        for file in code["sources"]:
            key = snapshot.files.get(posixpath.normpath(f"{code['folder']}/{file}"), "")
            if (content := read_file(self._store, key)) is None:
                return None
            sources[file] = content
        return sources

    def _unpack(self, snapshot: Snapshot) -> Path:
        scratch = tempfile.TemporaryDirectory(prefix="qap-verify-", ignore_cleanup_errors=True)
        root = self._roots[snapshot.key] = Path(self.enter_context(scratch))
        try:
            (root / snapshot.config).parent.mkdir(parents=True, exist_ok=True)
            for path in snapshot.files:
                (root / path).parent.mkdir(parents=True, exist_ok=True)
                if isinstance(found := file_of(self._store, snapshot, path), bytes):
                    (root / path).write_bytes(found)
                elif found:
                    shutil.copyfile(found, root / path)
                if found is not None and path in snapshot.programs:
                    (root / path).chmod(0o755)
        except OSError as error:
            raise cannot_write(root, error) from None
        return root

"""Collect the files of a snapshot, each at the place where its config will look for it."""

import hashlib
import os
import posixpath
import re
from itertools import takewhile
from pathlib import Path

MAX_FILE_BYTES = 2**24
MAX_TOTAL_BYTES = 2**26
# A workbook may hold much beside the problem, which should not travel unseen with every store.
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".mat")


class SnapshotFiles:
    """Files keep their place relative to the config. Those of absolute paths go to `external/`."""

    def __init__(self, base: Path) -> None:
        self.base = _whole(base)
        self.digests: dict[str, str] = {}
        self.contents: dict[str, bytes] = {}
        self.on_disk: dict[str, str] = {}
        self.programs: list[str] = []
        self.left_out: list[str] = []
        self._external: list[Path] = []
        self._room = MAX_TOTAL_BYTES

    def expect(self, written: str, folder: Path | None = None) -> None:
        """Note a path or pattern of the config. All are noted before any file is added."""
        path = Path(os.path.expanduser(written))  # noqa: PTH111
        if path.is_absolute():
            fixed = takewhile(lambda part: not re.search(r"[*?[]", part), path.parent.parts)
            self._external.append(_whole(folder or Path(*fixed)))

    def respelled(self, written: str) -> str:
        """A path or pattern of the config, as it must read in the snapshot."""
        path = Path(os.path.expanduser(written))  # noqa: PTH111
        if not path.is_absolute() and (".." not in path.parts or not self._external):
            return written
        place = self.place(self.base / path)
        # A bare word might be taken for an instance's name or a program on PATH.
        return place if "/" in place else f"./{place}"

    def place(self, path: Path) -> str:
        """Relative to the config's folder."""
        path = _whole(path)
        folders = sorted(set(self._external), key=lambda folder: (len(folder.parts), folder))
        for number, folder in enumerate(folders, 1):
            if path.is_relative_to(folder) and not path.is_relative_to(self.base):
                inner = path.relative_to(folder).as_posix()
                return posixpath.normpath(f"external/{number}/{folder.name}/{inner}")
        return Path(os.path.relpath(path, self.base)).as_posix()

    def add_bytes(self, place: str, content: bytes) -> None:
        digest = hashlib.sha256(content).hexdigest()
        if self.digests.setdefault(place, digest) == digest:
            self.contents[digest] = content
        else:
            self.left_out.append(f"Two different files would both be {place}. One is missing.")

    def add(self, path: Path, place: str | None = None) -> None:
        """Of a large file or a workbook, only the digest is kept."""
        if (place := place or self.place(path)) in self.digests:
            return
        try:
            if not path.is_file():
                self.left_out.append(f"{path} is no regular file, so it cannot be read again.")
                return
            size = path.stat().st_size
            if size > min(self._room, MAX_FILE_BYTES) or path.suffix.lower() in WORKBOOKS:
                with path.open("rb") as file:
                    self.digests[place] = hashlib.file_digest(file, "sha256").hexdigest()
                self.on_disk[self.digests[place]] = str(path.resolve())
            else:
                self._room -= size
                self.add_bytes(place, path.read_bytes())
        except OSError as error:
            self.left_out.append(f"{path} could not be read: {error.strerror}.")

    def home(self) -> str:
        """The config's folder, seen from the highest folder that a relative path leads to."""
        depth = max((place.split("/").count("..") for place in self.digests), default=0)
        return "/".join(self.base.parts[len(self.base.parts) - depth :])


def _whole(path: Path) -> Path:
    """Links are not followed, since the config names files by way of them."""
    return Path(os.path.abspath(path))  # noqa: PTH100

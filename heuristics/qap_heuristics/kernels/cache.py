"""A disk cache for compiled functions that is safe when stale, shared, damaged or read-only.

Numba's own cache misses changes to a function in another file, and its index can pair a signature
with the wrong code when processes fill it at once. Here an entry is one file with a checksum,
written atomically, and named by everything that decides the machine code.
"""

import hashlib
import os
import pickle
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from filelock import FileLock, Timeout
from numba.core import compiler, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.runtime import rtsys

from qap_heuristics.kernels.compilation import compiling

_DIGEST_BYTES = hashlib.sha256().digest_size
_WAIT_SECONDS = 60
_PACKAGE = Path(__file__).parents[1]
# Read at import, so that they describe the code in memory even if the files then change.
_SOURCES = {
    ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts): path.read_bytes()
    for path in _PACKAGE.rglob("*.py")
}
_IMPORT = re.compile(rb"from (qap_heuristics[\w.]*) import (\([^)]*\)|.*)")
_WORD = re.compile(rb"\w+")


def cache_folder() -> Path:
    root = os.environ.get("QAP_CACHE") or platformdirs.user_cache_dir("qap-runner")
    return Path(root) / "kernels"


@cache
def _digest_of_sources(module: str) -> str:
    """Of the module and all that it imports from this package, at any depth."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) in _SOURCES and name not in found:
            found.add(name)
            for home, names in _IMPORT.findall(_SOURCES[name]):
                inner = (b"%s.%s" % (home, word) for word in [b"__init__", *_WORD.findall(names)])
                waiting += map(bytes.decode, (home, *inner))
    return hashlib.sha256(b"\0".join(_SOURCES[name] for name in sorted(found))).hexdigest()


def _toolchain() -> tuple[object, ...]:
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    return (*versions, repr(numba.config.OPT), numba.config.BOUNDSCHECK)


class KernelCache(NullCache):
    """Stands in for a dispatcher's `_cache`."""

    def __init__(self, name: str) -> None:
        self._name = name

    @contextmanager
    def turn(self, wait: bool = True) -> Iterator[bool]:
        """Lock this function against other processes, and give False if one of them still has it.

        The lock only saves work, so it may fail.
        """
        is_mine = True
        with ExitStack() as stack:
            try:
                cache_folder().mkdir(parents=True, exist_ok=True)
                # Where there are no locks, a file left by a machine that has them is no holder.
                path = cache_folder() / f"{self._name}.lock"
                stack.enter_context(FileLock(path, _WAIT_SECONDS * wait, fallback_to_soft=False))
            except (OSError, NotImplementedError) as error:
                is_mine = not isinstance(error, Timeout)
            yield is_mine

    def holds(self, signature: Any, codegen: Any) -> bool:
        return os.access(self._path(signature, codegen), os.R_OK)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Loading needs only the runtime's symbols. Numba's `context.refresh()` would also import
        # all that compiling needs, which takes most of a second.
        rtsys.initialize(context)
        # Whatever is wrong with an entry, compiling again is the cure.
        with suppress(Exception):
            entry = self._path(signature, context.codegen()).read_bytes()
            payload = entry[_DIGEST_BYTES:]
            if hashlib.sha256(payload).digest() == entry[:_DIGEST_BYTES]:
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        payload = serialize.dumps(result._reduce())
        path = self._path(signature, result.codegen)
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        arguments, _ = sigutils.normalize_signature(signature)
        # magic_tuple is the target triple, the processor's name and its features.
        sources = _digest_of_sources(self._name.rpartition(".")[0])
        key = repr(([*map(str, arguments)], sources, codegen.magic_tuple(), _toolchain()))
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.bin"

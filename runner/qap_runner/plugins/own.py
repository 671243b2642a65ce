"""Users' own heuristics: `file.py:Class` and `package.module:Class`."""

import copy
import importlib
import inspect
import random
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.instance import Instance
from qap_runner.errors import InputError, near_match
from qap_runner.files.paths import locate
from qap_runner.plugins.bundle import Bundle
from qap_runner.plugins.parameters import construct, settle
from qap_runner.plugins.prints import prints_hidden
from qap_runner.plugins.report_style import ReportStyle, is_report_style, takers
from qap_runner.plugins.sources import OURS, collect, digest, module_file
from qap_runner.tasks import HeuristicSpec

_KEPT = 32
_bundles: dict[tuple[str, str, str], Bundle] = {}


@dataclass(frozen=True)
class Own:
    """A user's heuristic, run with its own modules in reach and the global generators seeded."""

    heuristic: Any
    bundle: Bundle

    replayable: ClassVar[bool] = False
    resumable: ClassVar[bool] = False

    @property
    def search_space(self) -> dict[str, dict[str, Any]]:
        holder = self.heuristic.kind if isinstance(self.heuristic, ReportStyle) else self.heuristic
        return getattr(holder, "search_space", {})

    @property
    def needs_tables(self) -> bool:
        return bool(getattr(self.heuristic, "needs_tables", True))

    def prepare(self, instance: Instance) -> None:
        if hasattr(self.heuristic, "prepare"):
            with self.bundle.active():
                self.heuristic.prepare(instance)

    def solve(self, instance: Instance, budget: Budget, rng: np.random.Generator) -> Any:
        with self.bundle.active(), _seeded(rng.spawn(1)[0]):
            return self.heuristic.solve(instance, budget, rng)


def describe_own(name: str, params: dict[str, Any], base: Path) -> HeuristicSpec:
    source, _, class_name = (part.strip() for part in name.rpartition(":"))
    if not class_name.isidentifier() or not source:
        raise InputError(f"{name!r} should read file.py:Class or package.module:Class")
    if _is_file(source):
        path = locate(source, base)
        if not path.is_file():
            beside = (file.name for file in path.parent.glob("*.py"))
            raise InputError(f"{path}: no such file.{near_match(path.name, beside)}")
        path = path.resolve()
        root = path.parent
        while (root / "__init__.py").is_file() and _has_relative_imports(path):
            root = root.parent
        main = path.relative_to(root).as_posix()
        spec = _bundled(f"{main}:{class_name}", root, main)
    else:
        spec = _describe_module(source, class_name, base)
    with _loaded(spec) as (kind, _):
        if is_report_style(kind):
            return replace(spec, params=settle(class_name, takers(kind), params))
        try:
            inspect.signature(kind.solve).bind(None, None, None, None)
        except TypeError:
            raise InputError(
                f"{name} needs solve(self, instance, budget, rng), or else a constructor "
                "(w, d, **params) and solve(self, n_iter)"
            ) from None
        settled = settle(class_name, [kind], params)
        construct(class_name, kind, copy.deepcopy(settled))
    return replace(spec, params=settled)


def build_own(spec: HeuristicSpec) -> Own:
    source, _, class_name = spec.name.rpartition(":")
    code = spec.version.partition("+")[0]  # less the digest of listed files
    if not spec.files and _describe_module(source, class_name, None).version != code:
        raise InputError(
            f"the {source} that is installed here is not the one that the run began with"
        )
    params = copy.deepcopy(spec.params)
    with _loaded(spec) as (kind, bundle):
        return Own(ReportStyle(kind, params) if is_report_style(kind) else kind(**params), bundle)


def _is_file(source: str) -> bool:
    return source.lower().endswith(".py") or "/" in source or "\\" in source


def _has_relative_imports(path: Path) -> bool:
    return any(line.lstrip().startswith(b"from .") for line in path.read_bytes().splitlines())


def _bundled(name: str, root: Path, main: str) -> HeuristicSpec:
    files = collect(root, main)
    return HeuristicSpec(name, {}, digest(files, main, name.rpartition(":")[2]), files, str(root))


def _describe_module(module: str, class_name: str, base: Path | None) -> HeuristicSpec:
    """An installed package is imported where it runs. Any other travels with the start."""
    name, parts = f"{module}:{class_name}", tuple(module.split("."))
    if not all(part.isidentifier() for part in parts) or parts[0] == "__main__":
        raise InputError(f"workers cannot import {module!r}: put the class in a file of its own")
    near = [base.resolve(), Path.cwd()] if base is not None and parts[0] not in OURS else []
    for root in near:
        if main := module_file(root, parts):
            return _bundled(name, root, main)
    importlib.invalidate_caches()
    found = find_spec(parts[0])
    places = (found.submodule_search_locations or [found.origin or ""]) if found else []
    for root in (Path(place).parent for place in places if place):
        if main := module_file(root, parts):
            if near and root.name not in ("site-packages", "dist-packages"):
                return _bundled(name, root, main)
            return HeuristicSpec(name, {}, digest(collect(root, main, parts[0]), main, class_name))
    raise InputError(
        f"no Python module {module!r} is installed or lies beside the config. "
        f"For a file, write path/to/{parts[-1]}.py:{class_name}"
    )


@contextmanager
def _loaded(spec: HeuristicSpec) -> Iterator[tuple[type[Any], Bundle]]:
    """The class, with its modules in reach and what they print hidden."""
    source, _, class_name = spec.name.rpartition(":")
    module, aliases = source, {}
    if _is_file(source):
        module = source[:-3].replace("/", ".")
        plain = source.endswith(".py") and module.replace(".", "_").isidentifier()
        taken = module in sys.stdlib_module_names or module in (*OURS, "numpy", "numba", "scipy")
        if taken or not plain or "." in source[:-3]:
            module = f"qap_own_{spec.version}"
            aliases = {module: source}
    key = (spec.name, spec.version, spec.folder)
    if key not in _bundles:
        if len(_bundles) >= _KEPT:
            del _bundles[next(iter(_bundles))]
        _bundles[key] = Bundle(spec.files, spec.folder, aliases)
    with _bundles[key].active(), prints_hidden():
        yield _class_in(module, class_name, source), _bundles[key]


def _class_in(module: str, class_name: str, source: str) -> type[Any]:
    try:
        members = vars(importlib.import_module(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = next((frame for frame in frames if frame.name == "<module>"), frames[-1])
        raise InputError(
            f"{own.filename}:{own.lineno}: importing it failed: {type(error).__name__}: {error}"
        ) from None
    classes = [key for key, value in members.items() if inspect.isclass(value)]
    if class_name not in classes:
        raise InputError(f"{source} has no class {class_name!r}.{near_match(class_name, classes)}")
    kind: type[Any] = members[class_name]
    if not callable(getattr(kind, "solve", None)) or inspect.isabstract(kind):
        lacking = ", ".join(sorted(getattr(kind, "__abstractmethods__", ()))) or "solve"
        raise InputError(f"{source}: {class_name} does not define the method {lacking}")
    return kind


@contextmanager
def _seeded(rng: np.random.Generator) -> Iterator[None]:
    """The caller's own streams go on afterwards as if nothing had happened."""
    python, numpy = random.getstate(), np.random.get_state()
    random.seed(int(rng.integers(2**63)))
    np.random.seed(rng.integers(2**32, size=4, dtype=np.uint32))
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)

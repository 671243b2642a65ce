"""Users' own heuristics: `file.py:Class` and `package.module:Class`."""

import copy
import importlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from qap_heuristics.budget import Budget
from qap_heuristics.heuristic import abilities_of, prepare
from qap_heuristics.instance import Instance
from qap_runner.errors import InputError, near_match
from qap_runner.files.paths import locate
from qap_runner.plugins.bundle import Bundle
from qap_runner.plugins.parameters import construct, settle
from qap_runner.plugins.prints import prints_hidden
from qap_runner.plugins.report_style import ReportStyle, is_report_style, takers
from qap_runner.plugins.seeding import seeded
from qap_runner.plugins.snapshot import Snapshot, Uncopyable
from qap_runner.plugins.sources import OURS, collect, digest, module_file
from qap_runner.plugins.tracebacks import if_asked, own_frame
from qap_runner.tasks import HeuristicSpec

_KEPT = 32
_bundles: dict[tuple[str, str, str], Bundle] = {}


class Own:
    """A user's heuristic, run with its own modules in reach and the global generators seeded.

    Each start gets a copy of the object as `prepare` left it. One that cannot be copied serves a
    single start, and then `is_ready` is false until the next `prepare`, which makes a new one.
    """

    def __init__(self, make: Callable[[], Any], bundle: Bundle) -> None:
        self._make, self._bundle = make, bundle
        self._instance: Instance | None = None
        self._snapshot: Snapshot | None = None
        self.is_ready = False
        self._heuristic, self._is_new = make(), True
        is_deadline_style = isinstance(self._heuristic, ReportStyle)
        declared = abilities_of(self._heuristic.kind if is_deadline_style else self._heuristic)
        self.search_space = declared.search_space
        self.needs_tables = is_deadline_style or bool(declared.needs_tables)
        self.counts_evaluations = not is_deadline_style or self._heuristic.has_cost

    def prepare(self, instance: Instance) -> None:
        with self._bundle.active():
            if not self._is_new:
                self._heuristic = self._make()
            self._is_new = self.is_ready = False
            with seeded(np.random.default_rng(0)):
                prepare(self._heuristic, instance)
            self._instance, self._snapshot = instance, None
            if not isinstance(self._heuristic, ReportStyle):
                with suppress(Uncopyable):
                    self._snapshot = Snapshot(self._heuristic)
        self.is_ready = True

    @contextmanager
    def start(
        self, budget: Budget, rng: np.random.Generator, doubts: dict[str, Any]
    ) -> Iterator[Any]:
        """The object for one start. What is doubtful about its use goes into `doubts`."""
        with self._bundle.active(), seeded(rng.spawn(1)[0]):
            heuristic = self._heuristic
            generators: list[Any] = []
            if self._snapshot is not None:
                heuristic, generators = self._snapshot.copy()
            elif not isinstance(heuristic, ReportStyle):
                self.is_ready = False
            elif budget.iterations is None and heuristic.plans_by_n_iter:
                doubts["n_iter"] = True
            before = generators and pickle.dumps(generators)
            yield heuristic
            if generators and pickle.dumps(generators) != before:
                doubts["generator"] = True

    def solve(self, instance: Instance, budget: Budget, rng: np.random.Generator) -> Any:
        if not self.is_ready or instance is not self._instance:
            self.prepare(instance)
        with self.start(budget, rng, {}) as heuristic:
            return heuristic.solve(instance, budget, rng)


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
    if any(b"numba" in source for source in spec.files.values()):
        importlib.import_module("numba")  # to be seeded, even if only `solve` imports it

    def make() -> Any:
        params = copy.deepcopy(spec.params)
        with seeded(np.random.default_rng(1)):
            return ReportStyle(kind, params) if is_report_style(kind) else kind(**params)

    with _loaded(spec) as (kind, bundle):
        return Own(make, bundle)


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
        with seeded(np.random.default_rng(2)):
            members = vars(importlib.import_module(module))
    except (Exception, SystemExit) as error:
        own = own_frame(error)
        raise InputError(
            f"{own.filename}:{own.lineno}: importing it failed: {type(error).__name__}: {error}"
            + if_asked(error)
        ) from None
    classes = [key for key, value in members.items() if inspect.isclass(value)]
    if class_name not in classes:
        raise InputError(f"{source} has no class {class_name!r}.{near_match(class_name, classes)}")
    kind: type[Any] = members[class_name]
    if not callable(getattr(kind, "solve", None)) or inspect.isabstract(kind):
        lacking = ", ".join(sorted(getattr(kind, "__abstractmethods__", ()))) or "solve"
        raise InputError(f"{source}: {class_name} does not define the method {lacking}")
    return kind

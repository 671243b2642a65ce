"""What is known of the public instances: name, size, costs and a checksum of the numbers."""

import csv
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files

from qap_heuristics.instance import Instance
from qap_runner.instances.problem import Problem

QAPLIB = "qaplib"
SUFFIXES = (".dat", ".qap")
_TAIE = ("taie", "taie-more")
# A pattern keeps to the first of these that it matches, so that a new collection changes no config.
_PRECEDENCE = (QAPLIB, "taie")


@dataclass(frozen=True)
class Known:
    """A row of the catalogue. `collection` is qaplib, or a key of `PUBLIC_SETS`."""

    name: str
    collection: str
    n: int
    best_known: int
    proven_optimal: bool
    lower_bound: int | None
    checksum: str

    @property
    def is_record(self) -> bool:
        """Outside QAPLIB, a cost that is no optimum is only a reference: lower ones are known."""
        return self.collection == QAPLIB or self.proven_optimal

    def problem(self, instance: Instance) -> Problem:
        is_record = self.is_record
        costs = (self.best_known, self.proven_optimal, self.lower_bound)
        return Problem(self.name, instance, *costs, is_record, is_listed=not is_record)


@cache
def catalogue() -> dict[str, Known]:
    """By name, in the order of family and size."""
    lines = files("qap_runner.instances").joinpath("catalogue.csv").read_text("utf-8").splitlines()
    return {
        name: Known(name, group, int(n), int(best), proven == "yes", int(low) if low else None, sha)
        for name, group, n, best, proven, low, sha in csv.reader(lines[1:])
    }


def family_of(name: str) -> str:
    """`tai` for tai50a, and `taie` for tai27e01. Any other name is its letters up to a digit."""
    known = catalogue().get(name)
    if known and known.collection in _TAIE:
        return "taie"
    return re.split(r"\d", name, maxsplit=1)[0].rstrip("-_. ") or name


@cache
def sets() -> dict[str, list[Known]]:
    groups: dict[str, list[Known]] = {QAPLIB: []}
    for known in catalogue().values():
        names = [known.collection]
        if known.collection == QAPLIB:
            names.append(family_of(known.name))
        elif known.collection in _TAIE:
            names += ["taie-all", f"tai{known.n}e"]
        for name in names:
            groups.setdefault(name, []).append(known)
    return {name: sorted(own, key=_order) for name, own in groups.items()}


def _order(known: Known) -> tuple[int, str]:
    """That of the catalogue, but with the two parts of tai-e joined."""
    return (known.n, known.name) if known.collection in _TAIE else (0, "")


def spelled(written: str) -> str:
    """The catalogue's spelling of TAI50A.DAT, tai50.a and the like."""
    name = written.strip().lower()
    for suffix in SUFFIXES:
        name = name.removesuffix(suffix)
    return re.sub(r"(?<=\d)\.(?=[a-z]$)", "", name)


def select(written: str, has_files: bool = False) -> list[Known]:
    """The instances that a set, a name or a pattern stands for.

    has_files: it also stands for a folder or files, to which all but QAPLIB and `taie` give way.
    """
    name = spelled(written)
    if name in sets() and name == written.strip().lower():
        is_first = name in _PRECEDENCE or sets()[name][0].collection == QAPLIB
        return sets()[name] if is_first or not has_files else []
    matches = [known for known in catalogue().values() if fnmatchcase(known.name.lower(), name)]
    for collection in _PRECEDENCE:
        if own := [known for known in matches if known.collection == collection]:
            return own
    return [] if has_files else matches


def identify(instance: Instance, name: str = "") -> Known | None:
    """The entry with these very numbers, whichever matrix comes first: the costs are the same.

    `name` only chooses among entries that have the same numbers.
    """
    same_size = [known for known in catalogue().values() if known.n == instance.n]
    if not same_size or instance.linear is not None:
        return None
    checksums = (instance.checksum, Instance(instance.distance, instance.flow).checksum)
    matches = (known for known in same_size if known.checksum in checksums)
    return min(matches, key=lambda known: known.name.lower() != spelled(name), default=None)

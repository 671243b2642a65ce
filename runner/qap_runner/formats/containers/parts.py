"""What an opened file offers: parts that are read only when chosen."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath

from qap_heuristics.forms import Form
from qap_runner.formats.compression import plain_name
from qap_runner.formats.grids.grid import Grid
from qap_runner.formats.hints import Hints


@dataclass(frozen=True)
class TextFile:
    """What a reader is given. `is_named`: the user has named this reader's format."""

    text: str
    source: str
    hints: Hints = field(default_factory=Hints)
    is_named: bool = False

    @cached_property
    def head(self) -> str:
        """The beginning, by which a format is told."""
        return self.text[: 2**16]

    @property
    def suffix(self) -> str:
        return PurePath(plain_name(self.source)).suffix.lower()


@dataclass(frozen=True, eq=False)
class Array:
    """Numbers, dense or sparse, whose layout leaves nothing to find out.

    mirrored: the file holds one triangle.
    """

    source: str
    values: Form
    notes: tuple[str, ...] = ()
    mirrored: bool = False
    names: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Part:
    """A sheet, a variable or a key; or, with no name, all of a file.

    is_table: it could be a matrix, so it may be chosen without being named.
    has_numbers: leaving it out takes a note.
    role: the only one that it is chosen for without being named.
    """

    name: str
    load: Callable[[], Grid | Array]
    is_table: bool = True
    has_numbers: bool = True
    role: str | None = None


@dataclass(frozen=True)
class Contents:
    """`noun` is what the format calls a part. `names` are lists of words beside the matrices."""

    parts: list[Part]
    noun: str = "part"
    notes: tuple[str, ...] = ()
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

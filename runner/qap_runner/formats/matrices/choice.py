"""Which part of a file, and which table of a part, holds the matrix that is wanted."""

from collections.abc import Sequence
from dataclasses import dataclass

from qap_runner.errors import InputError, near_match
from qap_runner.formats.containers.parts import Contents, Part
from qap_runner.formats.grids.ranges import Range
from qap_runner.formats.tables.roles import role_of

PAIR = ("flow", "distance")
_PLURALS = {"flow": "flows", "distance": "distances", "sites": "sites", "linear": "fixed costs"}


@dataclass(frozen=True)
class Choice:
    """What follows a file's name: `Sheet1!G3:K7!from,to,trips`, or any of the three."""

    part: Part | None = None
    cells: Range | None = None
    columns: str = ""

    @classmethod
    def written(cls, text: str, contents: Contents) -> "Choice":
        part, pieces = None, text.split("!") if text else []
        for count in range(len(pieces), 0, -1):  # a sheet's name may hold a ! too
            if part := _named(contents, "!".join(pieces[:count])):
                pieces = pieces[count:]
                break
        cells = Range.named(pieces[0]) if pieces else None
        return cls(part, cells, "!".join(pieces[cells is not None :]).strip())


def no_such_part(name: str, contents: Contents, source: str) -> InputError:
    names = [part.name for part in contents.parts if part.name]
    name = name.partition("!")[0]
    if not names:
        return InputError(f"{source}: it holds one matrix, so there is no {name!r} to choose")
    hint = near_match(name, names) or f" It has {', '.join(names[:20])}."
    return InputError(f"{source}: there is no {contents.noun} {name!r}.{hint}")


def choose_part(contents: Contents, source: str, role: str, paired: bool) -> Part:
    """`paired`: the same file is given for flow and distance."""
    tables = [part for part in contents.parts if part.is_table]
    tables = [p for p in tables if p.role == role] or [p for p in tables if p.role is None]
    if not tables and (contents.noun != "sheet" or not contents.parts):
        raise InputError(f"{source}: no {contents.noun} in it is a matrix")
    tables = tables or [max(contents.parts, key=lambda part: part.has_numbers)]
    tables = [part for part in tables if part.has_numbers or role_of(part.name)] or tables
    exact = [part for part in tables if role in part.name.lower()]
    found = 0 if len(exact) == 1 else pick([[part.name] for part in tables], role, paired)
    if found is None:
        names = [part.name for part in tables[:20]]
        plural = "matrices" if contents.noun == "matrix" else f"{contents.noun}s"
        raise InputError(
            f"{source}: the {plural} {', '.join(names)} all hold numbers: "
            f"name the one with the {_PLURALS[role]}, as in {source}:{min(names, key=_has_role)}"
        )
    return (exact if len(exact) == 1 else tables)[found]


def pick(titles: Sequence[Sequence[str]], role: str, paired: bool) -> int | None:
    """By the title, else as the only one with no other role, else by their order in a pair."""
    if len(titles) == 1:
        return 0
    roles = [next(filter(None, (role_of(t, paired) for t in some)), None) for some in titles]
    own = [k for k, found in enumerate(roles) if found == role]
    free = [k for k, found in enumerate(roles) if found is None]
    if len(own or free) == 1:
        return (own or free)[0]
    # Two graphs to match may both be called flows.
    both = [k for k, found in enumerate(roles) if found in (None, *PAIR)]
    if paired and len(both) == 2 and roles[both[0]] == roles[both[1]]:
        return both[PAIR.index(role)]
    return None


def which_one(places: Sequence[str], role: str, example: str) -> str:
    return (
        f"it holds {len(places):,} tables ({', '.join(places[:10])}): name the one with the "
        f"{_PLURALS[role]}, as in {example}"
    )


def _has_role(name: str) -> bool:
    return role_of(name) is not None


def _named(contents: Contents, name: str) -> Part | None:
    spellings = (name, name.strip().strip("'").replace("''", "'"))
    for same in (str, lambda text: text.strip().casefold()):
        for part in contents.parts:
            if part.name and same(part.name) in map(same, spellings):
                return part
    return None

"""A problem from a file that holds both matrices."""

import math
from dataclasses import replace
from pathlib import Path

from qap_heuristics.instance import Cost, Instance
from qap_runner.errors import InputError
from qap_runner.files.paths import locate
from qap_runner.formats import packed
from qap_runner.formats.compression import plain_name
from qap_runner.formats.dat import DatFile, begins_with_size, numbered_lines, parse_dat
from qap_runner.formats.hints import Dialect, Hints
from qap_runner.formats.ledger import SameCells
from qap_runner.formats.matrices.reader import Reader
from qap_runner.formats.numbers import same_cost
from qap_runner.formats.readers import is_binary, is_plain, open_contents, read_file
from qap_runner.formats.solution import check_solution
from qap_runner.formats.text import decode
from qap_runner.instances.catalogue import SUFFIXES, catalogue, identify, spelled
from qap_runner.instances.matrices import from_matrices
from qap_runner.instances.problem import Problem


def from_file(path: Path, reader: Reader, dialect: Dialect) -> Problem:
    """In QAPLIB's format, or any other that holds both matrices."""
    if path.suffix == packed.SUFFIX:
        return Problem(path.stem, packed.read_packed(path), source=str(path))
    data, source = read_file(path), str(path)
    as_dat, size = None, None
    if not is_binary(data, source) and is_plain(text := decode(data, source)[0], source):
        try:
            return _from_dat(parse_dat(text, source, dialect.mark), path)
        except InputError as error:
            as_dat = error
        if begins_with_size(text):
            # Titles between the matrices make them two tables. Any other fault is the file's.
            if "is not a number" not in str(as_dat):
                raise as_dat
            size = numbered_lines(text[: 2**16])[0][1].split()[0]
    try:
        reader.hold_both(path, open_contents(data, source, dialect, Hints()))
        problem = from_matrices(reader, "distance")
    except InputError as error:
        if as_dat and (size or path.suffix.lower() in SUFFIXES):
            raise as_dat from None
        if isinstance(error, SameCells):
            raise InputError(
                f"{path}: it holds one matrix, and an instance has two: give it as flow or distance"
            ) from None
        raise
    if as_dat and size and size.isdecimal() and size != str(problem.instance.n):
        raise as_dat
    return problem


def without_twins(problems: list[Problem]) -> list[Problem]:
    """Collections keep an instance as both X.dat and X.qap. The file that knows more is kept."""
    kept: dict[tuple[Path, str, str], Problem] = {}
    for problem in problems:
        key = Path(problem.source).parent, problem.name, problem.instance.checksum
        kept[key] = min(kept.get(key, problem), problem, key=_ignorance)
    return list(kept.values())


def _ignorance(problem: Problem) -> tuple[Cost, bool, bool, int]:
    cost = math.inf if problem.best_known is None else problem.best_known
    return cost, not problem.proven_optimal, problem.lower_bound is None, len(problem.notes)


def _from_dat(dat: DatFile, path: Path) -> Problem:
    """The reference is the catalogue's, or else the better of the file's and that of a .sln."""
    file = Path(plain_name(path.name))
    notes = tuple(f"{path}: {note}" for note in dat.notes)
    if dat.maximize:
        instance = Instance(-dat.instance.flow, dat.instance.distance)
        cost = None if dat.best_known is None else -dat.best_known
        problem = Problem(file.stem, instance, cost, dat.proven_optimal, notes=notes, maximize=True)
        return _with_solution(replace(problem, source=str(path)), path)
    if known := identify(dat.instance, file.name):
        name = known.name if known.name in (spelled(file.name), spelled(file.stem)) else file.stem
        return replace(known.problem(dat.instance), name=name, source=str(path), notes=notes)
    if (namesake := spelled(file.name)) in catalogue():
        notes += (f"{path}: these are not the numbers of {namesake}, so its costs do not apply",)
    problem = Problem(
        file.stem, dat.instance, dat.best_known, dat.proven_optimal, dat.lower_bound, notes=notes
    )
    return _with_solution(replace(problem, source=str(path)), path)


def _with_solution(problem: Problem, path: Path) -> Problem:
    beside = locate(f"{Path(plain_name(path.name)).stem}.sln", path.parent)
    if not beside.is_file() or beside == path:
        return problem
    try:
        solution = check_solution(beside, problem.instance, problem.maximize)
    except InputError as error:
        return replace(problem, notes=(*problem.notes, f"{error}; it gives no reference"))
    if not solution.holds:
        note = f"states {solution.stated_cost} but costs {solution.cost}, so it gives no reference"
        return replace(problem, notes=(*problem.notes, f"{beside}: {note}"))
    stated, cost = problem.best_known, problem.instance.cost(solution.permutation)
    if stated is not None and (stated < cost or same_cost(stated, cost)):
        return problem
    if problem.lower_bound is not None and cost < problem.lower_bound:
        note = f"{beside} costs {solution.cost}, so the bound in {path.name} is wrong: ignored"
        problem = replace(problem, lower_bound=None, notes=(*problem.notes, note))
    return replace(problem, best_known=cost, proven_optimal=False)

"""The linear term: the cost of each facility at each location, and the pairs that are forbidden."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qap_heuristics.forms import MAX_SIZE, Form
from qap_heuristics.pipeline.conflicts import refuse_conflicts
from qap_heuristics.pipeline.names import in_words
from qap_runner.errors import InputError
from qap_runner.formats.assignment import Names
from qap_runner.formats.matrices.reader import NamedMatrix, Reader
from qap_runner.formats.tables.cells import counts_rows
from qap_runner.instances.problem import Problem
from qap_runner.instances.sense import without_reference


def with_fixed_costs(problem: Problem, reader: Reader) -> Problem:
    """InputError if they allow no assignment."""
    model, facilities, locations = problem.model, problem.facility_names, problem.location_names
    table = _upright(reader.read("linear", model.shape), problem)
    rows, row_notes = _places(table, "facility", table.names, facilities, problem.facilities)
    columns, column_notes = _places(table, "location", table.columns, locations, problem.locations)
    values = table.values if table.values.dtype.kind == "f" else _signed(table)
    linear, forbidden = (
        _spread(one, rows, columns, model.shape) for one in (values, table.forbidden)
    )
    model = replace(model, linear=linear, forbidden=forbidden if forbidden.sum() else None)
    try:
        refuse_conflicts(model)
    except ValueError as error:
        raise InputError(f"{table.source}: {error}") from None
    problem = without_reference(problem, "problem without a linear term")
    notes = (*problem.notes, *table.notes, *row_notes, *column_notes)
    return replace(problem.restated(model, table.source), notes=notes)


def _spread(table: Form, rows: list[int], columns: list[int], shape: tuple[int, int]) -> Form:
    """With each row and column in its place. Past `MAX_SIZE` it is sparse."""
    if max(shape) <= MAX_SIZE:
        spread = np.zeros(shape, table.dtype)
        spread[np.ix_(rows, columns)] = table
        return spread
    from scipy.sparse import coo_array

    listed = coo_array(table)
    places = np.take(rows, listed.row), np.take(columns, listed.col)
    return coo_array((listed.data, places), shape=shape).tocsr()


def _signed(table: NamedMatrix) -> np.ndarray:
    if table.values.max() >= 2**63:
        raise InputError(f"{table.source}: it has an entry past 64 bits: scale the costs down")
    return table.values.astype(np.int64)


def _upright(table: NamedMatrix, problem: Problem) -> NamedMatrix:
    """Turned, if its names show that its rows are the locations."""

    def fit(given: Sequence[str] | None, known: Sequence[str] | None) -> int:
        return sum(map(Names("", known).__contains__, given)) if given and known else 0

    sides = problem.facilities, problem.locations
    straight = fit(table.names, sides[0]) + fit(table.columns, sides[1])
    if fit(table.names, sides[1]) + fit(table.columns, sides[0]) <= straight:
        return table
    assert table.forbidden is not None
    note = f"{table.source}: by their names, its rows are locations and its columns facilities"
    turned = replace(table, values=table.values.T, forbidden=table.forbidden.T)
    return replace(turned, names=table.columns, columns=table.names, notes=(*table.notes, note))


def _places(
    table: NamedMatrix,
    role: str,
    given: Sequence[str] | None,
    known: Sequence[str],
    written: Sequence[str] | None,
) -> tuple[list[int], list[str]]:
    """Where each row or column belongs. `written` is None where `known` only counts from 0."""
    count, finder = table.values.shape[role == "location"], Names(role, known)
    plural = "facilities" if role == "facility" else "locations"
    by_name = given is not None and all(name in finder for name in given)
    is_numbered = given is not None and counts_rows(given) and not any(map(str.isdecimal, known))
    if given is not None and (by_name or (written and not is_numbered)):
        try:
            places = [finder.index(name) for name in given]
        except InputError as error:
            raise InputError(f"{table.source}: {error}") from None
        if len(set(places)) < count:
            again = next(known[k] for k in places if places.count(k) > 1)
            raise InputError(f"{table.source}: the {role} {again!r} appears twice")
        absent = sorted(set(range(len(known))).difference(places))
        counting = "" if written else f"its {plural} are counted from 0"
        unpriced = [repr(known[k]) for k in absent]
        missing = f"it has no costs for {in_words(unpriced)}: they are 0" if absent else ""
        return places, [f"{table.source}: {note}" for note in (counting, missing) if note]
    if count != len(known):
        side = "rows" if role == "facility" else "columns"
        raise InputError(
            f"{table.source}: it has {count:,} {side}, and there are {len(known):,} {plural}: "
            "it needs a row for each facility and a column for each location"
        )
    if given and not written and all(map(str.isdecimal, given)):
        numbers = [int(name[:18]) - 1 for name in given]
        if sorted(numbers) == list(range(count)):
            return numbers, []
    if given and not written and table.is_list:
        raise InputError(f"{table.source}: it names {plural}, and the problem's have no names")
    note = f"{table.source}: its {plural} are taken in the order of the problem's"
    return list(range(count)), [note] * bool(given or written)

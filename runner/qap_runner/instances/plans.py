"""Capacities, sizes, further terms, zones and rules, from their files into a problem's model."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from qap_heuristics import forms
from qap_heuristics.inputs import amounts, node_types, rules
from qap_heuristics.pipeline.conflicts import refuse_overloads
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.names import Names
from qap_runner.errors import InputError, as_input_error
from qap_runner.formats.matrices.reader import Reader
from qap_runner.formats.numbers import BadNumber, parse_number
from qap_runner.formats.records import Records, read_records
from qap_runner.instances.entry import computed_distances
from qap_runner.instances.problem import Problem
from qap_runner.instances.sense import without_reference


def with_capacities(problem: Problem, fields: Mapping[str, Any], reader: Reader) -> Problem:
    model, notes = problem.model, list[str]()
    capacity, sizes = (
        read_amounts(fields[key], column, names, reader, notes) if key in fields else None
        for key, column, names in (
            ("capacity", "capacity", model.locations),
            ("sizes", "size", model.facilities),
        )
    )
    with as_input_error():
        refuse_overloads(model := amounts.with_capacities(model, capacity, sizes))
    return _changed(problem, model, notes, "capacities")


def read_amounts(written: Any, column: str, names: Names, reader: Reader, notes: list[str]) -> Any:
    """One number for all, or a file with a number for each, by name or in their order."""
    with suppress(BadNumber):
        return parse_number(str(written).strip())
    table = _records(reader, written, (names.role, column))
    notes += table.notes
    if not any(row.cells[0] for row in table.rows):
        if len(table.rows) != names.count:
            cause = f"it has {len(table.rows):,} numbers, and needs one for each {names.role}"
            raise InputError(f"{table.source}: {cause} ({names.count:,}), or their names")
        return [table.number(row, 1) for row in table.rows]
    listed = {}
    for row in table.rows:
        try:
            name = names[names.places(row.cells[:1], column)[0]]
        except ValueError as error:
            raise table.refuse(row, error) from None
        if name in listed:
            raise table.refuse(row, f"{name!r} appears twice")
        listed[name] = table.number(row, 1)
    return listed


def with_terms(problem: Problem, fields: Mapping[str, Any], reader: Reader) -> Problem:
    """A file that an earlier term has read in the same way is not read again."""
    model, notes = problem.model, list[str]()
    known: dict[tuple[str, Any], tuple[forms.Form, Names]] = {
        ("flow", fields.get("flow")): (model.flow, model.facilities),
        ("distance", fields.get("distance") or fields.get("sites")): (
            model.distance,
            model.locations,
        ),
    }
    for number, term in enumerate(fields["terms"], 2):
        sides = list(zip(("flow", "distance"), term, strict=True))
        for (role, written), kind in zip(sides, ("facility", "location"), strict=True):
            if (role, written) in known:
                continue
            form, labels = computed_distances(written, reader.base), None
            if form is None:
                matrix = reader.beside(role, written, f" of term {number}").read(role)
                form, labels = matrix.values, matrix.names
                notes += matrix.notes
            with as_input_error(written):
                known[role, written] = (
                    forms.checked(role, form),
                    Names(kind, forms.size(form), labels),
                )
        with as_input_error():
            model = amounts.with_term(model, known[sides[0]], known[sides[1]], term)
    return _changed(problem, model, notes, "further terms")


def with_rules(problem: Problem, fields: Mapping[str, Any], reader: Reader) -> Problem:
    """Zones come from a column of the sites, from a file of their own, or from both."""
    model, notes, stated = problem.model, list[str](), []
    members = defaultdict(set, {zone: set(places) for zone, places in problem.zones.items()})
    if "zones" in fields:
        table = _records(reader, fields["zones"], ("location", "zone"))
        notes += table.notes
        # Without headings, the column that holds locations tells which is which.
        fits = [
            sum(model.locations.find(r.cells[k]) is not None for r in table.rows) for k in (0, 1)
        ]
        for row in table.rows:
            place, zone = row.cells if fits[0] >= fits[1] else row.cells[::-1]
            try:
                members[zone].update(model.locations.places([place], "zones"))
            except ValueError as error:
                raise table.refuse(row, error) from None
    zones = {zone: frozenset(places) for zone, places in members.items() if zone}
    if "rules" in fields:
        table = _records(reader, fields["rules"], ("rule", "a", "b", "value"), optional=1)
        notes += table.notes
        for row in table.rows:
            value = table.number(row, 3) if row.cells[3] else None
            try:
                stated.append(rules.rule_of(model, [*row.cells[:3], value], zones, "rule"))
            except ValueError as error:
                raise table.refuse(row, str(error).removeprefix("rule: ")) from None
    return _changed(problem, rules.with_stated(model, stated, zones), notes, "rules")


def with_types(problem: Problem, fields: Mapping[str, Any], reader: Reader) -> Problem:
    """Two files, each with a type for every node: by name, or one column in their order."""
    model, notes, sides = problem.model, list[str](), list[Any]()
    for written, names in zip(fields["types"], (model.facilities, model.locations), strict=True):
        table = _records(reader, written, ("node", "type"))
        notes += table.notes
        if not any(row.cells[0] for row in table.rows):
            sides.append([row.cells[1] for row in table.rows])
            continue
        sides.append(listed := dict[Any, str]())
        for row in table.rows:
            try:
                name = names[names.places(row.cells[:1], "types")[0]]
            except ValueError as error:
                raise table.refuse(row, error) from None
            if listed.setdefault(name, row.cells[1]) != row.cells[1]:
                raise table.refuse(row, f"{name!r} has two types")
    with as_input_error(" and ".join(fields["types"])):
        model = node_types.with_types(model, sides)
    return _changed(problem, model, notes, "types")


def _records(reader: Reader, written: str, columns: tuple[str, ...], optional: int = 0) -> Records:
    table = read_records(written, reader.base, reader.dialect, columns, optional)
    reader.count_as_read(written, table.part)
    return table


def _changed(problem: Problem, model: Model, notes: list[str], addition: str) -> Problem:
    problem = without_reference(problem, f"problem without {addition}")
    problem = replace(problem, notes=(*problem.notes, *notes, *model.notes))
    return problem.restated(replace(model, notes=()), problem.source or problem.name)

"""A problem as it was understood, in plain CSV files or in QAPLIB's format."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from qap_heuristics import forms
from qap_heuristics.distances import Distances
from qap_heuristics.forms import MAX_SIZE, Form
from qap_heuristics.instance import Instance
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.names import Names
from qap_runner.errors import InputError
from qap_runner.formats.dat import MAXIMIZE, format_dat
from qap_runner.instances import Problem
from qap_runner.instances.reading import rules_by_name
from qap_runner.text.safe_text import spreadsheet_cell

_MOST_TABULATED = 1000  # past this n, a sparse matrix is listed and computed distances are not
Rows = Iterable[Sequence[object]]


@dataclass
class Plain:
    """The text of each file, and the options with which `qap solve` reads them."""

    folder: Path
    files: dict[Path, str] = field(default_factory=dict)
    options: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, rows: Rows) -> str:
        text = io.StringIO()
        cells = ([spreadsheet_cell(c) if isinstance(c, str) else c for c in row] for row in rows)
        csv.writer(text, lineterminator="\n").writerows(cells)
        # Excel takes a file for UTF-8 only if it begins with the mark.
        mark = "" if text.getvalue().isascii() else "\ufeff"
        self.files[self.folder / f"{name}.csv"] = mark + text.getvalue()
        return str(self.folder / f"{name}.csv")


def as_qaplib(problem: Problem) -> tuple[str, list[str]]:
    """The text of a .dat file, and notes on what that cannot hold."""
    model, n = problem.model, problem.instance.n
    if extras := _extras(model):
        raise InputError(f"QAPLIB's format cannot hold {extras}: give a folder as --output")
    if n > MAX_SIZE:
        raise InputError(
            f"QAPLIB's format is read up to n = {MAX_SIZE:,}: give a folder as --output"
        )
    text = format_dat(Instance(model.sign * problem.instance.flow, problem.instance.distance))
    notes = []
    if problem.facilities or problem.locations:
        notes.append("QAPLIB's format has no names: a folder as --output shows them, in this order")
    if min(model.shape) < n:
        notes.append(f"the smaller matrix is filled up with zeros to n = {n:,}")
    return f"{MAXIMIZE}\n" * model.maximize + text, notes


def as_tables(problem: Problem, folder: Path) -> Plain:
    """Each matrix whole, with names on both sides, so that nothing is left to be assumed."""
    model, plain = problem.model, Plain(folder)
    for k, (flow, distance) in enumerate(model.all_terms, 1):
        number = str(k) * (k > 1)
        first = _add_matrix(plain, f"flow{number}", flow, model.facilities)
        if isinstance(distance, Distances) and model.locations.count > _MOST_TABULATED:
            second = "AS_BEFORE"
            plain.notes.append(
                "computed distances of this size are not written: give them as before"
            )
        else:
            second = _add_matrix(
                plain, f"distance{number}", distance, model.locations, model.maximize
            )
        plain.options += (
            ["--term", first, second] if number else ["--flow", first, "--distance", second]
        )
    rules, zones = rules_by_name(model)
    members = [(place, zone) for zone, places in zones.items() for place in places]
    tables = {
        "linear": None if model.linear is None else _fixed_costs(model),
        "capacity": _amounts(model.locations, "capacity", model.capacities),
        "sizes": _amounts(model.facilities, "size", model.sizes),
        "rules": [("rule", "a", "b", "value"), *((*rule, "")[:4] for rule in rules)] * bool(rules),
        "zones": [("location", "zone"), *members] * bool(zones),
    }
    for name, rows in tables.items():
        plain.options += [f"--{name}", plain.add(name, rows)] if rows else []
    if model.types is not None:
        plain.options.append("--types")
        for side, types in zip((model.facilities, model.locations), model.types, strict=True):
            numbered = ((side[k], kind) for k, kind in enumerate(types.tolist()))
            plain.options.append(plain.add(f"{side.role}_types", [("node", "type"), *numbered]))
    plain.options += ["--maximize"] * model.maximize
    names = [str(name).casefold().rstrip(".") for name in problem.facility_names]
    plain.options += ["--case-sensitive"] * (len(set(names)) < len(names))
    return plain


def _extras(model: Model) -> str:
    held = {
        "fixed costs": model.linear is not None,
        "capacities": model.capacities is not None,
        "further terms": model.terms,
        "rules": model.rules,
        "types": model.types is not None,
    }
    return " or ".join(name for name, is_there in held.items() if is_there)


def _amounts(names: Names, heading: str, amounts: Form) -> Rows | None:
    if amounts is None:
        return None
    return [(names.role, heading), *((names[k], x) for k, x in enumerate(amounts.tolist()))]


def _add_matrix(plain: Plain, name: str, form: Form, names: Names, may_list: bool = True) -> str:
    n = names.count
    if forms.is_sparse(form) and n > (_MOST_TABULATED if may_list else MAX_SIZE):
        return plain.add(name, _listed(name.rstrip("0123456789"), form, names)) + ":directed=yes"
    rows = ([names[k], *forms.rows(form, slice(k, k + 1))[0].tolist()] for k in range(n))
    return plain.add(name, [["from/to", *map(names.__getitem__, range(n))], *rows])


def _listed(heading: str, form: Form, names: Names) -> Iterator[Sequence[object]]:
    """The diagonal comes first and whole, which keeps every name and their order."""
    yield "from", "to", heading
    for k, amount in enumerate(form.diagonal().tolist()):
        yield names[k], names[k], amount
    listed = form.tocsr().tocoo()
    for i, j, amount in zip(*(x.tolist() for x in (*listed.coords, listed.data)), strict=True):
        if i != j and amount:
            yield names[i], names[j], amount


def _fixed_costs(model: Model) -> Iterator[Sequence[object]]:
    m, k = model.shape
    linear: Form = model.linear
    barred: Form = model.forbidden
    if forms.is_sparse(linear):
        yield "facility", "location", "cost"
        costs = dict(linear.todok().items())
        costs |= {} if barred is None else {pair: "x" for pair, x in barred.todok().items() if x}
        yield from ((model.facilities[i], model.locations[j], x) for (i, j), x in costs.items())
        return
    barred = np.zeros((m, k), bool) if barred is None else barred
    yield "facility/location", *map(model.locations.__getitem__, range(k))
    for i in range(m):
        cells = zip(linear[i].tolist(), barred[i], strict=True)
        yield model.facilities[i], *("x" if is_barred else cost for cost, is_barred in cells)

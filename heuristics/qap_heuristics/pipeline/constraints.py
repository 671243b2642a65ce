"""Which constraints of a model a layout keeps, and which it breaks."""

import numpy as np
from numpy.typing import NDArray

from qap_heuristics import forms
from qap_heuristics.constrained.problem import LOAD_TOLERANCE
from qap_heuristics.forms import Matrix
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.rules import PlaceRule, Rule


def broken(model: Model, layout: Layout) -> list[str]:
    """Each constraint that the layout does not keep, in words."""
    names, places = model.facilities, model.locations
    found = [pin_text(model, i) for i, at in model.pins.items() if layout[i] != at]
    for i in model.at_forbidden(layout):
        found.append(f"the ban on {names[i]!r} at {places[int(layout[i])]!r}")
    if model.types is not None:
        strays = np.flatnonzero((layout >= 0) & (model.types[0] != model.types[1][layout]))
        found += [f"the type of {names[i]!r}" for i in strays.tolist()]
    found += [rule_text(model, rule) for rule in model.rules if not keeps(model, rule, layout)]
    loads, limits = model.loads(layout), capacities_of(model)
    for at in np.flatnonzero(loads > limits * (1 + LOAD_TOLERANCE)).tolist():
        found.append(f"the capacity of {places[at]!r} ({loads[at]:.10g} of {limits[at]:.10g})")
    if model.max_moves is not None and (moves := (layout != model.start).sum()) > model.max_moves:
        found.append(f"the limit on moves ({moves:,} of {model.max_moves:,})")
    return found


def behind_overloads(model: Model, layout: Layout) -> list[str]:
    """The rules on facilities in overfull locations: a search may overload one to keep them."""
    is_full = np.append(model.loads(layout) > capacities_of(model) * (1 + LOAD_TOLERANCE), False)
    ends = ([rule.a] if isinstance(rule, PlaceRule) else [rule.a, rule.b] for rule in model.rules)
    pairs = zip(model.rules, ends, strict=True)
    return [rule_text(model, rule) for rule, who in pairs if is_full[layout[who]].any()]


def keeps(model: Model, rule: Rule, layout: Layout) -> bool:
    """An unmatched facility is in no location, and keeps any distance."""
    if isinstance(rule, PlaceRule):
        return (layout[rule.a] in rule.places) == (rule.kind == "in")
    ends = layout[[rule.a, rule.b]]
    if ends.min() < 0:
        return rule.kind != "together"
    ways = forms.entries(model.distance, ends, ends[::-1])
    return bool(rule.permits(ends[0] == ends[1], ways[:1], ways[1:]).all())


def barred(model: Model) -> NDArray[np.bool_] | None:
    """The pairs that `linear`, a rule or types forbid, padded to a square; or None."""
    if model.forbidden is None and model.types is None and not model.place_rules:
        return None
    (m, k), n = model.shape, model.size
    table = padded(np.zeros((m, k), bool) if model.forbidden is None else model.forbidden, n)
    if model.types is not None:
        table[:m, :k] |= model.types[0][:, None] != model.types[1]
    for rule in model.place_rules:
        table[rule.a] |= ~rule.permits(n)
    return table


def capacities_of(model: Model) -> Matrix:
    return np.ones(model.shape[1], int) if model.capacities is None else model.capacities


def sizes_of(model: Model) -> Matrix:
    return np.ones(model.shape[0], int) if model.sizes is None else model.sizes


def padded(table: Matrix, n: int) -> Matrix:
    """A square copy, filled up with zeros."""
    larger = np.zeros((n, n), table.dtype)
    larger[: table.shape[0], : table.shape[1]] = table
    return larger


def rule_text(model: Model, rule: Rule) -> str:
    return f"the rule {rule.text(model.facilities)}"


def pin_text(model: Model, facility: int) -> str:
    written = f"{model.facilities[facility]}={model.locations[model.pins[facility]]}"
    return f"the pin {written!r}"

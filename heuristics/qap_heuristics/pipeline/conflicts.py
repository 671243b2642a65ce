"""Constraints that plainly leave no layout are refused by name, before any search."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.constrained.problem import LOAD_TOLERANCE, ConstrainedProblem
from qap_heuristics.forms import MAX_SIZE
from qap_heuristics.matrices.forbidden import Conflict, allowed_near
from qap_heuristics.pipeline.constraints import barred, keeps, pin_text, rule_text
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.names import in_words
from qap_heuristics.pipeline.plain import has_equal_sizes, seats_of
from qap_heuristics.pipeline.rules import PairRule

_ROOM = 1 + LOAD_TOLERANCE


def refuse_conflicts(model: Model) -> None:
    """ValueError if capacities, pins, bans and rules on single facilities leave no layout."""
    if model.capacities is not None:
        refuse_overloads(model)
    for i, at in model.pins.items():
        if model.types is not None and model.types[0][i] != model.types[1][at]:
            raise conflict([pin_text(model, i), "the types"])
    if model.forbidden is None and not model.rules:
        return
    names, places, pinned = model.facilities, model.locations, np.full(model.shape[0], -1)
    pinned[list(model.pins)] = list(model.pins.values())
    for i in model.at_forbidden(pinned):
        place = places[model.pins[i]]
        raise ValueError(f"{names[i]!r} is pinned to {place!r}, where linear forbids it")
    for rule in model.place_rules:
        if rule.a in model.pins and not keeps(model, rule, pinned):
            raise conflict([pin_text(model, rule.a), rule_text(model, rule)])
    seats = seats_of(model) if has_equal_sizes(model) else None
    if seats is not None and max(seats.sum(), *model.shape) <= MAX_SIZE:
        _refuse_crowding(model, seats)


def refuse_overloads(model: Model) -> None:
    sizes, capacities = model.sizes, model.capacities
    assert sizes is not None and capacities is not None
    if sizes.max() > capacities.max() * _ROOM:
        raise ValueError(
            f"{model.facilities[int(sizes.argmax())]!r} has the size {sizes.max():.10g}, and the "
            f"largest capacity is {capacities.max():.10g}"
        )
    if sizes.sum() > capacities.sum() * _ROOM:
        raise ValueError(
            f"the facilities need {sizes.sum():,.10g} in all, and the capacities add up to only "
            f"{capacities.sum():,.10g}"
        )
    if has_equal_sizes(model) and (room := seats_of(model).sum()) < len(sizes):
        raise ValueError(f"the capacities hold only {room:,} of the {len(sizes):,} facilities")
    loads = np.bincount(list(model.pins.values()), sizes[list(model.pins)], len(capacities))
    for full in np.flatnonzero(loads > capacities * _ROOM).tolist():
        pins = [pin_text(model, i) for i, at in model.pins.items() if at == full]
        raise conflict([*pins, f"the capacity of {model.locations[full]!r}"])


def _refuse_crowding(model: Model, seats: NDArray[np.int64]) -> None:
    """Some facilities may have too few places between them."""
    if (banned := barred(model)) is None:
        return
    (m, k), names, places = model.shape, model.facilities, model.locations
    left = seats - np.bincount(list(model.pins.values()), minlength=k)
    rows = np.setdiff1d(np.arange(m), list(model.pins))
    columns = np.r_[np.repeat(np.arange(k), left), np.arange(k, k + model.unmatched)]
    table = np.zeros((len(columns),) * 2, bool)
    table[: len(rows)] = banned[np.ix_(rows, columns)]
    try:
        allowed_near(table)
    except Conflict as found:
        who, count = rows[found.facilities].tolist(), len(found.locations)
        wanted = np.flatnonzero(~banned[who].all(axis=0))
        causes = [pin_text(model, i) for i, at in model.pins.items() if at in wanted]
        causes += [rule_text(model, rule) for rule in model.place_rules if rule.a in who]
        cause = f"every location is forbidden to {names.listed(who)}"
        if open_to_them := sorted(set(columns[found.locations].tolist()) & set(range(k))):
            unit = "location" if model.capacities is None else "place"
            cause = (
                f"{names.listed(who)} may only go to {places.listed(open_to_them)}, which is "
                f"{len(who):,} facilities for {count:,} {unit}{'s' * (count > 1)}"
            )
        given = f"with {in_words(causes)}, " if causes else ""
        raise ValueError(f"{given}no assignment is allowed: {cause}") from None


def refuse_general_conflicts(model: Model, problem: ConstrainedProblem) -> None:
    """Looks at each facility, each pair with rules, and each group that must be together."""
    fits = problem.sizes[:, None] <= problem.limits
    for i in np.flatnonzero(~(problem.allowed & fits).any(axis=1)).tolist():
        size = [f"the size of {model.facilities[i]!r}"] * bool(problem.allowed[i].any())
        raise conflict([*_on_places(model, [i]), *size])
    rules: dict[tuple[int, int], list[int]] = defaultdict(list)
    for number, (a, b, _) in enumerate(problem.pair_rules):
        rules[min(a, b), max(a, b)].append(number)
    stated = model.pair_rules
    for (a, b), numbers in rules.items():
        joint = np.logical_and.reduce([problem.pair_rules[k].allowed for k in numbers])
        could_share = joint.diagonal().any()
        np.fill_diagonal(joint, joint.diagonal() & (problem.sizes[[a, b]].sum() <= problem.limits))
        if not joint[problem.allowed[a]][:, problem.allowed[b]].any():
            causes = [rule_text(model, stated[k]) for k in numbers]
            if joint.any():
                raise conflict(causes + _on_places(model, [a, b]))
            raise conflict([*causes, _room(model)] if could_share else causes)
    for members, joining in _groups(stated):
        causes = [rule_text(model, rule) for rule in joining]
        for rule in stated:
            if rule.kind == "apart" and {rule.a, rule.b} <= members:
                raise conflict([*causes, rule_text(model, rule)])
        roomy = problem.sizes[list(members)].sum() <= problem.limits
        if not (roomy & problem.allowed[list(members)].all(axis=0)).any():
            narrowing = _on_places(model, members) if roomy.any() else []
            raise conflict(causes + narrowing + [_room(model)] * (not roomy.all()))
    if model.max_moves is not None and model.start is not None:
        must = np.flatnonzero(~problem.allowed[np.arange(len(model.start)), model.start]).tolist()
        if len(must) > model.max_moves:
            raise conflict([*_on_places(model, must), f"the limit of {model.max_moves:,} on moves"])


def conflict(causes: Sequence[str]) -> ValueError:
    return ValueError(f"no layout can keep {in_words(causes)}{' at once' * (len(causes) > 1)}")


def _groups(rules: Sequence[PairRule]) -> list[tuple[set[int], list[PairRule]]]:
    """Facilities that must all be together, with the rules that say so."""
    groups: dict[int, tuple[set[int], list[PairRule]]] = {}
    for rule in rules:
        if rule.kind == "together":
            one, other = (groups.get(i, ({i}, [])) for i in (rule.a, rule.b))
            joined = one[0] | other[0], [*one[1], *other[1] * (one is not other), rule]
            groups |= dict.fromkeys(joined[0], joined)
    return [group for i, group in groups.items() if i == min(group[0])]


def _on_places(model: Model, who: Collection[int]) -> list[str]:
    """What narrows the locations of these facilities."""
    causes = [pin_text(model, i) for i in who if i in model.pins]
    causes += [rule_text(model, rule) for rule in model.place_rules if rule.a in who]
    if model.forbidden is not None and (banned := [i for i in who if model.forbidden[i].any()]):
        causes.append(f"what linear forbids to {model.facilities.listed(banned)}")
    return causes


def _room(model: Model) -> str:
    if model.capacities is None:
        return "each facility to a location of its own (no capacity is given)"
    return "the capacities"

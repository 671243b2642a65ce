"""Rules and zones as their owner writes them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from qap_heuristics.inputs.labelled import is_frame
from qap_heuristics.inputs.lookup import Lookup, place_of
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.names import Names, in_words
from qap_heuristics.pipeline.rules import PAIR_KINDS, PLACE_KINDS, PairRule, PlaceRule, Rule

UNUSED_ZONES = "no rule uses the zones, so they change nothing"

Zones = Mapping[Any, frozenset[int]]


def with_rules(model: Model, rules: Any, zones: Any, lookup: Lookup) -> Model:
    """`rules` holds tuples, or is a DataFrame of them. `zones` maps names to lists of locations."""
    if not isinstance(zones := {} if zones is None else zones, Mapping):
        raise ValueError("zones must map each zone's name to its locations")
    members = {zone: _several(some, model.locations) for zone, some in zones.items()}
    by = lookup.reading(model.locations, [p for some in members.values() for p in some], "zones")
    known = {
        zone: frozenset(place_of(model.locations, one, by, f"zone {zone!r}") for one in some)
        for zone, some in members.items()
    }
    rows = list(
        rules.itertuples(index=False) if is_frame(rules) else () if rules is None else rules
    )
    for row in rows:
        if isinstance(row, str) or not isinstance(row, Sequence) or len(row) not in (3, 4):
            raise ValueError(f"a rule reads like ('within', a, b, 12), not {row!r:.80}")
    pairs = [row[2] for row in rows if _kind(row[0]) in PAIR_KINDS]
    places = [
        one
        for row in rows
        if _kind(row[0]) in PLACE_KINDS
        for one in _several(row[2], model.locations)
    ]
    readings = (
        lookup.reading(model.facilities, [row[1] for row in rows] + pairs, "rules"),
        lookup.reading(model.locations, [one for one in places if one not in known], "rules"),
    )
    stated = [rule_of(model, row, known, f"rule {tuple(row)!r}", readings) for row in rows]
    return with_stated(model, stated, known)


def with_stated(model: Model, rules: Sequence[Rule], zones: Zones) -> Model:
    notes = model.notes
    if zones and not any(isinstance(rule, PlaceRule) for rule in rules):
        notes += (UNUSED_ZONES,)
    return replace(model, rules=tuple(dict.fromkeys(rules)), notes=notes)


def rule_of(
    model: Model,
    row: Sequence[Any],
    zones: Zones,
    where: str,
    readings: tuple[str, str] = ("name", "name"),
) -> Rule:
    """From a kind, two names and perhaps a value. `readings` is for facilities and locations."""
    kind, value = _kind(row[0]), row[3] if len(row) > 3 else None
    if kind not in (kinds := (*PAIR_KINDS, *PLACE_KINDS)):
        raise ValueError(f"{where}: there is no rule {row[0]!r}. The rules are {in_words(kinds)}")
    has_value = value is not None and value == value  # pandas fills a gap with NaN
    if kind not in ("within", "beyond"):
        if has_value:
            raise ValueError(f"{where}: {kind} takes no value, and has {value!r:.40}")
    elif not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{where}: {kind} needs a distance as its value")
    a = place_of(model.facilities, row[1], readings[0], where)
    if kind in PLACE_KINDS:
        some = _several(row[2], model.locations)
        places = [_places(model.locations, one, zones, readings[1], where) for one in some]
        words = " or ".join(words for _, words in places) or "no location"
        united = places[0][0] if len(places) == 1 else frozenset().union(*(p for p, _ in places))
        return PlaceRule(kind, a, united, words)
    if (b := place_of(model.facilities, row[2], readings[0], where)) == a:
        raise ValueError(f"{where}: it needs two facilities, and names {row[1]!r} twice")
    return PairRule(kind, a, b, float(value or 0) if has_value else 0)


def _places(
    locations: Names, given: Any, zones: Zones, reading: str, where: str
) -> tuple[frozenset[int], str]:
    """Those of a zone, or one location; and what a message calls them."""
    names = Names("zone", len(zones), tuple(zones))
    if (zone := names.find(given)) is None:
        try:
            at = place_of(locations, given, reading, where)
        except ValueError as error:
            if not zones:
                raise
            listed = names.listed(range(len(zones)))
            stop = "." * (not str(error).endswith("?"))
            raise ValueError(f"{error}{stop} The zones are {listed}") from None
        return frozenset([at]), repr(locations[at])
    places, namesake = zones[names[zone]], locations.find(given)
    if namesake is not None and places != {namesake}:
        raise ValueError(f"{where}: {given!r} is both a zone and a location: rename the zone")
    return places, repr(names[zone])


def _kind(written: Any) -> str:
    return "_".join(str(written).lower().replace("-", " ").split())


def _several(given: Any, locations: Names) -> list[Any]:
    """A tuple may be one name, as a grid graph's nodes are."""
    is_one = isinstance(given, tuple) and given in (locations.labels or ())
    is_one = is_one or isinstance(given, str | bytes) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)

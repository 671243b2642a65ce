"""Lower bounds that a run computed for instances without a reference, and what they tell.

Meta `bounds` has, by checksum: the `bound`, the `seconds` allowed for it, and the `cost` and
`permutation` of the best solution known to the proof. A bound is never used as a reference.
"""

from collections.abc import Mapping
from typing import Any

from qap_heuristics.instance import Cost
from qap_runner.formats.numbers import reaches
from qap_runner.results.gaps import gap
from qap_runner.results.records import Claim
from qap_runner.text.lists import some

Bounds = dict[str, dict[str, Any]]

_MOST_NAMED = 10


def attach_bounds(config: dict[str, Any], bounds: Bounds) -> None:
    """Give a manifest's instances their `computed_bound`, if its config asks for bounds."""
    for instance in config["instances"] if config.get("prove") else ():
        if instance["best_known"] is None and instance["checksum"] in bounds:
            instance["computed_bound"] = bounds[instance["checksum"]]


def bound_of(instance: dict[str, Any], found: Cost | None) -> Cost | None:
    """The best that is known of a manifest's instance, unless the cost `found` refutes it."""
    known = instance["lower_bound"], instance.get("computed_bound", {}).get("bound")
    sound = (one for one in known if one is not None and (found is None or reaches(one, found)))
    return max(sound, default=None)


def bound_notes(instances: list[dict[str, Any]], found: Mapping[str, Cost]) -> list[Claim]:
    """`found` has the least cost of the experiment on each instance."""
    claims, told = [], []
    for instance in instances:
        name, computed = instance["name"], instance.get("computed_bound")
        if computed is None or name not in found:
            continue
        bound, cost = computed["bound"], found[name]
        if not reaches(bound, cost):
            text = (
                f"Fault: the cost {cost} on {name} is below its computed lower bound, {bound}. "
                "The bound is false, and is not used. Do not publish it."
            )
            claims.append(Claim(text, is_fault=True))
            continue
        above = gap(cost, bound)
        where = "meets" if above == 0 else f"is {above:.3g}% above" if above else "is above"
        told.append(f"on {name}, {cost} {where} the bound {bound}")
        if not reaches(cost, computed["cost"]):
            text = (
                f"Computing the bound for {name} found the cost {computed['cost']}, which no start "
                "reached. manifest.json has its permutation."
            )
            claims.append(Claim(text))
    if told:
        text = (
            "No solution costs less than a lower bound, but none need reach it. Of the best found"
        )
        claims.append(Claim(f"{text}: {some(told, _MOST_NAMED, '; ')}."))
    return claims


def joined_bounds(ours: Bounds, theirs: Bounds) -> Bounds:
    """For each instance the higher bound, with the longer time that was tried."""
    joined = dict(ours)
    for checksum, one in theirs.items():
        other = joined.get(checksum, one)
        best = max(other, one, key=lambda each: each["bound"])
        joined[checksum] = best | {"seconds": max(one["seconds"], other["seconds"])}
    return joined

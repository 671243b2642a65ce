"""Prove a store's optima and lower bounds again."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qap_heuristics.instance import Cost, Instance, Permutation
from qap_runner.backends.cores import available_cores
from qap_runner.formats.numbers import reaches
from qap_runner.store import Store
from qap_runner.store.encoding import unpack_permutation
from qap_runner.text.plain_text import duration


class StoredProof(NamedTuple):
    """The claim that nothing costs less than `bound`, with the solution that it came with."""

    checksum: str
    kind: str
    bound: Cost
    permutation: Permutation


class Recheck(NamedTuple):
    """A proof is confirmed, or false, or neither if the time did not suffice."""

    is_confirmed: bool
    is_false: bool
    text: str


def stored_proofs(store: Store) -> list[StoredProof]:
    """Each claim once: the optima that starts proved, and the bounds that runs computed."""
    proofs = {}
    for number, setting in store.settings().items():
        for row in store.starts(number):
            if row.proven:
                key = setting["instance"], "proven optimum", row.cost
                with suppress(TypeError, ValueError):  # recomputing its cost reports the damage
                    proofs[key] = StoredProof(*key, unpack_permutation(row.permutation))
    for checksum, one in (store.get("bounds") or {}).items():
        key = checksum, "lower bound", one["bound"]
        proofs[key] = StoredProof(*key, np.array(one["permutation"]))
    return list(proofs.values())


def recheck(
    proofs: list[StoredProof],
    instance_of: Callable[[str], tuple[str, Instance]],
    seconds: float,
    say: Callable[[str], None],
) -> Iterator[Recheck]:
    from qap_heuristics.proving.attempt import prove

    for checksum, kind, bound, permutation in proofs:
        name, instance = instance_of(checksum)
        claim = f"the {kind} {bound} of {name}"
        say(f"Proving {claim} again, in up to {duration(seconds)} ...")
        try:
            found = prove(instance, seconds, permutation, available_cores())
            is_false = not reaches(bound, found.cost)
        except (TypeError, ValueError):
            yield Recheck(False, True, f"What is stored of {claim} is damaged.")
            continue
        if is_false:
            yield Recheck(False, True, f"Fault: {claim} is false: a solution costs {found.cost}.")
        elif found.lower_bound is not None and reaches(bound, found.lower_bound):
            yield Recheck(True, False, "")
        else:
            reached = f"reached only {found.lower_bound}. Give --prove more seconds."
            yield Recheck(False, False, f"Neither confirmed nor refuted: {claim}. This {reached}")

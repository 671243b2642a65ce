"""Compute lower bounds for the instances of a store's experiment that have no reference."""

from collections.abc import Callable

from qap_runner.formats.numbers import reaches
from qap_runner.results.bounds import joined_bounds
from qap_runner.results.summary import Results
from qap_runner.store import Store
from qap_runner.store.encoding import unpack_permutation
from qap_runner.text.plain_text import duration


def compute_bounds(
    store: Store, results: Results, workers: int, say: Callable[[str], None]
) -> bool:
    """Each is stored as it ends, and is computed again only with more time. True if any is new."""
    config, is_new = results.manifest["config"], False
    if not (seconds := config.get("prove")):
        return False
    from qap_heuristics.proving.attempt import prove

    for one in config["instances"]:
        name, checksum, bounds = one["name"], one["checksum"], store.get("bounds") or {}
        if name not in results.best or results.reference_kinds[name] != "best_found":
            continue
        old = bounds.get(checksum)
        if old and (old["seconds"] >= seconds or reaches(old["cost"], old["bound"])):
            continue
        say(f"Computing a lower bound for {name}, in up to {duration(seconds)} ...")
        incumbent = unpack_permutation(results.best[name].permutation)
        found = prove(store.instance(checksum)[1], seconds, incumbent, workers)
        for note in found.notes:
            say(f"Note: {name}: {note}")
        if found.lower_bound is None:
            continue
        new = {"bound": found.lower_bound, "seconds": seconds, "cost": found.cost}
        new["permutation"] = found.permutation.tolist()
        with store.database.transaction(write=True):
            store.put("bounds", joined_bounds(bounds, {checksum: new}))
            store.put("written", None)
        is_new = True
    return is_new

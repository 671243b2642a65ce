"""Put the results of several folders under one set of labels, instances and references."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any

from qap_heuristics.instance import Cost
from qap_runner.report.pooling import Pooled, pool_entries
from qap_runner.report.study import Study, processors
from qap_runner.report.wording import listed
from qap_runner.results.pairs import Pair
from qap_runner.results.summary import Results
from qap_runner.text.plain_text import counted, natural_key

Names = dict[str, dict[str, str]]  # by source, the new name for each old one


def merge(folders: Sequence[Results]) -> Study:
    sources = dict(zip(_source_names(folders), folders, strict=True))
    if len(sources) == 1:
        return Study(sources, list(folders), _notes(folders[0]))
    names = _instance_names(sources)
    references, moved = _references(sources, names)
    pooled = pool_entries(
        {key: _aligned(results, names[key], references) for key, results in sources.items()}
    )
    labels = _labels(pooled)
    aligned = [one.results(label) for one, label in zip(pooled, labels, strict=True)]
    notes = [f"{source}: {note}" for source, results in sources.items() for note in _notes(results)]
    if moved:
        notes.append(
            f"The folders have different references for {listed(sorted(moved, key=natural_key))}. "
            "All are measured against one here, so these gaps can differ from a folder's own."
        )
    return Study(sources, aligned, notes + _pool_notes(pooled, labels) + _processor_note(folders))


def _notes(results: Results) -> list[str]:
    doubts = {doubt.text for doubt in results.doubts}
    return [note for note in results.notes if note not in doubts]


def _source_names(folders: Sequence[Results]) -> list[str]:
    paths = [results.folder for results in folders]
    names = [path.resolve().name if path else "results" for path in paths]
    return names if len(set(names)) == len(names) else [str(path) for path in paths]


def _labels(pooled: Sequence[Pooled]) -> list[str]:
    """A label that means different things gets the name of a folder after it."""
    uses = Counter(one.entry["label"] for one in pooled)
    taken = set(uses)
    named = ((one.entry["label"], next(iter(one.sources))) for one in pooled)
    return [label if uses[label] == 1 else _free(label, source, taken) for label, source in named]


def _pool_notes(pooled: Sequence[Pooled], labels: list[str]) -> list[str]:
    shared = [label for one, label in zip(pooled, labels, strict=True) if len(one.sources) > 1]
    if not shared:
        return []
    text = (
        f"Several folders have the same {listed(shared)}. Each is shown once, with the trials of "
        "all seeds, and no start counts twice."
    )
    if repeats := sum(one.repeats for one in pooled):
        text += f" Of {counted(repeats, 'start')} with two different results, the earlier is shown."
    return [text]


def _instance_names(sources: dict[str, Results]) -> Names:
    """Instances are matched by their numbers, and called what the first folder calls them."""
    known: dict[str, list[str]] = defaultdict(list)
    taken: set[str] = set()
    renamed: Names = {}
    for source, results in sources.items():
        names = renamed[source] = {}
        for instance in results.manifest["config"]["instances"]:
            # One folder may hold the same numbers under several names.
            alike, own = known[instance["checksum"]], instance["name"]
            unused = [name for name in alike if name not in names.values()]
            if not unused:
                unused = [_free(own, source, taken)]
                alike += unused
            names[own] = own if own in unused else unused[0]
    return renamed


def _free(name: str, source: str, taken: set[str]) -> str:
    while name in taken:
        name = f"{name} ({source})"
    taken.add(name)
    return name


def _references(
    sources: dict[str, Results], names: Names
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """One for each instance, and the instances where that is not every folder's own.

    It is a proven optimum, else the least cost given as known, else the least found.
    """
    offers: dict[str, list[tuple[int, Cost, str]]] = defaultdict(list)
    for source, results in sources.items():
        for instance in results.manifest["config"]["instances"]:
            if (cost := results.references.get(instance["name"])) is not None:
                kind = results.reference_kinds[instance["name"]]
                trust = {"optimum": 0, "best_found": 2}.get(kind, 1)
                offers[names[source][instance["name"]]].append((trust, cost, kind))
    references = {
        name: dict(zip(("best_known", "reference_kind"), min(own)[1:], strict=True))
        for name, own in offers.items()
    }
    return references, [name for name, own in offers.items() if len({x[1] for x in own}) > 1]


def _aligned(
    results: Results, names: dict[str, str], references: dict[str, dict[str, Any]]
) -> Results:
    """The same starts, as if the config had given these names and references."""
    config = results.manifest["config"]
    entries = config["heuristics"]
    instances = [
        one | {"name": names[one["name"]]} | references.get(names[one["name"]], {})
        for one in config["instances"]
    ]
    pairs = [
        Pair(entry, instance, pair.starts)
        for (instance, entry), pair in zip(product(instances, entries), results.pairs, strict=True)
    ]
    config = config | {"instances": instances}
    return Results(results.folder, results.manifest | {"config": config}, pairs)


def _processor_note(folders: Sequence[Results]) -> list[str]:
    each = {frozenset(processors(results)) for results in folders} - {frozenset()}
    if len(each) < 2:
        return []
    return [
        f"The folders were run on different processors ({'; '.join(sorted(set().union(*each)))}), "
        "so their CPU seconds are not the same amount of work."
    ]

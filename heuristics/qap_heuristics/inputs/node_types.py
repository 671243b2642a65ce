"""The types of facilities and locations, as their owner writes them."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qap_heuristics.inputs.labelled import labels_of
from qap_heuristics.instance import Matrix
from qap_heuristics.matching.node_types import shortfall
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.names import Names, in_words

_GAPS = ("", "nan", "<NA>")  # as files, NumPy and pandas write a missing value


def with_types(model: Model, types: Any, graphs: tuple[Any, Any] = (None, None)) -> Model:
    """`types` is a pair of sequences or of mappings by name, or a node attribute of `graphs`."""
    if isinstance(types, str) and model.facilities.from_graph and model.locations.from_graph:
        types = [dict(graph.nodes(data=types)) for graph in graphs]
    if not isinstance(types, tuple | list) or len(types) != 2:
        raise ValueError(
            "types must be a pair, with the types of the facilities and those of the locations, "
            "or the name of a node attribute of two NetworkX graphs"
        )
    if model.capacities is not None:
        raise ValueError("types do not go with a capacity: use zones and rules")
    codes: dict[Hashable, int] = {}
    own, other = _coded(types[0], model.facilities, codes), _coded(types[1], model.locations, codes)
    labels, notes = list(codes), model.notes
    for short in shortfall(other, own)[: not model.maximize]:
        raise ValueError(
            f"types: {labels[short]!r} has {np.sum(own == short):,} facilities, but only "
            f"{np.sum(other == short):,} locations. Only when maximising may some stay unmatched"
        )
    if not np.isin(own, other).any():
        raise ValueError("types: the facilities and the locations have no type in common")
    if alone := [repr(labels[code]) for code in np.setdiff1d(own, other)]:
        notes += (f"types: no location is of {in_words(alone)}, so those stay unmatched",)
    return replace(model, types=(own, other), notes=notes)


def _coded(given: Any, names: Names, codes: dict[Hashable, int]) -> Matrix:
    if hasattr(given, "to_dict") and hasattr(given, "index") and labels_of(given.index):
        names.places(given.index.tolist(), "types")  # Refuses a name that comes twice.
        given = given.to_dict()
    if isinstance(given, Mapping):
        listed = dict(zip(names.places(list(given), "types"), given.values(), strict=True))
        given = [listed.get(place) for place in range(names.count)]
    each = np.asarray(given, object).tolist() if hasattr(given, "shape") else given
    if isinstance(each, str) or not hasattr(each, "__len__") or len(each) != names.count:
        raise ValueError(f"types needs one for each {names.role} ({names.count:,})")
    if not all(isinstance(one, Hashable) for one in each):
        raise ValueError(f"types: each {names.role} needs one name or number as its type")
    if absent := [place for place, one in enumerate(each) if one is None or str(one) in _GAPS]:
        raise ValueError(f"types: nothing is given for the {names.role} {names.listed(absent)}")
    return np.array([codes.setdefault(one, len(codes)) for one in each])

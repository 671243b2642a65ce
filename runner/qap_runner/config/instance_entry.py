"""The keys of an entry of `instances`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from qap_heuristics.distances import METRICS
from qap_runner.config.values import text
from qap_runner.formats.scalars import value_of

_NOT_TEXT = ("best_known", "maximize", "case_sensitive", "terms", "lifts")


def _instance_entry(value: Any) -> str | dict[str, Any]:
    if not isinstance(value, dict):
        return text(value)
    return {
        key: str(item) if key not in _NOT_TEXT and isinstance(item, str) else value_of(item)
        for key, item in value.items()
    }


def _described(description: str, kind: str | list[str] = "string") -> dict[str, Any]:
    return {"type": kind, "description": description}


_INSTANCE_SCHEMA = {
    "anyOf": [
        _described("A set (tai, qaplib), a name, a pattern, a file or a folder."),
        {
            "type": "object",
            "properties": {
                "path": _described("An instance file, relative to the config."),
                "name": _described("The name in tables.", ["string", "number"]),
                "flow": _described(
                    "A file with the flows: a matrix, a from-to list or a graph. FILE:format=NAME, "
                    "heading=yes, row_names=yes and directed=no say what the file does not."
                ),
                "distance": _described(
                    "A file with the distances, grid:4x5, tree:2x8:10,1, ring:50 or order:50."
                ),
                "sites": _described("A file with coordinates, in place of the distances."),
                "metric": {"enum": list(METRICS), "description": "Of the distances between sites."},
                "linear": _described("A file with the cost of each facility at each location."),
                "floor_cost": _described("The distance that one floor counts as.", "number"),
                "lifts": _described("The coordinates of each lift: [[0, 0], [40, 0]].", "array"),
                "capacity": _described(
                    "How much a location holds, or a file with that for each.", ["number", "string"]
                ),
                "sizes": _described(
                    "How much a facility takes. All must be equal.", ["number", "string"]
                ),
                "rules": _described("A file of rules. Only in and not_in fit an experiment."),
                "zones": _described("A file that names sets of locations, for the rules."),
                "types": _described(
                    "Two files with the type of each node. Only equal types are matched.", "array"
                ),
                "weights": _described(
                    "Numbers for the letters of the flows.", ["object", "string"]
                ),
                "maximize": _described("Seek the largest value; costs are minus it.", "boolean"),
                "best_known": _described(
                    "The cost that gaps are measured from; with maximize, the value.", "number"
                ),
                "decimal": {"enum": ["point", "comma"], "description": "The files' decimal mark."},
                "encoding": _described("The code page of files that are not Unicode."),
                "case_sensitive": _described("Keep a and A apart in a list.", "boolean"),
            },
        },
    ]
}

InstanceEntry = Annotated[Any, BeforeValidator(_instance_entry), WithJsonSchema(_INSTANCE_SCHEMA)]

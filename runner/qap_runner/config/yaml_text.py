"""A config's data as YAML text that reads back the same."""

from typing import Any

import yaml

from qap_runner.formats.scalars import Plain

_TEXT = "tag:yaml.org,2002:str"


class _Dumper(yaml.SafeDumper):
    """Quotes a value if it was quoted, since only then is `010` or `true` sure to be text."""

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        return _TEXT if kind is yaml.ScalarNode else super().resolve(kind, value, implicit)


def yaml_text(data: dict[str, Any]) -> str:
    return str(yaml.serialize(_node(data), Dumper=_Dumper, allow_unicode=True, width=2**30))


def _node(value: Any) -> yaml.Node:
    if isinstance(value, dict):
        items = [(_node(_key(key)), _node(item)) for key, item in value.items()]
        return yaml.MappingNode("tag:yaml.org,2002:map", items)
    if isinstance(value, list):
        return yaml.SequenceNode("tag:yaml.org,2002:seq", [_node(item) for item in value])
    if value is None or isinstance(value, Plain):
        return yaml.ScalarNode(_TEXT, "null" if value is None else str(value))
    return yaml.ScalarNode(_TEXT, str(value), style='"')


def _key(key: str) -> str:
    return Plain(key) if key.isidentifier() and key.lower() != "null" else key

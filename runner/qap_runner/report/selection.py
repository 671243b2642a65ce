"""Which heuristics and instances a report is about, and which heuristic is the control."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from qap_runner.errors import InputError, near_match
from qap_runner.instances.catalogue import catalogue, family_of, sets
from qap_runner.report.wording import listed

Patterns = str | Sequence[str] | None


@dataclass(frozen=True)
class Selection:
    """None stands for all heuristics, for all instances, and for no control."""

    heuristics: frozenset[str] | None = None
    instances: frozenset[str] | None = None
    control: str | None = None

    def holds(self, label: str | None, instance: str | None) -> bool:
        """None, for what concerns no one heuristic or instance, is in every selection."""
        chosen = ((label, self.heuristics), (instance, self.instances))
        return all(name is None or names is None or name in names for name, names in chosen)


def select(
    labels: Sequence[str],
    names: Sequence[str],
    heuristics: Patterns,
    instances: Patterns,
    control: str | None,
) -> Selection:
    """From the `labels` and instance `names` of the results. The control is always selected."""
    if control is not None and control not in labels:
        raise _unknown("--control", control, "heuristic", labels)
    chosen = _chosen("--heuristics", heuristics, "heuristic", labels, _is_label)
    if chosen is not None and control is not None:
        chosen |= {control}
    return Selection(
        chosen, _chosen("--instances", instances, "instance", names, _is_instance), control
    )


def family(instance: str) -> str:
    """Files that share a name have had their folder put in front, which is no part of it."""
    return family_of(instance.rpartition("/")[2])


def _chosen(
    option: str,
    patterns: Patterns,
    noun: str,
    names: Sequence[str],
    matches: Callable[[str, str], bool],
) -> frozenset[str] | None:
    if patterns is None:
        return None
    texts = [patterns] if isinstance(patterns, str) else patterns
    chosen: set[str] = set()
    for pattern in [part for text in texts for part in _split(text, names)] or [""]:
        found = [pattern] if pattern in names else [n for n in names if matches(n, pattern)]
        if not found:
            raise _unknown(option, pattern, noun, names)
        chosen.update(found)
    return frozenset(chosen)


def _split(text: str, names: Sequence[str]) -> list[str]:
    """At the commas that are neither inside a name nor, as in `tabu[a=1,b=*]`, in brackets."""
    pieces, parts = re.split(r",(?![^\[]*\])", text), []
    while pieces:
        joined = {end: ",".join(pieces[:end]).strip() for end in range(1, len(pieces) + 1)}
        end = max((end for end, name in joined.items() if name in names), default=1)
        parts.append(joined[end])
        del pieces[:end]
    return [part for part in parts if part]


def _is_label(label: str, pattern: str) -> bool:
    """Brackets are text here, and `tabu` stands for all the points of its grid."""
    return fnmatchcase(label, pattern.replace("[", "[[]")) or label.startswith(f"{pattern}[")


def _is_instance(name: str, pattern: str) -> bool:
    pattern = pattern.lower()
    if pattern in (family(name).lower(), name.lower()):
        return True
    return fnmatchcase(name.lower(), pattern) or catalogue().get(name) in sets().get(pattern, ())


def _unknown(option: str, pattern: str, noun: str, names: Sequence[str]) -> InputError:
    hint = near_match(pattern, names) or f" They have {listed(list(names))}."
    return InputError(f"{option}: {pattern!r} matches no {noun} of these results.{hint}")

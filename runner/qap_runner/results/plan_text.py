"""What a planner reads beside the assignment: loads, rules, parts of the cost, and choices."""

import numpy as np

from qap_runner.results.assignment import Result
from qap_runner.results.assignment_text import LONGEST_LIST, cost_word, figure, printable, table
from qap_runner.text.plain_text import counted


def details(result: Result, each_rule: bool = False) -> list[str]:
    """Paragraphs, for those of these things that the problem has."""
    paragraphs = [
        _loads(result),
        _rules(result, each_rule),
        _parts(result),
        _contributions(result),
        _savings(result),
        _alternatives(result),
    ]
    return [text for text in paragraphs if text]


def _loads(result: Result) -> str:
    loads, capacities = result.solution.loads, result.problem.model.capacities
    if loads is None or capacities is None:
        return ""
    if len(loads) > LONGEST_LIST:
        return f"Loads are from {figure(loads.min().item())} to {figure(loads.max().item())}."
    columns = (map(figure, column.tolist()) for column in (loads, capacities))
    rows = zip(result.problem.location_names, *columns, strict=True)
    return table([("location", "load", "capacity"), *rows])


def _rules(result: Result, each: bool) -> str:
    if not (rules := result.rules):
        return ""
    if not each:
        return f"{'The rule is' if len(rules) == 1 else f'The {len(rules):,} rules are all'} kept."
    return table([("kept" if kept else "BROKEN", text) for text, kept in rules])


def _parts(result: Result) -> str:
    if len(parts := result.solution.breakdown or {}) < 2:
        return ""
    rows = ((f"  {part}", figure(cost)) for part, cost in parts.items())
    return f"{cost_word(result)} by part:\n{table(list(rows))}"


def _contributions(result: Result) -> str:
    if not result.problem.facilities or not (largest := result.solution.contributions):
        return ""
    rows = [(f"  {printable(a)} and {printable(b)}", figure(cost)) for a, b, cost in largest]
    return f"Largest contributions:\n{table(rows)}"


def _savings(result: Result) -> str:
    if len(savings := result.solution.savings or {}) < 2:
        return ""
    rows = [(f"  {counted(moves, 'move')}", figure(saved)) for moves, saved in savings.items()]
    return (
        f"Best {'gain' if result.problem.maximize else 'saving'} found with up to:\n{table(rows)}"
    )


def _alternatives(result: Result) -> str:
    if len(choices := result.alternatives) < 2:
        return ""
    rows = [("facility", *(f"layout {number}" for number in range(1, len(choices) + 1)))]
    for i, name in enumerate(result.problem.facility_names):
        rows.append((name, *(choice.pairs[i][1] or "(unmatched)" for choice in choices)))
    rows.append((f"({cost_word(result).lower()})", *(figure(choice.value) for choice in choices)))
    if result.before:
        moves = (np.count_nonzero(choice.layout != result.before.layout) for choice in choices)
        rows.append(("(moves)", *map(str, moves)))
    return f"Alternatives:\n{table(rows)}"

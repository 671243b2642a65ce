"""An assignment, its cost and what it saves, as text."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from rich.cells import cell_len

from qap_heuristics.instance import Cost
from qap_heuristics.pipeline.restoration import closeness
from qap_runner.formats.numbers import reaches
from qap_runner.results.assignment import Result
from qap_runner.text.plain_text import counted

LONGEST_LIST = 1000
"""More facilities than this are not listed if a file has them."""

_FEW = 20
# A bound that is further off says more about the bound than about the assignment.
_USEFUL_BOUND = 0.2
_JOINERS = "\N{ZERO WIDTH JOINER}\N{ZERO WIDTH NON-JOINER}"
_KINDS = {
    "optimum": "the proven optimum",
    "best_known": "the best known cost",
    "listed": "the listed cost",
}


def printable(name: str) -> str:
    """Without what could steer a terminal, turn the text around, or be no XML."""
    spaced = (" " if c.isspace() else c for c in name)
    return "".join(c if c.isprintable() or c in _JOINERS else "?" for c in spaced)


def figure(cost: Cost) -> str:
    """Without the noise in the last digits of a difference of floats."""
    return str(cost) if isinstance(cost, int) else f"{cost:.10g}"


def assignment_text(result: Result, saved_in: Path | None = None) -> str:
    pairs, empty = result.pairs, result.empty_locations
    if saved_in and len(pairs) > LONGEST_LIST:
        return f"The locations of the {len(pairs):,} facilities are in {saved_in}."
    if not (result.has_names or result.before or result.by_location):
        places = " ".join(location for _, location in pairs)
        return f"Location of each facility, counted from 0:\n{places}"
    rows = [["facility", "location"], *([name, place or "(unmatched)"] for name, place in pairs)]
    for row, margin in zip(rows, ["margin", *result.margins] * bool(result.margins), strict=False):
        row.append(margin)
    if result.before and result.moved:
        rows[0].append("moves from")
        for i in result.moved:
            rows[1 + i].append(result.before.pairs[i][1])
    rows[1:] = [rows[1 + i] for i in result.order]
    empty = empty if len(empty) <= _FEW else [counted(len(empty), "location")]
    return table(rows + [["(empty)", location] for location in empty])


def moves_text(result: Result) -> str:
    """Only the facilities that are elsewhere in the start, for one who has both layouts."""
    assert result.before
    was, now, moved = result.before.pairs, result.pairs, result.moved
    if len(moved) > LONGEST_LIST:
        return f"--json lists the {len(moved):,} moves."
    return table([("facility", "location", "moves from"), *((*now[i], was[i][1]) for i in moved)])


def cost_text(result: Result) -> str:
    problem = result.problem
    lines = [f"{cost_word(result)}: {result.value}{proof_text(result)}"]
    if (once := result.value_each_pair_once) is not None:
        lines.append(f"With each pair counted once: {once}")
    if (kind := problem.reference_kind) and problem.best_known is not None:
        size = "not defined for" if result.gap is None else f"{result.gap:.3f}% to"
        lines.append(f"Gap: {size} {_KINDS[kind]}, {result.signed(problem.best_known)}")
    lines += _bound_lines(result)
    if result.margins:
        matched = sum(map(bool, result.margins))
        lines.append(
            f"Margins: {result.margins.count('0'):,} of {matched:,} pairs have none, so a swap "
            "would lose nothing."
        )
    if before := result.before:
        lines += [f"{cost_word(result)} at the start: {before.value}", saving_text(result)]
    return "\n".join(lines)


def proof_text(result: Result) -> str:
    return ", optimal (proven)" * result.solution.proven_optimal


def cost_word(result: Result) -> str:
    return "Value" if result.problem.maximize else "Cost"


def saving_text(result: Result) -> str:
    assert result.before
    saving, before, count = result.saving, result.before.cost, len(result.moved)
    better, worse = ("Gain", "Loss") if result.problem.maximize else ("Saving", "Extra cost")
    share = f" ({_percent(abs(saving / before))})" if saving and before else ""
    moves = f"{count:,} of {len(result.pairs):,} facilities {'moves' if count == 1 else 'move'}"
    return (
        f"{worse if saving < 0 else better}: {figure(abs(saving))}{share}; "
        f"{moves if count else 'nothing moves'}"
    )


def _bound_lines(result: Result) -> list[str]:
    problem, bound, cost = result.problem, result.bound, result.cost
    if bound is None or result.solution.proven_optimal:
        return []
    known = problem.best_known if problem.proven_optimal else problem.lower_bound
    is_weak = cost - bound > _USEFUL_BOUND * abs(cost) or (
        known is not None and reaches(bound, known)
    )
    if is_weak and not result.wants_bound:
        return []
    return [
        f"{'Upper' if problem.maximize else 'Lower'} bound: {figure(result.signed(bound))}, so the "
        f"{cost_word(result).lower()} is {closeness(problem.model, cost, bound)}."
    ]


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else f"{100 * share:.1g}%"


def table(rows: Sequence[Sequence[str]]) -> str:
    """Columns aligned to the left. Rows may be shorter than the first."""
    cells = [[printable(cell) for cell in row] for row in rows]
    columns = zip_longest(*cells, fillvalue="")
    widths = [max(map(cell_len, column)) for column in columns]
    padded = (zip(row, widths, strict=False) for row in cells)
    return "\n".join(
        "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in row).rstrip()
        for row in padded
    )

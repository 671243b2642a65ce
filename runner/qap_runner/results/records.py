"""What to say beside the tables: of a cost that is lower than expected, and of a merge."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from qap_heuristics.heuristic import abilities_of
from qap_heuristics.instance import Cost
from qap_heuristics.registry import NAMES, heuristic_class
from qap_runner.formats.numbers import reaches
from qap_runner.store.current import StoredCell

_CONFLICT = (
    "Fault: {start} has two different results, which its budget rules out: {both}. "
    "The earlier one is shown. `qap run --redo LABEL` runs the heuristic again."
)
_UNREPEATABLE = (
    "{start} ran twice with one seed, and the results differ: {both}. The earlier one is shown, "
    "but it cannot be repeated. The usual causes are randomness that does not come from the seed, "
    "state in a module or class, and reading the clock."
)
_MOST_CONFLICTS = 10


class Claim(NamedTuple):
    text: str
    is_fault: bool = False


def claim(
    name: str,
    cost: Cost,
    best_known: Cost | None,
    reference_kind: str | None,
    lower_bound: Cost | None,
    is_record: bool,
) -> Claim | None:
    """None unless `cost` is below the best known cost or the lower bound of the instance `name`."""
    below_known = best_known is not None and not reaches(best_known, cost)
    below_bound = lower_bound is not None and not reaches(lower_bound, cost)
    if below_bound or (below_known and reference_kind == "optimum"):
        optimum = below_known and reference_kind == "optimum"
        limit = f"proven optimum {best_known}" if optimum else f"lower bound {lower_bound}"
        return Claim(
            f"Fault: the cost {cost} on {name} is below the {limit}, which is impossible. Either "
            "that figure is wrong for these matrices, or qap-runner is. Do not publish this cost.",
            is_fault=True,
        )
    if not below_known:
        return None
    if is_record:
        return Claim(f"New record: the cost {cost} on {name} beats the best known, {best_known}.")
    if reference_kind == "listed":
        return Claim(
            f"The cost {cost} on {name} is below the listed cost {best_known}, which is only a "
            "reference: lower ones may be known."
        )
    return Claim(f"The cost {cost} on {name} beats the best known cost given for it, {best_known}.")


def conflict_notes(conflicts: Sequence[Sequence[Any]], cells: Sequence[StoredCell]) -> list[Claim]:
    """For the starts of these cells of which a merge met two results."""
    shown = {cell.setting: cell for cell in cells}
    found: dict[bool, list[str]] = {True: [], False: []}
    for setting, trial, start, _, both in conflicts:
        if cell := shown.get(setting):
            name = cell.entry["name"]
            is_fault = name in NAMES and abilities_of(heuristic_class(name)).replayable
            place = f"{cell.entry['label']} on {cell.instance['name']}, trial {cell.first + trial}"
            text = _CONFLICT if is_fault else _UNREPEATABLE
            found[is_fault].append(text.format(start=f"{place}, start {start}", both=both))
    for is_fault, texts in found.items():
        if more := texts[_MOST_CONFLICTS:]:
            texts[_MOST_CONFLICTS:] = [
                f"{'Fault: so' if is_fault else 'So'} it is with {len(more):,} more."
            ]
    return [Claim(text, is_fault) for is_fault, texts in found.items() for text in texts]


def pool_note(pool: Iterable[tuple[int, int]]) -> str:
    spans, first = [], 0
    for seed, trials in pool:
        last = f" to {first + trials - 1}" if trials > 1 else ""
        spans.append(f"{first}{last} from seed {seed}")
        first += trials
    return f"The trials of several seeds are pooled: {', '.join(spans)}."

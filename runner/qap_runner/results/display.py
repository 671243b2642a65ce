"""Results as a notebook shows them: the summary as a table, and the notes below it."""

from collections.abc import Callable, Sequence
from html import escape
from typing import TYPE_CHECKING

from qap_runner.text.plain_text import counted, paragraph

if TYPE_CHECKING:
    import pandas as pd

Marked = Callable[[str, str], str]

_COLUMNS = ["mean_gap", "std_gap", "min_gap", "best_cost", "hits", "trials", "mean_cpu_seconds"]
_MOST_ROWS = 60


def as_html(summary: "pd.DataFrame", marked: Marked, notes: Sequence[str]) -> str:
    table = _table(summary, marked).to_html(max_rows=_MOST_ROWS, na_rep="", float_format=_number)
    return table + "".join(f"<p>{escape(note)}</p>" for note in _remarks(summary, notes))


def as_text(summary: "pd.DataFrame", marked: Marked, notes: Sequence[str]) -> str:
    table = _table(summary, marked).to_string(max_rows=_MOST_ROWS, na_rep="-", float_format=_number)
    return "\n\n".join([table, *map(paragraph, _remarks(summary, notes))])


def _table(summary: "pd.DataFrame", marked: Marked) -> "pd.DataFrame":
    labels = list(map(marked, summary["heuristic"], summary["instance"]))
    table = summary.assign(heuristic=labels).set_index(["instance", "heuristic"])[_COLUMNS]
    return table.assign(best_cost=[_cost(cost) for cost in table["best_cost"]])


def _remarks(summary: "pd.DataFrame", notes: Sequence[str]) -> list[str]:
    failed, missing = (int(summary[column].sum()) for column in ("failed", "missing"))
    return [
        *[f"{counted(failed, 'start')} failed: `.starts.error` says why."] * (failed > 0),
        *[f"{counted(missing, 'start')} still to run."] * (missing > 0),
        *notes,
    ]


def _number(value: float) -> str:
    return f"{value:.3f}" if value == 0 or abs(value) >= 0.0005 else f"{value:.1e}"


def _cost(cost: float | None) -> str:
    if cost is None or cost != cost:
        return ""
    return str(int(cost)) if cost == int(cost) else f"{cost:.10g}"

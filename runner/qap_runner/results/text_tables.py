"""Results as plain text tables that fit 80 columns."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from qap_runner.plugins.tracebacks import tracebacks_are_shown
from qap_runner.results.gaps import gap
from qap_runner.results.output_files import kept_solutions
from qap_runner.results.pairs import stored_traceback
from qap_runner.results.rows import SummaryRow
from qap_runner.results.summary import Results
from qap_runner.text.lists import some
from qap_runner.text.plain_text import counted, first_line, paragraph, text_table

_MOST_ERRORS = 5
_KINDS = {
    "optimum": "optimum",
    "best_known": "best known",
    "listed": "listed cost",
    "best_found": "best found",
}


def final_tables(results: Results) -> str:
    tables = instance_table(results), bound_table(results), heuristic_table(results)
    return "\n\n".join(filter(None, tables))


def bound_table(results: Results) -> str:
    """For the instances whose lower bound the run has computed."""
    instances = results.manifest["config"]["instances"]
    computed = {instance["name"] for instance in instances if "computed_bound" in instance}
    rows: list[Sequence[str] | str] = []
    for name, group in groupby(results.summary_rows, key=lambda row: row.instance):
        own = list(group)
        if name in computed and (bound := own[0].lower_bound) is not None:
            rows.append(f"{name} (lower bound {bound})")
            for row in own:
                least = None if row.best_cost is None else gap(row.best_cost, bound)
                label = f"  {results.marked(row.heuristic, name)}"
                rows.append([label, _gap(row.mean_gap_to_bound), _gap(least)])
    return text_table(["Gap (%) to a lower bound", "mean", "min"], rows) if rows else ""


def instance_table(results: Results) -> str:
    planned = results.manifest["config"]["trials"]
    rows: list[Sequence[str] | str] = []
    for name, group in groupby(results.summary_rows, key=lambda row: row.instance):
        own = list(group)
        kind, reference = _KINDS[own[0].reference_kind], own[0].reference
        known = "no result yet" if reference is None else f"{kind} {reference}"
        rows.append(f"{name} (n = {own[0].n}, {known})")
        for row in own:
            gaps = map(_gap, (row.mean_gap, row.std_gap, row.min_gap, row.max_gap))
            trials = f"{row.trials}" if row.trials == planned else f"{row.trials} of {planned}"
            rows.append([f"  {results.marked(row.heuristic, name)}", *gaps, f"{row.hits}", trials])
    return text_table(["Gap (%) by instance", "mean", "std", "min", "max", "hits", "trials"], rows)


def heuristic_table(results: Results) -> str:
    """Best first, over the instances that all have completed, so that the means compare."""
    by_label: dict[str, list[SummaryRow]] = defaultdict(list)
    for row in results.summary_rows:
        by_label[row.heuristic].append(row)
    # One heuristic that completes nothing must not empty the table for the others.
    ranked = {label: own for label, own in by_label.items() if any(map(_is_complete, own))}
    unfinished = {row.instance for own in ranked.values() for row in own if not _is_complete(row)}
    no_gap = {row.instance for own in ranked.values() for row in own if row.mean_gap is None}
    rows, count = [], 0
    for label, own in by_label.items():
        used = [row for row in own if label in ranked and row.instance not in unfinished | no_gap]
        figures, mean = ["-"] * 3, math.inf
        if used:
            count = len(used)
            mean = math.fsum(row.mean_gap or 0 for row in used) / count
            seconds = math.fsum(row.mean_cpu_seconds or 0 for row in used) / count
            hits, trials = sum(row.hits for row in used), sum(row.trials for row in used)
            figures = [_gap(mean), f"{hits}/{trials}", f"{seconds:.3f}"]
        rows.append((mean, [results.marked(label), *figures, f"{sum(row.failed for row in own)}"]))
    title = f"Means over {counted(count, 'instance')}"
    header = [title, "gap (%)", "hits", "CPU s/trial", "failed"]
    parts = [text_table(header, [row for _, row in sorted(rows, key=lambda row: row[0])])]
    names = [instance["name"] for instance in results.manifest["config"]["instances"]]
    for left_out, reason in (
        (unfinished, "not every heuristic has completed them"),
        (no_gap - unfinished, "a cost above a reference of 0 has no gap"),
    ):
        if left_out:
            listed = some([name for name in names if name in left_out])
            parts.append(paragraph(f"Left out of the means, as {reason}: {listed}."))
    return "\n".join(parts)


def remarks(results: Results) -> list[str]:
    """The notes, with the files that keep any records."""
    kept = {results.claims[name].text: path for name, path in kept_solutions(results).items()}
    return [
        paragraph(f"{note} The solution is in {kept[note]}" if note in kept else note)
        for note in results.notes
    ]


def failures(results: Results) -> str:
    """The count of failed starts, and their first few distinct errors."""
    places: dict[tuple[str, str], list[str]] = defaultdict(list)
    tracebacks: dict[tuple[str, str], str] = {}
    for pair in results.pairs:
        for row in pair.starts:
            if row.error is not None:
                key = pair.entry["label"], first_line(row.error)
                places[key].append(pair.instance["name"])
                if key not in tracebacks and (text := stored_traceback(row)):
                    tracebacks[key] = f"{text}\n{row.error}"
    told = "failed, and will be tried again by the next run. starts.csv has each error in full."
    lines = [paragraph(f"{counted(results.failed, 'start')} {told}")]
    for (label, error), names in list(places.items())[:_MOST_ERRORS]:
        lines.append(paragraph(f"{label} on {some(list(dict.fromkeys(names)))}: {error}", "  "))
        if tracebacks_are_shown() and (label, error) in tracebacks:
            lines.append(textwrap.indent(tracebacks[label, error], "    "))
    if tracebacks and not tracebacks_are_shown():
        lines.append("QAP_TRACEBACK=1 shows the tracebacks.")
    return "\n".join(lines)


def _is_complete(row: SummaryRow) -> bool:
    return not row.missing and not row.failed


def _gap(value: float | None) -> str:
    """Only a gap of exactly zero reads 0.000."""
    if value is None:
        return "-"
    return f"{value:.3f}" if value == 0 or 0.0005 <= abs(value) < 1e5 else f"{value:.1e}"

"""The tables of instances by heuristics: mean, std, min and max gap."""

from collections import defaultdict
from dataclasses import replace
from statistics import fmean
from typing import Any

from qap_runner.report.selection import family
from qap_runner.report.significance import DECIMALS
from qap_runner.report.study import Study
from qap_runner.report.typesetting import EMPTY, Cell, Column, Table, gap_cell
from qap_runner.report.wording import gap_text

STATISTICS = {"mean": "Mean", "std": "Standard deviation of the", "min": "Least", "max": "Greatest"}
REFERENCE_KINDS = {
    "optimum": "opt",
    "best_known": "bk",
    "listed": "listed",
    "best_found": "found",
}
_KIND_MEANINGS = {
    "optimum": "a proven optimum",
    "best_known": "the best known cost",
    "listed": "a published cost that is no record",
    "best_found": "the best cost in these results",
}
INSTANCE_COLUMNS = [
    Column("Instance", numeric=False),
    Column("Reference"),
    Column("", numeric=False),
]


def gap_tables(study: Study) -> list[Table]:
    """A table for each statistic. For one heuristic, they are the columns of a single table."""
    tables = [_table(study, statistic) for statistic in STATISTICS]
    if len(study.labels) > 1:
        return tables
    mean, own = tables[0], len(INSTANCE_COLUMNS)  # the place of the heuristic's column

    def joined(first: list[Cell], *rest: list[Cell]) -> list[Cell]:
        return [*first[: own + 1], *(row[own] for row in rest), *first[own + 1 :]]

    titles = [Column(statistic.capitalize()) for statistic in STATISTICS]
    return [
        replace(
            mean,
            caption=mean.caption.replace(
                "Mean gap (%)", f"Gap (%) of {study.shown(study.labels[0])}", 1
            ),
            columns=[*mean.columns[:own], *titles, *mean.columns[own + 1 :]],
            rows=list(map(joined, *(table.rows for table in tables))),
            footer=list(map(joined, *(table.footer for table in tables))),
        )
    ]


def _table(study: Study, statistic: str) -> Table:
    """Instances by heuristics. Published gaps stand in the table of means, next to namesakes."""
    published = study.published if statistic == "mean" else {}
    columns = []
    for label in study.labels:
        columns.append(Column(label, heuristic=label))
        if label in published:
            columns.append(Column(label, published=True))
    columns += [Column(title, published=True) for title in published if title not in study.entries]

    rows = []
    for instance in study.instances:
        pairs = {label: study.rows.get((label, instance)) for label in study.labels}
        values = {
            label: float(getattr(row, f"{statistic}_gap"))
            for label, row in pairs.items()
            if row is not None and getattr(row, f"{statistic}_gap") is not None
        }
        whole = {label: x for label, x in values.items() if study.is_complete(label, instance)}
        cells = compared(whole) | {
            label: Cell(gap_text(value) + "\N{DAGGER}", value, alert=True)
            for label, value in values.items()
            if label not in whole
        }
        listed = {title: gaps.get(instance) for title, gaps in published.items()}
        rows.append([*instance_cells(study, instance), *_in_order(columns, cells, listed)])

    footer = []
    if len(study.common) > 1:
        means = {
            label: fmean(getattr(study.rows[label, n], f"{statistic}_gap") for n in study.common)
            for label in study.ranked
        }
        cells = compared(means)
        listed = {
            title: fmean(gaps[name] for name in study.common)
            for title, gaps in published.items()
            if set(study.common) <= set(gaps)
        }
        head = [Cell(f"Mean of {len(study.common)}"), Cell(""), Cell("")]
        footer = [head + _in_order(columns, cells, listed)]

    caption = f"{STATISTICS[statistic]} gap (%) over the trials"
    caption += ", the lowest of each row in bold. " if len(study.labels) > 1 else ". "
    caption += reference_key(study)
    if any(cell.alert for row in rows for cell in row):
        caption += " \N{DAGGER} marks a figure from fewer trials than planned."
    if published:
        caption += " Published gaps come from their authors' budgets and machines."
    return Table(f"{statistic}-gap", caption, INSTANCE_COLUMNS + columns, rows, footer)


def compared(values: dict[str, float]) -> dict[str, Cell]:
    """Cells shaded by their order in the row: a scale by size would leave all but one pale."""
    levels = sorted({round(value, DECIMALS) for value in values.values()})
    cells = {}
    for label, value in values.items():
        level = levels.index(round(value, DECIMALS))
        shade = level / max(len(levels) - 1, 1) if len(values) > 1 else None
        cells[label] = Cell(gap_text(value), value, bold=shade == 0, shade=shade)
    return cells


def _in_order(columns: list[Column], ours: dict[str, Cell], listed: dict[str, Any]) -> list[Cell]:
    return [
        gap_cell(listed.get(column.title)) if column.published else ours.get(column.title, EMPTY)
        for column in columns
    ]


def instance_cells(study: Study, instance: str) -> list[Cell]:
    """Those under INSTANCE_COLUMNS."""
    row = next(study.rows[h, instance] for h in study.entries if (h, instance) in study.rows)
    if row.reference is None:
        return [Cell(instance), EMPTY, Cell("")]
    cost = row.reference
    text = f"{int(cost)}" if cost == int(cost) else f"{cost:.10g}"
    return [Cell(instance), Cell(text, float(cost)), Cell(REFERENCE_KINDS[row.reference_kind])]


def reference_key(study: Study) -> str:
    kinds = {row.reference_kind for row in study.rows.values()}
    key = "; ".join(
        f"{short}: {_KIND_MEANINGS[kind]}"
        for kind, short in REFERENCE_KINDS.items()
        if kind in kinds
    )
    return f"The reference is marked {key}." if key else ""


def families(study: Study) -> Table:
    members = defaultdict(list)
    for name in study.common:
        members[family(name)].append(name)

    def row(title: str, names: list[str]) -> list[Cell]:
        cells = compared({label: fmean(study.mean_gaps[label][names]) for label in study.ranked})
        sizes = sorted({f(study.sizes[name] for name in names) for f in (min, max)})
        span = Cell("\N{EN DASH}".join(map(str, sizes)), sizes[0])
        return [Cell(title), Cell(str(len(names)), len(names)), span, *cells.values()]

    columns = [Column("Family", numeric=False), Column("Instances"), Column("n")]
    columns += [Column(label, heuristic=label) for label in study.ranked]
    caption = "Mean gap (%) over the ranked instances of each family."
    rows = [row(*item) for item in members.items()]
    return Table("families", caption, columns, rows, [row("All", study.common)] if rows[1:] else [])

"""The report's tables. The page, the LaTeX and the Markdown all show these same cells."""

import json
from dataclasses import replace
from statistics import fmean, mode

import numpy as np

from qap_runner.experiment import limits_text
from qap_runner.report.gap_tables import families, gap_tables
from qap_runner.report.metrics import metric_tables
from qap_runner.report.per_instance import per_instance_tables, rank_sum_table
from qap_runner.report.significance import (
    ALPHA,
    MIN_INSTANCES,
    MIN_TRIALS,
    interval_over_instances,
    interval_over_trials,
)
from qap_runner.report.study import Study
from qap_runner.report.target_tables import expected_running_times, successes
from qap_runner.report.typesetting import (
    EMPTY,
    Cell,
    Column,
    Table,
    gap_cell,
    label_cell,
    number_cell,
)
from qap_runner.report.wording import gap_text, listed, p_text
from qap_runner.text.plain_text import counted, first_line
from qap_runner.text.spans import spans

_HEURISTIC = Column("Heuristic", numeric=False)
_OUTCOMES = {1: "better", 0: "not significant", -1: "worse"}


def tables_of(study: Study) -> dict[str, Table]:
    tables = [
        ranking(study),
        failures(study),
        *gap_tables(study),
        families(study),
        against_published(study),
        *per_instance_tables(study),
        rank_sum_table(study),
        successes(study),
        *expected_running_times(study),
        *metric_tables(study),
        intervals(study),
        pairwise(study),
        settings(study),
    ]
    faults = [fault for results in study.sources.values() for fault in results.faults]
    notes = [*faults, *(doubt.text for doubt in study.doubts)]
    return {table.name: _marked(table, study, notes) for table in tables if table.rows}


def _marked(table: Table, study: Study, notes: list[str]) -> Table:
    """With its notes, and with the mark after each label whose heuristic overran its budget."""

    def cell(one: Cell) -> Cell:
        return replace(one, text=study.shown(one.heuristic)) if one.heuristic else one

    def column(one: Column) -> Column:
        title = study.shown(one.heuristic) if one.heuristic else one.title
        return replace(one, title=title, group=one.group and study.shown(one.group))

    rows = [list(map(cell, row)) for row in table.rows]
    return replace(table, columns=list(map(column, table.columns)), rows=rows, notes=notes)


def ranking(study: Study) -> Table:
    tested = bool(study.significance.tests)
    rows = []
    for label in study.labels:
        figures = [EMPTY] * 3
        place = beats = EMPTY
        if label in study.places:
            common = [study.rows[label, name] for name in study.common]
            hits, trials = sum(row.hits for row in common), sum(row.trials for row in common)
            seconds = fmean(row.mean_cpu_seconds or 0 for row in common)
            place = Cell(str(study.places[label]), study.places[label])
            figures = [
                gap_cell(study.mean_gaps[label].mean(), bold=study.places[label] == 1),
                Cell(f"{hits}/{trials}", hits / trials),
                number_cell(seconds),
            ]
            beaten = study.significance.beaten_by(label)
            places = spans((study.places[other] for other in beaten), "\N{EN DASH}")
            beats = Cell(", ".join(places) or "none", len(beaten))
            if tested and study.control is not None:
                outcome = study.significance.against_control(label)
                beats = Cell("control" if label == study.control else _OUTCOMES[outcome], -outcome)
        lacking = [_count(study.total(column, label)) for column in ("failed", "missing")]
        rows.append([place, label_cell(label), *figures, *lacking, *([beats] if tested else [])])
    titles = ["Mean gap (%)", "Hits", "CPU (s)", "Failed", "Missing"]
    columns = [Column("Place"), _HEURISTIC, *map(Column, titles)]
    caption = (
        f"Heuristics by mean gap over {counted(len(study.common), 'instance')}. Hits: trials that "
        "reached the reference. CPU: mean seconds of a trial, all its starts together. Failed and "
        "missing count starts, on all instances."
    )
    test = f"(Wilcoxon test with Holm's correction, level {ALPHA})."
    if tested and study.control is None:
        columns.append(Column("Better than", numeric=False))
        caption += f" Better than: the places that it beats significantly {test}"
    elif tested:
        columns.append(Column("Against control", numeric=False))
        caption += f" Against control: whether it differs significantly from {study.control} {test}"
    return Table("ranking", caption, columns, rows)


def failures(study: Study) -> Table:
    errors: dict[str, list[tuple[str, str]]] = {label: [] for label in study.labels}
    for (label, name), pair in study.stored.items():
        errors[label] += [(name, row.error) for row in pair.starts if row.error is not None]
    rows = []
    for label, own in errors.items():
        if own:
            where = listed(list(dict.fromkeys(name for name, _ in own)), most=6)
            commonest = mode(first_line(error) for _, error in own)
            rows.append([label_cell(label), _count(len(own)), Cell(where), Cell(commonest)])
    texts = [Column(title, numeric=False, wraps=True) for title in ("Instances", "Commonest error")]
    caption = "Failed starts. A trial with a failed or missing start enters no mean."
    return Table("failures", caption, [_HEURISTIC, Column("Failed"), *texts], rows)


def against_published(study: Study) -> Table:
    rows = []
    for label in study.labels:
        ours = {
            instance: mean
            for instance in study.published.get(label, {})
            if study.is_complete(label, instance)
            and (mean := study.rows[label, instance].mean_gap) is not None
        }
        if ours:
            theirs = [study.published[label][instance] for instance in ours]
            means = [gap_cell(float(np.mean(gaps))) for gaps in (list(ours.values()), theirs)]
            rows.append([label_cell(label), Cell(str(len(ours)), len(ours)), *means])
    columns = [_HEURISTIC, Column("Instances"), Column("Here"), Column("Published")]
    caption = "Mean gap (%) here and as published, over the instances that both have."
    return Table("published", caption, columns, rows)


def settings(study: Study) -> Table:
    rows = []
    for label in study.labels:
        entry = study.entries[label]
        strategy = "" if entry["strategy"] == "independent" else f", {entry['strategy']}"
        params = ", ".join(
            f"{name}: {json.dumps(value, ensure_ascii=False)}"
            for name, value in entry["params"].items()
        )
        name = "" if entry["name"] == label else entry["name"]
        texts = [
            limits_text(entry["budget"]),
            f"{entry['starts']}{strategy}",
            "; ".join(filter(None, [name, params])),
        ]
        rows.append([label_cell(label), *map(Cell, texts)])
    columns = [Column(title, numeric=False) for title in ("Budget", "Starts")]
    columns.append(Column("Parameters", numeric=False, wraps=True))
    caption = "The budget of a start, the starts of a trial, and the parameters."
    return Table("heuristics", caption, [_HEURISTIC, *columns], rows)


def intervals(study: Study) -> Table:
    def cell(interval: tuple[float, float] | None) -> Cell:
        return (
            EMPTY if interval is None else Cell(" to ".join(map(gap_text, interval)), interval[0])
        )

    rows = [
        [
            label_cell(label),
            gap_cell(study.mean_gaps[label].mean()),
            cell(interval_over_trials([study.trial_gaps[label, name] for name in study.common])),
            cell(interval_over_instances(study.mean_gaps[label])),
            *([Cell(f"{rank:.2f}", rank)] if study.ranked[1:] else []),
        ]
        for label, rank in study.significance.mean_ranks.items()
    ]
    titles = ["Mean gap (%)", "Over trials", "Over instances"]
    titles += ["Mean rank"] if study.ranked[1:] else []
    caption = (
        f"{1 - ALPHA:.0%} percentile bootstrap intervals of the mean gap. Over trials: what other "
        f"seeds could give on these instances (needs {MIN_TRIALS} trials, and is on the narrow "
        "side with so few). Over instances: what other instances of this kind could give (needs "
        f"{MIN_INSTANCES} instances)."
    )
    return Table("intervals", caption, [_HEURISTIC, *map(Column, titles)], rows)


def pairwise(study: Study) -> Table:
    def p_cell(p: float | None, bold: bool = False) -> Cell:
        return Cell("all tied") if p is None else Cell(p_text(p), p, bold)

    rows = [
        [
            label_cell(pair.better),
            label_cell(pair.worse),
            *(Cell(str(count), count) for count in (pair.wins, pair.ties, pair.losses)),
            p_cell(pair.p),
            p_cell(pair.holm_p, pair.significant),
        ]
        for pair in study.significance.tests
    ]
    columns = [Column("Favoured", numeric=False), Column("Against", numeric=False)]
    columns += map(Column, ["Wins", "Ties", "Losses", "p", "Holm's p"])
    caption = (
        f"Two-sided Wilcoxon signed-rank tests on the mean gaps of {len(study.common)} instances. "
        f"Bold: significant at {ALPHA} after Holm's correction over "
        + ("all pairs." if study.control is None else f"the tests against {study.control}.")
    )
    return Table("wilcoxon", caption, columns, rows)


def _count(number: int) -> Cell:
    return Cell(str(number), number, alert=number > 0)

"""The table that journals print: best, mean, hits and time on each instance, with its tests."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from qap_runner.report.gap_tables import INSTANCE_COLUMNS, instance_cells, reference_key
from qap_runner.report.rank_sum import trials_needed
from qap_runner.report.selection import family
from qap_runner.report.significance import ALPHA, DECIMALS
from qap_runner.report.study import TARGETS, Study
from qap_runner.report.typesetting import (
    EMPTY,
    Cell,
    Column,
    Table,
    gap_cell,
    label_cell,
    number_cell,
)
from qap_runner.report.wording import p_text
from qap_runner.text.plain_text import counted

_HEURISTICS_ACROSS = 3  # more would not fit a page, and go into further tables
_MARKS = {1: "+", 0: "\N{ALMOST EQUAL TO}", -1: "\N{MINUS SIGN}"}
_OUTCOMES = {1: "better", 0: "tie", -1: "worse"}
_SUMMARY = ("trials", "min_gap", "mean_gap", "std_gap", "best_cost", "hits", "mean_cpu_seconds")


def per_instance_tables(study: Study) -> Iterator[Table]:
    labels = sorted(study.labels, key=lambda label: label != study.control)
    tables = -(-len(labels) // _HEURISTICS_ACROSS)
    across = -(-len(labels) // tables)
    lowest = {name: _lowest_mean(study, name) for name in study.instances}
    for number in range(tables):
        columns = list(INSTANCE_COLUMNS)
        rows = [instance_cells(study, name) for name in study.instances]
        means = [Cell(f"Mean of {len(study.common)}"), Cell(""), Cell("")]
        counts = [Cell("Wins/ties/losses"), Cell(""), Cell("")]
        for label in labels[number * across : (number + 1) * across]:
            is_tested = study.control not in (None, label)
            titles = ["Best", "Mean", *[""] * is_tested, "Hits", "Time"]
            columns += [Column(title, numeric=bool(title), group=label) for title in titles]
            for name, row in zip(study.instances, rows, strict=True):
                best, mean, *rest = _figures(study, label, [name])
                if mean.value is not None and study.is_complete(label, name):
                    mean = replace(mean, bold=round(mean.value, DECIMALS) == lowest[name])
                elif mean.value is not None:
                    mean = replace(mean, text=f"{mean.text}\N{DAGGER}", alert=True)
                test = study.rank_sum_tests.get((label, name))
                mark = Cell(_MARKS[test.outcome], -test.outcome) if test else Cell("")
                row += [best, mean, *[mark] * is_tested, *rest]
            best, mean, *rest = _figures(study, label, study.common * (label in study.places))
            means += [best, mean, *[Cell("")] * is_tested, *rest]
            counts.append(Cell(_counts(study, label), span=len(titles)))
        footer = [means] * (len(study.common) > 1) + [counts] * bool(study.rank_sum_tests)
        name = f"per-instance-{number + 1}" if number else "per-instance"
        yield Table(name, _caption(study, rows), columns, rows, footer)


def rank_sum_table(study: Study) -> Table:
    rows = [
        [
            Cell(name),
            label_cell(label),
            Cell(f"{test.a12:.2f}", test.a12),
            Cell(p_text(test.p), test.p),
            Cell(p_text(test.holm_p), test.holm_p, bold=test.outcome != 0),
        ]
        for name in study.instances
        for label in study.labels
        if (test := study.rank_sum_tests.get((label, name)))
    ]
    columns = [Column("Instance", numeric=False), Column("Heuristic", numeric=False)]
    columns += map(Column, ["A12", "p", "Holm's p"])
    caption = (
        f"Two-sided Wilcoxon rank-sum tests against {study.control}, on the costs of the trials. "
        "A12 (Vargha and Delaney): the chance that a trial beats one of the control's, a tie "
        f"counting half. Bold: significant at {ALPHA} after Holm's correction over all rows."
    )
    return Table("rank-sum", caption, columns, rows)


def per_instance_rows(study: Study) -> Iterator[Sequence[Any]]:
    """The figures of these tables and of the expected running times, unrounded, under a header."""
    erts = [(clock, target) for clock in study.progress for target in TARGETS]
    yield (
        *("heuristic", "instance", "family", "n", "reference", *_SUMMARY, "mean_seconds_to_best"),
        *(f"ert_{clock}_{target}" for clock, target in erts),
        *("a12", "p", "holm_p", "against_control"),
    )
    for key, row in study.rows.items():
        own = {clock: kept.get(key) for clock, kept in study.progress.items()}
        test = study.rank_sum_tests.get(key)
        yield (
            *(*key, family(row.instance), row.n, row.reference),
            *(getattr(row, column) for column in _SUMMARY),
            own["seconds"] and float(own["seconds"].time_to_best().mean()),
            *((one := own[clock]) and one.expected_running_time(target) for clock, target in erts),
            *((test.a12, test.p, test.holm_p, _OUTCOMES[test.outcome]) if test else [None] * 4),
        )


def _figures(study: Study, label: str, names: list[str]) -> list[Cell]:
    """Best, mean, hits and time over these instances."""
    progress = study.progress["seconds"]
    if not names or any((label, name) not in progress for name in names):
        return [EMPTY] * 4
    rows = [study.rows[label, name] for name in names]
    gaps: list[list[Any]] = [[row.min_gap for row in rows], [row.mean_gap for row in rows]]
    hits, trials = sum(row.hits for row in rows), sum(row.trials for row in rows)
    return [
        *(gap_cell(None if None in own else fmean(own)) for own in gaps),
        Cell(f"{hits}/{trials}", hits / trials),
        number_cell(fmean(progress[label, name].time_to_best().mean() for name in names)),
    ]


def _lowest_mean(study: Study, name: str) -> float | None:
    rows = (study.rows[label, name] for label in study.labels if study.is_complete(label, name))
    means = [round(row.mean_gap, DECIMALS) for row in rows if row.mean_gap is not None]
    return min(means) if means[1:] else None


def _counts(study: Study, label: str) -> str:
    if label == study.control:
        return "control"
    outcomes = [test.outcome for (own, _), test in study.rank_sum_tests.items() if own == label]
    return "/".join(str(outcomes.count(outcome)) for outcome in (1, 0, -1))


def _caption(study: Study, rows: list[list[Cell]]) -> str:
    caption = (
        "Best and mean gap (%) over the trials, those that hit the reference, and the mean CPU "
        f"seconds until a trial found its best. {reference_key(study)}"
    )
    if study.labels[1:]:
        caption += " Bold: the lowest mean of all heuristics."
    if any(cell.alert for row in rows for cell in row):
        caption += " \N{DAGGER} marks figures from fewer trials than planned, which are not tested."
    if not (tests := list(study.rank_sum_tests.values())):
        return caption
    caption += (
        f" Against the control, {study.control}, a heuristic is significantly better "
        f"({_MARKS[1]}, a win), worse ({_MARKS[-1]}, a loss) or neither ({_MARKS[0]}, a tie): "
        f"two-sided Wilcoxon rank-sum test at {ALPHA}, with Holm's correction over "
        f"{counted(len(tests), 'test')}."
    )
    if min(test.least_p for test in tests) * len(tests) > ALPHA:
        caption += (
            " With so few trials no difference can be significant: that needs at least "
            f"{trials_needed(len(tests))}."
        )
    return caption

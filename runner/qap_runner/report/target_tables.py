"""Tables of fixed targets: how many trials reach one, how soon, and the expected running time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qap_runner.report.study import ALL_TARGETS, TARGETS, Study
from qap_runner.report.traces import Clock
from qap_runner.report.typesetting import EMPTY, Cell, Column, Table, label_cell, number_cell
from qap_runner.report.wording import ALL_TARGETS_TEXT, target_text


def successes(study: Study) -> Table:
    rows = []
    for label in study.ranked:
        row = [label_cell(label)]
        for target in TARGETS:
            times = study.times_to([target], label)
            reached, median = int(np.isfinite(times).sum()), float(np.median(times))
            row.append(Cell(f"{reached}/{len(times)}", reached / len(times)))
            row.append(number_cell(median) if median < np.inf else EMPTY)
        share = 100 * float(np.isfinite(study.times_to(ALL_TARGETS, label)).mean())
        rows.append([*row, Cell(f"{share:.1f}", share)])
    columns = [Column("Heuristic", numeric=False)]
    for target in TARGETS:
        columns += [Column(target_text(target)), Column("Median (s)")]
    caption = (
        "Trials that reach a target, and the median CPU time to it over all trials, if more than "
        f"half do. Targets: the share that a trial reaches, on average. {ALL_TARGETS_TEXT}"
    )
    return Table("arrivals", caption, [*columns, Column("Targets (%)")], rows)


def expected_running_times(study: Study) -> Iterator[Table]:
    for target in TARGETS:
        yield _expected_running_time(study, target, "seconds")
        if study.ranked_by("evaluations"):
            yield _expected_running_time(study, target, "evaluations")


def _expected_running_time(study: Study, target: int, clock: Clock) -> Table:
    labels, progress = study.ranked_by(clock), study.progress[clock]
    times = np.array(
        [[progress[h, name].expected_running_time(target) for h in labels] for name in study.common]
    )
    rows = []
    for name, own in zip(study.common, times, strict=True):
        least = own.min() if len(own) > 1 and own.min() < np.inf else None
        rows.append([Cell(name), *(replace(number_cell(x), bold=bool(x == least)) for x in own)])
    solved = [Cell(f"{count}/{len(times)}") for count in np.atleast_1d(np.isfinite(times).sum(0))]
    unit = "CPU seconds" if clock == "seconds" else clock
    caption = (
        f"Expected running time (ERT) to {f'a gap of {target}%' if target else 'the reference'}: "
        f"the {unit} of all trials, each until it got there or ended, divided by the number that "
        "got there. \N{INFINITY}: none did."
    )
    columns = [Column("Instance", numeric=False), *(Column(h, heuristic=h) for h in labels)]
    name = f"ert-{target}" if clock == "seconds" else f"ert-{target}-{clock}"
    return Table(name, caption, columns, rows, [[Cell("Reached"), *solved]] if rows[1:] else [])

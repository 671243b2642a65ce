"""What a report is about: the results, and which of them can be ranked together."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from qap_heuristics.instance import Cost
from qap_runner.formats.published import instance_key
from qap_runner.report.curves import Floats, Progress
from qap_runner.report.rank_sum import RankSumTest, rank_sum_tests
from qap_runner.report.selection import Selection
from qap_runner.report.significance import DECIMALS, Significance, compare
from qap_runner.report.style import Style, styles
from qap_runner.report.traces import Clock, progress_by_clock
from qap_runner.results.doubts import OVERRUN, Doubt, doubts_of
from qap_runner.results.gaps import gap
from qap_runner.results.pairs import Pair
from qap_runner.results.rows import MetricRow, SummaryRow
from qap_runner.results.summary import Results
from qap_runner.text.plain_text import natural_key

# Gaps in percent: for times to one target, and for the share of targets reached.
TARGETS = (0, 1, 5)
ALL_TARGETS = (0, *(10 ** (k / 5) for k in range(-10, 6)))

Key = tuple[str, str]  # a heuristic's label and an instance's name


@dataclass(frozen=True, eq=False)
class Study:
    """`sources` are the folders' results as stored; `aligned` share their names and references.

    All else is of the `selection` alone. References and colours are those of the whole results, so
    that the tables and figures of several selections agree. `notes` leave out the `doubts`.
    """

    sources: dict[str, Results]
    aligned: list[Results]
    notes: list[str]
    selection: Selection = field(default_factory=Selection)

    @property
    def control(self) -> str | None:
        return self.selection.control

    @cached_property
    def all_pairs(self) -> dict[Key, Pair]:
        return {pair.names: pair for results in self.aligned for pair in results.pairs}

    @cached_property
    def stored(self) -> dict[Key, Pair]:
        return {key: pair for key, pair in self.all_pairs.items() if self.selection.holds(*key)}

    @cached_property
    def rows(self) -> dict[Key, SummaryRow]:
        """The summary of each heuristic on each instance that was planned for it."""
        rows = (row for results in self.aligned for row in results.summary_rows)
        return {row[:2]: row for row in rows if row[:2] in self.stored}

    @cached_property
    def entries(self) -> dict[str, dict[str, Any]]:
        """Each label's part of the config."""
        return {label: pair.entry for (label, _), pair in self.stored.items()}

    def total(self, column: str, label: str | None = None) -> int:
        """Of a count in the summary, for one heuristic or for all."""
        rows = self.rows.values()
        return sum(getattr(row, column) for row in rows if label in (None, row.heuristic))

    @cached_property
    def styles(self) -> dict[str, Style]:
        names = {label: pair.entry["name"] for (label, _), pair in self.all_pairs.items()}
        return styles(names, {one.heuristics[0] for one in self.doubts if one.kind == OVERRUN})

    @cached_property
    def doubts(self) -> list[Doubt]:
        """Found anew, since a selection or several folders change what is ranked together."""
        rows = self.rows.values()
        references = {row.instance: row.reference for row in rows if row.reference is not None}
        return doubts_of(list(self.stored.values()), references)

    def shown(self, label: str) -> str:
        """With the mark of a heuristic that overran its budget."""
        return label + self.styles[label].mark

    @cached_property
    def instances(self) -> list[str]:
        return sorted({instance for _, instance in self.rows}, key=natural_key)

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {instance: row.n for (_, instance), row in self.rows.items()}

    def costs(self, label: str, instance: str) -> list[Cost]:
        """Of the whole trials."""
        return [trial.best.cost for trial in self.stored[label, instance].trials]

    @cached_property
    def trial_gaps(self) -> dict[Key, Floats]:
        return {key: self.gaps(key, self.costs(*key)) for key in self.stored}

    def gaps(self, key: Key, costs: Sequence[Cost]) -> Floats:
        """NaN where there is none."""
        reference: Any = self.rows[key].reference
        return np.array([gap(cost, reference) for cost in costs], float)

    def is_complete(self, label: str, instance: str) -> bool:
        row = self.rows.get((label, instance))
        return row is not None and row.missing == 0 and row.failed == 0

    @cached_property
    def mean_gaps(self) -> pd.DataFrame:
        """What is ranked: the instances on which every heuristic is complete and has a gap.

        The best heuristic is the first column. One that has completed no instance is left out,
        so that it does not empty the table for the others.
        """
        labels = [
            label
            for label in self.entries
            if any(self.is_complete(label, instance) for instance in self.instances)
        ]
        rows = {
            instance: [self.rows[label, instance].mean_gap for label in labels]
            for instance in self.instances
            if all(
                self.is_complete(label, instance)
                and np.isfinite(self.trial_gaps[label, instance]).all()
                for label in labels
            )
        }
        if not labels or not rows:
            return pd.DataFrame()
        frame = pd.DataFrame(list(rows.values()), index=list(rows), columns=labels, dtype=float)
        return frame[frame.mean().round(DECIMALS).sort_values(kind="stable").index]

    @cached_property
    def ranked(self) -> list[str]:
        return list(self.mean_gaps.columns)

    @cached_property
    def common(self) -> list[str]:
        return list(self.mean_gaps.index)

    @cached_property
    def places(self) -> dict[str, int]:
        """From 1; equal mean gaps share a place."""
        places = self.mean_gaps.mean().round(DECIMALS).rank(method="min")
        return {label: int(place) for label, place in places.items()}

    @property
    def labels(self) -> list[str]:
        """The ranked heuristics, best first, and then the others."""
        return self.ranked + [label for label in self.entries if label not in self.places]

    @cached_property
    def significance(self) -> Significance:
        return compare(self.mean_gaps, self.control)

    @cached_property
    def rank_sum_tests(self) -> dict[Key, RankSumTest]:
        """Against the control, on each instance that both have completed."""
        if (control := self.control) is None:
            return {}
        return rank_sum_tests(
            {
                (label, name): (self.costs(label, name), self.costs(control, name))
                for label, name in self.stored
                if label != control and all(self.is_complete(h, name) for h in (label, control))
            }
        )

    @cached_property
    def progress(self) -> dict[Clock, dict[Key, Progress]]:
        """Of the whole trials, where there are any and they kept that clock."""
        found: dict[Clock, dict[Key, Progress]] = {"seconds": {}, "evaluations": {}}
        for key, pair in self.stored.items():
            for clock, progress in progress_by_clock(pair, self.rows[key].reference):
                found[clock][key] = progress
        return found

    def ranked_by(self, clock: Clock) -> list[str]:
        """The ranked heuristics that kept this clock on all ranked instances."""
        kept = self.progress[clock]
        return [label for label in self.ranked if all((label, n) in kept for n in self.common)]

    def times_to(self, targets: Iterable[float], label: str, clock: Clock = "seconds") -> Floats:
        """Of each ranked trial to each target; infinite if it never got there."""
        own = [self.progress[clock][label, name] for name in self.common]
        return np.concatenate([progress.time_to(target) for target in targets for progress in own])

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """As in metrics.csv, less the values that are not finite."""
        rows = (row for results in self.aligned for row in results.each_metric())
        kept = [row for row in rows if row[:2] in self.stored]
        frame = pd.DataFrame(kept, columns=MetricRow._fields).astype({"value": float})
        return frame[np.isfinite(frame["value"])]

    @cached_property
    def published(self) -> dict[str, dict[str, float]]:
        """The published columns, each with its gaps for the instances of this study."""
        columns: dict[str, dict[str, float]] = {}
        for source, results in self.sources.items():
            for title, listed in (results.manifest.get("published") or {}).items():
                by_key = {instance_key(name): value for name, value in listed.items()}
                gaps = {
                    name: by_key[instance_key(name)]
                    for name in self.instances
                    if instance_key(name) in by_key
                }
                if gaps and columns.setdefault(title, gaps) != gaps:
                    columns[f"{title} ({source})"] = gaps
        return columns


def processors(results: Results) -> set[str]:
    """Those that ran its starts, which on a cluster are not the driver's."""
    names = {row.processor for pair in results.pairs for row in pair.done}
    return {name for several in names for name in several.split("\n")}

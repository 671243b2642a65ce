"""The stored results of one experiment, as rows and as DataFrames."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.instance import Cost
from qap_heuristics.solution import TracePoint
from qap_runner.errors import InputError
from qap_runner.formats.numbers import reaches
from qap_runner.results.bounds import attach_bounds, bound_notes, bound_of
from qap_runner.results.display import as_html, as_text
from qap_runner.results.doubts import MARK, OVERRUN, Doubt, doubts_of
from qap_runner.results.gaps import gap, gap_statistics, mean
from qap_runner.results.pairs import Pair, renumbered
from qap_runner.results.records import Claim, claim, conflict_notes, pool_note
from qap_runner.results.references import Reference, reference_of
from qap_runner.results.rows import MetricRow, StartRow, SummaryRow, TrialRow, frame, trace_frame
from qap_runner.store import Store, read_store
from qap_runner.store.current import stored_cells
from qap_runner.store.encoding import trace_array, trace_evaluations, unpack_permutations
from qap_runner.store.queries import StoredStart

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Results:
    """The results of an experiment, as `qap_runner.run` and `qap_runner.load` give them.

    `summary`, `trials`, `starts` and `metrics` are DataFrames with the columns of the CSV files of
    those names. `notes` has what a reader of them must know.
    """

    folder: Path | None
    manifest: dict[str, Any] = field(repr=False)
    pairs: list[Pair] = field(repr=False)
    conflicts: Sequence[Claim] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        return as_html(self.summary, self.marked, self.notes)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        return as_text(self.summary, self.marked, self.notes)

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each heuristic and instance, with its gaps, hits and CPU time."""
        return frame(self.summary_rows, SummaryRow._fields)

    @cached_property
    def trials(self) -> "pd.DataFrame":
        """A row for each whole trial, with its cost, gap and permutation."""
        return frame(self.trial_rows, TrialRow._fields)

    @cached_property
    def starts(self) -> "pd.DataFrame":
        """A row for each stored start, failed ones too."""
        return frame(self.start_rows, StartRow._fields)

    @cached_property
    def metrics(self) -> "pd.DataFrame":
        """What the starts passed to `qap_heuristics.record`, in order of time for each name."""
        return frame(list(self.each_metric()), MetricRow._fields)

    @cached_property
    def traces(self) -> "pd.DataFrame":
        """Each start's best cost so far, against its own CPU time, iterations and evaluations."""
        return trace_frame([self._trace_columns(pair) for pair in self.pairs if pair.done])

    @cached_property
    def summary_rows(self) -> list[SummaryRow]:
        """`summary` as named tuples, which need no pandas."""
        return [self._summarise(pair) for pair in self.pairs]

    @cached_property
    def trial_rows(self) -> list[TrialRow]:
        """`trials` as named tuples."""
        return list(self.each_trial())

    @cached_property
    def start_rows(self) -> list[StartRow]:
        """`starts` as named tuples."""
        return list(self.each_start())

    def each_trial(self) -> Iterator[TrialRow]:
        """`trial_rows` one at a time, for sweeps too large to hold as a list."""
        for pair in self.pairs:
            label, name = pair.names
            gaps = self._gaps(pair, [trial.best.cost for trial in pair.trials])
            blob = b"".join([trial.best.permutation for trial in pair.trials])
            permutations = unpack_permutations(blob, pair.instance["n"])
            for trial, own, p in zip(pair.trials, gaps, permutations, strict=True):
                best, seconds, count, looks = trial
                yield TrialRow(
                    label, name, best.trial, best.cost, own, seconds, count, p.tolist(), looks
                )

    def each_start(self) -> Iterator[StartRow]:
        """`start_rows` one at a time."""
        for pair in self.pairs:
            label, name = pair.names
            for row in pair.starts:
                yield StartRow(
                    label,
                    name,
                    row.trial,
                    row.start,
                    row.seed,
                    "done" if row.error is None else "failed",
                    row.cost,
                    row.cpu_seconds,
                    row.iterations,
                    row.host,
                    datetime.fromtimestamp(row.finished_at, UTC).isoformat("T", "milliseconds"),
                    row.error,
                    row.processor.replace("\n", "; "),
                    row.evaluations,
                    row.peak_memory and round(row.peak_memory / 1e6, 1),
                )

    def each_metric(self) -> Iterator[MetricRow]:
        """The rows of `metrics` one at a time, as named tuples."""
        for pair in self.pairs:
            for row in filter(lambda row: row.metrics, pair.done):
                for name, series in json.loads(row.metrics or "").items():
                    for seconds, value in series:
                        yield MetricRow(*pair.names, row.trial, row.start, seconds, name, value)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """What would change how a referee reads the tables. Their texts are among `notes`."""
        return doubts_of(self.pairs, self.references)

    @cached_property
    def overruns(self) -> set[tuple[str, str]]:
        """The labels and instances where some start took well over its budget."""
        found = (doubt for doubt in self.doubts if doubt.kind == OVERRUN)
        return {(one.heuristics[0], name) for one in found for name in one.instances}

    def marked(self, label: str, instance: str | None = None) -> str:
        """The label, with a mark if it overran its budget on that instance, or on any."""
        overran = any(own == label and instance in (None, name) for own, name in self.overruns)
        return f"{label} {MARK}" if overran else label

    @cached_property
    def best(self) -> dict[str, StoredStart]:
        """The first of the best starts on each instance, whether or not its trial is whole."""
        best: dict[str, StoredStart] = {}
        for pair in filter(lambda pair: pair.done, self.pairs):
            name, row = pair.instance["name"], min(pair.done, key=lambda row: row.cost)
            if row.cost < best.setdefault(name, row).cost:
                best[name] = row
        return best

    @cached_property
    def references(self) -> dict[str, Cost]:
        """By instance, the cost that its gaps are measured from."""
        return {name: cost for name, (cost, _, _) in self._verdicts.items() if cost is not None}

    @cached_property
    def reference_kinds(self) -> dict[str, str]:
        """By instance, `optimum`, `best_known`, `listed` or `best_found`."""
        return {name: kind for name, (_, kind, _) in self._verdicts.items()}

    @cached_property
    def claims(self) -> dict[str, Claim]:
        """For each instance where a cost is below the best known, the optimum or the bound."""
        claims = {}
        for instance in self.manifest["config"]["instances"]:
            name = instance["name"]
            keys = ("best_known", "reference_kind", "lower_bound", "is_record")
            known = (instance[key] for key in keys)
            if name in self.best and (found := claim(name, self.best[name].cost, *known)):
                claims[name] = found
        return claims

    @property
    def faults(self) -> list[str]:
        """The notes that tell of an impossible result, such as a cost below a proven optimum."""
        return [found.text for found in self._findings if found.is_fault]

    @cached_property
    def _verdicts(self) -> dict[str, Reference]:
        proofs: dict[str, list[Cost]] = defaultdict(list)
        for pair in self.pairs:
            proofs[pair.instance["name"]] += [row.cost for row in pair.done if row.proven]
        found = {name: row.cost for name, row in self.best.items()}
        return {
            one["name"]: reference_of(one, found.get(one["name"]), proofs[one["name"]])
            for one in self.manifest["config"]["instances"]
        }

    @cached_property
    def _findings(self) -> list[Claim]:
        doubts = [verdict.doubt for verdict in self._verdicts.values() if verdict.doubt]
        found = {name: row.cost for name, row in self.best.items()}
        bounds = bound_notes(self.manifest["config"]["instances"], found)
        return [*self.claims.values(), *doubts, *self.conflicts, *bounds]

    @property
    def failed(self) -> int:
        """The number of starts that failed."""
        return sum(row.failed for row in self.summary_rows)

    @cached_property
    def notes(self) -> list[str]:
        """What a reader of the tables must know: records, faults, doubts and pooled seeds."""
        notes = [found.text for found in self._findings] + [one.text for one in self.doubts]
        if seeds := self.manifest["config"].get("seeds"):
            notes.append(pool_note([(one["seed"], one["trials"]) for one in seeds]))
        return notes

    def _gaps(self, pair: Pair, costs: Sequence[Cost]) -> list[float | None]:
        name = pair.instance["name"]
        by_cost = {cost: gap(cost, self.references[name]) for cost in set(costs)}
        return [by_cost[cost] for cost in costs]

    def _trace_columns(self, pair: Pair) -> tuple[NDArray[Any], ...]:
        """As arrays, since a large sweep has millions of points."""
        points = trace_array(b"".join([row.trace for row in pair.done]), pair.done[0].cost)
        lengths = [len(row.trace) // points.itemsize for row in pair.done]
        return (
            *(np.array([name], object).repeat(len(points)) for name in pair.names),
            np.repeat([row.trial for row in pair.done], lengths),
            np.repeat([row.start for row in pair.done], lengths),
            *(points[name] for name in TracePoint._fields),
            np.array(self._gaps(pair, points["cost"].tolist()), float),
            trace_evaluations(pair.done),
        )

    def _summarise(self, pair: Pair) -> SummaryRow:
        label, name = pair.names
        costs, reference = [trial.best.cost for trial in pair.trials], self.references.get(name)
        mean_gap, std_gap, min_gap, max_gap = gap_statistics(self._gaps(pair, costs))
        bound = bound_of(pair.instance, self.best[name].cost if name in self.best else None)
        return SummaryRow(
            label,
            name,
            pair.instance["n"],
            reference,
            self.reference_kinds[name],
            len(costs),
            mean_gap,
            std_gap,
            min_gap,
            max_gap,
            min(costs, default=None),
            sum(k for cost, k in Counter(costs).items() if reaches(cost, self.references[name])),
            mean([trial.cpu_seconds for trial in pair.trials]) if costs else None,
            len(pair.starts) - len(pair.done),
            self.manifest["config"]["trials"] * pair.entry["starts"] - len(pair.starts),
            len(pair.processors),
            bound,
            gap(mean(costs), bound) if costs and bound is not None else None,
        )


def read_results(store: Store, folder: Path | None = None) -> Results:
    """Of the experiment that last ran in the store. Results of other settings are left out.

    `folder` is the one that a store in memory stands for.
    """
    with store.database.transaction():
        current = store.get("experiment")
        if current is None:
            raise InputError(f"{store.folder}: no experiment has begun here yet")
        attach_bounds(current["manifest"]["config"], store.get("bounds") or {})
        cells = list(stored_cells(current))
        pairs: dict[tuple[str, str], Pair] = {}
        for instance, entry, setting, _, trials, first in cells:
            rows = store.starts(setting, trials, entry["starts"])
            pair = pairs.setdefault((entry["label"], instance["name"]), Pair(entry, instance, []))
            pair.starts.extend(renumbered(rows, first))
        conflicts = conflict_notes(store.get("conflicts") or [], cells)
    return Results(folder or store.folder, current["manifest"], list(pairs.values()), conflicts)


def read_folder(folder: Path) -> Results:
    with read_store(folder) as store:
        return read_results(store)

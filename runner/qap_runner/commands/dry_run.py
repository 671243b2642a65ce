"""What a run would do, and how long it could take."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qap_runner.backends.cores import count_workers
from qap_runner.execution.resolved import done_in
from qap_runner.execution.shards.folders import Shard, read_if_any
from qap_runner.execution.shards.part import resolve_part
from qap_runner.experiment import Experiment
from qap_runner.planning.plan import Plan, make_plan
from qap_runner.planning.strategies import leader_budgets
from qap_runner.text.plain_text import duration, paragraph, text_table


def preview(
    experiment: Experiment, folder: Path, redo: Sequence[str] = (), shard: Shard | None = None
) -> str:
    """What a run would do. Writes nothing."""
    with read_if_any(folder) as own, read_if_any(shard.merged if shard else None) as merged:
        resolved = resolve_part(experiment, own, merged, shard, commit=False)
        stores = [store for store in (own, merged) if store]
        cells, redone, part = resolved.cells, resolved.settings_of(redo), resolved.part
        done = done_in(stores, [cell for cell in cells if cell.setting not in redone])
        begun = [row for store in stores[::-1] for row in store.begun() if row[0] not in redone]
    plan = make_plan(resolved.experiment, cells, done, part)
    to_run: Counter[str] = Counter()
    stored: Counter[str] = Counter()
    for work in plan.work:
        to_run[work.cell.entry.label] += len(work.starts)
    for cell in cells:
        found = done[cell.setting] if part is None else done[cell.setting] & part[cell.setting]
        stored[cell.entry.label] += sum(t < cell.trials and s < cell.entry.starts for t, s in found)
    rows = [
        [entry.label, entry.limits, f"{to_run[entry.label]:,}", f"{stored[entry.label]:,}"]
        for entry in experiment.entries
    ]
    facts = {
        "Folder": folder,
        **({"Shard": shard} if shard else {}),
        "Instances": f"{len(experiment.problems):,}",
        "Trials": f"{sum(trials for _, trials in plan.experiment.pool):,}",
        "Starts to run": f"{plan.to_run:,}",
        "Starts stored": f"{plan.stored:,}",
        "Worst-case time": _worst_case(plan, begun),
    }
    if experiment.prove and not shard:
        count = sum(problem.best_known is None for problem in experiment.problems)
        facts["Lower bounds"] = f"up to {duration(count * experiment.prove)} more"
    table = text_table(["Heuristic", "budget per start", "to run", "stored"], rows)
    read = (paragraph(f"{p.name}: {p.understood}") for p in experiment.problems if p.source)
    lines = (f"{key}: {value}" for key, value in facts.items())
    return "\n\n".join(filter(None, ["\n".join(read), table, "\n".join(lines)]))


def _worst_case(plan: Plan, begun: list[tuple[Any, ...]]) -> str:
    """If every start uses all its time, with compiling and start-up aside."""
    experiment = plan.experiment
    spent = {tuple(place): seconds for *place, seconds in begun}
    total, longest, untimed = 0.0, 0.0, 0
    for work in plan.work:
        cell, seconds = work.cell, work.cell.budget.seconds
        if seconds is None:
            untimed += len(work.starts)
            continue
        left = [
            seconds - spent.get((cell.setting, *place, cell.entry.rounds), 0)
            for place in work.starts
        ]
        total, longest = total + max(sum(left), 0), max(longest, *left)
        if cell.entry.strategy == "racing":
            winner = seconds * leader_budgets(cell.entry.starts, cell.entry.rounds)
            longest = max(longest, min(winner, sum(left)))
    unknown = f"{untimed:,} starts have no time limit"
    if untimed and not total:
        return f"unknown, as {unknown}"
    workers = 1 if experiment.backend == "serial" else experiment.workers
    text = f"{duration(total)} of CPU"
    if workers or experiment.backend != "ray":
        workers = count_workers(workers)
        wall = duration(max(total / workers, longest))
        text = f"{wall} on {workers} worker{'' if workers == 1 else 's'} ({text})"
    return f"{text}, and more, as {unknown}" if untimed else text

"""How much of an experiment is stored and how much is left, in a folder and its shards."""

import time
from collections import defaultdict
from pathlib import Path

from qap_runner.commands.merge import checked_sources, merge_into
from qap_runner.commands.slurm.queue import Submission
from qap_runner.execution.shards.folders import Shard, merge_command, shard_folders
from qap_runner.execution.shards.part import progress_of
from qap_runner.results.gaps import gap
from qap_runner.results.summary import Results, read_results
from qap_runner.results.text_tables import failures, heuristic_table, remarks
from qap_runner.store import Store, has_store, open_store, read_store
from qap_runner.store.current import stored_cells
from qap_runner.store.lock import holder
from qap_runner.text.plain_text import counted, duration, paragraph, text_table


def describe(folder: Path) -> str:
    running = holder(folder) if folder.is_dir() else None
    submission = Submission.read(folder)
    if submission or any(map(has_store, shard_folders(folder))):
        return _with_shards(folder, running, submission)
    starting = f"A run is starting in {folder}: {running}."
    if running and not has_store(folder):
        return starting
    with read_store(folder) as store, store.database.transaction():
        if store.get("experiment") is None:
            return starting if running else f"No experiment has begun in {folder} yet."
        lines, left = [], None
        if shard := store.get("shard"):
            done, left = progress_of(store)
            lines = [
                f"Shard {shard['index']}/{shard['count']}: {done:,} of its "
                f"{counted(done + left, 'start')} done. Of the whole experiment it has:"
            ]
        state = f"running ({running})" if running else "finished" if left == 0 else None
        return _experiment(store, state, lines, [])


def _with_shards(folder: Path, running: str | None, submission: Submission | None) -> str:
    """Shows what a merge would give."""
    notes: list[str] = []
    sources = checked_sources([folder], notes.append)
    jobs = submission.jobs() if submission else None
    count = submission.tasks if submission else None
    begun = [source for source in sources if source.folder != folder]
    if begun:
        latest = max(begun, key=lambda source: source.begun_at)
        if not submission or (latest.begun_at > submission.at and not (jobs and jobs.is_active)):
            count = int(latest.folder.name.rpartition("-")[2])
    in_slurm = jobs.tasks if jobs and submission and count == submission.tasks else {}
    rows, readable = [], {source.folder for source in sources}
    for index in range(count or 0):
        shard = Shard(index, count or 0)
        place, figures, state = shard.folder_in(folder), ["-", "-"], "not begun"
        if has_store(place) and place not in readable:
            state = "left out"
        elif has_store(place):
            with read_store(place) as store, store.database.transaction():
                if store.get("shard"):
                    done, left = progress_of(store)
                    figures, state = [f"{done:,}", f"{left:,}"], "stopped" if left else "finished"
        if place.is_dir() and holder(place):
            state = "running"
        rows.append([f"{shard}", in_slurm.get(index, state), *figures])
    active = sum(row[1] not in ("not begun", "left out", "stopped", "finished") for row in rows)
    whole = f"{counted(active, 'shard')} running or queued" if active else None
    with open_store(None) as store:
        merge_into(store, sources, notes.append, brief=True)
        lines = [jobs.line] if jobs else []
        table = [text_table(["Shard", "state", "done", "left"], rows)] if rows else []
        unmerged = store.count_done()
        if has_store(folder):
            with read_store(folder) as merged:
                unmerged -= merged.count_done()
        if unmerged > 0:
            notes.append(f"Not merged yet: {counted(unmerged, 'start')}\n  {merge_command(folder)}")
        state = f"running ({running})" if running else whole or ""
        return _experiment(store, state or None, lines, table + notes, folder)


def _experiment(
    store: Store, state: str | None, lines: list[str], more: list[str], folder: Path | None = None
) -> str:
    results = read_results(store, folder)
    config = results.manifest["config"]
    counts: dict[str, list[int]] = {entry["label"]: [0, 0, 0] for entry in config["heuristics"]}
    for pair, row in zip(results.pairs, results.summary_rows, strict=True):
        for column, count in enumerate((len(pair.done), row.failed, row.missing)):
            counts[row.heuristic][column] += count
    done, failed, missing = map(sum, zip(*counts.values(), strict=True))
    lines = [
        f"{config['name']}: {state or ('stopped' if missing else 'finished')}",
        *lines,
        f"{done:,} of {done + failed + missing:,} starts done, {failed:,} failed, "
        f"{missing:,} to run",
    ]
    partly, so_far = _in_rounds(store, results)
    if partly:
        lines.append(f"{partly:,} of the unfinished starts have rounds stored")
    if last := max((row.finished_at for pair in results.pairs for row in pair.starts), default=0):
        lines.append(f"The last start ended {duration(max(time.time() - last, 0))} ago")
    rows = [[label, *(f"{count:,}" for count in own)] for label, own in counts.items()]
    parts = [
        "\n".join(map(paragraph, lines)),
        *more,
        text_table(["Starts", "done", "failed", "to run"], rows),
        *so_far,
        heuristic_table(results),
        *remarks(results),
    ]
    return "\n\n".join(parts + ([failures(results)] if failed else []))


def _in_rounds(store: Store, results: Results) -> tuple[int, list[str]]:
    """How many unfinished starts have rounds stored, and a table of their best costs so far."""
    begun = defaultdict(list)
    with store.database.transaction() as connection:
        place = "setting, rounds, trial, start"
        query = f"SELECT {place}, max(round) + 1, min(cost) FROM rounds GROUP BY {place}"
        for setting, rounds, *row in connection.execute(query):
            begun[setting, rounds].append(row)
    found, starts = defaultdict(list), set()
    for instance, entry, setting, _, trials, _ in stored_cells(store.get("experiment")):
        for trial, start, done, cost in begun[setting, entry["rounds"]]:
            if trial < trials and start < entry["starts"]:
                found[instance["name"], entry["label"], entry["rounds"]].append((done, cost))
                starts.add((setting, trial, start))
    rows = []
    for (name, label, rounds), own in found.items():
        best, reference = min(cost for _, cost in own), results.references.get(name)
        above = None if reference is None else gap(best, reference)
        figures = [f"{len(own):,}", f"{max(done for done, _ in own)}/{rounds}", f"{best}"]
        rows.append([f"{label} on {name}", *figures, "-" if above is None else f"{above:.3f}"])
    header = ["Unfinished, in rounds", "starts", "round", "best so far", "gap (%)"]
    return len(starts), [text_table(header, rows)] if rows else []

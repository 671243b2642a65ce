"""A whole run in an output folder: what `qap run` and `qap_runner.run` both do."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from qap_runner.backends.cores import count_workers
from qap_runner.errors import InputError
from qap_runner.execution.beginning import begin
from qap_runner.execution.bounds import compute_bounds
from qap_runner.execution.progress import Progress
from qap_runner.execution.shards.folders import Shard, unmerged_note
from qap_runner.execution.slow_cores import warn_of_slow_cores
from qap_runner.execution.sweep import backend_of, run_plan
from qap_runner.experiment import Experiment
from qap_runner.files.atomic import InUse
from qap_runner.report import PAGE, try_report
from qap_runner.results.output_files import stamps, write_outputs
from qap_runner.results.summary import Results, read_results
from qap_runner.store import Store, open_store
from qap_runner.text.command_line import command_line

Show = Callable[[Results], None]

# The report of a larger sweep would take more memory than all the rest of the driver.
MOST_STARTS_REPORTED = 25_000


def run_experiment(
    experiment: Experiment,
    folder: Path,
    say: Callable[[str], None],
    progress: AbstractContextManager[Progress],
    show: Show | None = None,
    report: bool = True,
    *,
    redo: Sequence[str] = (),
    shard: Shard | None = None,
) -> Results:
    """Run what is not stored and write the folder's files; after Ctrl-C too, without the report.

    redo: labels whose stored results are discarded first.
    """
    with open_store(folder) as store:
        plan = begin(experiment, store, redo, shard)
        try:
            part = f"shard {shard}, " if shard else ""
            say(f"{folder}: {part}{plan.to_run:,} starts to run, {plan.stored:,} stored")
            if seeds := [str(seed) for seed, _ in plan.experiment.pooled]:
                say(
                    f"A merge has pooled the seeds {', '.join(seeds)}, so this run covers them all."
                )
            if plan.work and not redo and (note := unmerged_note(folder, plan)):
                say(note)
            if plan.work and (names := plan.older_targets):
                say(
                    f"The catalogue has new figures for {', '.join(names)}. Gaps use them, but in "
                    "this folder starts still stop by the old ones, so that none runs again."
                )
            if plan.work:
                warn_of_slow_cores(experiment, say)
                with backend_of(experiment, say) as backend, progress as shown:
                    run_plan(plan, store, backend, progress=shown)
            results = write_files(store, say)
            if shard is None and experiment.prove:
                workers = {"serial": 1, "ray": None}.get(experiment.backend, experiment.workers)
                if compute_bounds(store, results, count_workers(workers), say):
                    results = write_files(store, say)
        except KeyboardInterrupt:
            try:
                results = write_files(store, say)
            except InputError as error:
                say(str(error))
            else:
                if show:
                    show(results)
            raise
        except InputError:
            with suppress(InputError):
                write_files(store, say)
            raise
        return finish(store, results, say, show, report and shard is None)


def finish(
    store: Store, results: Results, say: Callable[[str], None], show: Show | None, report: bool
) -> Results:
    """Show the results, whose files are written, and write the report."""
    if show:
        show(results)
    config = results.manifest["config"]
    starts = config["trials"] * sum(pair.entry["starts"] for pair in results.pairs)
    if report and starts > MOST_STARTS_REPORTED:
        say(
            f"Past {MOST_STARTS_REPORTED:,} starts, a run leaves the report out. "
            f"To write it: {command_line(['qap', 'report', str(store.folder)])}"
        )
    elif report:
        write_report_file(store, say)
    return results


def write_files(store: Store, say: Callable[[str], None] = lambda text: None) -> Results:
    """The tables of the store's experiment. Files that are as it last wrote them are left."""
    results = read_results(store)
    written = {name: stamp for name, stamp in _written(store).items() if name != PAGE}
    if not _is_fresh(store, written):
        try:
            _note(store, write_outputs(results), {})
        except InUse as error:  # with no note of it, the next run writes the file
            say(str(error))
    return results


def write_report_file(store: Store, say: Callable[[str], None]) -> None:
    assert store.folder is not None
    written = _written(store)
    if PAGE in written and _is_fresh(store, {PAGE: written[PAGE]}):
        return
    if page := try_report(store.folder, say):
        _note(store, [page], written)


def _written(store: Store) -> dict[str, list[int]]:
    """The files written since the store last changed."""
    return store.get("written") or {}


def _is_fresh(store: Store, written: dict[str, list[int]]) -> bool:
    folder = store.folder
    assert folder is not None
    return bool(written) and stamps(folder, map(folder.joinpath, written)) == written


def _note(store: Store, paths: list[Path], earlier: dict[str, list[int]]) -> None:
    assert store.folder is not None
    with suppress(InputError):  # without the note, the files are only written once more
        store.put("written", earlier | stamps(store.folder, paths), patience=0)

"""A whole tuning: for each part the search, the test and the files, all in one store."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from qap_runner.backends import Backend
from qap_runner.commands.run import write_files, write_report_file
from qap_runner.commands.tune.conclusion import TUNED, verdicts
from qap_runner.commands.tune.files import write_candidates, write_config, written
from qap_runner.commands.tune.search import Candidate, Search
from qap_runner.commands.tune.tuning import Part, Tuning
from qap_runner.execution.progress import Progress
from qap_runner.execution.slow_cores import warn_of_slow_cores
from qap_runner.execution.sweep import backend_of, sweep
from qap_runner.files.atomic import InUse
from qap_runner.report.wording import gap_text
from qap_runner.results.text_tables import failures, final_tables, remarks
from qap_runner.store import Store, open_store
from qap_runner.text.plain_text import counted, first_line, paragraph, text_table
from qap_runner.text.safe_text import file_name

Say = Callable[[str], None]

_PROGRESS_LINES = 20


def run_tuning(tuning: Tuning, folder: Path, say: Say, show: Say, report: bool = True) -> bool:
    """Results go to `show`, messages to `say`. Returns whether every start was sound."""
    with ExitStack() as stack:
        stores = [
            stack.enter_context(open_store(folder / file_name(p.family) if p.family else folder))
            for p in tuning.parts
        ]
        warn_of_slow_cores(tuning.training(tuning.rivals, ()), say)
        backend = stack.enter_context(backend_of(tuning.training({}, ()), say))
        sound = True
        for part, store in zip(tuning.parts, stores, strict=True):
            search = _search(tuning, part, store, backend, say)
            if search.best is None:
                say("No candidate ran on all training instances, so there is nothing to test.")
                sound = False
                continue
            sound &= _test(search, search.best, store, backend, say, show) and not search.failed
            if report:
                write_report_file(store, say)
    return sound


@contextmanager
def _unless_in_use(say: Say) -> Iterator[None]:
    try:
        yield
    except InUse as error:
        say(str(error))


def _search(tuning: Tuning, part: Part, store: Store, backend: Backend, say: Say) -> Search:
    assert store.folder is not None
    search = Search(tuning, part, partial(sweep, store=store, backend=backend))
    instances = counted(len(part.train), "training instance")
    say(f"{store.folder}: up to {part.starts:,} starts on {instances}")
    last_step = -1
    for _ in search.batches():
        if (step := _PROGRESS_LINES * search.starts // part.starts) > last_step:
            last_step = step
            best = f", best score {gap_text(search.best.score)}" if search.best else ""
            tried = counted(len(search.candidates), "candidate")
            say(f"{search.starts:,}/{part.starts:,} starts, {tried}{best}")
    with _unless_in_use(say):
        write_candidates(store.folder / "candidates.csv", search)
    if errors := [candidate.error for candidate in search.candidates if candidate.error]:
        say(
            f"{len(errors):,} of {counted(len(search.candidates), 'candidate')} failed or were "
            f"refused; candidates.csv has the errors. The first: {first_line(errors[0])}"
        )
    return search


def _test(
    search: Search, best: Candidate, store: Store, backend: Backend, say: Say, show: Say
) -> bool:
    assert store.folder is not None and best.spec is not None
    tuning, part = search.tuning, search.part
    specs = {TUNED: best.spec, **tuning.rivals}
    test = tuning.testing(specs, part.test)
    say(f"Testing on {counted(len(part.test), 'instance')} with fresh seeds")
    sweep(test, store, backend, progress=Progress(say))
    results = write_files(store, say)
    judged = [str(verdict) for verdict in verdicts(results, list(tuning.rivals))]
    config = store.folder / "tuned.yaml"
    with _unless_in_use(say):
        write_config(config, test, part, judged, tuning.config.heuristic.files)

    complete = sum(map(search.is_complete, search.candidates))
    heading = (
        f"{tuning.config.heuristic.name}{f' on {part.family}' if part.family else ''}: "
        f"{counted(len(search.candidates), 'candidate')} in {counted(search.starts, 'start')}; "
        f"{complete:,} ran on all training instances."
    )
    rows = [
        [name, *(written(spec.params.get(name)) for spec in specs.values())]
        for name in tuning.space.dimensions
    ]
    blocks = [paragraph(heading), text_table(["Parameter", *specs], rows), final_tables(results)]
    blocks += [*remarks(results), *map(paragraph, judged), f"The config to run is {config}\n"]
    show("\n\n".join(blocks))
    if results.failed:
        say(failures(results))
    return not (results.failed or results.faults)

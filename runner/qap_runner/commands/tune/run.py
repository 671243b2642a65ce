"""A whole tuning: for each part the search, the test and the files, all in one store."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from qap_runner.backends import Backend
from qap_runner.commands.run import write_files, write_report_file
from qap_runner.commands.tune.conclusion import TUNED, comparisons
from qap_runner.commands.tune.files import candidate_rows, write_candidates, write_config, written
from qap_runner.commands.tune.outcome import Tuned
from qap_runner.commands.tune.search import Candidate, Search
from qap_runner.commands.tune.tuning import Part, Tuning
from qap_runner.execution.progress import Progress
from qap_runner.execution.slow_cores import warn_of_slow_cores
from qap_runner.execution.sweep import backend_of, sweep
from qap_runner.files.atomic import InUse
from qap_runner.report.wording import gap_text, listed
from qap_runner.results.text_tables import failures, final_tables, remarks
from qap_runner.store import Store, open_store
from qap_runner.text.plain_text import counted, first_line, paragraph, text_table
from qap_runner.text.safe_text import file_name

Say = Callable[[str], None]

_PROGRESS_LINES = 20


def run_tuning(
    tuning: Tuning, folder: Path, say: Say, show: Say, report: bool = True
) -> list[tuple[Search, Tuned | None]]:
    """Each part's search, and its winner if it has one. Tables go to `show`, messages to `say`."""
    with ExitStack() as stack:
        stores = [
            stack.enter_context(open_store(folder / file_name(p.family) if p.family else folder))
            for p in tuning.parts
        ]
        warn_of_slow_cores(tuning.training(tuning.rivals, ()), say)
        backend = stack.enter_context(backend_of(tuning.training({}, ()), say))
        found: list[tuple[Search, Tuned | None]] = []
        for part, store in zip(tuning.parts, stores, strict=True):
            search = _search(tuning, part, store, backend, say)
            if search.best is None:
                say("No candidate ran on all training instances, so there is nothing to test.")
                found.append((search, None))
                continue
            found.append((search, _test(search, search.best, store, backend, say, show)))
            if report:
                write_report_file(store, say)
    return found


def is_sound(search: Search, tuned: Tuned | None) -> bool:
    """Whether no start failed, and no result is impossible."""
    return bool(tuned and not (search.failed or tuned.results.failed or tuned.results.faults))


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
            one = search.best
            best = f", best score {gap_text(one.score)}{one.mark}" if one else ""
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
) -> Tuned:
    assert store.folder is not None and best.spec is not None
    tuning, part = search.tuning, search.part
    specs = {TUNED: best.spec, **tuning.rivals}
    test = tuning.testing(specs, part.test)
    say(f"Testing on {counted(len(part.test), 'instance')} with fresh seeds")
    sweep(test, store, backend, progress=Progress(say))
    results = write_files(store, say)
    judged = [*map(str, comparisons(results, list(tuning.rivals))), *_doubts(search, best)]
    config = store.folder / "tuned.yaml"
    with _unless_in_use(say):
        write_config(config, test, tuning, part, judged)

    complete = sum(map(search.is_complete, search.candidates))
    heading = (
        f"{tuning.config.heuristic.name}{f' on {part.family}' if part.family else ''}: "
        f"{counted(len(search.candidates), 'candidate')} in {counted(search.starts, 'start')}; "
        f"{complete:,} ran on all training instances."
    )
    active = [tuning.space.active(spec.params) for spec in specs.values()]
    rows = [
        [name, *(written(own[name]) if name in own else "-" for own in active)]
        for name in tuning.space.dimensions
    ]
    header = ["Parameter", *map(results.marked, specs)]
    blocks = [paragraph(heading), text_table(header, rows), final_tables(results)]
    blocks += [*remarks(results), *map(paragraph, judged), f"The config to run is {config}\n"]
    show("\n\n".join(blocks))
    if results.failed:
        say(failures(results))
    return Tuned(dict(best.spec.params), judged, results, config, list(candidate_rows(search)))


def _doubts(search: Search, best: Candidate) -> list[str]:
    """The search has ranked its candidates too, so what is doubtful there bears on the winner."""
    texts = [f"In the search, the winner was {best.label}. {text}" for text in best.doubts.values()]
    if others := [one for one in search.candidates if one.doubts and one is not best]:
        kinds = listed(list(dict.fromkeys(kind for one in others for kind in one.doubts)))
        texts.append(
            f"The scores of {counted(len(others), 'other candidate')} are doubtful ({kinds}): "
            "candidates.csv names them."
        )
    return texts

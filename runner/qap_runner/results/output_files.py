"""The files of an output folder, all of which can be written again from its store."""

import csv
import json
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from qap_runner.files.atomic import replacing, write_each, write_text
from qap_runner.formats.solution import format_solution
from qap_runner.results.rows import MetricRow, StartRow, SummaryRow, TrialRow
from qap_runner.results.summary import Results, read_folder
from qap_runner.store.encoding import unpack_permutation
from qap_runner.text.safe_text import file_name, spreadsheet_cell

_READABLE = re.compile(r"\w([\w .,+=()-]{0,58}[\w)])?")


def default_folder(name: str) -> Path:
    # macOS may store an accent as a character of its own.
    return Path("outputs", _readable(unicodedata.normalize("NFC", name)))


def write_outputs(results: Results) -> list[Path]:
    """The CSV files, the solutions and the manifest. Returns their paths, or raises InUse."""
    writers = _writers(results)
    write_each(writers)
    return list(writers)


def restore(folder: Path) -> None:
    """Write the files that are missing."""
    for path, write in _writers(read_folder(folder)).items():
        if not path.exists():
            write(path)


def stamps(folder: Path, paths: Iterable[Path]) -> dict[str, list[int]]:
    """The size and time of each file that exists, to tell later whether it is as it was written."""
    found = {}
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            found[path.relative_to(folder).as_posix()] = [status.st_size, status.st_mtime_ns]
    return found


def kept_solutions(results: Results) -> dict[str, Path]:
    """For each cost below the best known, a file that no later experiment will replace."""
    assert results.folder is not None
    stems = _stems(results)
    return {
        name: results.folder / "improved" / f"{stems[name]}-{results.best[name].cost}.sln"
        for name in results.claims
    }


def _writers(results: Results) -> dict[Path, Callable[[Path], None]]:
    folder = results.folder
    assert folder is not None

    def solution(name: str, path: Path) -> None:
        best = results.best[name]
        write_text(path, format_solution(best.cost, unpack_permutation(best.permutation)))

    def manifest(path: Path) -> None:
        content = results.manifest | {"notes": results.notes}
        write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")

    stems, metrics = _stems(results), folder / "metrics.csv"
    # An earlier experiment's file must not pass for this one's.
    has_metrics = metrics.exists() or any(row.metrics for one in results.pairs for row in one.done)
    return {
        **{path: partial(solution, name) for name, path in kept_solutions(results).items()},
        folder / "summary.csv": partial(_write_csv, SummaryRow._fields, _summary(results)),
        folder / "trials.csv": partial(_write_csv, TrialRow._fields, _trials(results)),
        folder / "starts.csv": partial(_write_csv, StartRow._fields, _starts(results)),
        **(
            {metrics: partial(_write_csv, MetricRow._fields, _metrics(results))}
            if has_metrics
            else {}
        ),
        folder / "manifest.json": manifest,
        **{
            folder / "solutions" / f"{stems[name]}.sln": partial(solution, name)
            for name in results.best
        },
    }


def _write_csv(header: Sequence[str], rows: Iterable[Sequence[Any]], path: Path) -> None:
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def _summary(results: Results) -> Iterator[Sequence[Any]]:
    for label, name, *figures in results.summary_rows:
        yield _cell(label), _cell(name), *figures


def _trials(results: Results) -> Iterator[Sequence[Any]]:
    largest = max(instance["n"] for instance in results.manifest["config"]["instances"])
    written = [str(location) for location in range(largest)]
    for row in results.each_trial():
        permutation = " ".join([written[location] for location in row.permutation])
        yield _cell(row.heuristic), _cell(row.instance), *row[2:7], permutation, *row[8:]


def _starts(results: Results) -> Iterator[Sequence[Any]]:
    for row in results.each_start():
        origin = _cell(row.host), row.finished_at, _cell(row.error or ""), _cell(row.processor)
        yield _cell(row.heuristic), _cell(row.instance), *row[2:9], *origin, *row[13:]


def _metrics(results: Results) -> Iterator[Sequence[Any]]:
    for row in results.each_metric():
        yield _cell(row.heuristic), _cell(row.instance), *row[2:5], _cell(row.name), row.value


@cache
def _cell(text: str) -> str:
    # The csv module quotes only the line ending that it writes.
    return spreadsheet_cell(re.sub(r"\r\n?", "\n", text).replace("\0", "\\0"))


def _stems(results: Results) -> dict[str, str]:
    """A file name for each instance, apart from the others even on a disk that ignores case."""
    names = [instance["name"] for instance in results.manifest["config"]["instances"]]
    uses = Counter(name.casefold() for name in names)
    return {name: (_readable if uses[name.casefold()] == 1 else file_name)(name) for name in names}


def _readable(name: str) -> str:
    """The name itself if any disk can hold it, else a safe one made from it."""
    # In an ASCII locale, Python can write no other file name.
    name = name.encode(sys.getfilesystemencoding(), "backslashreplace").decode(
        sys.getfilesystemencoding()
    )
    plain = re.sub(r"[^a-z0-9.]", "x", name.lower())  # to ask file_name about .. and devices
    return name if _READABLE.fullmatch(name) and file_name(plain) == plain else file_name(name)

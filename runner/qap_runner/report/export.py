"""The report's tables, figures and traces as files for a paper."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from qap_runner.files.atomic import replacing, write_bytes, write_each, write_text
from qap_runner.report.chart_types import Charts
from qap_runner.report.drawing import figure_files
from qap_runner.report.features import feature_rows
from qap_runner.report.ioh import ioh_files
from qap_runner.report.per_instance import per_instance_rows
from qap_runner.report.study import Study
from qap_runner.report.typesetting import PREAMBLE, Table, latex_text, to_latex, to_markdown
from qap_runner.text.safe_text import file_name, spreadsheet_cell

_INVENTORY = ".exported"


def export_files(
    study: Study, tables: dict[str, Table], charts: Charts, folder: Path, width: float
) -> None:
    """Write the tables, figures `width` mm wide, LaTeX documents of each, and the data files."""
    files = dict(_tables(tables)) | dict(_figures(study, charts, width)) | dict(ioh_files(study))
    files["features.csv"] = _csv(feature_rows(study))
    files["per-instance.csv"] = _csv(per_instance_rows(study))
    writers = {folder / name: partial(write_bytes, data=data) for name, data in files.items()}
    _remove_outdated(folder, list(files))
    write_each({**writers, folder / "traces.csv": partial(_write_traces, study)})


def _write_traces(study: Study, path: Path) -> None:
    with replacing(path) as file:
        for place, results in enumerate(study.aligned):
            traces = results.traces
            traces = traces[
                traces.heuristic.isin(study.entries) & traces.instance.isin(study.sizes)
            ]
            texts = {
                name: traces[name].astype("category").map(spreadsheet_cell)
                for name in ("heuristic", "instance")
            }
            traces.assign(**texts).to_csv(file, header=place == 0, index=False, lineterminator="\n")


def _csv(rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    safe = ([spreadsheet_cell(x) if isinstance(x, str) else x for x in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(safe)
    return text.getvalue().encode(errors="backslashreplace")


def _document(parts: Iterable[str]) -> bytes:
    body = "".join(f"{part}\n" for part in parts) or "There is nothing to show yet.\n"
    return f"{PREAMBLE}\\begin{{document}}\n{body}\\end{{document}}\n".encode()


def _tables(tables: dict[str, Table]) -> Iterator[tuple[str, bytes]]:
    for name, table in tables.items():
        yield f"tables/{name}.tex", to_latex(table).encode()
        yield f"tables/{name}.md", to_markdown(table).encode(errors="backslashreplace")
    yield "tables.tex", _document(rf"\input{{tables/{name}}}\clearpage" for name in tables)


def _figures(study: Study, charts: Charts, width: float) -> Iterator[tuple[str, bytes]]:
    stems = charts.overall | {
        f"{group}/{file_name(chart.name)}": chart
        for group, members in charts.groups.items()
        for chart in members
    }
    for stem, chart in stems.items():
        for extension, content in figure_files(chart, study.styles, width).items():
            yield f"figures/{stem}.{extension}", content
    floats = (
        rf"\begin{{figure}}[htbp]\centering\includegraphics{{figures/{name}}}"
        "\n"
        rf"\caption{{{latex_text(f'{chart.title}. {chart.caption}')}}}\label{{fig:{name}}}"
        "\n"
        r"\end{figure}"
        for name, chart in charts.overall.items()
    )
    yield "figures.tex", _document(floats)


def _remove_outdated(folder: Path, written: list[str]) -> None:
    """A table that these results do not have must not pass for theirs. Users' own files stay."""
    inventory = folder / _INVENTORY
    with suppress(OSError):
        outdated = set(inventory.read_text("utf-8", "replace").splitlines()) - set(written)
        for path in list(folder.rglob("*")):
            if path.relative_to(folder).as_posix() in outdated:
                path.unlink()
    write_text(inventory, "".join(f"{name}\n" for name in written))

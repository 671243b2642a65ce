"""The report's tables, figures and traces as files for a paper."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from qap_runner.files.atomic import replacing, write_bytes, write_each, write_text
from qap_runner.report.charts import Charts
from qap_runner.report.drawing import figure_files
from qap_runner.report.study import Study
from qap_runner.report.typesetting import PREAMBLE, Table, to_latex, to_markdown
from qap_runner.text.safe_text import file_name, spreadsheet_cell

_INVENTORY = ".exported"


def export_files(study: Study, tables: dict[str, Table], charts: Charts, folder: Path) -> None:
    """Write tables/, figures/, traces.csv, and tables.tex, a document of all the tables."""
    files = dict(_files(study, tables, charts))
    writers = {folder / name: partial(write_bytes, data=data) for name, data in files.items()}
    _remove_outdated(folder, list(files))
    write_each({**writers, folder / "traces.csv": partial(_write_traces, study)})


def _write_traces(study: Study, path: Path) -> None:
    with replacing(path) as file:
        for place, results in enumerate(study.aligned):
            traces = results.traces
            texts = {
                name: traces[name].astype("category").map(spreadsheet_cell)
                for name in ("heuristic", "instance")
            }
            traces.assign(**texts).to_csv(file, header=place == 0, index=False, lineterminator="\n")


def _files(study: Study, tables: dict[str, Table], charts: Charts) -> Iterator[tuple[str, bytes]]:
    for name, table in tables.items():
        yield f"tables/{name}.tex", to_latex(table).encode()
        yield f"tables/{name}.md", to_markdown(table).encode(errors="backslashreplace")
    inputs = "".join(f"\\input{{tables/{name}}}\\clearpage\n" for name in tables)
    yield "tables.tex", f"{PREAMBLE}\\begin{{document}}\n{inputs}\\end{{document}}\n".encode()
    stems = charts.overall | {f"instances/{file_name(c.name)}": c for c in charts.instances}
    for stem, chart in stems.items():
        for extension, content in figure_files(chart, study.styles).items():
            yield f"figures/{stem}.{extension}", content


def _remove_outdated(folder: Path, written: list[str]) -> None:
    """A table that these results do not have must not pass for theirs. Users' own files stay."""
    inventory = folder / _INVENTORY
    with suppress(OSError):
        outdated = set(inventory.read_text("utf-8", "replace").splitlines()) - set(written)
        for path in list(folder.rglob("*")):
            if path.relative_to(folder).as_posix() in outdated:
                path.unlink()
    write_text(inventory, "".join(f"{name}\n" for name in written))

"""The report: one page, and its tables, figures and traces as files for a paper.

Importing this package is cheap; pandas, SciPy and matplotlib load when a report is written.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from qap_runner.errors import InputError
from qap_runner.text.command_line import command_line

PAGE = "report.html"
PAPER = "paper"
COLUMN_MM = 84.0  # fits one column of most two-column journals


def write_report(
    folders: Sequence[Path | str] | Path | str,
    output: Path | str | None = None,
    export: bool = True,
    *,
    heuristics: str | Sequence[str] | None = None,
    instances: str | Sequence[str] | None = None,
    control: str | None = None,
    figure_width: float = COLUMN_MM,
) -> list[Path]:
    """Write the page for the stored results of `folders`, and with `export` the files for a paper.

    They go into `output`. The default is the folder itself, or for several, `comparison` in the
    first. Returns the page's path, and then that of the files' folder.

    heuristics: labels or patterns, in a list or separated by commas. The default is all.
    instances: names, families or patterns, likewise.
    control: the label that the others are tested against, in place of testing all pairs.
    figure_width: of the exported figures, in millimetres.
    """
    from qap_runner.files.atomic import write_text
    from qap_runner.report.charts import charts_of
    from qap_runner.report.comparison import merge
    from qap_runner.report.export import export_files
    from qap_runner.report.page import render_page
    from qap_runner.report.selection import select
    from qap_runner.report.tables import tables_of
    from qap_runner.results.summary import read_folder

    given = [folders] if isinstance(folders, Path | str) else folders
    distinct = list({Path(folder).resolve(): Path(folder) for folder in given}.values())
    if not distinct:
        raise InputError("a report needs at least one folder of results")
    if not 50 <= figure_width <= 500:
        raise InputError(f"--figure-width: expected 50 to 500 millimetres, got {figure_width:g}")
    study = merge([read_folder(folder) for folder in distinct])
    selection = select(list(study.entries), study.instances, heuristics, instances, control)
    study = replace(study, selection=selection)
    if not study.stored:
        raise InputError("none of these heuristics has run on any of these instances")
    tables, charts = tables_of(study), charts_of(study)
    target = Path(output or (distinct[0] / "comparison" if distinct[1:] else distinct[0]))
    write_text(target / PAGE, render_page(study, tables, charts))
    if not export:
        return [target / PAGE]
    export_files(study, tables, charts, target / PAPER, figure_width)
    return [target / PAGE, target / PAPER]


def try_report(folder: Path, say: Callable[[str], None]) -> Path | None:
    """The page at the end of a run, where a fault must cost no more than a message."""
    again = command_line(["qap", "report", str(folder)])
    try:
        (page,) = write_report([folder], export=False)
    except Exception as error:
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        old = f" The {PAGE} there is an earlier one." if (folder / PAGE).is_file() else ""
        say(
            f"The report was not written: {cause}\nThe results and tables are safe.{old} "
            f"`{again}` tries again."
        )
        return None
    if (folder / PAPER).is_dir():
        say(f"{folder / PAPER} is from before this run: `{again}` writes it again.")
    return page

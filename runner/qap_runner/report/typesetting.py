"""A table as plain text cells, and its forms for papers: booktabs LaTeX and Markdown."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from qap_runner.report.wording import gap_text, number_text

_ROWS_ON_A_PAGE = 44
_HEADER_WIDTH = 80  # characters of level headings that fit across a page
_COLUMN_WIDTH = 60  # characters that fit one column of two
_WITHOUT_GRAPHICX = r"\providecommand{\rotatebox}[2]{#2}\providecommand{\resizebox}[3]{#3}"


@dataclass(frozen=True)
class Cell:
    """`value` is what the cell sorts by; `shade` runs from 0, the row's best, to 1, its worst."""

    text: str
    value: float | None = None
    bold: bool = False
    shade: float | None = None
    alert: bool = False
    heuristic: str | None = None
    span: int = 1  # columns


@dataclass(frozen=True)
class Column:
    """`heuristic` is the one that `title` names. Neighbours of one `group`, the label of a
    heuristic, have that as a heading above their own."""

    title: str
    numeric: bool = True
    heuristic: str | None = None
    published: bool = False
    wraps: bool = False
    group: str = ""

    @property
    def heading(self) -> str:
        return f"{self.title} (published)" if self.published else self.title


@dataclass(frozen=True)
class Table:
    """`name` is the stem of the exported files and the id in the page.

    `notes` go below an exported table, which is read without the page.
    """

    name: str
    caption: str
    columns: list[Column]
    rows: list[list[Cell]]
    footer: Sequence[list[Cell]] = ()
    notes: Sequence[str] = ()

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each run of columns with its group and its length; nothing if no column has a group."""
        runs = [(name, len(list(run))) for name, run in groupby(c.group for c in self.columns)]
        return runs if any(name for name, _ in runs) else []


EMPTY = Cell("\N{EN DASH}")


def gap_cell(value: float | None, bold: bool = False) -> Cell:
    return EMPTY if value is None else Cell(gap_text(value), float(value), bold)


def number_cell(value: float | None) -> Cell:
    return EMPTY if value is None else Cell(number_text(value), float(value))


def label_cell(label: str) -> Cell:
    return Cell(label, heuristic=label)


def to_markdown(table: Table) -> str:
    def line(texts: list[str]) -> str:
        return f"| {' | '.join(texts)} |"

    def text(cell: Cell) -> str:
        escaped = markdown_text(cell.text)
        return (f"**{escaped}**" if cell.bold else escaped) + " | " * (cell.span - 1)

    lines = [
        markdown_text(table.caption),
        "",
        line([markdown_text(f"{c.group} {c.heading}" if c.title else "") for c in table.columns]),
        line(["---:" if column.numeric else ":---" for column in table.columns]),
        *(line([text(cell) for cell in row]) for row in [*table.rows, *table.footer]),
        *(f"\n{markdown_text(note)}" for note in table.notes),
    ]
    return "\n".join(lines) + "\n"


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def to_latex(table: Table) -> str:
    """A float, or a longtable if it would not fit a page."""

    def line(cells: list[Cell]) -> str:
        return " & ".join(map(_latex_cell, cells)) + r" \\"

    upright = sum(len(column.heading) + 1 for column in table.columns) > _HEADER_WIDTH
    headings = [
        rf"\rotatebox{{90}}{{{latex_text(column.heading)}}}"
        if upright and (column.heuristic or column.published)
        else latex_text(column.heading)
        for column in table.columns
    ]
    share = 0.5 / max(1, sum(column.wraps for column in table.columns))
    alignment = "".join(
        rf"p{{{share}\linewidth}}" if column.wraps else "r" if column.numeric else "l"
        for column in table.columns
    )
    caption = rf"\caption{{{latex_text(table.caption)}}}\label{{tab:{table.name}}}"
    head = [r"\toprule", *_group_headings(table), " & ".join(headings) + r" \\", r"\midrule"]
    body = [line(row) for row in table.rows]
    if table.footer:
        body += [r"\midrule", *map(line, table.footer)]
    notes = [
        rf"\par\smallskip{{\raggedright\footnotesize\noindent {latex_text(note)}\par}}"
        for note in table.notes
    ]
    if len(table.rows) > _ROWS_ON_A_PAGE:
        lines = [
            r"% Needs the packages booktabs and longtable, and graphicx if it is wide.",
            r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}",
            _WITHOUT_GRAPHICX,
            rf"\begin{{longtable}}{{{alignment}}}",
            *(caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead"),
            *(r"\bottomrule", r"\endfoot", *body),
            r"\end{longtable}",
            *notes,
            r"\endgroup",
        ]
    else:
        # In a paper of two columns, a wide table takes both.
        kind = "table*" if _characters_across(table) > _COLUMN_WIDTH else "table"
        lines = [
            r"% Needs the package booktabs, and graphicx if it is wide.",
            rf"\begin{{{kind}}}[htbp]",
            _WITHOUT_GRAPHICX,
            r"\centering\small\setlength{\tabcolsep}{4pt}",
            caption,
            r"\smallskip",
            # Shrinks a table that is wider than the text, and leaves any other as it is.
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            *(*head, *body, r"\bottomrule"),
            r"\end{tabular}}",
            *notes,
            rf"\end{{{kind}}}",
        ]
    return "\n".join(lines) + "\n"


def _characters_across(table: Table) -> int:
    texts = [[column.heading for column in table.columns]]
    texts += [[cell.text for cell in row] for row in table.rows]
    return sum(max(map(len, column)) + 2 for column in zip(*texts, strict=True))


def _latex_cell(cell: Cell) -> str:
    text = rf"\textbf{{{latex_text(cell.text)}}}" if cell.bold else latex_text(cell.text)
    return rf"\multicolumn{{{cell.span}}}{{c}}{{{text}}}" if cell.span > 1 else text


def _group_headings(table: Table) -> list[str]:
    cells, rules, end = [], [], 0
    for name, length in table.groups:
        cells.append(_latex_cell(Cell(name, span=length)))
        rules += [rf"\cmidrule(lr){{{end + 1}-{end + length}}}"] if name else []
        end += length
    return [" & ".join(cells) + r" \\", "".join(rules)] if cells else []


PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx,longtable}
"""

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # Braces stop ligatures (--, ,,), and stop the \\ before a row from taking [ or * as its own.
    **{character: f"{{{character}}}" for character in "[]*-"},
    **{character: character for character in "ßÆæØøŁłŒœ"},
    **{chr(0x3B1 + k): f"$\\{name}$" for k, name in enumerate(_GREEK.split()) if name != "-"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r'\texttt{"}',
    "\N{EN DASH}": "--",
    "\N{MINUS SIGN}": "$-$",
    "\N{DAGGER}": r"\dag{}",
    "\N{INFINITY}": r"$\infty$",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{ALMOST EQUAL TO}": r"$\approx$",
}


def latex_text(text: str) -> str:
    """`text` as pdflatex prints it. A character that it has no glyph for becomes its code point."""

    def escaped(character: str) -> str:
        if character in _LATEX:
            return _LATEX[character]
        accented = "À" <= character <= "ž" and unicodedata.normalize("NFD", character)[0].isascii()
        if accented or " " <= character <= "~":
            return character
        return f"(U+{ord(character):04X})"

    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    return re.sub(",(?=,)", ",{}", "".join(map(escaped, composed)))

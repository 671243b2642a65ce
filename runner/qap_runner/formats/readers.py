"""The table of readers. A file's content tells its format; its extension only where that cannot."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from qap_runner.errors import InputError, near_match
from qap_runner.files.paths import split_choice
from qap_runner.formats.compression import unpacked
from qap_runner.formats.containers import arrays, documents, market, matlab, printed, sheets
from qap_runner.formats.containers.displays import unwrapped
from qap_runner.formats.containers.parts import Contents, Part, TextFile
from qap_runner.formats.graphs import dimacs, edge_lists, gml, metis, pajek, xml_graphs
from qap_runner.formats.grids.delimited import delimited
from qap_runner.formats.hints import Dialect, Hints, split_hints
from qap_runner.formats.models import ampl, minizinc, tsplib
from qap_runner.formats.refusals import Malformed, Unsupported
from qap_runner.formats.text import MAX_BYTES, decode, foreign_kind, read_bytes, read_head


@dataclass(frozen=True)
class Format:
    """`open` gives None for a file in another format.

    looks_plain: such a file has only rows of numbers, as a table and QAPLIB's format have.
    """

    name: str
    open: Callable[[TextFile], Contents | None]
    looks_plain: bool = False


def _open_table(file: TextFile) -> Contents:
    text, notes = unwrapped(file.text, file.source)
    return Contents([Part("", lambda: delimited(text, file.source))], notes=notes)


def _refuse_foreign(file: TextFile) -> None:
    for pattern, kind in _FOREIGN_TEXT.items():
        if re.search(pattern, file.head[:4096], re.IGNORECASE | re.MULTILINE):
            raise _refusal(file.source, kind)


# They are tried in this order, which goes from the surest signs to the weakest.
TEXT_FORMATS = (
    Format("mtx", market.open_market),
    Format("json", documents.open_json),
    Format("graphml", xml_graphs.open_graphml),
    Format("gexf", xml_graphs.open_gexf),
    Format("gml", gml.open_gml),
    Format("pajek", pajek.open_pajek),
    Format("dimacs", dimacs.open_dimacs),
    Format("tsplib", tsplib.open_tsplib),
    Format("ampl", ampl.open_ampl),
    Format("minizinc", minizinc.open_minizinc),
    Format("konect", edge_lists.open_konect),
    Format("networkx", edge_lists.open_networkx),
    Format("adjlist", edge_lists.open_adjacency),
    Format("", _refuse_foreign),
    Format("yaml", documents.open_yaml),
    Format("printed", lambda file: printed.open_printed(file.text, file.source)),
    Format("metis", metis.open_metis, looks_plain=True),
    Format("", edge_lists.open_counted, looks_plain=True),
    Format("", edge_lists.open_commented, looks_plain=True),
    Format("", _open_table, looks_plain=True),
)
BINARY_FORMATS = ("xlsx", "xls", "ods", "npy", "npz", "mat")
# These name the layout of cells, in text or in any other file that has cells.
LAYOUTS = ("table", "matrix", "list")
ALIASES = {"csv": "table", "tsv": "table", "edgelist": "list", "snap": "list", "chaco": "metis"} | {
    "tsp": "tsplib",
    "dzn": "minizinc",
    "net": "pajek",
    "matrixmarket": "mtx",
}
NAMES = (*LAYOUTS, *(one.name for one in TEXT_FORMATS if one.name), *BINARY_FORMATS)

_OFFICE = b"\xd0\xcf\x11\xe0"
_FOREIGN_TEXT = {
    r"\A\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|table|meta|head|body)\b": "a web page (HTML)",
    r"\A\s*(<\?xml|<!--|<[a-z][\w:.-]*( [^<>]*)?>\s*<)": "XML",
    r"^\s*(strict\s+)?(di)?graph\b[^\n{,;:=]*\{": "a graph in the DOT language",
    r"\\begin\{(tabular|[pbv]?matrix|array)": "LaTeX",
    r"\A\{\\rtf": "an RTF document",
    r"^[ \t]*\(\d+, ?\d+\)[ \t]+[-\d]": "a sparse matrix as SciPy or MATLAB shows it on the screen",
    r"%%MatrixMarket matrix": "Matrix Market with something before its banner",
    r"\Aversion https://git-lfs": "a pointer of Git LFS, whose file has not been pulled",
}
_ARCHIVES = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint file",
    "xl/workbook.bin": "a binary workbook (xlsb)",
    "Index/Document.iwa": "a file of Apple's Numbers or Pages",
    "content.xml": "an OpenDocument file that is no spreadsheet",
}


def read_file(path: Path) -> bytes:
    """Unpacked. A size past the limits is refused from the header, before the rest is read."""
    head = read_head(path)
    if head.startswith(arrays.MAGIC):
        arrays.check_shape(arrays.header(io.BytesIO(head), str(path))[0], str(path))
    elif market.BANNER.match(text := head.decode("utf-8", "replace")):
        market.header(text[: text.rfind("\n") + 1], str(path), is_all=False)
    return unpacked(read_bytes(path), str(path))


def place_of(written: str, base: Path) -> tuple[Path, str, Hints]:
    """The file of `plan.xlsx:Trips!heading=yes`, what is chosen in it, and what is said of it."""
    path, choice = split_choice(written, base)
    choice, hints = split_hints(choice, str(path))
    if (name := ALIASES.get(hints.format, hints.format)) and name not in NAMES:
        hint = near_match(name, NAMES) or f" The formats are {', '.join(NAMES)}."
        raise InputError(f"{path}: there is no format {name!r}.{hint}")
    return path, choice, replace(hints, format=name)


def open_contents(data: bytes, source: str, dialect: Dialect, hints: Hints) -> Contents:
    """By the format that `hints` names, or else by the first that knows the file."""
    name = hints.format
    if is_binary(data, source) or name == "mat":
        found, contents = _binary(data, source, dialect)
        if name not in ("", found, *LAYOUTS):
            raise Malformed(source, 0, f"its format is {found}, not {name}")
        return contents
    if kind := foreign_kind(data):
        raise _refusal(source, kind)
    text, code_page = decode(data, source, dialect.encoding)
    file = TextFile(_bare(text), source, hints, is_named=name not in ("", *LAYOUTS))
    formats = [one for one in TEXT_FORMATS if one.name == name or not file.is_named]
    if name in LAYOUTS:  # JSON has cells too, and no other reader may take plain text
        formats = [one for one in formats if one.name in ("json", "yaml", "printed", "")]
        formats = [one for one in formats if name == "list" or one.open != edge_lists.open_counted]
    if (opened := _first(formats, file)) is None:
        raise Malformed(source, 0, f"it does not begin as the format {name} does")
    if not code_page:
        return opened
    advice = "if names look wrong, give --encoding (`encoding:` in a config)"
    note = f"it is not Unicode, and is read as {code_page}; {advice}"
    return replace(opened, notes=(note, *opened.notes))


def is_binary(data: bytes, source: str) -> bool:
    """Whether it is in a binary format that holds matrices."""
    return data.startswith((arrays.MAGIC, b"PK\x03\x04", _OFFICE)) or matlab.is_mat(data, source)


def is_plain(text: str, source: str) -> bool:
    """Whether `text` is in no format that has marks of its own."""
    formats = [one for one in TEXT_FORMATS if not one.looks_plain]
    return _first(formats, TextFile(_bare(text), source)) is None


def _first(formats: list[Format], file: TextFile) -> Contents | None:
    return next(filter(None, (one.open(file) for one in formats)), None)


def _bare(text: str) -> str:
    """Without a code fence around it or // comments above it, and with its lines in place."""
    start = re.match(r"(?:[ \t]*(?:(?://|```).*)?\n)*", text[:4096])
    if not start or not start[0].strip():
        return text
    return "\n" * start[0].count("\n") + text[start.end() :].rstrip().removesuffix("```")


def _binary(data: bytes, source: str, dialect: Dialect) -> tuple[str, Contents]:
    if data.startswith(arrays.MAGIC):
        return "npy", Contents([Part("", lambda: arrays.read_npy(data, source))])
    if data.startswith(_OFFICE):
        return "xls", sheets.open_xls(data, source, dialect)
    if not data.startswith(b"PK\x03\x04"):
        return "mat", matlab.open_mat(data, source)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = archive.namelist()
        kind = archive.open("mimetype").read(100) if "mimetype" in names else b""
    except Exception as error:  # zipfile passes on what its decompressors and decoders raise
        cause = f"this is no xlsx workbook or other archive, or it is damaged: {error}"
        raise InputError(f"{source}: {cause}") from None
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{source}: unpacked, it is past the limit of {MAX_BYTES:,} bytes")
    if names and all(name.endswith(".npy") for name in names):
        return "npz", arrays.open_npz(archive, source)
    if b"opendocument.spreadsheet" in kind:
        return "ods", sheets.open_ods(archive, source, dialect)
    if other := next((_ARCHIVES[name] for name in _ARCHIVES if name in names), None):
        raise _refusal(source, other)
    if "[Content_Types].xml" not in names:
        raise _refusal(source, "a zip archive")
    return "xlsx", sheets.open_xlsx(data, archive, source, dialect)


def _refusal(source: str, kind: str) -> Unsupported:
    read = ", ".join(name for name in NAMES if name not in LAYOUTS)
    return Unsupported(f"{source}: this is {kind}, which is not read. These are: CSV, {read}")

"""The one place where a user's bytes become text."""

import codecs
import io
import locale
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from qap_runner.errors import InputError

# Two matrices of the largest size, at 20 characters a number.
MAX_BYTES = 2**30

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_STRAY, _NOT_ASCII = re.compile("[\udc80-\udcff]"), re.compile("[^\x00-\x7f]")
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"BZh91AY": "compressed with bzip2",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\xd0\xcf\x11\xe0": "an old Office file",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture (PNG)",
    b"\xff\xd8\xff": "a picture (JPEG)",
    b"\x89HDF": "an HDF5 file",
    b"PAR1\x15": "a Parquet file",
    b"ARROW1\0": "an Arrow or Feather file",
    b"SQLite format 3\0": "an SQLite database",
    b"RDX3\nX": "an R workspace",
    b"X\n\0\0\0": "an R object (rds)",
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), "a Python pickle"),
}


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The content of a file or pipe; InputError if it cannot be read or is longer than `limit`."""
    try:
        with Path(path).open("rb") as file:
            size = Path(path).stat().st_size
            data = b"" if size > limit else file.read(size + 1)
            while size <= limit and len(data) <= limit and (more := file.read(len(data) + 2**16)):
                data += more
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, where a file is needed") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit:,} bytes")
    return data


def read_head(path: Path) -> bytes:
    """The beginning of a file; nothing of a pipe, which can be read only once."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(2**16)
    return b""


def foreign_kind(data: bytes) -> str | None:
    """What `data` is, if it begins as some binary format does."""
    if data[257:263] in (b"ustar\0", b"ustar "):
        return "a tar archive"
    return next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), None)


def lines_of(text: str) -> Iterator[str]:
    """A piece at a time, since StringIO takes four bytes for a character."""

    def pieces() -> Iterator[io.StringIO]:
        start = 0
        while start < len(text):
            end = text.find("\n", start + 2**20) + 1 or len(text)
            yield io.StringIO(text[start:end])
            start = end

    return chain.from_iterable(pieces())


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """The text of a file, with no byte-order mark and with "\\n" ending its lines."""
    return decode(read_bytes(path, limit), str(path))[0]


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text in `data`, and the code page if one had to be assumed.

    `encoding` names the code page of a file that is not Unicode.
    """
    if kind := foreign_kind(data):
        raise InputError(f"{source}: this is {kind}, where a text file is needed")
    assumed = None
    declared = _unicode_form(data)
    try:
        try:
            text = data.decode(declared or "utf-8")
        except UnicodeDecodeError:
            if declared:
                raise
            if encoding:
                text = data.decode(encoding)
            else:
                text, assumed = _legacy(data)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{source}: byte {error.start:,} is not valid {declared or encoding}: "
            "the file is cut short, damaged or in another encoding"
        ) from None
    except LookupError:
        raise InputError(f"{source}: unknown encoding {encoding!r}; one is 'cp1250'") from None
    # DOS programs end a file with Ctrl-Z, and joining files leaves marks in the middle.
    text = text.rstrip("\x1a\x00").replace("\ufeff", "")
    if "\x00" in text:
        raise InputError(f"{source}: this is a binary file, where a text file is needed")
    return (re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text), assumed


def _unicode_form(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as a zero in every other byte of digits and punctuation.
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 4 and others.count(0) <= len(others) / 20:
            return name
    return None


def _legacy(data: bytes) -> tuple[str, str]:
    page = locale.getencoding() if sys.platform == "win32" else "cp1252"
    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(mixed))
    if len(_NOT_ASCII.findall(mixed)) >= 2 * strays:  # UTF-8, edited in an older program
        text = _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode(page, "replace"), mixed)
        return text, f"UTF-8 with some letters in {page}"
    try:
        return data.decode(page), page
    except UnicodeDecodeError:
        return data.decode("latin-1"), "latin-1"

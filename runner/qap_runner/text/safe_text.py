"""Users' labels and names as file names and spreadsheet cells, where they must stay text."""

import hashlib
import re

_PLAIN = re.compile(r"[a-z0-9](?:[a-z0-9_.+-]{0,98}[a-z0-9_+-])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def file_name(text: str) -> str:
    """A name that is valid on any disk, and differs for different texts even if case is ignored.

    Plain lower-case names are kept. Any other gets `~` and a digest of the text.
    """
    if _PLAIN.fullmatch(text) and ".." not in text and not _WINDOWS_DEVICE.fullmatch(text):
        return text
    readable = re.sub(r"[^\w-]+", "_", text).strip("_-")[:48] or "name"
    digest = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()
    return f"{readable}~{digest[:10]}"


def spreadsheet_cell(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    runs = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if runs and not _NUMBER.fullmatch(text) else text

"""Files packed with gzip, bzip2 or xz."""

import importlib
import io
import re

from qap_runner.formats.refusals import Malformed
from qap_runner.formats.text import MAX_BYTES

# Each module is imported only when needed, since Python may be built without it.
_MODULES = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bz2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "lzma": re.compile(rb"\xfd7zXZ\x00"),
}


def unpacked(data: bytes, source: str, limit: int = MAX_BYTES) -> bytes:
    """Other data is returned as it is. Unpacking stops as soon as it passes `limit` bytes."""
    module = next((name for name, start in _MODULES.items() if start.match(data)), None)
    if module is None:
        return data
    content = io.BytesIO()
    try:
        with importlib.import_module(module).open(io.BytesIO(data)) as file:
            while content.tell() <= limit and (piece := file.read(2**20)):
                content.write(piece)
    except Exception as error:  # each decompressor has errors of its own
        raise Malformed(source, 0, f"it is compressed, and cannot be unpacked: {error}") from None
    if content.tell() > limit:
        raise Malformed(source, 0, f"unpacked, it is past the limit of {limit:,} bytes")
    return content.getvalue()


def plain_name(name: str) -> str:
    """Without .gz, .bz2 or .xz."""
    return re.sub(r"(?<=.)\.(gz|bz2|xz)$", "", name, flags=re.IGNORECASE)

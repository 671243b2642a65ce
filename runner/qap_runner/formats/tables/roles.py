"""What a table is for, and the words by which titles and headings tell."""

import re

_WORDS = {
    "flow": "flow|trip|traffic|quantit|volume|freq|closeness|relationship|materialfluss|fluss",
    "distance": r"dist(?!ri)|metre|meter|km\b|mile|feet|length|minutes|seconds|entfernung",
    "sites": r"sites\b|coord|positions?\b|points\b|xy\b",
    "linear": "linear|fixed|placement",
}
_PATTERNS = {role: re.compile(f"(?<![a-z])({words})") for role, words in _WORDS.items()}
# As the literature names the matrices. They tell only between the two of one file.
_SYMBOLS = {"a": "flow", "f": "flow", "w": "flow", "b": "distance", "d": "distance"}
_AXIS = re.compile(
    r"(?:(?:coord\w*|pos\w*|cent\w+)[ _.-]?)?([xyz])(?:[ _.(\[-].*|coord\w*|pos\w*)?"
    r"|(east|north)(?:ing)?(?:[ _(\[].*)?"
)
_AMOUNT = re.compile(r"amount|flow|trips|weight|(?<!ac)count(?!r?y)|value|quantity", re.IGNORECASE)
_OTHER = re.compile(
    r"\b(u?id|key|index|idx|code|year|season|month|date(time)?|timestamp|(unix)?ts|epoch|at|round"
    r"|type|kind|class|category|group|label|layer|colou?r|line|route|port)( ?\(.*)?$"
)
_DEGREES = re.compile(r"(lat|latitude|lon|lng|long|longitude)([ _(\[].*)?")


def role_of(title: str, symbols: bool = False) -> str | None:
    """None if `title` tells of no role, or of several."""
    words = _words(title)
    found = [role for role, pattern in _PATTERNS.items() if pattern.search(words)]
    if not found and symbols:
        return _SYMBOLS.get(words.removeprefix("# name:").strip(" #%=:"))
    return found[0] if len(found) == 1 else None


def axis_of(heading: str) -> str | None:
    """x, y or z, if `heading` names a coordinate."""
    match = _AXIS.fullmatch(heading.lower())
    return match and (match[1] or {"east": "x", "north": "y"}[match[2]])


def is_degrees(heading: str) -> bool:
    return _DEGREES.fullmatch(heading.lower()) is not None


def is_identifier(heading: str) -> bool:
    """Whether `heading` stands over the names or the numbers of locations."""
    words = r"(id|no\.?|nr\.?|#|index|key|name|label|number|site|location|node|room|slot"
    words += "|bay|bin|cell|code|desk|place|rack|seat|shelf|spot|station)"
    return re.fullmatch(rf"{words}([ _]?{words})?", heading.lower()) is not None


def is_amount(heading: str) -> bool:
    return _AMOUNT.search(heading) is not None


def is_no_amount(heading: str, role: str) -> bool:
    """Whether `heading` names something else. A time can be a distance, and is no flow."""
    words = _words(heading)
    if is_amount(words) or role_of(words) or re.search(r"\bper\b|/", words):
        return False
    return bool(_OTHER.search(words) or (role == "flow" and re.search(r"\btime\b", words)))


def _words(title: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", title).lower()

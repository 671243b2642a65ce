"""Numbers and lists as the report writes them."""

import math

from qap_runner.report.significance import ALPHA, DECIMALS

ALL_TARGETS_TEXT = (
    "The 17 targets are the reference, and gaps from 0.01% to 10% with five to a factor of ten."
)


def gap_text(value: float) -> str:
    """Two decimals, or more for a small gap: only a gap of exactly zero reads 0.00."""
    size = round(abs(value), DECIMALS)
    if size == 0:
        return "0.00"
    decimals = 2 if size >= 0.1 else max(3, -math.floor(math.log10(size)))
    return f"{value:.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def p_text(p: float) -> str:
    """Never rounded down to the level from above it."""
    if p < 0.0001:
        return "<0.0001"
    return f"{max(p, ALPHA + 0.0001) if p > ALPHA else p:.4f}"


def listed(names: list[str], word: str = "and", most: int = 12) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if names[1:] else names[0]


def p_phrase(p: float) -> str:
    text = p_text(p)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def target_text(target: int) -> str:
    return f"Within {target}%" if target else "At the reference"


def number_text(value: float) -> str:
    """Three significant digits, and all digits before the point up to a million."""
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else str(value).replace("inf", "\N{INFINITY}")
    power = math.floor(math.log10(abs(float(f"{value:.2e}"))))
    text = f"{value:.{max(2 - power, 0)}f}"
    if not -5 < power < 6:
        text = f"{value / 10.0**power:.2f}e{power}"
    return text.replace("-", "\N{MINUS SIGN}")

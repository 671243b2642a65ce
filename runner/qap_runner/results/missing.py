"""Which starts of an experiment are not stored, in words."""

from collections import defaultdict

from qap_runner.results.pairs import Pair
from qap_runner.results.summary import Results
from qap_runner.text.plain_text import counted, paragraph
from qap_runner.text.spans import spans

_MOST_PAIRS, _MOST_SPANS, _MOST_GROUPS = 20, 12, 4


def missing_starts(results: Results) -> str:
    trials = results.manifest["config"]["trials"]
    rows = zip(results.pairs, results.summary_rows, strict=True)
    lacking = [(pair, row.missing) for pair, row in rows if row.missing]
    if not lacking:
        return "No start is missing."
    total = sum(count for _, count in lacking)
    verb = "is" if total == 1 else "are"
    lines = [f"{counted(total, 'start')} {verb} missing, which `qap run` or more shards will run:"]
    for pair, _ in lacking[:_MOST_PAIRS]:
        lines.append(paragraph(f"{' on '.join(pair.names)}: {_of_pair(pair, trials)}", "  "))
    if more := lacking[_MOST_PAIRS:]:
        lines.append(f"  and {sum(count for _, count in more):,} more, which summary.csv counts")
    return "\n".join(lines)


def _of_pair(pair: Pair, trials: int) -> str:
    """Trials that lack the same starts are named together."""
    stored, every = {row[:2] for row in pair.starts}, range(pair.entry["starts"])
    groups = defaultdict(list)
    for trial in range(trials):
        if starts := tuple(start for start in every if (trial, start) not in stored):
            groups[starts].append(trial)
    texts = [
        ("" if len(starts) == len(every) else f"{_named('start', list(starts))} of ")
        + _named("trial", own)
        for starts, own in groups.items()
    ]
    return "; ".join(_cut(texts, _MOST_GROUPS))


def _named(noun: str, numbers: list[int]) -> str:
    return f"{noun}{'s' if numbers[1:] else ''} {', '.join(_cut(spans(numbers), _MOST_SPANS))}"


def _cut(texts: list[str], most: int) -> list[str]:
    return texts[:most] + (["..."] if texts[most:] else [])

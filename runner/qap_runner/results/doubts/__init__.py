"""What the runner knows that would change how a referee reads the tables."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from qap_heuristics.instance import Cost
from qap_runner.results.doubts import budgets, starts
from qap_runner.results.doubts.budgets import MARK as MARK
from qap_runner.results.doubts.budgets import OVERRUN as OVERRUN
from qap_runner.results.doubts.doubt import Doubt as Doubt
from qap_runner.results.pairs import Pair
from qap_runner.text.plain_text import counted


def doubts_of(pairs: Sequence[Pair], references: Mapping[str, Cost]) -> list[Doubt]:
    """The gravest first. `references` are the costs that gaps are taken from, by instance."""
    pairs = [pair for pair in pairs if pair.done]
    return [
        *budgets.overruns(pairs),
        *starts.observed(pairs),
        *starts.identical_trials(pairs, references),
        *starts.from_earlier_release(pairs),
        *budgets.unused(pairs),
        *budgets.unequal(pairs),
        *budgets.mixed_units(pairs),
        *_clocks(pairs),
    ]


def _clocks(pairs: Sequence[Pair]) -> Iterator[Doubt]:
    timed = (pair for pair in pairs if pair.entry["budget"]["seconds"] is not None)
    processors = sum((pair.processors for pair in timed), Counter[str]())
    if len(processors) > 1:
        counts = "; ".join(f"{count:,} on {name}" for name, count in processors.most_common())
        yield Doubt(
            "processors",
            f"Timed starts ran on different processors ({counts}), so their CPU seconds are "
            "not the same amount of work. starts.csv names the processor of each.",
        )
    if instant := sum(row.cpu_seconds == 0 for pair in pairs for row in pair.done):
        yield Doubt(
            "coarse clock",
            f"The CPU clock recorded 0 s for {counted(instant, 'start')}: it ticks too seldom "
            "for such short ones, so their times say little.",
        )

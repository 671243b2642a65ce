"""Whether the tuned parameters did better on the test instances."""

from dataclasses import dataclass
from statistics import fmean

from qap_runner.report.significance import ALPHA, holm, signed_rank_test
from qap_runner.report.wording import gap_text, p_phrase
from qap_runner.results.summary import Results

TUNED = "tuned"


@dataclass(frozen=True)
class Comparison:
    """Tuned against `rival`, over the trials that both have a gap for. They share their seeds.

    `overran` has those of the two labels with a start that took well over its budget.
    """

    rival: str
    trials: int
    tuned_gap: float | None = None
    rival_gap: float | None = None
    p: float | None = None
    favoured: str | None = None
    overran: tuple[str, ...] = ()

    @property
    def winner(self) -> str | None:
        """The one that both the test and the means favour."""
        if self.p is None or self.p > ALPHA or self.tuned_gap is None or self.rival_gap is None:
            return None
        lower = TUNED if self.tuned_gap < self.rival_gap else self.rival
        return lower if lower == self.favoured else None

    def __str__(self) -> str:
        rival = f"the {self.rival} ones"
        if self.tuned_gap is None or self.rival_gap is None:
            return f"The tuned parameters cannot be compared with {rival}: no trial has both gaps."
        relation = {TUNED: "better", self.rival: "worse", None: "no better"}[self.winner]
        if self.winner is None and self.tuned_gap < self.rival_gap:
            relation = "no better, as far as this test can tell,"
        test = "all tied" if self.p is None else f"Wilcoxon {p_phrase(self.p)}"
        unfair = f" But {' and '.join(self.overran)} overran the budget." if self.overran else ""
        return (
            f"The tuned parameters are {relation} than {rival}: a mean gap of "
            f"{gap_text(self.tuned_gap)}% against {gap_text(self.rival_gap)}% "
            f"({self.trials} paired trials, {test}).{unfair}"
        )


def comparisons(results: Results, rivals: list[str]) -> list[Comparison]:
    """One for each rival, with Holm's correction over them."""
    gaps: dict[str, dict[tuple[str, int], float]] = {label: {} for label in [TUNED, *rivals]}
    for row in results.trial_rows:
        if row.gap is not None:
            gaps[row.heuristic][row.instance, row.trial] = row.gap
    shared = {rival: [key for key in gaps[TUNED] if key in gaps[rival]] for rival in rivals}
    pairs = [
        signed_rank_test(TUNED, rival, [gaps[TUNED][key] - gaps[rival][key] for key in keys])
        for rival, keys in shared.items()
    ]
    adjusted = holm([1.0 if pair.p is None else pair.p for pair in pairs])
    found = []
    for (rival, keys), pair, p in zip(shared.items(), pairs, adjusted, strict=True):
        means = [
            fmean(gaps[label][key] for key in keys) if keys else None for label in (TUNED, rival)
        ]
        overran = tuple(label for label in (TUNED, rival) if results.marked(label) != label)
        p_value = None if pair.p is None else p
        found.append(
            Comparison(rival, len(keys), means[0], means[1], p_value, pair.better, overran)
        )
    return found

"""What a tuning has found, as `qap_runner.tune` returns it."""

from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qap_runner.results.summary import Results
from qap_runner.text.plain_text import paragraph

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Tuned:
    """The winner of a tuning, and how it did on the test instances.

    params: all its parameters, ready to be a heuristic's `params`.
    conclusions: sentences that say whether it beat the default and the initial parameters, and what
        is doubtful about the search.
    results: the test's, under the labels `tuned`, `default` and `initial`.
    config: the file tuned.yaml, which runs the winner.
    """

    params: dict[str, Any]
    conclusions: list[str]
    results: Results
    config: Path
    _rows: list[list[Any]] = field(repr=False)

    @cached_property
    def candidates(self) -> "pd.DataFrame":
        """As in candidates.csv."""
        import pandas as pd

        header, *rows = self._rows
        blanked = [[None if value == "" else value for value in row] for row in rows]
        return pd.DataFrame(blanked, columns=header)

    def __str__(self) -> str:
        return "\n\n".join([*map(paragraph, self._sentences), str(self.results)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(text)}</p>" for text in self._sentences)
        return sentences + self.results._repr_html_()

    @property
    def _sentences(self) -> list[str]:
        return [f"Tuned parameters: {self.params}", *self.conclusions]

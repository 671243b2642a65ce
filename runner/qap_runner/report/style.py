"""How a heuristic looks, in every table and figure."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from qap_runner.results.doubts import MARK

# Petroff's ten colours for colour-vision deficiency (matplotlib's "petroff10"), strongest first.
COLOURS = (
    *("#3f90da", "#bd1f01", "#ffa90e", "#832db6", "#717581"),
    *("#a96b59", "#e76300", "#b9ac70", "#92dadd", "#94a4a2"),
)
# Dashes tell lines apart in grey print. Their number is prime to that of the colours, so the
# first seventy heuristics all differ in one or the other.
DASHES = ((), (4, 1.5), (), (4, 1.2, 1, 1.2), (1.2, 1.2), (), (7, 1.5))
MARKERS = "osD^vPX<>"
_PROMINENT = (
    *("auto", "memetic", "robust_tabu", "iterated_local_search", "tabu_search"),
    *("simulated_annealing", "genetic"),
)


@dataclass(frozen=True)
class Style:
    """`dashes` holds the lengths of ink and space in line widths; empty for a solid line.

    `mark` follows the label, wherever it stands, of a heuristic that overran its budget.
    """

    colour: str
    dashes: tuple[float, ...]
    marker: str
    mark: str


def styles(names: Mapping[str, str], overrunning: Collection[str] = ()) -> dict[str, Style]:
    """`names` has each label's heuristic. No result has a say, so looks stay as results come in.

    The strongest colours go to what a reader looks for: users' own heuristics, and then ours.
    """

    def prominence(label: str) -> int:
        name = names[label]
        own = ":" in name or name == "command"
        return -1 if own else _PROMINENT.index(name) if name in _PROMINENT else len(_PROMINENT)

    return {
        label: Style(
            COLOURS[k % len(COLOURS)],
            DASHES[k % len(DASHES)],
            MARKERS[k % len(MARKERS)],
            f" {MARK}" * (label in overrunning),
        )
        for k, label in enumerate(sorted(names, key=prominence))
    }

"""Resolve an experiment against what its folder holds: pooled seeds, and the costs to stop at."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from qap_runner.errors import InputError, near_match
from qap_runner.experiment import Cell, Experiment
from qap_runner.planning.identity import cells_of
from qap_runner.planning.plan import Places
from qap_runner.planning.targets import Figures, figures_of, first_release_figures
from qap_runner.store import Store


@dataclass(frozen=True, eq=False)
class ResolvedExperiment:
    """Every start has its identity. A shard also has its `part`, and its `split` by name."""

    experiment: Experiment
    figures: Figures
    cells: list[Cell]
    part: Places | None = None
    split: dict[str, str] = field(default_factory=dict)

    def settings_of(self, labels: Sequence[str]) -> set[int]:
        """The settings of the heuristics that --redo names."""
        known = [entry.label for entry in self.experiment.entries]
        for label in labels:
            if label not in known:
                hint = near_match(label, known) or f" The labels are {', '.join(known)}."
                raise InputError(f"--redo: no heuristic has the label {label!r}.{hint}")
        return {cell.setting for cell in self.cells if cell.entry.label in labels}


def resolve(
    experiment: Experiment, stores: Sequence[Store], figures: Figures | None = None
) -> ResolvedExperiment:
    """The stores' figures go before `figures`, which are the catalogue's by default.

    A config whose seed a merge has pooled with others stands for all of them.
    """
    default = figures_of(experiment.problems) if figures is None else figures
    figures = default | kept_figures(stores)
    for store in stores:
        if experiment.seed in (pool := dict(store.get("pool") or ())):
            pool[experiment.seed] = experiment.trials
            experiment = replace(experiment, pooled=tuple(sorted(pool.items())))
            break
    return ResolvedExperiment(experiment, figures, cells_of(experiment, figures))


def kept_figures(stores: Sequence[Store]) -> Figures:
    """The figures that these stores' starts stop by. The first store's go before the others'."""
    figures: Figures = {}
    for store in stores[::-1]:
        own, current = store.get("figures"), store.get("experiment")
        if own is None and current is not None:
            checksums = {setting["instance"] for setting in store.settings().values()}
            own = first_release_figures(current["manifest"], checksums)
        figures |= own or {}
    return figures


def done_in(stores: Iterable[Store], cells: Sequence[Cell]) -> Places:
    """The starts of these cells that any of the stores has finished."""
    done: Places = defaultdict(set)
    for store in stores:
        for setting, places in store.done({cell.setting for cell in cells}).items():
            done[setting] |= places
    return done

"""An instance with all that a search must not see: its name, its reference, its labels."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qap_heuristics.instance import MAX_SIZE, Cost, Instance, Matrix
from qap_heuristics.pipeline.constraints import barred
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.names import Names, in_words
from qap_heuristics.pipeline.plain import beyond_plain, nearest_plain
from qap_heuristics.pipeline.reduction import whole_instance
from qap_runner.errors import InputError
from qap_runner.instances.summary import summary

NO_INSTANCE = Instance([[0]], [[0]])


@dataclass(frozen=True, eq=False)
class Problem:
    """An instance as tables show it.

    is_record: `best_known` is QAPLIB's published record, and not just a cost to measure from.
    is_listed: `best_known` is a published cost that searches are known to go below.
    source: the file that it came from, or "" for the catalogue's.
    facilities, locations: the names in the user's files, if they have any.
    spare_locations: the flow matrix ends with this many facilities that do not exist.
    notes: how its files were read, where that took a convention.
    maximize: the instance holds the negated flow and linear term, so that every cost here,
        `best_known` and `lower_bound` too, is minus the value.
    forbidden: the pairs of facility and location for which the instance holds a penalty.
    coordinates: a row of x, y, ... for each location.
    mirrored: each pair's flow was given once, and counts in both directions.
    stated: the model that `instance` was reduced from, if the problem was given as one.
    floors, lifts, zones: each location's floor, the lifts' coordinates, and sets of locations.
    unfit: why no plain QAP holds the model, if none does. `instance` then means nothing.
    """

    name: str
    instance: Instance
    best_known: Cost | None = None
    proven_optimal: bool = False
    lower_bound: Cost | None = None
    is_record: bool = False
    source: str = ""
    facilities: tuple[str, ...] | None = None
    locations: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    spare_locations: int = 0
    is_listed: bool = False
    maximize: bool = False
    forbidden: NDArray[np.bool_] | None = None
    coordinates: Matrix | None = None
    mirrored: bool = False
    stated: Model | None = None
    floors: Matrix | None = None
    lifts: Matrix | None = None
    zones: Mapping[str, Sequence[int]] = field(default_factory=dict)
    unfit: str = ""

    @cached_property
    def model(self) -> Model:
        """The problem in its owner's terms: without padding, signs and penalties."""
        if self.stated is not None:
            return self.stated
        (flow, distance), n, linear = self.instance.forms, self.instance.n, self.instance.linear
        m, sign = n - self.spare_locations, -1 if self.maximize else 1
        flow = -flow if self.maximize else flow
        forbidden = None if self.forbidden is None else self.forbidden[:m]
        if linear is not None:
            linear = sign * np.where(False if forbidden is None else forbidden, 0, linear[:m])
        sides = Names("facility", m, self.facilities), Names("location", n, self.locations)
        return Model(
            flow[:m, :m] if m < n else flow, distance, *sides, self.maximize, linear, forbidden
        )

    def restated(self, model: Model, source: str) -> "Problem":
        """With another model, and the instance that it reduces to. Errors blame `source`."""
        instance, unfit, plain = NO_INSTANCE, "", model
        if features := beyond_plain(model):
            unfit = (
                f"an experiment compares heuristics for the plain QAP, which cannot hold "
                f"{in_words(features)}. `qap solve` takes such a problem"
            )
        else:
            try:
                instance = whole_instance(plain := nearest_plain(model)[0])
            except ValueError as error:
                if model.capacities is None:
                    raise InputError(f"{source}: {error}") from None
                unfit = str(error)  # The general search needs no seats.
        is_tabled = not unfit and instance.n <= MAX_SIZE
        return replace(
            self,
            instance=instance,
            stated=model,
            facilities=model.facilities.labels,  # type: ignore[arg-type]
            locations=model.locations.labels,  # type: ignore[arg-type]
            spare_locations=max(plain.shape[1] - plain.shape[0], 0),
            maximize=model.maximize,
            forbidden=barred(plain) if is_tabled else None,
            unfit=unfit,
        )

    @property
    def understood(self) -> str:
        """A line by which users can tell whether their files were read as they meant them."""
        return summary(self.model)

    @property
    def facility_names(self) -> tuple[str, ...]:
        """Those of the files, or else numbers from 0."""
        return self.facilities or tuple(map(str, range(self.model.shape[0])))

    @property
    def location_names(self) -> tuple[str, ...]:
        return self.locations or tuple(map(str, range(self.model.shape[1])))

    @property
    def reference_kind(self) -> str | None:
        """optimum, best_known, or listed for a cost of the catalogue that is no record."""
        if self.best_known is None:
            return None
        return "optimum" if self.proven_optimal else "listed" if self.is_listed else "best_known"


def distinct(problems: Iterable[Problem]) -> list[Problem]:
    """Each problem once, under a name that no other has.

    Files that share a name get their folder in front, or else part of their checksum behind.
    """
    once: dict[tuple[str, str, Cost | None], Problem] = {}
    for problem in problems:
        once.setdefault((problem.name, problem.instance.checksum, problem.best_known), problem)
    named = list(once.values())
    for rename in (_with_folder, _with_checksum, _with_reference):
        counts = Counter(problem.name for problem in named)
        named = [replace(p, name=rename(p)) if counts[p.name] > 1 else p for p in named]
    return named


def _with_folder(problem: Problem) -> str:
    folder = Path(problem.source).resolve().parent.name if problem.source else ""
    return f"{folder}/{problem.name}" if folder else problem.name


def _with_checksum(problem: Problem) -> str:
    return f"{problem.name}-{problem.instance.checksum[:8]}"


def _with_reference(problem: Problem) -> str:
    return f"{problem.name}-{problem.best_known}"

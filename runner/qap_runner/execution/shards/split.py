"""Deal the starts of an experiment out to shards, so that each works out the same deal alone."""

import base64
import hashlib
import heapq
import json
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress, cycle
from typing import NamedTuple

from qap_runner.experiment import Cell
from qap_runner.planning.plan import Places, widest_cells


class _Unit(NamedTuple):
    """Starts that stay together: one independent start, or a trial of racing or islands."""

    cell: Cell
    trial: int
    starts: range


def split_name(cells: Sequence[Cell], count: int) -> str:
    """The same for all shards that split the same starts into `count` parts."""
    shape = sorted((cell.setting, cell.trials, cell.entry.starts) for cell in widest_cells(cells))
    return f"split-{count}-{hashlib.sha256(json.dumps(shape).encode()).hexdigest()[:16]}"


def split_after(cells: Sequence[Cell], done: Places) -> str:
    """Which starts were left when the experiment was split, as short text."""
    left = bytes(
        any((trial, start) not in done[cell.setting] for start in starts)
        for cell, trial, starts in _units(cells)
    )
    return base64.b64encode(zlib.compress(left)).decode()


def parts(cells: Sequence[Cell], count: int, split: str, wanted: Iterable[int]) -> list[Places]:
    """The starts of the `wanted` shards.

    Those that were done at the split are dealt out too, apart from the others. So the shards alone
    cover the experiment, even where a start that was done is lost or discarded later.
    """
    left = zlib.decompress(base64.b64decode(split))
    kinds = left, (not flag for flag in left)
    dealt = (_deal(list(compress(_units(cells), kind)), count) for kind in kinds)
    found: dict[int, Places] = {index: defaultdict(set) for index in wanted}
    for index, (cell, trial, starts) in chain(*dealt):
        if index in found:
            found[index][cell.setting].update((trial, start) for start in starts)
    return list(found.values())


def _units(cells: Sequence[Cell]) -> Iterator[_Unit]:
    """In an order that owes nothing to the config's."""
    for cell in sorted(widest_cells(cells), key=lambda cell: cell.setting):
        starts = range(cell.entry.starts)
        alone = cell.entry.strategy == "independent"
        groups = [range(start, start + 1) for start in starts] if alone else [starts]
        yield from (_Unit(cell, trial, group) for trial in range(cell.trials) for group in groups)


def _deal(units: list[_Unit], count: int) -> Iterator[tuple[int, _Unit]]:
    """Longest first, each to the shard with the least so far: loads differ by one unit at most.

    The time of an iteration is unknown, so starts without a time limit go round in turn, and each
    shard gets an equal share of every heuristic on every instance.
    """
    efforts = {cell: cell.effort for cell in {unit.cell for unit in units}}
    units.sort(key=lambda unit: -efforts[unit.cell] * len(unit.starts))
    loads = [(0.0, index) for index in range(count)]
    for unit in units:
        if seconds := unit.cell.budget.seconds:
            load, index = loads[0]
            heapq.heapreplace(loads, (load + seconds * len(unit.starts), index))
            yield index, unit
    untimed = (unit for unit in units if not unit.cell.budget.seconds)
    yield from zip(cycle([index for _, index in sorted(loads)]), untimed)

"""The deal: every start to exactly one shard, in equal parts, whatever is done already."""

import random
from collections import Counter, defaultdict
from itertools import chain, product
from types import SimpleNamespace

import pytest

from qap_heuristics import Budget
from qap_runner.errors import InputError
from qap_runner.execution.shards.folders import Shard
from qap_runner.execution.shards.split import parts, split_after
from qap_runner.experiment import Cell, Entry


def random_cells(rng, timed):
    trials = rng.randint(1, 9)
    for setting in range(rng.randint(1, 8)):
        strategy = rng.choice(["independent", "racing", "islands"])
        entry = Entry("x", None, starts=rng.randint(1, 5), strategy=strategy)
        budget = Budget(rng.choice([0.1, 1, 7, 60])) if timed else Budget(iterations=setting + 1)
        problem = SimpleNamespace(instance=SimpleNamespace(n=rng.randint(2, 99)))
        yield Cell(entry, problem, budget, setting, {}, 0, trials)


def starts_of(cell, trials):
    return set(product(trials, range(cell.entry.starts)))


@pytest.mark.parametrize("seed", range(60))
def test_parts_cover_the_experiment_once_and_share_what_is_left_equally(seed):
    rng = random.Random(seed)
    cells, count = list(random_cells(rng, timed=True)), rng.randint(1, 12)
    done = {c.setting: starts_of(c, rng.sample(range(c.trials), seed % c.trials)) for c in cells}
    split = split_after(cells, done)
    dealt = [parts(rng.sample(cells, len(cells)), count, split, [k])[0] for k in range(count)]
    for cell in cells:
        own = [part[cell.setting] for part in dealt]
        assert sorted(chain(*own)) == sorted(starts_of(cell, range(cell.trials)))
        if cell.entry.strategy != "independent":
            assert all(one == starts_of(cell, {trial for trial, _ in one}) for one in own)
    loads = [
        sum(c.budget.seconds * len(part[c.setting] - done[c.setting]) for c in cells)
        for part in dealt
    ]
    assert max(loads) - min(loads) <= max(c.budget.seconds * c.entry.starts for c in cells) + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_without_time_limits_each_shard_gets_its_share_of_every_cell(seed):
    cells = list(random_cells(random.Random(seed), timed=False))
    dealt = parts(cells, 4, split_after(cells, defaultdict(set)), range(4))
    for cell in cells:
        sizes = Counter(len(part[cell.setting]) for part in dealt)
        unit = 1 if cell.entry.strategy == "independent" else cell.entry.starts
        assert sum(sizes.elements()) == cell.trials * cell.entry.starts
        assert max(sizes) - min(sizes) <= unit


@pytest.mark.parametrize("text", ["4/4", "1", "0/0", "-1/2", "a/b", "/3", "0/999999", "1/2/3"])
def test_a_bad_shard_is_refused(text):
    with pytest.raises(InputError, match="--shard"):
        Shard.from_text(text)

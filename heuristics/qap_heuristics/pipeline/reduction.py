"""From a model to the instance that a search minimises: padded, negated, penalised and pinned."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import MAX_SIZE, Form
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.matrices.forbidden import allowed_near, with_penalty
from qap_heuristics.matrices.pinning import pin
from qap_heuristics.pipeline.constraints import barred, padded
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.sparse_costs import off_bans, with_sparse_costs
from qap_heuristics.solution import Solution

# Below this, a table of penalties is cheap, and pins become a linear term that would drop types.
_SMALLEST_TYPED = 1001


def whole_instance(model: Model, holds_types: bool = False) -> Instance:
    """All of a plain model but its pins. Experiments store this, so its numbers must not change.

    Types are forbidden pairs, unless the instance `holds_types` or is too large for that.
    """
    n = model.size
    linear = None if model.linear is None or n > MAX_SIZE else padded(model.linear, n)
    instance = Instance(_padded(model.flow, n), _padded(model.distance, n), linear)
    if model.maximize:
        instance = _negated(instance)
    is_typed = model.types is not None and (holds_types or n > MAX_SIZE)
    if n > MAX_SIZE:
        instance = with_sparse_costs(instance, model)
    elif (banned := barred(replace(model, types=None) if is_typed else model)) is not None:
        linear = np.zeros((n, n), int) if instance.linear is None else instance.linear
        instance = with_penalty(*instance.forms, linear, padded(banned, n))
    return instance.with_types(model.padded_types) if is_typed else instance


def _typed_matching(model: Model, keeps_pins: Callable[[Instance], bool]) -> Instance | None:
    """The instance with its `types`, if they spare a table and graph matching will search it."""
    if model.types is None or model.size < _SMALLEST_TYPED:
        return None
    from qap_heuristics.matching.graphs import pair_of

    whole = whole_instance(model, holds_types=True)
    if pair_of(whole) and (whole.n > MAX_SIZE or (whole.linear_form is None and keeps_pins(whole))):
        return whole
    if whole.n > MAX_SIZE:
        raise ValueError(
            f"past n = {MAX_SIZE:,}, types are for matching two sparse graphs: use zones and rules"
        )
    return None


class Reduction:
    """`instance` is what is left to search of a plain model, or None if every facility is pinned.

    keeps_pins: whether the search would take a large instance whole, and read its `pins`.
    """

    def __init__(self, model: Model, keeps_pins: Callable[[Instance], bool]) -> None:
        self.model, self.whole = model, _typed_matching(model, keeps_pins) or whole_instance(model)
        self.part = pin(self.whole, model.pins, keeps_pins)
        self.instance = self.part.instance
        has_table = self.whole.n <= MAX_SIZE and self.whole.types is None
        self.barred = barred(model) if has_table else None

    def repaired(self, found: Solution) -> Solution:
        """Without a table of bans there is no allowed layout to fall back on, so mend this one."""
        if self.instance is None or self.barred is not None or self.model.forbidden is None:
            return found
        p = self.part.restrict(off_bans(self.model, self.part.expand(found.permutation)))
        if np.array_equal(p, found.permutation):
            return found
        return replace(found, permutation=p, cost=self.instance.cost(p), trace=())

    def nearest(self, layout: Layout | None) -> Permutation:
        """A permutation of `instance` without forbidden pairs, which moves few of `layout`."""
        model, part, n = self.model, self.part, self.whole.n
        p = np.arange(n) if layout is None else model.permutation(layout)
        if self.barred is not None:
            pinned = part.fixed[:, None]
            p = allowed_near(self.barred | ((pinned >= 0) & (pinned != np.arange(n))), p)
        return part.restrict(p)


def _padded(form: Form, n: int) -> Form:
    """With facilities that have no flows, or locations at no distance."""
    if (size := forms.size(form)) == n:
        return form
    if n <= MAX_SIZE and not forms.is_sparse(form):
        return padded(forms.rows(form, slice(size)), n)
    if size > MAX_SIZE and not forms.is_sparse(form):
        raise ValueError(f"computed distances cannot be padded from {size:,} to {n:,} locations")
    from scipy.sparse import csr_array

    given = form if forms.is_sparse(form) else forms.rows(form, slice(size))
    larger = csr_array(given.astype(float) if given.dtype == np.float16 else given, copy=True)
    larger.resize(n, n)
    return larger


def _negated(instance: Instance) -> Instance:
    flow, distance = instance.forms
    linear = None if instance.linear_form is None else -instance.linear_form
    if isinstance(flow, np.ndarray) or forms.is_sparse(flow):
        return Instance(-flow, distance, linear)
    if instance.n > MAX_SIZE:
        return Instance(flow, -distance, linear)
    return Instance(-instance.flow, distance, linear)

"""Fixed costs, bans and zones of a model too large for a table of facilities by locations."""

from collections import defaultdict

import numpy as np

from qap_heuristics import forms
from qap_heuristics.forms import Form
from qap_heuristics.forms.linear import LinearCosts
from qap_heuristics.instance import Instance, Permutation
from qap_heuristics.matrices.forbidden import penalty_for
from qap_heuristics.pipeline.model import Model
from qap_heuristics.pipeline.rules import PlaceRule

_MOST_ENTRIES = 2**26


def with_sparse_costs(instance: Instance, model: Model) -> Instance:
    """Facilities under the same rules are of one type, and pay the penalty by type of location."""
    if model.linear is None and model.forbidden is None and not model.place_rules:
        return instance
    n = instance.n
    costs, bans = model.sign * _square(model.linear, n), _square(model.forbidden, n)
    listed, other = sorted(instance.forms, key=forms.is_sparse, reverse=True)
    spread = np.abs(listed.data).sum(dtype=np.float64) * forms.largest(other)
    penalty: float = penalty_for(spread + n * forms.largest(costs))
    if 8 * n * penalty < 2**63 and penalty >= 1:
        penalty = int(penalty)

    rules: dict[int, set[PlaceRule]] = defaultdict(set)
    for rule in model.place_rules:
        rules[rule.a].add(PlaceRule(rule.kind, 0, rule.places, ""))
    types: dict[frozenset[PlaceRule], int] = {frozenset(): 0}
    row_type = np.zeros(n, np.int64)
    for facility, own in rules.items():
        row_type[facility] = types.setdefault(frozenset(own), len(types))
    if len(types) * n > _MOST_ENTRIES:
        raise ValueError(
            f"with {n:,} locations, facilities can have {_MOST_ENTRIES // n:,} different sets of "
            f"rules, and these have {len(types) - 1:,}: pin single facilities instead"
        )
    banned = np.zeros((len(types), n), bool)
    for row, some in zip(banned, types, strict=True):
        for rule in some:
            row |= ~rule.permits(n)
    columns, column_type = np.unique(banned, axis=1, return_inverse=True)
    linear = LinearCosts(penalty * columns, row_type, column_type.ravel(), costs + penalty * bans)
    return Instance(*instance.forms, linear)


def off_bans(model: Model, permutation: Permutation) -> Permutation:
    """Swap each facility that a short search left on a forbidden pair with one that may go there.

    Facilities with a pin or a rule of their own stay, as do those of another type.
    """
    p, n = permutation.copy(), len(permutation)
    bans, everyone = _square(model.forbidden, n), np.arange(n)
    is_free = ~np.isin(everyone, [*model.pins, *(rule.a for rule in model.place_rules)])
    for i in np.flatnonzero(is_free & (bans[everyone, p] != 0)):
        if bans[i, p[i]]:
            is_banned = bans[[i]].toarray()[0, p] | bans[:, [p[i]]].toarray()[:, 0]
            fits = is_free & (is_banned == 0)
            if model.types is not None:
                fits &= model.padded_types[0] == model.padded_types[0][i]
            if (partners := np.flatnonzero(fits)).size:
                j = partners[np.abs(p[partners] - p[i]).argmin()]
                p[[i, j]] = p[[j, i]]
    return p


def _square(table: Form, n: int) -> Form:
    from scipy.sparse import csr_array

    if table is None:
        return csr_array((n, n), dtype=np.int64)
    square = csr_array(table).astype(np.float64 if forms.is_float(table) else np.int64)
    square.resize(n, n)
    return square

"""A layout in compiled form: what a move would cost, what it would break, and making it.

A move takes facility `i` from location `x` to `y`. In a swap, facility `j` goes from `y` to `x`
too; otherwise `j` is -1. The constraints are numbered: capacities, then pair rules, then counts.
Each has an `excess`, which is 0 while it is kept, and a `weight` that prices the excess.
"""

import numpy as np

from qap_heuristics.constrained.problem import ConstrainedProblem, Locations
from qap_heuristics.kernels.block import Block, constant, shifted
from qap_heuristics.kernels.jit import Pointer, helper


def new_layout(problem: ConstrainedProblem, locations: Locations) -> Block:
    """`table[i, x]` is what `i` would cost at `x` with all others in place, once `tabulate`d."""
    (m, k), rules, counts = problem.shape, problem.pair_rules, problem.counts
    flows, distances = problem.pair_terms
    # Rules of one kind and distance often share their table, and then it is held once.
    tables = {id(rule.allowed): rule.allowed for rule in rules}
    place = {key: position for position, key in enumerate(tables)}
    ends = np.array([rule[:2] for rule in rules], np.int64).ravel()
    order = np.argsort(ends, kind="stable")
    constraints = k + len(rules) + len(counts)
    # In units of a usual size, an overload weighs about as much as a broken rule.
    unit = problem.sizes.mean() or 1.0
    return Block(
        m=m,
        k=k,
        terms=len(flows),
        rules=len(rules),
        counts=len(counts),
        flows=constant(flows),
        distances=constant(distances),
        own_costs=constant(problem.own_costs),
        allowed=constant(problem.allowed, np.uint8),
        sizes=constant(problem.sizes),
        limits=constant(problem.limits),
        per_size=float(1 / unit),
        ends=constant(ends),
        table_of=constant(np.array([place[id(rule.allowed)] for rule in rules], np.int64)),
        forbids=constant(np.logical_not([*tables.values()]), np.uint8),
        rules_of=constant(order // 2),
        first_rule=constant(np.searchsorted(ends[order], np.arange(m + 1))),
        marks=constant(np.array([count.marks for count in counts], np.int64)),
        bounds=constant(np.array([count[1:] for count in counts], np.int64)),
        locations=locations.astype(np.int64),
        table=np.zeros(m * k),
        difference=np.zeros(k),
        loads=np.zeros(k),
        tallies=np.zeros(len(counts), np.int64),
        excess=np.zeros(constraints),
        weight=np.ones(constraints),
        cost=0.0,
        penalty=0.0,
        broken=0,
    )


@helper
def tabulate(s: Block) -> None:
    """Work out from `locations` all that moves keep up to date, free of their rounding."""
    m, k, at = s.m, s.k, s.locations
    for x in range(k):
        s.loads[x] = 0.0
    for entry in range(m * k):
        s.table[entry] = s.own_costs[entry]
    for i in range(m):
        s.loads[at[i]] += s.sizes[i]
        for t in range(s.terms):
            _add_to_table(s, t, i, shifted(s.distances, (t * k + at[i]) * k))
    s.cost = 0.0
    for i in range(m):
        s.cost += (s.table[i * k + at[i]] + s.own_costs[i * k + at[i]]) / 2
    for x in range(k):
        _set_excess(s, x, _overload(s, x, 0.0))
    for r in range(s.rules):
        _set_excess(s, k + r, _rule_excess(s, r, -1, -1, 0, 0))
    for c in range(s.counts):
        s.tallies[c] = 0
        for i in range(m):
            s.tallies[c] += s.marks[(c * m + i) * k + at[i]]
        _set_excess(s, k + s.rules + c, _count_excess(s, c, 0))


@helper
def cost_change(s: Block, i: int, j: int, x: int, y: int) -> float:
    m, k, table = s.m, s.k, s.table
    change = table[i * k + y] - table[i * k + x]
    if j >= 0:
        change += table[j * k + x] - table[j * k + y]
        # The table has each of the two move next to the other, who stays.
        for t in range(s.terms):
            d = shifted(s.distances, t * k * k)
            apart = d[x * k + y] + d[y * k + x] - d[x * k + x] - d[y * k + y]
            change += s.flows[(t * m + i) * m + j] * apart
    return change


@helper
def penalty_change(s: Block, i: int, j: int, x: int, y: int) -> float:
    m, k, weight, excess = s.m, s.k, s.weight, s.excess
    size = s.sizes[i] - (s.sizes[j] if j >= 0 else 0.0)
    change = weight[x] * (_overload(s, x, -size) - excess[x])
    change += weight[y] * (_overload(s, y, size) - excess[y])
    for place in range(s.first_rule[i], s.first_rule[i + 1]):
        r = s.rules_of[place]
        change += weight[k + r] * (_rule_excess(s, r, i, j, x, y) - excess[k + r])
    if j >= 0:
        for place in range(s.first_rule[j], s.first_rule[j + 1]):
            r = s.rules_of[place]
            if s.ends[2 * r] != i and s.ends[2 * r + 1] != i:
                change += weight[k + r] * (_rule_excess(s, r, i, j, x, y) - excess[k + r])
    for c in range(s.counts):
        marks, which = shifted(s.marks, c * m * k), k + s.rules + c
        more = marks[i * k + y] - marks[i * k + x]
        if j >= 0:
            more += marks[j * k + x] - marks[j * k + y]
        change += weight[which] * (_count_excess(s, c, more) - excess[which])
    return change


@helper
def move(s: Block, i: int, y: int) -> int:
    """Put `i` at `y`, and return the work that this took."""
    m, k, x, rows = s.m, s.k, s.locations[i], 0
    s.cost += s.table[i * k + y] - s.table[i * k + x]
    s.locations[i] = y
    for t in range(s.terms):
        old, new = shifted(s.distances, (t * k + x) * k), shifted(s.distances, (t * k + y) * k)
        for z in range(k):
            s.difference[z] = new[z] - old[z]
        rows += _add_to_table(s, t, i, s.difference)
    s.loads[x] -= s.sizes[i]
    s.loads[y] += s.sizes[i]
    _set_excess(s, x, _overload(s, x, 0.0))
    _set_excess(s, y, _overload(s, y, 0.0))
    for place in range(s.first_rule[i], s.first_rule[i + 1]):
        r = s.rules_of[place]
        _set_excess(s, k + r, _rule_excess(s, r, -1, -1, 0, 0))
    for c in range(s.counts):
        s.tallies[c] += s.marks[(c * m + i) * k + y] - s.marks[(c * m + i) * k + x]
        _set_excess(s, k + s.rules + c, _count_excess(s, c, 0))
    return 20 + s.terms * m // 2 + rows * (3 + k // 8)


@helper
def _add_to_table(s: Block, t: int, i: int, distances: Pointer) -> int:
    m, k, rows = s.m, s.k, 0
    flows = shifted(s.flows, (t * m + i) * m)
    for j in range(m):
        flow = flows[j]
        if flow != 0:
            row = shifted(s.table, j * k)
            for z in range(k):
                row[z] += flow * distances[z]
            rows += 1
    return rows


@helper
def _set_excess(s: Block, which: int, excess: float) -> None:
    s.penalty += s.weight[which] * (excess - s.excess[which])
    s.broken += (excess > 0) - (s.excess[which] > 0)
    s.excess[which] = excess


@helper
def _overload(s: Block, x: int, more: float) -> float:
    return max((s.loads[x] + more - s.limits[x]) * s.per_size, 0.0)


@helper
def _rule_excess(s: Block, r: int, i: int, j: int, x: int, y: int) -> float:
    a, b = s.ends[2 * r], s.ends[2 * r + 1]
    first = y if a == i else x if a == j else s.locations[a]
    second = y if b == i else x if b == j else s.locations[b]
    return float(s.forbids[(s.table_of[r] * s.k + first) * s.k + second])


@helper
def _count_excess(s: Block, c: int, more: int) -> float:
    tally = s.tallies[c] + more
    return float(max(s.bounds[2 * c] - tally, tally - s.bounds[2 * c + 1], 0))

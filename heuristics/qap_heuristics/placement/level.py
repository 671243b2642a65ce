"""A graph to place in a space: the instance itself, or one of its coarse graphs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qap_heuristics.instance import MAX_SIZE, Matrix, Permutation
from qap_heuristics.kernels.block import Block
from qap_heuristics.placement.graph import Graph, inverse
from qap_heuristics.placement.linear import CellCosts, Linear, LinearTerm
from qap_heuristics.placement.spaces import ShapedSpace, Space

_PROPOSAL_WORK = 13.4
_CELLS, _CELL = 128, 12
"""The most cells, and the fewest locations in one."""
_ROUNDING = 1e-13


class Original(NamedTuple):
    """What only the finest level has.

    exchanged: the graph is the matrix of distances.
    own_flow, own_distance: the diagonals.
    offset: what the space's constant costs in every placement.
    """

    names: Matrix
    exchanged: bool
    own_flow: Matrix
    own_distance: Matrix
    offset: Any
    term: LinearTerm | None


@dataclass(frozen=True, eq=False)
class Level:
    """`pins` has the location that each vertex must keep, or -1.

    `inherited` is what a coarse level knows of the linear term.
    """

    graph: Graph
    space: Space
    pins: Matrix
    linear: Linear | None
    original: Original | None = None
    inherited: CellCosts | None = None

    @property
    def n(self) -> int:
        return self.graph.n

    @property
    def term(self) -> LinearTerm | None:
        return self.original.term if self.original else None

    @cached_property
    def has_own_costs(self) -> bool:
        original = self.original
        diagonals = original is not None and original.own_flow.any() and original.own_distance.any()
        return self.linear is not None or bool(diagonals)

    @cached_property
    def matters(self) -> Matrix:
        """Whether a vertex's location can change the cost, as that of a spare one cannot."""
        matters: Matrix = self.graph.degrees > 0
        if self.inherited is not None:
            matters |= self.inherited.table.any(axis=1)
        if (original := self.original) is not None:
            matters |= (original.own_flow != 0) & original.own_distance.any()
            matters |= original.term.rows.varies[original.names] if original.term else False
        return matters

    @cached_property
    def cell_costs(self) -> CellCosts | None:
        """The linear term for coarser levels; None if it is alike in all cells."""
        if self.original is None or (term := self.term) is None:
            return self.inherited
        assert isinstance(self.space, ShapedSpace)
        cell = self.space.cells(min(_CELLS, self.n // _CELL + 1, 2**22 // self.n))
        # Lest forbidden cells drown all else, none costs more than a long way would.
        most = term.step_cost * self.n ** (1 / self.points.shape[1]) / 8
        table = term.least_in_cells(cell)[self.original.names]
        limits = (term.rows.worst - term.rows.least)[self.original.names, None] + most
        sums = np.column_stack([np.bincount(cell, axis) for axis in self.points.T])
        centres = sums / np.bincount(cell)[:, None]
        return CellCosts(np.minimum(table, limits), cell, centres) if table.any() else None

    @cached_property
    def movers(self) -> Matrix:
        """The vertices that propose swaps. Spare locations only take part in those of others."""
        movers = np.flatnonzero((self.pins < 0) & self.matters)
        return (movers if movers.size else self.pins.argmin(0, keepdims=True)).astype(np.int32)

    @cached_property
    def pace(self) -> int:
        """The work of a proposal."""
        edges = 2 * len(self.graph.other) / len(self.movers) * (1 if self.graph.back is None else 3)
        edges = min(edges, 6 * int(self.graph.degrees.max()))
        is_table = self.term is not None and self.n <= MAX_SIZE
        own = 12 * self.has_own_costs + self.n // 240 * is_table
        own += 12 * bool(self.term and len(self.term.listed[0]))
        return round(_PROPOSAL_WORK + edges * self.space.edge_work + own + self.n / 9500)

    @property
    def sweep_work(self) -> int:
        return self.pace * len(self.movers)

    @property
    def setup_work(self) -> float:
        """The most that `finest_level` takes, which is on tables."""
        tables = (2 + 4 * bool(self.term)) * self.n**2 * (self.n <= MAX_SIZE)
        return 4e5 + 130 * self.n + 50 * len(self.graph.other) + tables + self.space.near_work

    @property
    def points(self) -> Matrix:
        assert isinstance(self.space, ShapedSpace)
        return self.space.points

    def block(self, progress: Block, walk: Block, cooling: Block, relaxed: bool = False) -> Block:
        """For `kernels/sparse`. It holds no state of its own.

        relaxed: forbidden pairs have only a price, so no placement is recorded.
        """
        graph, space, dtype = self.graph, self.space, self.graph.weight.dtype
        zeros, nowhere = np.zeros(self.n, dtype), np.zeros(self.n, np.int64)
        linear = self.linear or Linear(zeros, nowhere, nowhere)
        original = self.original or Original(space.names, False, zeros, zeros, dtype.type(0), None)
        nobody, term = np.zeros(0, np.int32), original.term
        listed = term.listed if term else (nobody, nobody, zeros)
        layers, rows, columns = (1, 1, 1, *space.sides)[-3:]
        return Block(
            progress=progress,
            walk=walk,
            cooling=cooling,
            metric=space.metric,
            n=self.n,
            place=walk.place,
            holder=walk.holder,
            at=walk.at,
            first=graph.first,
            other=graph.other,
            weight=graph.weight,
            directed=graph.back is not None,
            back=graph.weight if graph.back is None else graph.back,
            offset=original.offset.item(),
            codes=space.codes,
            layers=layers,
            rows=rows,
            columns=columns,
            near=space.near,
            near_count=space.near.shape[1],
            least_reach=float(space.least_reach),
            most_reach=float(max(*space.sides or [self.n], space.least_reach)),
            movers=self.movers,
            mover_count=len(self.movers),
            has_pins=bool(self.pins.max() >= 0),
            pins=self.pins,
            has_own_costs=self.has_own_costs,
            own_flow=original.own_flow,
            own_distance=original.own_distance,
            linear=linear.values,
            linear_row=linear.row,
            linear_column=linear.column,
            has_listed=len(listed[0]) > 0,
            listed_first=listed[0],
            listed_other=listed[1],
            listed_values=listed[2],
            is_relaxed=relaxed,
            worst=term.rows.worst if term else zeros,
            has_shortlists=term is not None,
            shortlist_first=term.rows.first if term else nobody,
            shortlist=term.rows.shortlist if term else nobody,
            is_finest=self.original is not None and not relaxed,
            exchanged=original.exchanged,
            facility_name=original.names,
            location_name=space.names,
            rounding=_ROUNDING if dtype.kind == "f" else 0.0,
            pace=self.pace,
        )

    def relabelled(self, order: Matrix) -> "Level":
        """With vertex `order[k]` as vertex `k`."""
        linear, original = self.linear, self.original
        if linear is not None:
            linear = linear._replace(row=linear.row[order])
        if original is not None:
            original = original._replace(
                names=original.names[order], own_flow=original.own_flow[order]
            )
        return Level(self.graph.relabelled(order), self.space, self.pins[order], linear, original)

    def place_of(self, permutation: Permutation) -> Matrix:
        """A permutation of the instance, in the labels of its finest level."""
        assert self.original is not None
        where = inverse(permutation) if self.original.exchanged else permutation
        place: Matrix = inverse(self.space.names)[where[self.original.names]]
        return place

    def in_order(self, vertices: Matrix) -> Matrix:
        """The placement that fills the free locations with the free vertices in this order."""
        place = self.pins.copy()
        place[vertices[self.pins[vertices] < 0]] = self.vacant
        return place

    @cached_property
    def attracting(self) -> Graph:
        """The graph of the edges that draw their ends together."""
        return self.graph.within(np.zeros(self.n, np.int8))

    def oriented(self, place: Matrix) -> Matrix:
        """The mirror image or turn of a placement in which the linear term costs least."""
        if self.original is None or (term := self.term) is None or self.pins.max() >= 0:
            return place
        names = self.original.names
        ceiling = term.rows.worst[names] + term.step_cost

        def cost(image: Matrix) -> float:
            return float(np.minimum(term.costs[names, self.space.names[image]], ceiling).sum())

        return min((symmetry[place] for symmetry in self.space.symmetries()), key=cost)

    def coarser(self, rng: np.random.Generator) -> tuple["Level", Matrix] | None:
        """About half as large, with the vertex that each of ours is in; None if too few pair up."""
        assert isinstance(self.space, ShapedSpace)
        mate = self.graph.mates(np.zeros(self.n, np.int32), rng)
        leaders = rng.permutation(np.flatnonzero(mate > np.arange(self.n)))
        space, sample = self.space.coarser(self.n - len(leaders))
        if space.n > 0.85 * self.n:
            return None
        # The heaviest pairs part again, until there is a vertex for each location.
        mass = self.graph.mass[leaders] + self.graph.mass[mate[leaders]]
        parted = leaders[np.argsort(mass, kind="stable")[self.n - space.n :]]
        mate[mate[parted]], mate[parted] = mate[parted], parted
        graph, cluster = self.graph.joined(mate)
        cells = self.cell_costs and self.cell_costs.coarser(mate, sample)
        linear = cells and cells.linear(space.points, 1 / space.unit, graph.weight.dtype)
        return Level(graph, space, self._coarser_pins(cluster, space), linear, None, cells), cluster

    @cached_property
    def vacant(self) -> Matrix:
        """The locations that no pin takes."""
        vacant = np.ones(self.n, bool)
        vacant[self.pins[self.pins >= 0]] = False
        return np.flatnonzero(vacant)

    def _coarser_pins(self, cluster: Matrix, space: ShapedSpace) -> Matrix:
        """Of several that want one location, the first gets it."""
        assert isinstance(self.space, ShapedSpace)
        pins, held = np.full(space.n, -1, np.int32), np.flatnonzero(self.pins >= 0)
        if held.size:
            wanted = space.covering(self.space, self.pins[held])
            locations, first = np.unique(wanted, return_index=True)
            pins[cluster[held[first]]] = locations
        return pins

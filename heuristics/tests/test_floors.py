"""Sites on several floors, against the shortest ways through a graph of them."""

import math

import networkx as nx
import numpy as np
import pytest

from qap_heuristics import Instance, Sites

RNG = np.random.default_rng(0)
POINTS, FLOORS, LIFTS = RNG.integers(50, size=(9, 2)), RNG.integers(-1, 3, 9), [(0, 5), (60, 40)]
METRICS = {"manhattan": lambda a, b: abs(a[0] - b[0]) + abs(a[1] - b[1]), "euclidean": math.dist}


@pytest.mark.parametrize("metric", METRICS)
def test_the_way_between_floors_leads_through_the_best_lift(metric):
    graph = nx.Graph()
    for floor in range(-1, 3):
        here = [tuple(point) for point in POINTS[floor == FLOORS]] + LIFTS
        for a in here:
            graph.add_weighted_edges_from(
                ((a, floor), (b, floor), METRICS[metric](a, b)) for b in here
            )
        graph.add_weighted_edges_from(((lift, floor), (lift, floor + 1), 7.5) for lift in LIFTS)
    nodes = [(tuple(point), floor) for point, floor in zip(POINTS, FLOORS, strict=True)]
    ways = [[nx.dijkstra_path_length(graph, a, b) for b in nodes] for a in nodes]
    sites = Sites(POINTS, metric, floors=FLOORS, floor_cost=7.5, lifts=LIFTS)
    assert Instance(np.eye(9), sites).distance == pytest.approx(np.array(ways))


def test_without_lifts_a_floor_is_one_more_coordinate():
    floors, solid = Sites(POINTS, floors=FLOORS, floor_cost=4), Sites(np.c_[POINTS, 4 * FLOORS])
    assert Instance(np.eye(9), floors).checksum == Instance(np.eye(9), solid).checksum


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"floors": FLOORS}, "need floor_cost"),
        ({"lifts": LIFTS}, "need floors"),
        ({"floors": [0, 1], "floor_cost": 1}, "9 sites, and floors for 2"),
        ({"floors": FLOORS, "floor_cost": -1}, "at least 0"),
        ({"floors": FLOORS, "floor_cost": 1, "lifts": [(1, 2, 3)]}, "needs 2 coordinates"),
    ],
)
def test_floors_that_make_no_sense_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        Sites(POINTS, **options)

"""A known problem, however it is written, gives that problem or a refusal, and never another."""

import bz2
import gzip
import json
import os
import random
import re

import networkx as nx
import pandas as pd
import pytest
import scipy.io

from graph_files import by_name, dimacs, edge_lines, flows_of, metis, written
from problem_files import read_one, saved, text
from qap_runner.errors import InputError

SEEDS = range(int(os.environ.get("QAP_TEST_SEEDS", 20)))
NAMINGS = {
    "from 1": lambda k: k + 1,
    "from 0": lambda k: k,
    "rooms": lambda k: 101 + 3 * k,
    "letters": lambda k: "PQRSTUVWZ"[k],
    "words": lambda k: f"Unit{k}",
    "mixed": lambda k: f"B{k}" if k % 2 else str(k + 50),
}


def drawn(rng, naming=None, directed=None, weighted=None):
    """Connected, with its nodes and its edges in no order."""
    n = rng.randint(4, 9)
    directed, weighted = (rng.random() < 0.5 if x is None else x for x in (directed, weighted))
    name = NAMINGS[naming or rng.choice(sorted(NAMINGS))]
    nodes = rng.sample(list(map(name, range(n))), n)
    pairs = [rng.sample([nodes[k], rng.choice(nodes[:k])], 2) for k in range(1, n)]
    pairs += [rng.sample(nodes, 2) for _ in range(rng.randint(1, n))]
    graph, scale = nx.DiGraph() if directed else nx.Graph(), rng.choice([1, 1, 0.25])
    for a, b in rng.sample(pairs, len(pairs)):
        graph.add_edge(a, b, **{"weight": rng.randint(1, 40) * scale} if weighted else {})
    return graph


def as_json(convert):
    return lambda graph: json.dumps(convert(graph)).encode()


def konect(graph):
    top = f"% {'asym' if graph.is_directed() else 'sym'} positive"
    return "\n".join([top, *edge_lines(graph)]).encode()


def snap(graph):
    top = f"# {'Directed' if graph.is_directed() else 'Undirected'} graph: x.txt"
    return "\n".join(
        [top, f"# Nodes: {len(graph)} Edges: {graph.size()}", *edge_lines(graph, "\t")]
    ).encode()


# Each with its format's name. These say their direction.
WRITERS = {
    "graphml": lambda graph: written(nx.write_graphml, graph),
    "gexf": lambda graph: written(nx.write_gexf, graph),
    "gml": lambda graph: written(nx.write_gml, graph),
    "pajek": lambda graph: written(nx.write_pajek, graph),
    "json": as_json(nx.node_link_data),
    "json of cytoscape": as_json(nx.cytoscape_data),
    "konect": konect,
    "snap": snap,
    "dimacs": lambda graph: dimacs(graph).encode(),
    "metis": lambda graph: metis(graph).encode(),
    "mtx": lambda graph: saved(scipy.io.mmwrite, nx.to_scipy_sparse_array(graph, sorted(graph))),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_known_format_gives_the_graph(tmp_path, writer):
    for rng in map(random.Random, SEEDS[::2]):
        naming = {"dimacs": "from 1", "metis": "from 1", "mtx": "from 0"}.get(writer)
        graph = drawn(rng, naming, False if writer == "metis" else None)
        content = rng.choice([bytes, gzip.compress, bz2.compress])(WRITERS[writer](graph))
        for choice in ("", f":format={writer.split()[0]}"):
            values, names, _ = read_one(tmp_path, content, name="m.graph", choice=choice)
            assert by_name(values, names) == flows_of(graph)


def frame(graph):
    return nx.to_pandas_adjacency(graph, sorted(graph)).convert_dtypes()


def edge_frame(graph, *headings):
    edges = nx.to_pandas_edgelist(graph)
    return edges.set_axis(headings[: edges.shape[1]], axis=1) if headings else edges


def with_column(graph, heading, make):
    rows = [[a, b, make(k)] for k, (a, b) in enumerate(graph.edges)]
    return text([["from", "to", heading]] * bool(heading) + rows)


def chart(graph):
    """Without the rows and columns that are empty."""
    whole = frame(graph)
    return whole.loc[whole.any(axis=1), whole.any(axis=0)].to_csv(index_label="From/To")


def names_last(graph):
    return frame(graph).assign(unit=sorted(graph)).to_csv(index=False)


# Plain forms of a directed graph, each with whether it has weights (None: either).
PLAIN = {
    "edgelist": (lambda g: written(nx.write_edgelist, g), None),
    "edgelist without data": (lambda g: written(nx.write_edgelist, g, data=False), False),
    "weighted edgelist": (lambda g: written(nx.write_weighted_edgelist, g, delimiter=","), True),
    "adjlist": (lambda g: written(nx.write_adjlist, g), False),
    "frame of edges": (lambda g: edge_frame(g).to_csv(), None),
    "odd headings": (lambda g: edge_frame(g, "winner", "loser", "n").to_csv(index=False), None),
    "odd headings and an index": (lambda g: edge_frame(g, "u", "v", "n").to_csv(), None),
    "index without headings": (lambda g: edge_frame(g).to_csv(header=False), True),
    "a year for a heading": (
        lambda g: edge_frame(g, "home", "away", 2019).to_csv(index=False),
        True,
    ),
    "weight first": (
        lambda g: edge_frame(g, "u", "v", "weight").iloc[:, [2, 0, 1]].to_csv(index=False),
        True,
    ),
    "under its size": (lambda g: "\n".join([f"{len(g)} {g.size()}", *edge_lines(g)]), None),
    "ids": (lambda g: with_column(g, "edge_id", lambda k: 7 * k + 3), False),
    "years": (lambda g: with_column(g, "year", lambda k: 1850 + k), False),
    "times": (lambda g: with_column(g, "", lambda k: 1_600_000_000 + 977 * k), False),
    "dates": (lambda g: with_column(g, "when", lambda k: 20240101 + k), False),
    "row numbers": (lambda g: with_column(g, "", lambda k: k + 1), False),
    "matrix": (lambda g: frame(g).to_csv(), None),
    "matrix as printed": (lambda g: frame(g).to_string(), None),
    "matrix without a corner": (lambda g: frame(g).to_csv(index_label=False), None),
    "matrix without row names": (lambda g: frame(g).to_csv(index=False), None),
    "matrix without a heading": (lambda g: frame(g).to_csv(header=False), None),
    "columns in another order": (lambda g: frame(g).iloc[:, ::-1].to_csv(index_label="id"), None),
    "index before the names": (lambda g: frame(g).reset_index(names="name").to_csv(), None),
    "names last": (names_last, None),
    "chart": (chart, None),
}


def is_same(read, graph):
    """A file may number the nodes anew only where it has no names, or calls them by position."""
    values, names, _ = read
    return by_name(values, names) == flows_of(graph) or (
        names is None and values == pd.DataFrame(frame(graph)).to_numpy().tolist()
    )


def readings(folder, content, columns, choice="", depth=0):
    """The reading, or else all those to which the advice of the refusals leads."""
    try:
        return [read_one(folder, content, choice=choice)]
    except InputError as error:
        ways = [way.rstrip(",.") for way in re.findall(r"/m(:\S*[=,]\S+)", str(error))]
    ways = [way.replace("FROM,TO,AMOUNT", columns) for way in ways if depth < 3]
    return [one for way in ways for one in readings(folder, content, columns, way, depth + 1)]


@pytest.mark.parametrize("form", PLAIN)
def test_a_plain_table_gives_the_graph_or_a_refusal_whose_advice_does(tmp_path, form):
    write, weighted = PLAIN[form]
    right = 0
    for rng in map(random.Random, SEEDS):
        graph = drawn(rng, None, True, weighted)
        if form == "row numbers" and graph.size() < 5:
            continue  # 1, 2, 3, 4 are common amounts, and get only a note
        columns = "B,C,A" if form == "weight first" else "B,C,D" if "index" in form else "A,B,C"
        found = readings(
            tmp_path, content := write(graph), columns[: 3 + 2 * nx.is_weighted(graph)]
        )
        assert not found or any(is_same(one, graph) for one in found), f"{content!r} {found}"
        right += bool(found)
    assert right > 0.7 * len(SEEDS), form

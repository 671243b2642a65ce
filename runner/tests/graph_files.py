"""A graph as the text of formats for which NetworkX has no writer, and its matrix by name."""

import io

import networkx as nx


def by_name(values, names):
    """The entries that are not 0, by the names of their row and column."""
    names = names or [str(k) for k in range(len(values))]
    return {
        (a, b): x
        for a, row in zip(names, values, strict=True)
        for b, x in zip(names, row, strict=True)
        if x
    }


def flows_of(graph, both_ways=None):
    """What the graph means, from its edges alone."""
    flows = {}
    for a, b, weight in graph.edges(data="weight", default=1):
        is_both = not graph.is_directed() if both_ways is None else both_ways
        for pair in {(str(a), str(b)), (str(b), str(a))} if is_both else [(str(a), str(b))]:
            flows[pair] = flows.get(pair, 0) + weight
    return flows


def written(write, graph, **options):
    file = io.BytesIO()
    write(graph, file, **options)
    return file.getvalue()


def metis(graph, sizes=False):
    """Its nodes are 1 to n."""
    weighted = nx.is_weighted(graph)
    lines = [f"{len(graph)} {graph.size()}" + f" {sizes:d}{weighted:d}" * (sizes or weighted)]
    for node in sorted(graph):
        edges = (f"{b} {data['weight']}" if weighted else b for b, data in graph[node].items())
        lines.append(" ".join(map(str, [*[node + 20] * sizes, *edges])))
    return "\n".join(lines) + "\n"


def dimacs(graph):
    kind, letter = ("sp", "a") if graph.is_directed() else ("edge", "e")
    lines = ["c made by a test", f"p {kind} {len(graph)} {graph.size()}"]
    lines += [f"{letter} {line}" for line in edge_lines(graph)]
    return "\n".join(lines) + "\n"


def edge_lines(graph, separator=" "):
    return [separator.join(map(str, [a, b, *data.values()])) for a, b, data in graph.edges.data()]

"""The formats of graphs: what each says is kept, and what breaks its rules is refused."""

import bz2
import gzip
import json
import lzma

import networkx as nx
import pytest

from graph_files import by_name, metis, written
from problem_files import DISTANCE, FLOW, load, read_one, text
from qap_runner.errors import InputError
from qap_runner.formats.compression import unpacked
from qap_runner.formats.hints import Dialect
from qap_runner.formats.records import read_records
from qap_runner.formats.refusals import Ambiguous, Malformed, Unsupported

PATH = {("1", "2"): 7, ("2", "1"): 7, ("2", "3"): 4, ("3", "2"): 4}
ARCS = {("1", "2"): 7, ("2", "3"): 4}
MIXED = {("1", "2"): 7, ("2", "3"): 4, ("3", "2"): 4}
ONES = dict.fromkeys(PATH, 1)
NODES = "".join(f'<node id="{k}"/>' for k in "1234")
GML_NODES = "".join(f"node [ id {k} ] " for k in "1234")
GRAPHS = {
    "metis": ("% a comment\n4 2 001\n2 7\n1 7 3 4\n% another\n2 4\n\n", PATH),
    "metis with two sizes": ("4 2 10 2\n5 5 2\n6 6 1 3\n7 7 2\n8 8\n", ONES),
    "dimacs from both ends": ("c x\np edge 4 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", ONES),
    "dimacs arcs": ("p sp 4 2\na 1 2 7\na 2 3 4\n", ARCS),
    "pace": ("p tw 4 2\n1 2\n2 3\n", ONES),
    "pajek mixed": ("*Network x\n*Vertices 4\n*Arcs\n1 2 7 c Red\n*Edges\n2 3 4\n", MIXED),
    "pajek lists": ("*vertices 4\n*edgeslist\n2 1 3\n", ONES),
    "pajek matrix": ("*Vertices 4\n*Matrix\n0 7 0 0\n0 0 4 0\n0 0 0 0\n0 0 0.0 0\n", ARCS),
    "gml on one line": (
        f'Creator "x"\ngraph [ directed 1 {GML_NODES} edge [ source 1 target 2 value 3 ] '
        "edge [ source 1 target 2 value 4 ] edge [ source 2 target 3 value 4.0 ] ]",
        ARCS,
    ),
    "graphml with a default": (
        '<graphml><key id="w" for="edge" attr.name="weight"><default>4</default></key>'
        f'<graph edgedefault="directed">{NODES}<edge source="1" target="2"><data key="w">7</data>'
        '</edge><edge source="2" target="3" directed="false"/></graph></graphml>',
        MIXED,
    ),
    "gexf": (
        f'<gexf xmlns="urn:x"><graph><nodes>{NODES}</nodes><edges><edge source="1" target="2" '
        'weight="7" type="directed"/><edge source="2" target="3" weight="4"/>'
        "</edges></graph></gexf>",
        MIXED,
    ),
    "under its size": ("4 2\n1 2 7\n2 3 4\n", ARCS),
    "cytoscape": (
        json.dumps(
            {
                "directed": True,
                "elements": [{"data": {"id": k}} for k in "1234"]
                + [{"data": {"source": a, "target": b, "weight": x}} for (a, b), x in ARCS.items()],
            }
        ),
        ARCS,
    ),
}


@pytest.mark.parametrize("form", GRAPHS)
def test_a_graph_keeps_its_direction_its_weights_and_its_lone_node(tmp_path, form):
    content, wanted = GRAPHS[form]
    values, names, _ = read_one(tmp_path, content)
    assert (by_name(values, names), names) == (wanted, tuple("1234"))


@pytest.mark.parametrize(
    ("content", "wanted"),
    [
        ("% sym positive\n% 2 3 3\n1 2 7 1700000000\n2 3 4 1700000001\n", PATH),
        ("% asym unweighted\n1 2\n2 3\n", dict.fromkeys(ARCS, 1)),
        ("% bip positive\n1 1 5\n", {("left 1", "right 1"): 5, ("right 1", "left 1"): 5}),
        ("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", ONES),
        ("# Undirected graph\n1 2 7\n2 1 7\n2 3 4\n3 2 4\n", PATH),
        ("#directed: false\nfrom,to,n\n1,2,7\n2,3,4\n", PATH),
        ("Source,Target,Type,Weight\n1,2,Undirected,7\n2,3,Undirected,4\n", PATH),
        ("#target source weight\n2 1 7\n3 2 4\n", ARCS),
        ("1 2 {'weight': np.int64(7), 'kind': 'a, b'}\n2 3 {'weight': 4}\n", ARCS),
    ],
)
def test_the_comments_of_a_list_are_heeded(tmp_path, content, wanted):
    assert by_name(*read_one(tmp_path, content)[:2]) == wanted


def test_a_regular_metis_graph_is_no_list(tmp_path):
    cube = nx.convert_node_labels_to_integers(nx.hypercube_graph(3), 1)
    for name in ("cube.graph", "cube.txt"):
        values, names, _ = read_one(tmp_path, metis(cube), name=name)
        assert by_name(values, names).keys() == {(str(a), str(b)) for a in cube for b in cube[a]}
    ring = metis(nx.cycle_graph(range(1, 6)))
    assert sum(map(sum, read_one(tmp_path, ring, name="ring.graph")[0])) == 10
    with pytest.raises(Ambiguous, match=r"m:format=metis .*m:format=list,heading=yes"):
        read_one(tmp_path, ring)
    assert sum(map(sum, read_one(tmp_path, ring, choice=":format=metis")[0])) == 10
    assert sum(map(sum, read_one(tmp_path, ring, choice=":format=list,heading=yes")[0])) == 5


def test_what_a_file_says_of_its_nodes_is_named_or_used(tmp_path):
    graph = nx.path_graph([1, 2, 3])
    assert "left out: the part 'nodes'" in read_one(tmp_path, metis(graph, sizes=True))[2]
    sizes = read_records("m:nodes", tmp_path, Dialect(), ("facility", "size"))
    assert [row.cells for row in sizes.rows] == [["1", "21"], ["2", "22"], ["3", "23"]]
    nx.set_node_attributes(graph, {k: {"x": k * 1.5, "y": 2.0} for k in graph})
    for write in (nx.write_graphml, nx.write_gml, nx.write_gexf, nx.write_pajek):
        points = read_one(tmp_path, written(write, graph), "sites")[:2]
        assert points == ([[1.5, 2], [3, 2], [4.5, 2]], ("1", "2", "3"))


def test_another_attribute_is_chosen_as_a_column_and_a_late_weight_is_seen(tmp_path):
    graph = nx.path_graph(1200, nx.DiGraph)
    graph.edges[1100, 1101]["weight"] = 9
    values, _, notes = read_one(tmp_path, written(nx.write_gml, graph))
    assert (values[1100][1101], values[0][1], "without a weight count 1" in notes) == (9, 1, True)
    graph = nx.DiGraph([("Total", "to", {"weight": 2, "km": 5})])
    assert read_one(tmp_path, written(nx.write_graphml, graph))[0] == [[0, 2], [0, 0]]
    assert read_one(tmp_path, written(nx.write_graphml, graph), choice=":km")[0][0] == [0, 5]


STAR, TURNED = "1 2\n1 3\n1 4\n1 5\n2 3\n", "12 11\n13 11\n14 11\n15 11\n12 13\n"


@pytest.mark.parametrize(
    ("first", "second", "arcs"),
    [
        ("# Directed graph\n", "# Directed graph\n", (5, 5)),
        ("% asym unweighted\n", "", (5, 5)),
        ("", "# Directed graph\n", (5, 5)),
        ("# Undirected graph\n", "", (10, 10)),
        ("", "% sym unweighted\n", (10, 10)),
        ("2 1\n", "11 12\n", (6, 6)),
        # Undirected, with each edge that is kept counted once.
        ("", "", (5, 10)),
    ],
)
def test_two_graphs_to_match_are_read_by_one_rule(tmp_path, first, second, arcs):
    files = {"a": first + STAR, "b": second + TURNED}
    problem = load(tmp_path, files, flow="a", distance="b", maximize=True)
    assert (-problem.instance.flow.sum(), problem.instance.distance.sum()) == arcs


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_any_file_may_be_compressed_within_the_limit(tmp_path, module):
    packed = module.compress(("4\n" + text(FLOW + DISTANCE, " ")).encode())
    problem = load(tmp_path, {"plant.dat.gz": packed}, path="plant.dat.gz")
    assert (problem.name, problem.instance.flow.tolist()) == ("plant", FLOW)
    with pytest.raises(Malformed, match="cannot be unpacked"):
        read_one(tmp_path, packed[:-9])
    with pytest.raises(Malformed, match="past the limit of 1,000 bytes"):
        unpacked(module.compress(bytes(10**5)), "m", 1000)


def test_xml_reads_no_entity(tmp_path):
    (tmp_path / "outside").write_text("7")
    for entity in (f'SYSTEM "{(tmp_path / "outside").as_uri()}"', '"7"'):
        content = GRAPHS["graphml with a default"][0].replace(">7<", ">&e;<")
        with pytest.raises(Unsupported, match="entities"):
            read_one(tmp_path, f"<!DOCTYPE graphml [<!ENTITY e {entity}>]>{content}")


@pytest.mark.parametrize(
    ("content", "choice", "message"),
    [
        ("3 2\n2\n1 3\n1\n", ":format=metis", "m:3: the edge between 2 and 3 should be on both"),
        ("3 3\n2\n1 3\n2\n", ":format=metis", "m:1: this line states 3 edges, and the file has 2"),
        ("3 2\n1\n0 2\n1\n", ":format=metis", "m:2: .*METIS counts 1 to 3"),
        ("999999999 2\n2\n", ":format=metis", "the limit is 131,072"),
        ("p edge 3 5\ne 1 2\n", "", "m:1: this line states 5 edges, not 1"),
        ("p edge 3 1\ne 1 4\n", "", "m:2: there is no node '4'"),
        ("p cnf 3 1\n1 2 0\n", "", "of the kind 'cnf', not a graph"),
        ("*Vertices 2\n*Arcs\n1 3\n", "", "m:3: expected the numbers of vertices"),
        ("*Vertices 2\n*Arcs\n1 2 1.5x\n", "", "line 3: '1.5x' is not a number"),
        ("graph [\n node [\n id 1\n ]\n", "", "ends before its brackets are closed"),
        ("<graphml>\n<graph>\n</graphml>", "", "m:3: this is not valid XML"),
        ("<graphml><graph/><graph/></graphml>", "", "it holds 2 graphs"),
        ("1,2\n3,4\n", ":format=pajek", "does not begin as the format pajek does"),
        ("1,2\n3,4\n", ":format=metsi", "Did you mean 'metis'"),
        ("1,2\n3,4\n", ":directed=maybe", "directed must be yes or no"),
        ("1,2\n3,4\n", ":direkted=no", "Did you mean 'directed'"),
        ("4 3\n1 2 7\n2 3 4\n3 4 1\n", ":2,3", "do not hold its nodes"),
        ("0,2\n3,0\n", ":directed=no", "said to be undirected"),
    ],
)
def test_a_faulty_graph_is_refused_with_the_place_and_the_cause(tmp_path, content, choice, message):
    with pytest.raises(InputError, match=message):
        read_one(tmp_path, content, choice=choice)

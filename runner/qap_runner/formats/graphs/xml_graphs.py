"""GraphML and GEXF.

NetworkX's readers take no care over entities, refuse a graph with both kinds of edge, and leave
out a GraphML key's default. Here a file that declares an entity is refused.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from qap_runner.formats.containers.parts import Contents, TextFile
from qap_runner.formats.graphs.network import Network
from qap_runner.formats.refusals import Malformed, Unsupported

MAX_XML = 2**27  # parsed, it takes some ten times the memory


def open_graphml(file: TextFile) -> Contents | None:
    if (found := _document(file, "graphml")) is None:
        return None
    root, graph = found
    if next(graph.iter("hyperedge"), None) is not None:
        raise Unsupported(f"{file.source}: it has hyperedges, and a flow is between two nodes")
    keys = [key for key in root.findall("key") if not key.get("yfiles.type")]
    titles = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}
    defaults = {
        kind: {
            titles[key.get("id")]: default
            for key in keys
            if key.get("for", "all") in (kind, "all") and (default := key.findtext("default"))
        }
        for kind in ("node", "edge")
    }
    drawn = {key.get("id") for key in root.findall("key")} - titles.keys()

    def fields_of(element: Element) -> dict[str, str]:
        data = (one for one in element.findall("data") if one.get("key") not in drawn)
        given = {titles.get(one.get("key"), one.get("key", "")): one.text or "" for one in data}
        return defaults[element.tag] | given

    direction = {"directed": True, "undirected": False}.get(graph.get("edgedefault", ""))
    network = Network(file.source, direction, "edge")
    for node in _leaves(graph):
        name, fields = node.get("id", ""), fields_of(node)
        label = fields.get("name") or fields.get("label") or node.findtext(".//NodeLabel", "")
        # igraph and yEd make up the ids, and keep the user's names beside them.
        network.add_node(name, label if re.fullmatch(r"(n\d+(::)?)+", name) else "", fields)
    for k, edge in enumerate(graph.iter("edge"), 1):
        own = {"true": True, "1": True, "false": False, "0": False}.get(edge.get("directed", ""))
        _add_edge(network, k, edge, fields_of(edge), own)
    return network.contents()


def open_gexf(file: TextFile) -> Contents | None:
    if (found := _document(file, "gexf")) is None:
        return None
    graph = found[1]
    declared: dict[str, list[Element]] = {"node": [], "edge": []}
    for group in graph.findall("attributes"):
        declared.get(group.get("class", ""), []).extend(group.findall("attribute"))
    titles = {kind: {a.get("id"): a.get("title") for a in some} for kind, some in declared.items()}
    defaults = {
        kind: {a.get("title", ""): text for a in some if (text := a.findtext("default"))}
        for kind, some in declared.items()
    }

    def fields_of(element: Element) -> dict[str, str]:
        given: dict[str, str] = {}
        for value in element.findall("attvalues/attvalue"):
            key = value.get("for") or value.get("id", "")
            if (
                title := titles[element.tag].get(key) or key
            ).lower() == "weight" and title in given:
                raise Unsupported(f"{file.source}: its weights change over time: export one state")
            given[title] = value.get("value", "")
        return defaults[element.tag] | given

    network = Network(file.source, graph.get("defaultedgetype") == "directed", "edge")
    for node in graph.iter("node"):
        place = {a: at.get(a, "") for at in node.findall("position") for a in "xy"}
        network.add_node(node.get("id", ""), node.get("label", ""), fields_of(node) | place)
    edges = list(graph.iter("edge"))
    is_weighted = any("weight" in edge.attrib for edge in edges)
    for k, edge in enumerate(edges, 1):
        own = {"directed": True, "undirected": False, "mutual": False}.get(edge.get("type", ""))
        fields = fields_of(edge)
        if is_weighted:  # Gephi leaves out a weight of 1
            fields["weight"] = edge.get("weight") or fields.get("weight", "1")
        _add_edge(network, k, edge, fields, own)
    return network.contents()


def _add_edge(
    network: Network, k: int, edge: Element, fields: dict[str, str], directed: bool | None
) -> None:
    rest = {key: value for key, value in fields.items() if key not in ("id", "networkx_key")}
    network.add_edge(k, edge.get("source", ""), edge.get("target", ""), rest, directed)


def _leaves(graph: Element) -> Iterator[Element]:
    """A node that only groups others, and has no edge, is no facility."""
    ends = {edge.get(end) for edge in graph.iter("edge") for end in ("source", "target")}
    return (n for n in graph.iter("node") if n.find("graph") is None or n.get("id") in ends)


def _document(file: TextFile, tag: str) -> tuple[Element, Element] | None:
    """The root and its one graph, with no namespace on any tag."""
    if not file.head.lstrip().startswith("<") or not re.search(rf"<(\w+:)?{tag}[\s>]", file.head):
        return None
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    if len(file.text) > MAX_XML:
        raise Unsupported(f"{file.source}: XML is read up to {MAX_XML:,} characters: use a list")
    text = file.text.lstrip()
    try:
        root = fromstring(text)
    except DefusedXmlException:
        raise Unsupported(f"{file.source}: it declares XML entities, which are not read") from None
    except (ParseError, ValueError) as error:
        line = getattr(error, "position", (0, 0))[0] + file.text.count("\n", 0, -len(text))
        cause = str(error).partition(": line")[0]
        raise Malformed(file.source, line, f"this is not valid XML: {cause}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if len(graphs := root.findall("graph")) != 1:
        raise Unsupported(f"{file.source}: it holds {len(graphs):,} graphs, where one is read")
    return root, graphs[0]

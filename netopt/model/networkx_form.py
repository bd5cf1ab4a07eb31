"""Converts networks to and from networkx graphs."""

from collections.abc import Mapping
from typing import Any

import attrs
import networkx as nx

from netopt.errors import InputError, nearest_hint
from netopt.model.elements import Junction, Link, Node, Pipe, Pump, Reservoir, Tank, Valve

_NODE_TYPES: dict[str, type] = {"junction": Junction, "reservoir": Reservoir, "tank": Tank}
_LINK_TYPES: dict[str, type] = {"pipe": Pipe, "pump": Pump, "valve": Valve}
_GRAPH_FIELDS = (
    "controls",
    "loss_law",
    "emitter_exponent",
    "emitter_backflow",
    "pressure_driven",
    "title",
    "units",
    "schedule",
    "tags",
)


def _labels(element: Node | Link) -> dict[str, Any]:
    fields = attrs.asdict(element, recurse=False)
    return {"type": type(element).__name__.lower(), **fields}


def graph_of(fields: Mapping[str, Any]) -> "nx.MultiDiGraph[str]":
    """The graph of the `Network` that has these fields."""
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    graph.graph.update({name: fields[name] for name in _GRAPH_FIELDS})
    coordinates, vertices = fields["coordinates"], fields["vertices"]
    for node in (node for kind in _NODE_TYPES for node in fields[f"{kind}s"]):
        placed = {"pos": coordinates[node.id]} if node.id in coordinates else {}
        graph.add_node(node.id, **_labels(node), **placed)
    for link in (link for kind in _LINK_TYPES for link in fields[f"{kind}s"]):
        drawn = {"vertices": vertices[link.id]} if link.id in vertices else {}
        graph.add_edge(link.start, link.end, key=link.id, **_labels(link), **drawn)
    return graph


def _element(types: dict[str, type], labels: dict[str, Any]) -> Any:
    """Make a node or a link from the attributes of a graph's node or edge."""
    kind = labels["type"]
    if kind not in types:
        raise InputError(f"{labels['id']} has the unknown type '{kind}'{nearest_hint(kind, types)}")
    fields = attrs.fields(types[kind])
    if missing := [f.name for f in fields if f.default is attrs.NOTHING and f.name not in labels]:
        raise InputError(f"{kind} {labels['id']} lacks the attribute {', '.join(missing)}")
    return types[kind](**{f.name: labels[f.name] for f in fields if f.name in labels})


def network_fields(graph: "nx.Graph[str]") -> dict[str, Any]:
    """The arguments of the `Network` that the graph describes."""
    fields: dict[str, Any] = {f"{kind}s": [] for kind in _NODE_TYPES | _LINK_TYPES}
    fields |= {"coordinates": {}, "vertices": {}}
    for name, data in graph.nodes(data=True):
        labels = {"type": "reservoir" if "head" in data else "junction", **data, "id": str(name)}
        node = _element(_NODE_TYPES, labels)
        fields[f"{labels['type']}s"].append(node)
        if "pos" in data:
            fields["coordinates"][node.id] = tuple(data["pos"])
    for number, (start, end, data) in enumerate(graph.edges(data=True), start=1):
        labels = {"type": "pipe", "id": str(number), **data}
        # An undirected graph forgets which way a pump points, but its labels remember.
        if (labels.get("start"), labels.get("end")) != (str(end), str(start)):
            labels |= {"start": str(start), "end": str(end)}
        link = _element(_LINK_TYPES, labels)
        fields[f"{labels['type']}s"].append(link)
        if "vertices" in data:
            fields["vertices"][link.id] = tuple(data["vertices"])
    return fields | {name: graph.graph[name] for name in _GRAPH_FIELDS if name in graph.graph}

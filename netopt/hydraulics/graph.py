"""A network's layout as arrays, including possible duplicate pipes and links to outlets."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

import numpy as np
from attrs import frozen
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netopt.arrays import Bools, Floats, Ints, read_only
from netopt.hydraulics.outlets import outlets_of
from netopt.model import Loading, Network, Pipe, Pump, Tank, Valve
from netopt.model.elements import Link
from netopt.model.loading_start import network_at_start


@frozen(eq=False)
class Graph:
    """A network's layout as arrays: its N nodes, its L links, and which nodes each link joins.

    Nodes are the J junctions, the reservoirs, the tanks, and then the outlets. Links are the pipes,
    the pumps, the valves, a twin for each pipe that may be duplicated, and then one link to each
    outlet: from the emitters, from the junctions with leaks and, if demand is pressure-driven, from
    all junctions. Within each kind, they keep the network's order. The arrays are read-only.

    Attributes
    ----------
    node_ids
        The id of each node, in this order.
    link_ids
        The id of each link, in this order.
    junction_count
        J. The nodes from this index on have fixed heads.
    source_count
        The number of reservoirs and tanks.
    elevations
        Shape (N,), in m.
    starts
        Shape (L,). The node at which each link starts. A positive flow goes from start to end.
    ends
        Shape (L,). The node at which each link ends.
    lengths
        Shape (L,), in m. It is 0 for links that are not pipes.
    reserve
        Shape (L, 2). True where water may be unable to pass: forwards in column 0, and backwards in
        column 1. A tree uses such a direction only where nothing else reaches a node.
    demands
        Shape (N,), in m³/s. Each junction's demand in the first loading, and 0 at the other nodes.
    """

    node_ids: tuple[str, ...]
    link_ids: tuple[str, ...]
    junction_count: int
    source_count: int
    elevations: Floats
    starts: Ints
    ends: Ints
    lengths: Floats
    reserve: Bools
    demands: Floats

    @property
    def node_count(self) -> int:
        """N, the number of nodes, including the outlets."""
        return len(self.node_ids)

    @property
    def link_count(self) -> int:
        """L, the number of links, including twins and the links to outlets."""
        return len(self.link_ids)

    def components(self, usable: Bools) -> Ints:
        """Label the connected components of the graph.

        Parameters
        ----------
        usable
            Shape (L,). True for each link that joins its two ends.

        Returns
        -------
        Ints
            Shape (N,). Nodes have the same label if usable links join them.
        """
        return _components(self, np.asarray(usable, bool).tobytes()).copy()

    def cut_off(self, usable: Bools) -> Bools:
        """Find the junctions that have no path to a reservoir or a tank.

        Parameters
        ----------
        usable
            Shape (L,). True for each link that a path may use, in either direction.

        Returns
        -------
        Bools
            Shape (J,). True for each junction that is cut off.
        """
        labels, first = self.components(usable), self.junction_count
        is_fed = np.zeros(self.node_count, bool)
        is_fed[labels[first : first + self.source_count]] = True
        return ~is_fed[labels[:first]]


@lru_cache(maxsize=4)
def _components(graph: Graph, usable: bytes) -> Ints:
    """Label the connected components. Cached, as most loadings have the same usable links."""
    chosen = np.frombuffer(usable, bool)
    ends = (graph.starts[chosen], graph.ends[chosen])
    joins = coo_array((np.ones(len(ends[0])), ends), shape=(graph.node_count,) * 2)
    return np.asarray(connected_components(joins, directed=False)[1], dtype=np.int64)


def blocked_directions(link: Link, tanks: dict[str, Tank]) -> tuple[bool, bool]:
    """Whether a check valve, a full tank or an empty one stops flow forwards, and backwards."""
    start, end = tanks.get(link.start), tanks.get(link.end)
    forwards = bool((start and not start.can_drain) or (end and not end.can_fill))
    backwards = bool((start and not start.can_fill) or (end and not end.can_drain))
    return forwards, backwards or (isinstance(link, Pipe) and link.check_valve)


def _unreliable_directions(link: Link, tanks: dict[str, Tank], optional: bool) -> tuple[bool, bool]:
    """Whether water may be unable to pass forwards, and backwards: a row of `Graph.reserve`."""
    forwards, backwards = blocked_directions(link, tanks)
    absent = optional or link.closed or (isinstance(link, Pump) and link.speed == 0)
    regulates = isinstance(link, Valve) and link.kind in ("PRV", "PSV")
    return absent or forwards, absent or backwards or regulates or isinstance(link, Pump)


def _unused_ids(wanted: Sequence[str], taken: Collection[str]) -> Iterator[str]:
    """Ids within EPANET's 31 bytes that no other link has, in any letter case."""
    used = {name.casefold() for name in taken}
    for name in wanted:
        candidate, number = name, 0
        while candidate.casefold() in used or len(candidate.encode()) > 31 or " " in candidate:
            number += 1
            candidate = f"new_{len(used) + number}"
        used.add(candidate.casefold())
        yield candidate


def twin_ids(network: Network, duplicated: Sequence[str]) -> tuple[str, ...]:
    """The ids of the links that would duplicate these pipes."""
    wanted = [f"{pipe}_dup" for pipe in duplicated]
    return tuple(_unused_ids(wanted, [link.id for link in network.links]))


def build_graph(
    network: Network,
    duplicated: Sequence[str],
    optional: Collection[str],
    loadings: Sequence[Loading],
) -> Graph:
    """The graph of a network in which some pipes may get a twin, and some may be left out."""
    index = {node.id: i for i, node in enumerate(network.nodes)}
    tanks = {tank.id: tank for tank in network.tanks}
    pipes = {pipe.id: pipe for pipe in network.pipes}
    links = [*network.links, *(pipes[name] for name in duplicated)]
    outlets, first = outlets_of(network, loadings), loadings[0]
    leaking, outlet_ids = [own.junction for own in outlets], tuple(own.id for own in outlets)
    reserve = [_unreliable_directions(link, tanks, link.id in optional) for link in network.links]
    lengths = [link.length if isinstance(link, Pipe) else 0.0 for link in links]
    starts = [index[link.start] for link in links] + [index[node.id] for node in leaking]
    ends = [index[link.end] for link in links] + [len(index) + i for i in range(len(leaking))]
    demands = np.zeros(len(index) + len(leaking))
    junctions = network_at_start(network, first).junctions
    demands[: len(junctions)] = [first.demand(j.id, j.demand) for j in junctions]
    return Graph(
        node_ids=(*index, *outlet_ids),
        link_ids=(*(k.id for k in network.links), *twin_ids(network, duplicated), *outlet_ids),
        junction_count=len(network.junctions),
        source_count=len(network.sources),
        elevations=read_only(np.array([n.elevation for n in (*network.nodes, *leaking)], float)),
        starts=read_only(np.array(starts, np.int64)),
        ends=read_only(np.array(ends, np.int64)),
        lengths=read_only(np.array(lengths + [0.0] * len(leaking), float)),
        reserve=read_only(np.array(reserve + [(True, True)] * (len(starts) - len(reserve)))),
        demands=read_only(demands),
    )

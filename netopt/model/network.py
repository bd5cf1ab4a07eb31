"""`Network`: the nodes and links of a water network, with its loss law, controls and map."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from copy import copy
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from attrs import asdict, field, frozen

from netopt.errors import Fault, raise_any
from netopt.model.converters import Point, as_tuple
from netopt.model.elements import (
    Junction,
    Link,
    Node,
    Pipe,
    PressureControl,
    Pump,
    Reservoir,
    Tank,
    Valve,
)
from netopt.model.loss_laws import DarcyWeisbach, HazenWilliams, LossLaw
from netopt.model.network_faults import (
    control_faults,
    element_faults,
    law_faults,
    layout_faults,
    pump_faults,
    valve_faults,
)
from netopt.model.pressure_driven import PressureDriven, pressure_driven_faults
from netopt.model.schedule import Schedule
from netopt.model.units import Unit, Units
from netopt.model.validation import POSITIVE, number_faults

if TYPE_CHECKING:
    import networkx as nx


SAME_DIAMETER = 1e-9
_Frozen = TypeVar("_Frozen")


@frozen
class SourceFile:
    """An input file as it was read, kept to write it back and to identify it.

    Attributes
    ----------
    path
        The path as the user gave it.
    content
        The file's bytes.
    location
        The absolute path.
    encoding
        The text encoding, if the user named one.
    modified
        The date of the file's last change.
    notes
        Warnings on how the file was understood.
    time_faults
        The faults that prevent an extended-period simulation.
    tanks_never_full
        The id and the diameter of each tank that EPANET lets spill, because of a rounding error.
    """

    path: Path
    content: bytes = field(repr=False)
    location: Path = field(kw_only=True)
    encoding: str | None = field(default=None, kw_only=True)
    modified: date | None = field(default=None, kw_only=True)
    notes: tuple[Fault, ...] = field(default=(), kw_only=True)
    time_faults: tuple[Fault, ...] = field(default=(), kw_only=True)
    tanks_never_full: tuple[tuple[str, float], ...] = field(default=(), kw_only=True)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


@frozen(kw_only=True, repr=False)
class Network:
    """A water network in SI units: its nodes, links, controls and loss law.

    It is checked when it is built, and raises an `InputError` that lists every fault. Build one in
    code, or read one with `read_network`.

    Attributes
    ----------
    junctions
        The junctions.
    reservoirs
        The reservoirs.
    tanks
        The tanks.
    pipes
        The pipes.
    pumps
        The pumps.
    valves
        The valves.
    controls
        The controls that switch a link by a junction's pressure.
    schedule
        The time steps, the other controls and the rules, for an extended-period simulation.
    loss_law
        The head loss formula, which also says what a pipe's roughness means.
    emitter_exponent
        The power of the pressure in an emitter's flow.
    emitter_backflow
        Whether water flows in through an emitter at negative pressure.
    pressure_driven
        Its own law of demand, or None if demands are met in full. `simulate` follows it if asked. A
        problem follows only the law of each `Loading`.
    title
        A free text.
    units
        The units in which it is shown and written. They do not change the values here.
    coordinates
        The (x, y) of nodes on the map, by id.
    vertices
        The (x, y) of the bends of links on the map, by id.
    tags
        The tags of links, by id, as in EPANET's `[TAGS]`.
    file
        The file that it was read from, or None.

    Examples
    --------
    >>> import netopt
    >>> from netopt.model import Junction, Pipe, Reservoir
    >>> network = netopt.Network(
    ...     reservoirs=[Reservoir("R", head=60)],
    ...     junctions=[Junction("A", elevation=10, demand=0.02)],
    ...     pipes=[Pipe("1", "R", "A", length=900, diameter=0.2)],
    ... )
    >>> network
    <Network of 2 nodes and 1 links>
    >>> network.select(min_diameter=0.15)
    ('1',)
    """

    junctions: tuple[Junction, ...] = field(default=(), converter=as_tuple)
    reservoirs: tuple[Reservoir, ...] = field(default=(), converter=as_tuple)
    tanks: tuple[Tank, ...] = field(default=(), converter=as_tuple)
    pipes: tuple[Pipe, ...] = field(default=(), converter=as_tuple)
    pumps: tuple[Pump, ...] = field(default=(), converter=as_tuple)
    valves: tuple[Valve, ...] = field(default=(), converter=as_tuple)
    controls: tuple[PressureControl, ...] = field(default=(), converter=as_tuple)
    schedule: Schedule = field(factory=Schedule)
    loss_law: LossLaw = field(factory=HazenWilliams)
    emitter_exponent: float = 0.5
    emitter_backflow: bool = True
    pressure_driven: PressureDriven | None = None
    title: str = ""
    units: Units = field(factory=Units)
    coordinates: Mapping[str, Point] = field(factory=dict, hash=False)
    vertices: Mapping[str, tuple[Point, ...]] = field(factory=dict, hash=False)
    tags: Mapping[str, str] = field(factory=dict, hash=False)
    file: SourceFile | None = field(default=None, eq=False)

    def __attrs_post_init__(self) -> None:
        raise_any(self._faults())

    def _faults(self) -> Iterator[Fault]:
        yield from element_faults(self.nodes, self.links)
        yield from number_faults(self, "network", (), emitter_exponent=POSITIVE)
        yield from pressure_driven_faults(self.pressure_driven, "network", ())
        yield from law_faults(self.loss_law, self.pipes)
        yield from control_faults(self.controls, self.junctions, self.links)
        yield from pump_faults(self.pumps)
        yield from valve_faults(self.valves, self.sources)
        yield from layout_faults(self.nodes, self.links)

    def __repr__(self) -> str:
        return f"<Network of {len(self.nodes)} nodes and {len(self.links)} links>"

    @property
    def sources(self) -> tuple[Reservoir | Tank, ...]:
        """The reservoirs, then the tanks."""
        return (*self.reservoirs, *self.tanks)

    @property
    def nodes(self) -> tuple[Node, ...]:
        """All nodes: the junctions, then the reservoirs, then the tanks."""
        return (*self.junctions, *self.sources)

    @property
    def links(self) -> tuple[Link, ...]:
        """All links: the pipes, then the pumps, then the valves."""
        return (*self.pipes, *self.pumps, *self.valves)

    @property
    def roughness_unit(self) -> Unit:
        """The unit in which the network's file gives a pipe's roughness."""
        is_length = isinstance(self.loss_law, DarcyWeisbach)
        return self.units.darcy_roughness if is_length else Unit("", 1.0)

    def select(
        self,
        *,
        tag: str | None = None,
        match: str = "*",
        min_diameter: float = 0.0,
        max_diameter: float = math.inf,
    ) -> tuple[str, ...]:
        """Find the pipes that meet all the given conditions.

        Parameters
        ----------
        tag
            The tag that a pipe must have.
        match
            A shell pattern for the id, such as `"N*"`. Letter case matters.
        min_diameter, max_diameter
            The range of diameters (m), with both ends included.

        Returns
        -------
        tuple[str, ...]
            The ids of the pipes, in the network's order.
        """
        return tuple(
            pipe.id
            for pipe in self.pipes
            if (tag is None or self.tags.get(pipe.id) == tag)
            and fnmatchcase(pipe.id, match)
            and min_diameter - SAME_DIAMETER <= pipe.diameter <= max_diameter + SAME_DIAMETER
        )

    def to_networkx(self) -> "nx.MultiDiGraph[str]":
        """Convert the network to a networkx graph.

        Returns
        -------
        networkx.MultiDiGraph
            Each node and edge has its element's fields, and a `type` such as `"pipe"`. An edge's
            key is its link's id. A node's coordinates are its `pos`.
        """
        from netopt.model.networkx_form import graph_of

        return graph_of(asdict(self, recurse=False))

    @classmethod
    def from_networkx(cls, graph: "nx.Graph[str]") -> "Network":
        """Make a network from a networkx graph.

        Parameters
        ----------
        graph
            Any graph with the attributes that `to_networkx` gives. Without a `type`, an edge is a
            pipe, and a node is a reservoir if it has a `head` and otherwise a junction. Other
            attributes are ignored.

        Returns
        -------
        Network
            The network.

        Raises
        ------
        InputError
            If an attribute is missing, or the network is not valid.
        """
        from netopt.model.networkx_form import network_fields

        return cls(**network_fields(graph))


def unchecked_copy(original: _Frozen, **changes: Any) -> _Frozen:
    """Copy a network or a problem with changes that are known to be valid.

    Checking takes longer than a solve. A field that holds a tuple may be given any iterable.
    """
    changed = copy(original)
    for name, value in changes.items():
        is_tuple = isinstance(getattr(original, name), tuple)
        object.__setattr__(changed, name, tuple(value) if is_tuple else value)
    return changed


def with_links(network: Network, links: Mapping[str, Link], **changes: Any) -> Network:
    """Copy the network, with these links in place of those that have the same ids."""
    for kind in ("pipes", "pumps", "valves"):
        changes[kind] = [links.get(link.id, link) for link in getattr(network, kind)]
    return unchecked_copy(network, **changes)

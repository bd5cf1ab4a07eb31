"""A network: its elements, its loss law, and how to draw it."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import asdict, evolve, field, frozen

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
from netopt.model.schedule import Schedule
from netopt.model.units import Unit, Units
from netopt.model.validation import POSITIVE, number_faults

if TYPE_CHECKING:
    import networkx as nx


SAME_DIAMETER = 1e-9


@frozen
class SourceFile:
    """An input file as it was read, kept to write it back and to identify it.

    `path` is as the user gave it, `location` is absolute, and `encoding` is set if one was named.
    `notes` say how it was taken, and `time_faults` what stops it from being run through time.
    `tanks_never_full` are those that EPANET lets spill, by a rounding error.
    """

    path: Path
    content: bytes = field(repr=False)
    location: Path = field(kw_only=True)
    encoding: str | None = field(default=None, kw_only=True)
    modified: date | None = field(default=None, kw_only=True)
    notes: tuple[Fault, ...] = field(default=(), kw_only=True)
    time_faults: tuple[Fault, ...] = field(default=(), kw_only=True)
    tanks_never_full: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


@frozen(kw_only=True, repr=False)
class Network:
    """A pipe network in SI units. `units` only says how to show it. Checked when built."""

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
        yield from law_faults(self.loss_law, self.pipes)
        yield from control_faults(self.controls, self.junctions, self.links)
        yield from pump_faults(self.pumps)
        yield from valve_faults(self.valves, self.sources)
        yield from layout_faults(self.nodes, self.links)

    def __repr__(self) -> str:
        return f"<Network of {len(self.nodes)} nodes and {len(self.links)} links>"

    @property
    def sources(self) -> tuple[Reservoir | Tank, ...]:
        """Reservoirs, then tanks."""
        return (*self.reservoirs, *self.tanks)

    @property
    def nodes(self) -> tuple[Node, ...]:
        """Junctions, then reservoirs, then tanks."""
        return (*self.junctions, *self.sources)

    @property
    def links(self) -> tuple[Link, ...]:
        """Pipes, then pumps, then valves."""
        return (*self.pipes, *self.pumps, *self.valves)

    @property
    def roughness_unit(self) -> Unit:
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
        """The ids of the pipes that meet all that is given. `match` is a pattern such as "N*"."""
        return tuple(
            pipe.id
            for pipe in self.pipes
            if (tag is None or self.tags.get(pipe.id) == tag)
            and fnmatchcase(pipe.id, match)
            and min_diameter - SAME_DIAMETER <= pipe.diameter <= max_diameter + SAME_DIAMETER
        )

    def to_networkx(self) -> "nx.MultiDiGraph[str]":
        """A graph whose nodes and edges carry a `type` and their element's fields."""
        from netopt.model.networkx_form import graph_of

        return graph_of(asdict(self, recurse=False))

    @classmethod
    def from_networkx(cls, graph: "nx.Graph[str]") -> "Network":
        """The network of any networkx graph labelled as `to_networkx` labels one.

        Without a `type`, an edge is a pipe, and a node is a reservoir if it has a `head` and
        otherwise a junction. Other attributes are passed over.
        """
        from netopt.model.networkx_form import network_fields

        return cls(**network_fields(graph))


def with_links(network: Network, links: Mapping[str, Link], **changes: Any) -> Network:
    """The network with these links in the place of those that have their ids."""
    for kind in ("pipes", "pumps", "valves"):
        changes[kind] = [links.get(link.id, link) for link in getattr(network, kind)]
    return evolve(network, **changes)

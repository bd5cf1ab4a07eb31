"""What a solver takes, a `System` and its `Pipework`, and what it gives, a `State`."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from netopt.arrays import Bools, Floats, copy_of_records, read_only
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.link_laws import fill_losses, fit_pipes
from netopt.hydraulics.link_record import Kind, Outflow, Records, Status
from netopt.hydraulics.link_table import LinkTable, build_link_table, set_demand_law
from netopt.hydraulics.outlets import outlets_of
from netopt.hydraulics.tree import Tree
from netopt.model import Loading, Network
from netopt.model.loading_start import network_at_start

# The features with which no link switches.
SMOOTH_FEATURES = frozenset(("emitters", "leaks", "pressure-driven demand"))


class Pipework(NamedTuple):
    """The diameter and roughness of every link: the part of a network that a design changes.

    Attributes
    ----------
    diameters
        Shape (L,), in the order of `Graph.link_ids`. Inside diameters, in m. A pipe of diameter 0
        is not built. The link of a leak has its size here, as `netopt.kernels.Outflow` says.
    roughness
        Shape (L,), in the unit of the loss law, which is m for Darcy-Weisbach.
    """

    diameters: Floats
    roughness: Floats


class State(NamedTuple):
    """The result of one solve: the flows, heads and link statuses.

    Attributes
    ----------
    flows
        Shape (L,), in the order of `Graph.link_ids`, in m³/s. Positive from start to end.
    heads
        Shape (N,), in the order of `Graph.node_ids`, in m. Subtract `Graph.elevations` to get
        pressures.
    status
        Shape (L,), of int8. Each link's `Status`.
    """

    flows: Floats
    heads: Floats
    status: NDArray[np.int8]


def pumps_and_valves(system: "System") -> slice:
    """The links that are pumps or valves."""
    return slice(len(system.network.pipes), len(system.network.links))


def take_demands(links: Records, demands: Floats) -> None:
    """Give the records of any shortfalls the demands of their junctions."""
    if len(links) and links[-1]["outflow"] == Outflow.SHORTFALL:
        links["demand"] = demands[links["start"]]


def as_row(state: State) -> State:
    """A state as a batch of one: each of its arrays is a table with one row."""
    return State(state.flows[None], state.heads[None], state.status[None])


class Losses(NamedTuple):
    """The head loss of each link, with its derivatives by flow and by diameter.

    Attributes
    ----------
    loss
        Shape (L,), in m. The head at the start less that at the end, so it is negative in a pump
        that lifts.
    by_flow
        Shape (L,), in s/m². ∂h/∂q, which is positive.
    by_diameter
        Shape (L,), in m/m. ∂h/∂d, whose sign is opposite to the flow's.
    """

    loss: Floats
    by_flow: Floats
    by_diameter: Floats


@frozen(eq=False)
class System:
    """A network under one loading (scenario), as arrays that a solver takes.

    It can be solved for any `Pipework`. Its N nodes and L links are in the order of its `graph`. Do
    not write to its arrays.

    Attributes
    ----------
    network
        The network at the start of the loading.
    tree
        A spanning tree that avoids closed links where it can.
    demands
        Shape (N,), in m³/s. Positive where water is asked for, and 0 at nodes of fixed head.
    fixed_heads
        Shape (N,), in m. It is 0 at junctions.
    links
        Shape (L,). A record for each link, for `netopt.kernels`. Copy it to change it.
    curves
        Two columns, with the points of all pump and valve curves, for `netopt.kernels`.
    controls
        A record for each control on a junction's pressure, with the fields `link`, `node`, `head`,
        `setting`, `above` and `shut`.
    """

    network: Network
    tree: Tree
    demands: Floats
    fixed_heads: Floats
    links: Records
    curves: Floats
    controls: Records

    @property
    def graph(self) -> Graph:
        """The layout of the network, which gives the order of nodes and links."""
        return self.tree.graph

    @property
    def pipework(self) -> Pipework:
        """The diameters and roughness that the network has before any design."""
        return Pipework(self.links["diameter"].copy(), self.links["roughness"].copy())

    @property
    def is_pipe(self) -> Bools:
        """Shape (L,). True for each link that is a pipe or a twin."""
        return np.asarray(self.links["kind"] <= Kind.DARCY_PIPE)

    @property
    def is_pump(self) -> Bools:
        """Shape (L,). True for each link that is a pump."""
        kinds = self.links["kind"]
        return np.asarray((kinds >= Kind.FITTED_PUMP) & (kinds <= Kind.POWER_PUMP))

    @property
    def features(self) -> frozenset[str]:
        """The names of what the network has beyond plain pipes, for a solver's `rejects`.

        They are "pumps", "valves", "regulating valves", "one-way links", "emitters", "pressure
        controls", "leaks" and "pressure-driven demand". A solver gets the last two only if its
        class lists them in `understands`.
        """
        links, kinds = self.links, self.links["kind"]
        regulates = (kinds >= Kind.PRV) & (kinds <= Kind.FCV) & ~np.isnan(links["setting"])
        present = {
            "pumps": self.is_pump,
            "valves": kinds >= Kind.PRV,
            "regulating valves": (regulates | np.isin(kinds, (Kind.PBV, Kind.GPV)))
            & ~links["shut"],
            "one-way links": links["no_forward"] | links["no_backward"],
            "emitters": (kinds == Kind.EMITTER) & (links["outflow"] == Outflow.EMITTER),
            "leaks": links["outflow"] == Outflow.LEAK,
            "pressure-driven demand": (links["outflow"] == Outflow.SHORTFALL) & ~links["shut"],
            "pressure controls": np.ones(len(self.controls), bool),
        }
        return frozenset(name for name, where in present.items() if where.any())

    def _by_link(self, values: Floats) -> Floats:
        """The values as one float per link. Kernels check no index, so this checks the length."""
        return np.array(values, float).reshape(len(self.links))

    def fitted_links(self, pipework: Pipework, status: NDArray[np.int8] | None = None) -> Records:
        """Copy the link records, and give the pipes these sizes.

        Parameters
        ----------
        pipework
            The diameter and roughness of every link.
        status
            Shape (L,). Each link's `Status`. By default, that of a cold start.

        Returns
        -------
        Records
            Shape (L,). A writable copy of `links`, ready for `netopt.kernels.head_loss`.
        """
        links = copy_of_records(self.links)
        fit_pipes(links, *map(self._by_link, pipework))
        take_demands(links, self.demands)
        if status is not None:
            links["status"] = status
        return links

    def losses(
        self, pipework: Pipework, flows: Floats, status: NDArray[np.int8] | None = None
    ) -> Losses:
        """Compute the head loss of every link at given flows.

        Parameters
        ----------
        pipework
            The diameter and roughness of every link.
        flows
            Shape (L,), in m³/s.
        status
            Shape (L,). Each link's `Status`. By default, all that can be open is open.

        Returns
        -------
        Losses
            The losses and their derivatives.
        """
        table = np.empty((3, len(self.links)))
        fill_losses(self.fitted_links(pipework, status), self.curves, self._by_link(flows), table)
        return Losses(*table)

    def state(
        self, pipework: Pipework, flows: Floats, status: NDArray[np.int8] | None = None
    ) -> State:
        """Make a `State` from flows, by subtracting losses along the tree to get the heads.

        This is equation (10) of Grósz (1978).

        Parameters
        ----------
        pipework
            The diameter and roughness of every link.
        flows
            Shape (L,), in m³/s.
        status
            Shape (L,). Each link's `Status`. By default, all that can be open is open.

        Returns
        -------
        State
            These flows and statuses, with their heads.
        """
        if status is None:
            status = self.fitted_links(pipework)["status"].copy()
        tree, count = self.tree.avoiding(status == Status.CLOSED), self.graph.junction_count
        rises = self.fixed_heads.copy()
        rises[:count] = -self.losses(pipework, flows, status).loss[tree.links[:count]]
        return State(flows, tree.path_matrix @ rises, status)


def build_systems(
    network: Network,
    tree: Tree,
    loadings: Sequence[Loading],
    duplicated: Sequence[str] = (),
    optional: Collection[str] = (),
    like: System | None = None,
) -> tuple[System, ...]:
    """Build one system for each loading.

    The tree's graph must have been built with the same `duplicated` and `optional`. A system
    `like` these saves most of the work. Its devices may differ, but its loading must close no link.
    """
    graph, outlets = tree.graph, outlets_of(network, loadings)
    tables: dict[int, LinkTable] = {}
    known = LinkTable(like.network, like.links, like.curves, like.controls) if like else None

    def under(loading: Loading) -> System:
        started = network_at_start(network, loading)
        if id(started) not in tables:
            built = build_link_table(started, graph, duplicated, optional, outlets, known)
            tables[id(started)] = built
        _, links, curves, controls = tables[id(started)]
        fixed_heads, demands = graph.elevations.copy(), np.zeros(graph.node_count)
        levels = [0] * graph.junction_count + [source.head for source in started.sources]
        fixed_heads[: len(levels)] = levels
        demands[: graph.junction_count] = [
            loading.demand(j.id, j.demand) for j in started.junctions
        ]
        closed = [graph.link_ids.index(name) for name in loading.closed]
        own = links.copy() if closed or loading.pressure_driven else links
        if loading.pressure_driven:
            set_demand_law(own, loading.pressure_driven, demands)
        if closed:
            own["shut"][closed], own["status"][closed] = True, Status.CLOSED
        return System(
            started,
            tree.avoiding(own["shut"]),
            read_only(demands),
            read_only(fixed_heads),
            read_only(own),
            curves,
            controls[~np.isin(controls["link"], closed)] if closed else controls,
        )

    return tuple(map(under, loadings))

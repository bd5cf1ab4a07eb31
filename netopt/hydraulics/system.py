"""What a solver takes, a `System` and its `Pipework`, and what it gives, a `State`."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from netopt.arrays import Bools, Floats, copy_of_records, read_only
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.link_laws import fill_losses, fit_pipes
from netopt.hydraulics.link_record import Kind, Records, Status
from netopt.hydraulics.link_table import build_link_table
from netopt.hydraulics.tree import Tree
from netopt.model import Loading, Network
from netopt.model.loading_start import network_at_start


class Pipework(NamedTuple):
    """Each link's diameter and roughness. A pipe of diameter 0 is not built."""

    diameters: Floats
    roughness: Floats


class State(NamedTuple):
    """A solved network: flow and `Status` by link, and head by node."""

    flows: Floats
    heads: Floats
    status: NDArray[np.int8]


class Losses(NamedTuple):
    """Each link's head loss h, with ∂h/∂q and ∂h/∂d."""

    loss: Floats
    by_flow: Floats
    by_diameter: Floats


@frozen(eq=False)
class System:
    """A network under one loading, ready to be solved for any pipework.

    `demands` and `fixed_heads` go by node, and are 0 where they do not apply. `links`, `curves`
    and `controls` are the tables that `netopt.kernels` works on; copy `links` to change it.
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
        return self.tree.graph

    @property
    def pipework(self) -> Pipework:
        """The pipes as the network has them."""
        return Pipework(self.links["diameter"].copy(), self.links["roughness"].copy())

    @property
    def is_pipe(self) -> Bools:
        return np.asarray(self.links["kind"] <= Kind.DARCY_PIPE)

    @property
    def is_pump(self) -> Bools:
        kinds = self.links["kind"]
        return np.asarray((kinds >= Kind.FITTED_PUMP) & (kinds <= Kind.POWER_PUMP))

    @property
    def features(self) -> frozenset[str]:
        """What it has beyond plain pipes and fixed heads, for a solver to accept or reject."""
        links, kinds = self.links, self.links["kind"]
        regulates = (kinds >= Kind.PRV) & (kinds <= Kind.FCV) & ~np.isnan(links["setting"])
        present = {
            "pumps": self.is_pump,
            "valves": kinds >= Kind.PRV,
            "regulating valves": (regulates | np.isin(kinds, (Kind.PBV, Kind.GPV)))
            & ~links["shut"],
            "one-way links": links["no_forward"] | links["no_backward"],
            "emitters": kinds == Kind.EMITTER,
            "pressure controls": np.ones(len(self.controls), bool),
        }
        return frozenset(name for name, where in present.items() if where.any())

    def _by_link(self, values: Floats) -> Floats:
        """Compiled code checks no index, so the length is checked here."""
        return np.array(values, float).reshape(len(self.links))

    def fitted_links(self, pipework: Pipework, status: NDArray[np.int8] | None = None) -> Records:
        """A copy of `links` with this pipework and, if one is given, this status."""
        links = copy_of_records(self.links)
        fit_pipes(links, *map(self._by_link, pipework))
        if status is not None:
            links["status"] = status
        return links

    def losses(
        self, pipework: Pipework, flows: Floats, status: NDArray[np.int8] | None = None
    ) -> Losses:
        """Every link's law at these flows. By default, all that can be open is open."""
        table = np.empty((3, len(self.links)))
        fill_losses(self.fitted_links(pipework, status), self.curves, self._by_link(flows), table)
        return Losses(*table)

    def state(
        self, pipework: Pipework, flows: Floats, status: NDArray[np.int8] | None = None
    ) -> State:
        """The state with these flows, its heads followed down the tree (10)."""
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
) -> tuple[System, ...]:
    """One system per loading, on a tree of the graph built with the same two last arguments."""
    graph = tree.graph
    tables: dict[int, tuple[Network, Records, Floats, Records]] = {}

    def under(loading: Loading) -> System:
        started = network_at_start(network, loading)
        if id(started) not in tables:
            tables[id(started)] = started, *build_link_table(started, graph, duplicated, optional)
        _, links, curves, controls = tables[id(started)]
        fixed_heads, demands = graph.elevations.copy(), np.zeros(graph.node_count)
        levels = [0] * graph.junction_count + [source.head for source in started.sources]
        fixed_heads[: len(levels)] = levels
        demands[: graph.junction_count] = [
            loading.demand(j.id, j.demand) for j in started.junctions
        ]
        closed = [graph.link_ids.index(name) for name in loading.closed]
        own = links
        if closed:
            own = links.copy()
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

"""The global gradient method of Todini and Pilati (1988), with all of EPANET's elements.

Each iteration solves Gᵀ·diag(∂q/∂h)·G·δH = r for the junctions' heads, and then updates each flow
from its own link's law.
"""

from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.kernels import Kind, Records, specialised
from netopt.plugin import Floats, Pipework, SolveError, State, Status, System, hookimpl
from netopt_plugins.numerics.nodal import nodal_factor
from netopt_plugins.solvers.global_gradient.kernel import (
    restart,
    solve_nodal,
    switch_in_turns,
    take_system,
)
from netopt_plugins.solvers.global_gradient.records import NODE, REGULATOR, Nodal
from netopt_plugins.solvers.link_state.tracking import (
    BLANK_STATE,
    STARTING_PUMP_FLOW,
    TRACK,
    Resolver,
    copy_records,
)

_FOOT = 0.3048


def _regulators(system: System) -> Records:
    """The table of PRVs and PSVs, each with the node whose head it holds."""
    graph, kinds = system.graph, system.links["kind"]
    links = np.flatnonzero(np.isin(kinds, (Kind.PRV, Kind.PSV)))
    table = np.zeros(len(links), REGULATOR)
    table["link"] = links
    table["node"] = np.where(kinds == Kind.PRV, graph.ends, graph.starts)[links]
    return table


def _starting_flows(system: System, links: Records) -> Floats:
    """EPANET's start: 1 ft/s in pipes and valves, and pumps in the middle of their curves."""
    flows: Floats = np.pi / 4 * links["diameter"] ** 2 * _FOOT
    flows[links["kind"] == Kind.EMITTER] = 1e-3
    for k in np.flatnonzero(system.is_pump):
        points = system.curves[links["curve_start"][k] : links["curve_stop"][k], 0]
        if links["kind"][k] == Kind.FITTED_PUMP:
            flows[k] = points[len(points) // 2]
        elif links["kind"][k] == Kind.SEGMENTED_PUMP:
            flows[k] = (points[0] + points[-1]) / 2
        else:
            flows[k] = STARTING_PUMP_FLOW
        flows[k] *= links["setting"][k]
    flows[links["status"] == Status.CLOSED] = 1e-6 * _FOOT**3
    return flows


class _Prepared:
    """The `global-gradient` solver set up for one system, for fast repeated solves."""

    def __init__(self, system: System, tolerance: float) -> None:
        graph = system.graph
        factor, positions = nodal_factor(graph)
        nodes = np.zeros(graph.node_count, NODE)
        nodes["position"], nodes["demand"] = positions, system.demands
        self._net = Nodal(
            links=system.links.copy(),
            tracks=np.zeros(graph.link_count, TRACK),
            curves=system.curves.copy(),
            nodes=nodes,
            regulators=_regulators(system),
            controls=system.controls.copy(),
            excess=np.zeros(graph.link_count),
            vector=np.zeros(graph.junction_count + 1),
        )
        self._kept = (self._net, factor)
        self._resolver = Resolver(solve_nodal, self._kept, system)
        self._system, self._tolerance = system, tolerance

    @cached_property
    def _restart(self) -> Callable[..., None]:
        return specialised(restart, self._net, *BLANK_STATE)

    @cached_property
    def _take_system(self) -> Callable[..., None]:
        return specialised(take_system, self._net, *BLANK_STATE[:2], self._net.links, True)

    def adjust(self, system: System) -> None:
        """Change to another system of the same network, with other demands, heads or settings."""
        self._resolver.check_system(system)
        relink = system.links is not self._system.links
        self._take_system(self._net, system.demands, system.fixed_heads, system.links, relink)
        self._system = system

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        resolver = self._resolver
        # A control's effect depends on the iterations before it, so controls need a cold start.
        if start is not None and not len(self._net.controls):
            if resolver.latest is None:
                self._cold_start(pipework)
            if start is not resolver.latest:
                resolver.check(start)
                self._restart(self._net, *start)
            if state := resolver.run(pipework, self._tolerance, False):
                return state
        self._cold_start(pipework)
        if state := resolver.run(pipework, self._tolerance, True):
            return state
        if self._settles_from_open(pipework) and (
            state := resolver.run(pipework, self._tolerance, True)
        ):
            return state
        raise SolveError(
            "global-gradient did not converge; valves or pumps may be opening and closing "
            "in a cycle, so check their settings and controls"
        )

    def _settles_from_open(self, pipework: Pipework) -> bool:
        """Start again with the regulating valves open. Return whether the statuses settle.

        Valves that start active can drive the heads between them beyond all bounds.
        """
        self._cold_start(pipework)
        status = self._net.links["status"]
        status[status == Status.ACTIVE] = Status.OPEN
        return switch_in_turns(self._kept, self._tolerance)

    def _cold_start(self, pipework: Pipework) -> None:
        net = self._net
        copy_records(net.links, self._system.fitted_links(pipework))
        net.tracks.view(float)[:] = np.nan
        net.tracks["flow"] = _starting_flows(self._system, net.links)
        net.nodes["head"] = self._system.fixed_heads


@frozen
class GlobalGradient:
    """Todini and Pilati's nodal method, compiled and sparse, for any EPANET steady state.

    Parameters
    ----------
    tolerance : float
        The head, in metres, by which a link may differ from its loss law after a warm start.
    """

    name: ClassVar[str] = "global-gradient"
    tolerance: float = field(default=5e-5, validator=validators.gt(0))

    def effort(self, system: System) -> float:
        """An estimate of a solve's time, for choosing between solvers."""
        return 0.06 * len(system.links) + 0.1 * system.graph.junction_count

    def prepare(self, system: System) -> _Prepared:
        return _Prepared(system, self.tolerance)

    def solve(self, system: System, pipework: Pipework) -> State:
        return self.prepare(system).solve(pipework)


@hookimpl
def netopt_strategies() -> list[type]:
    return [GlobalGradient]

"""The arrays in which the `global-gradient` solver works, for one solve or for one in each lane."""

from typing import Any, NamedTuple

import numpy as np

from netopt.kernels import Kind, Outflow, Records, by_reference
from netopt.plugin import Floats, System
from netopt_plugins.numerics.simd.lane_array import LaneArray
from netopt_plugins.numerics.simd.vector import WIDTH
from netopt_plugins.solvers.global_gradient.factorisation import (
    Indices,
    Matrix,
    Pattern,
    pattern_of,
)
from netopt_plugins.solvers.link_state.starting import STARTING_PUMP_FLOW

_STARTING_EMITTER_FLOW = 1e-3

SIZES = np.dtype(
    [
        ("slots", "u4"),  # those in use
        ("special_links", "u4"),
        ("first_twin", "u4"),  # twins are the links from this one up to the first emitter
        ("first_emitter", "u4"),
        ("start", "i8"),  # a `Start`, for the next solve only
        ("iteration", "i8"),  # these two are those of a lane that has a solve of its own
        ("next_check", "i8"),
        ("flow_exponent", "f8"),  # that of the pipes, or 0 for Darcy-Weisbach
        ("tolerance", "f8"),  # of a warm start
    ],
    align=True,
)
# A link that is not a plain pipe: a pump, a valve, an emitter, or a pipe that may close.
SPECIAL_LINK = np.dtype([("link", "u4"), ("slot", "u4"), ("last_flow", "f8")], align=True)
# A PRV or PSV, and the position of the node whose head it holds.
REGULATOR = np.dtype([("link", "u4"), ("position", "u4")])


OUTFLOW_LAW = np.dtype(
    [
        ("has_leaks", "?"),
        ("is_pressure_driven", "?"),
        ("first_shortfall", "i8"),  # a link, or the number of links if there is none
        ("orifice_flow", "f8"),
        ("minimum", "f8"),
        ("span", "f8"),  # from the minimum pressure to the required one
        ("exponent", "f8"),
    ],
    align=True,
)


@by_reference
class Outflows(NamedTuple):
    """The leaks and the pressure-driven demands, by the position of their nodes.

    A step adds to each its `changes`, and its `slopes` times the change of the head.
    """

    law: Records
    leak_positions: Indices
    grounds: LaneArray
    areas: LaneArray
    expansions: LaneArray
    roots: LaneArray  # of the pressure at which a leak has its flow
    leak_slopes: LaneArray
    leak_changes: LaneArray
    shares: LaneArray  # of a demand, that is served
    share_slopes: LaneArray
    share_changes: LaneArray


@by_reference
class Slots(NamedTuple):
    """The links that are in the equations, side by side. A twin that is not built has no slot.

    `starts` and `ends` are positions of nodes, and `entries` are those of the matrix. `of_link` has
    each link's slot, or else a spare one that has no flow.
    """

    of_link: Indices
    starts: Indices
    ends: Indices
    entries: Indices
    flows: LaneArray
    losses: LaneArray
    conductances: LaneArray  # ∂q/∂h
    excesses: LaneArray  # the loss less the drop of head


@by_reference
class Pipes(NamedTuple):
    """The pipes' loss laws, by slot.

    The first two arrays are only for many lanes, and the last two only for Darcy-Weisbach.
    """

    diameters: LaneArray
    roughness: LaneArray
    resistances: LaneArray
    minor_resistances: LaneArray
    closed_slopes: LaneArray  # 0 unless the pipe is not built
    reynolds_per_flow: LaneArray
    walls: LaneArray  # ε/3.7d


@by_reference
class Nodal(NamedTuple):
    """A system as arrays for the nodal equations. The nodes are in the order of their positions.

    `vector` holds the nodes' surpluses of flow before a step, and their changes of head after it.
    `pump_flows` are the flows from which the links that have no diameter start. Leaks and
    shortfalls are in the `outflows`, and not among the links and the nodes.
    """

    sizes: Records
    links: Records
    curves: Floats
    pump_flows: Floats
    special_links: Records
    regulators: Records
    controls: Records
    slots: Slots
    pipes: Pipes
    pattern: Pattern
    matrix: Matrix
    outflows: Outflows
    demands: LaneArray
    heads: LaneArray
    vector: LaneArray


def _regulators(system: System, positions: Indices) -> Records:
    graph, kinds = system.graph, system.links["kind"]
    links = np.flatnonzero(np.isin(kinds, (Kind.PRV, Kind.PSV)))
    table = np.zeros(len(links), REGULATOR)
    table["link"] = links
    table["position"] = positions[np.where(kinds == Kind.PRV, graph.ends, graph.starts)[links]]
    return table


def _pump_flows(system: System) -> Floats:
    """EPANET's start for each emitter, and for each pump at speed 1: the middle of its curve."""
    links = system.links
    flows: Floats = _STARTING_EMITTER_FLOW * (links["kind"] == Kind.EMITTER)
    for k in np.flatnonzero(system.is_pump):
        points = system.curves[links["curve_start"][k] : links["curve_stop"][k], 0]
        if links["kind"][k] == Kind.FITTED_PUMP:
            flows[k] = points[len(points) // 2]
        elif links["kind"][k] == Kind.SEGMENTED_PUMP:
            flows[k] = (points[0] + points[-1]) / 2
        else:
            flows[k] = STARTING_PUMP_FLOW
    return flows


def _sizes(system: System, tolerance: float) -> Records:
    links = system.links
    exponent = links["flow_exponent"][links["kind"] == Kind.POWER_PIPE].max(initial=0)
    sizes = np.zeros(1, SIZES)
    sizes["first_twin"] = len(system.network.links)
    sizes["first_emitter"] = np.count_nonzero(links["kind"] != Kind.EMITTER)
    sizes["flow_exponent"], sizes["tolerance"] = exponent, tolerance
    return sizes


def _outflows(system: System, positions: Indices, lanes: int) -> Outflows:
    links, law = system.links, np.zeros(1, OUTFLOW_LAW)
    leaks = links[links["outflow"] == Outflow.LEAK]
    law["has_leaks"], law["orifice_flow"] = len(leaks), leaks["coefficient"].max(initial=0)
    law["first_shortfall"] = np.count_nonzero(links["outflow"] != Outflow.SHORTFALL)
    rows = len(positions) if links["outflow"].any() else 1
    outflows = Outflows(law, positions[leaks["start"]], *(LaneArray(rows, lanes) for _ in range(9)))
    if rows > 1:
        outflows.grounds.values[positions] = system.graph.elevations[:rows, None]
    return outflows


def nodal_arrays(system: System, tolerance: float, lanes: int) -> Nodal:
    """Allocate the arrays for a system, with 1 lane or with `WIDTH`."""
    outlets, pattern = int(np.count_nonzero(system.links["outflow"])), pattern_of(system.graph)
    links, nodes = len(system.links) - outlets, len(system.demands) - outlets
    pattern = pattern._replace(positions=pattern.positions[:nodes])
    room = links + WIDTH + 1  # for the rest of the last vector, and for the spare slot

    def arrays(count: int, rows: int) -> list[LaneArray]:
        return [LaneArray(rows, lanes) for _ in range(count)]

    return Nodal(
        _sizes(system, tolerance),
        system.links[:links].copy(),
        system.curves.copy(),
        _pump_flows(system),
        np.zeros(links, SPECIAL_LINK),
        _regulators(system, pattern.positions),
        system.controls.copy(),
        Slots(*np.zeros((4, room), np.uint32), *arrays(4, room)),
        Pipes(*arrays(7, room)),
        pattern,
        Matrix(*arrays(1, nodes), *arrays(1, len(pattern.rows) + 1), *arrays(1, nodes)),
        _outflows(system, pattern.positions, lanes),
        *arrays(3, nodes),
    )


def _in_lane(arrays: Any, lane: int) -> Any:
    if isinstance(arrays, tuple):
        return type(arrays)(*(_in_lane(part, lane) for part in arrays))
    return arrays.lane(lane) if isinstance(arrays, LaneArray) else arrays


def one_lane(net: Nodal, lane: int) -> Nodal:
    """One lane's numbers, in the same memory, with link records and statuses of its own."""
    own: Nodal = _in_lane(net, lane)
    return own._replace(
        sizes=net.sizes.copy(), links=net.links.copy(), special_links=net.special_links.copy()
    )

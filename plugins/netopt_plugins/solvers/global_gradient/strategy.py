"""The global gradient method of Todini and Pilati (1988), with all of EPANET's elements.

Each iteration solves Gᵀ·diag(∂q/∂h)·G·δH = r for the junctions' heads, and then updates each flow
from its own link's law.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np
from attrs import field, frozen, validators
from numpy.typing import ArrayLike

from netopt.kernels import Kind, specialised
from netopt.plugin import Bools, Floats, Pipework, SolveError, State, Status, System, hookimpl
from netopt_plugins.numerics.simd.vector import WIDTH
from netopt_plugins.solvers.global_gradient.lanes import Batch, assign_shared_slots, solve_in_lanes
from netopt_plugins.solvers.global_gradient.period_lanes import solve_any_step
from netopt_plugins.solvers.global_gradient.records import Nodal, nodal_arrays, one_lane
from netopt_plugins.solvers.global_gradient.single import Start, solve_in_place
from netopt_plugins.solvers.link_state.starting import STARTING_PUMP_FLOW

# Only their types matter, for specialising kernels. The table has any strides.
_FLOATS, _STATUS, _TABLE = np.empty(0), np.empty(0, np.int8), np.broadcast_to(0.0, (2, 2))


def _as_table(values: ArrayLike, shape: tuple[int, int]) -> Floats:
    """The values as floats of this shape. Kernels check no index."""
    table = np.asarray(values, float)
    return table if table.shape == shape else np.broadcast_to(table, shape)


class _PeriodLanes(NamedTuple):
    kernel: Callable[..., int]
    kept: Nodal
    kept_by_lane: list[Nodal]
    expect: Callable[[Floats], None]


class _Prepared:
    """The `global-gradient` solver set up for one system, for fast repeated solves."""

    def __init__(self, system: System, tolerance: float) -> None:
        self.kept = nodal_arrays(system, tolerance, 1)
        self._system, self._tolerance = system, tolerance
        self._pipework = system.pipework
        self._power_pumps = np.flatnonzero(system.links["kind"] == Kind.POWER_PUMP).tolist()

    @cached_property
    def _solve(self) -> Callable[..., bool]:
        return specialised(
            solve_in_place, self.kept, True, True, self.kept.links, *[_FLOATS] * 6, _STATUS
        )

    def adjust(self, system: System) -> None:
        """Change to another system of the same network, with other demands, heads or settings."""
        own = self._system
        sizes = len(system.links), len(system.demands), len(system.fixed_heads)
        if sizes != (len(own.links), len(own.demands), len(own.demands)):
            raise ValueError("this system belongs to another network")
        self._system = system

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        diameters, roughness = self._pipework
        diameters[...], roughness[...] = pipework
        # A control's effect depends on the iterations before it, so controls need a cold start.
        if start is not None and not len(self.kept.controls):
            state = self._copy_of(start)
            if self._converges(state):
                return state
        for how in (Start.COLD, Start.IN_TURNS):
            state = self._copy_of(None)
            self.kept.sizes["start"] = how
            if self._converges(state):
                return state
        raise SolveError(
            "global-gradient did not converge; valves or pumps may be opening and closing "
            "in a cycle, so check their settings and controls"
        )

    def _converges(self, state: State) -> bool:
        system = self._system
        case = system.links, *self._pipework, system.demands, system.fixed_heads
        return self._solve(self.kept, True, False, *case, *state)

    def _copy_of(self, start: State | None) -> State:
        """A state to solve in: a copy of this one, or a blank one. Kernels check no index."""
        links, nodes = len(self._system.links), len(self._system.demands)
        if start is None:
            return State(np.zeros(links), np.zeros(nodes), np.zeros(links, np.int8))
        flows, heads, status = start
        if not (len(flows) == len(status) == links and len(heads) == nodes):
            raise ValueError("the starting state belongs to another network")
        state = State(np.array(flows, float), np.array(heads, float), np.array(status, np.int8))
        # No head reopens a constant-power pump that has met a dead end, which may since have gone.
        for pump in self._power_pumps:
            if status[pump] == Status.CLOSED and not self._system.links[pump]["shut"]:
                state.status[pump], state.flows[pump] = Status.OPEN, STARTING_PUMP_FLOW
        return state

    @cached_property
    def _lanes(self) -> tuple[Nodal, Callable[..., None]]:
        net = nodal_arrays(self._system, self._tolerance, WIDTH)
        results = np.empty((2, 2)), np.empty((2, 2)), np.empty((2, 2), np.int8), np.empty(2, bool)
        types = net, net.links, _FLOATS, Batch(_TABLE, _TABLE, _TABLE, _TABLE, *results)
        return net, specialised(solve_in_lanes, *types, _FLOATS, _FLOATS, _STATUS, True)

    @cached_property
    def _has_one_state(self) -> bool:
        """Whether a state that keeps its starting statuses is the only one that there is."""
        return not (self._power_pumps or "regulating valves" in self._system.features)

    def solve_many(
        self, pipework: Pipework, demands: Floats, start: State | None
    ) -> tuple[State, Bools]:
        """Solve for each row of the pipework and the demands. Flag the rows that are solved."""
        system, count = self._system, len(demands)
        links, nodes = (count, len(system.links)), (count, len(system.demands))
        states = State(np.empty(links), np.empty(nodes), np.empty(links, np.int8))
        is_solved = np.zeros(count, bool)
        if count and not len(system.controls) and (start is not None or self._has_one_state):
            given = (*pipework, demands, start.flows if start else 0.0)
            tables = map(_as_table, given, (links, links, nodes, links))
            batch, (net, kernel) = Batch._make((*tables, *states, is_solved)), self._lanes
            first = self._copy_of(start and start._replace(flows=batch.starting_flows[0]))
            kernel(net, system.links, system.fixed_heads, batch, *first, not start)
        return states, is_solved

    @cached_property
    def period_lanes(self) -> _PeriodLanes | None:
        """What the core needs to simulate a period in each lane. Leaks and shortfalls have none."""
        if self._system.links["outflow"].any():
            return None
        net = nodal_arrays(self._system, self._tolerance, WIDTH)
        lanes = [one_lane(net, lane) for lane in range(WIDTH)]
        return _PeriodLanes(solve_any_step, net, lanes, partial(assign_shared_slots, net))


@frozen
class GlobalGradient:
    """Todini and Pilati's nodal method, compiled and sparse, for any EPANET steady state.

    Parameters
    ----------
    tolerance : float
        The head, in metres, by which a link may differ from its loss law after a warm start.
    """

    name: ClassVar[str] = "global-gradient"
    understands: ClassVar[tuple[str, ...]] = ("leaks", "pressure-driven demand")
    kernel: ClassVar[Callable[..., bool]] = staticmethod(solve_in_place)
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

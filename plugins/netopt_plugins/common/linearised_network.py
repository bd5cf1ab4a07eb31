"""The part of a linear program that follows the network: heads, changes of flow, and their laws.

A link's row is H_start − H_end = h + ∂h/∂q · δq, with h a linear function of its sizes.
"""

from typing import NamedTuple

import numpy as np

from netopt.kernels import Kind
from netopt.plugin import Floats, Ints, Losses, Run, Solution, State, Status, System
from netopt_plugins.common.running_costs import running_cost_slopes
from netopt_plugins.numerics.linear_program import LinearProgram

# A size's head loss at the current flow is capped at this, which in effect forbids it.
GREATEST_LOSS = 1e5
# The penalty for a metre of violation. Costs are scaled to make it a tenth of the dearest design.
_PENALTY_WEIGHT = 1e4


class SizedLosses(NamedTuple):
    """Each link's `base` loss, and the `losses` that a unit of some `columns` adds in `links`."""

    base: Floats
    links: Ints
    columns: Ints
    losses: Floats


class LinearisedNetwork:
    """The heads and flows of a linear program, linearised at one solution's flows.

    `trust_radius` is how far each flow may move, as a share of itself plus a typical flow. A
    subclass adds the sizes, with the losses that they add and the limits on flows.
    """

    def __init__(self, run: Run, solution: Solution, trust_radius: float, full_cost: float) -> None:
        self._run, self._solution, self._trust_radius = run, solution, trust_radius
        running = abs(solution.head_loss_cost) + abs(solution.pumping_cost)
        self._cost_unit = max(full_cost + running, 1e-9) / _PENALTY_WEIGHT / 10
        self._program = LinearProgram()

    def _sized_losses(self, system: System, state: State, losses: Losses) -> SizedLosses:
        raise NotImplementedError

    def _add_flow_limits(self, position: int, changes: Ints, flow_unit: float) -> None:
        raise NotImplementedError

    def _add_loading(self, position: int) -> None:
        system, state = self._run.systems[position], self._solution.states[position]
        program, graph = self._program, system.graph
        free = np.where(np.arange(graph.node_count) < graph.junction_count, np.inf, 0)
        heads = program.add_variables(system.fixed_heads - free, system.fixed_heads + free)
        flow_unit = max(float(np.abs(state.flows).mean()), 1e-9)
        changes = program.add_variables(*self._flow_bounds(system, state, flow_unit))
        balances = program.add_rows(-np.where(free, 0, np.inf), np.where(free, 0, np.inf))
        program.add_entries(balances[graph.starts], changes, -1)
        program.add_entries(balances[graph.ends], changes, 1)
        self._add_link_laws(system, state, heads, changes, flow_unit)
        self._add_head_limits(position, heads)
        self._add_flow_limits(position, changes, flow_unit)
        self._add_running_costs(position, heads, changes, flow_unit)

    def _flow_bounds(self, system: System, state: State, flow_unit: float) -> tuple[Floats, Floats]:
        """The least and the greatest change of each link's flow, in units of `flow_unit`."""
        links, flows = system.links, state.flows / flow_unit
        room = self._trust_radius * (np.abs(flows) + 1)
        held = (state.status == Status.ACTIVE) & (links["kind"] == Kind.FCV)
        room[held | (state.status == Status.CLOSED)] = 0
        one_way = links["no_backward"] | system.is_pump | (state.status == Status.ACTIVE)
        lower = np.where(one_way, np.clip(-flows, -room, 0), -room)
        return lower, np.where(links["no_forward"], np.clip(-flows, 0, room), room)

    def _add_link_laws(
        self, system: System, state: State, heads: Ints, changes: Ints, flow_unit: float
    ) -> None:
        """Add each link's linearised loss law, or the head that an active PRV or PSV holds."""
        program, graph = self._program, system.graph
        losses = system.losses(self._solution.pipework, state.flows, state.status)
        sized, by_flow = self._sized_losses(system, state, losses), losses.by_flow
        is_open = state.status == Status.OPEN
        reducing, sustaining = (
            (state.status == Status.ACTIVE) & (system.links["kind"] == kind)
            for kind in (Kind.PRV, Kind.PSV)
        )
        on_start, on_end = 1.0 * (is_open | sustaining), 1.0 * reducing - is_open
        target = np.where(reducing | sustaining, system.links["setting"], sized.base * is_open)
        laws = program.add_rows(target, target)
        program.add_entries(laws, heads[graph.starts], on_start)
        program.add_entries(laws, heads[graph.ends], on_end)
        program.add_entries(laws, changes, -by_flow * flow_unit * is_open)
        added = np.clip(sized.losses, -GREATEST_LOSS, GREATEST_LOSS) * is_open[sized.links]
        program.add_entries(laws[sized.links], sized.columns, -added)

    def _add_soft_rows(self, least: Floats) -> Ints:
        """Add rows, in the units of margins, that may fall below `least` at a penalty."""
        rows = self._program.add_rows(least, np.inf)
        self._program.add_entries(
            rows, self._program.add_variables(np.zeros(len(rows)), np.inf, _PENALTY_WEIGHT), 1
        )
        return rows

    def _add_head_limits(self, position: int, heads: Ints) -> None:
        checks = self._run.constraints
        checks = checks[(checks["loading"] == position) & ~checks["at_link"]]
        rows = self._add_soft_rows(checks["scale"] * checks["bound"])
        self._program.add_entries(rows, heads[checks["index"]], checks["scale"])

    def _add_running_costs(
        self, position: int, heads: Ints, changes: Ints, flow_unit: float
    ) -> None:
        by_head, by_flow = running_cost_slopes(self._run, position, self._solution.states[position])
        self._program.add_costs(heads, by_head / self._cost_unit)
        self._program.add_costs(changes, by_flow * flow_unit / self._cost_unit)

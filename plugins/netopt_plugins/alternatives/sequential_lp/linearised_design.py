"""The linear program of one step of sequential linear programming.

Its unknowns are the shares of each pipe's size steps and, in each loading, the heads and the
changes of flow. A link's row is H_start − H_end = h + ∂h/∂q · δq + ∂h/∂r · δr.
"""

from typing import Any

import numpy as np

from netopt.kernels import Kind
from netopt.plugin import Floats, Ints, Quantity, Run, Solution, State, Status, System
from netopt_plugins.alternatives.sequential_lp.split_pipes import SplitPipes
from netopt_plugins.common.running_costs import running_cost_slopes
from netopt_plugins.numerics.linear_program import LinearProgram

# A size step's head loss at the current flow is capped at this, which in effect forbids the step.
_GREATEST_LOSS = 1e5
# The penalty for a metre of violation. Costs are scaled to make it a tenth of the dearest design.
_PENALTY_WEIGHT = 1e4


class LinearisedDesign:
    """The design problem as a linear program, linearised at one solution's flows.

    `trust_radius` is how far each flow may move, as a share of itself plus a typical flow.
    """

    def __init__(
        self, run: Run, pipes: SplitPipes, solution: Solution, trust_radius: float
    ) -> None:
        self._run, self._pipes, self._solution = run, pipes, solution
        self._trust_radius = trust_radius
        running = abs(solution.head_loss_cost) + abs(solution.pumping_cost)
        self._cost_unit = max(pipes.full_cost + running, 1e-9) / _PENALTY_WEIGHT / 10
        self._program = LinearProgram()
        self._diameters = solution.pipework.diameters[run.space.links]
        self._step_links = run.space.links[pipes.owners]
        steps = np.ones(len(pipes.owners))
        self._shares = self._program.add_variables(0, steps, -pipes.savings / self._cost_unit)
        for position in range(len(run.systems)):
            self._add_loading(position)

    def solve(self, basis: Any, seconds: float) -> tuple[Floats | None, Any]:
        """The next diameters or None, and the basis to start the next program from."""
        values, basis = self._program.solve(basis, seconds)
        return None if values is None else self._pipes.diameters(values[self._shares]), basis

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
        program, graph, pipes = self._program, system.graph, self._pipes
        loss, by_flow, by_diameter = system.losses(
            self._solution.pipework, state.flows, state.status
        )
        links, resistances = self._run.space.links, self._diameters**-pipes.exponent
        by_resistance = -by_diameter[links] * self._diameters / (pipes.exponent * resistances)
        loss[links] += by_resistance * (pipes.least - resistances)
        is_open = state.status == Status.OPEN
        reducing, sustaining = (
            (state.status == Status.ACTIVE) & (system.links["kind"] == kind)
            for kind in (Kind.PRV, Kind.PSV)
        )
        on_start, on_end = 1.0 * (is_open | sustaining), 1.0 * reducing - is_open
        target = np.where(reducing | sustaining, system.links["setting"], loss * is_open)
        laws = program.add_rows(target, target)
        program.add_entries(laws, heads[graph.starts], on_start)
        program.add_entries(laws, heads[graph.ends], on_end)
        program.add_entries(laws, changes, -by_flow * flow_unit * is_open)
        step_losses = np.clip(
            by_resistance[pipes.owners] * pipes.spans, -_GREATEST_LOSS, _GREATEST_LOSS
        )
        program.add_entries(laws[self._step_links], self._shares, -step_losses)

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

    def _add_flow_limits(self, position: int, changes: Ints, flow_unit: float) -> None:
        """Add the limits on velocity and pump flow, as |q + δq| ≤ the most that a link may carry.

        That capacity is convex in a decided pipe's resistance, so a tangent is safe. The tangent
        touches half-way between the current flow and the current limit.
        """
        run, pipes, checks = self._run, self._pipes, self._run.constraints
        checks = checks[(checks["loading"] == position) & checks["at_link"]]
        links, diameters = checks["index"], self._solution.pipework.diameters[checks["index"]]
        is_pipe = (checks["quantity"] == Quantity.VELOCITY) & (diameters > 0)
        most = checks["bound"] * np.where(is_pipe, np.pi / 4 * diameters**2, 1.0)
        flows = self._solution.states[position].flows[links]
        row_of = np.full(len(changes), -1)
        row_of[links] = np.arange(len(links))
        limited = row_of[run.space.links] >= 0
        own = row_of[run.space.links[limited]]
        per_bore = np.pi / 4 * checks["bound"][own]
        touching = np.sqrt(np.sqrt(np.abs(flows[own]) * most[own]) / per_bore)
        touching = np.clip(touching, *(bound[limited] for bound in run.space.bounds))
        most[own] = per_bore * touching**2
        by_resistance = np.zeros(len(run.space))
        by_resistance[limited] = -2 / pipes.exponent * touching**pipes.exponent
        spare = 1 - np.abs(flows) / most
        spare[own] += 2 / pipes.exponent + (by_resistance * pipes.least)[limited]
        metres = -checks["scale"] * checks["bound"]
        rows = self._add_soft_rows(-metres * spare)
        self._program.add_entries(rows, changes[links], -metres * np.sign(flows) * flow_unit / most)
        steps = limited[pipes.owners]
        values = np.maximum(by_resistance[pipes.owners] * pipes.spans, -_GREATEST_LOSS)[steps]
        own = row_of[self._step_links[steps]]
        self._program.add_entries(rows[own], self._shares[steps], metres[own] * values)

    def _add_running_costs(
        self, position: int, heads: Ints, changes: Ints, flow_unit: float
    ) -> None:
        by_head, by_flow = running_cost_slopes(self._run, position, self._solution.states[position])
        self._program.add_costs(heads, by_head / self._cost_unit)
        self._program.add_costs(changes, by_flow * flow_unit / self._cost_unit)

"""The linear program of one step of sequential linear programming.

Its unknowns are the shares of each pipe's size steps and, in each loading, the heads and the
changes of flow. A link's row is H_start − H_end = h + ∂h/∂q · δq + ∂h/∂r · δr.
"""

from typing import Any

import numpy as np

from netopt.plugin import Floats, Ints, Losses, Quantity, Run, Solution, State, System
from netopt_plugins.alternatives.sequential_lp.split_pipes import SplitPipes
from netopt_plugins.common.linearised_network import GREATEST_LOSS, LinearisedNetwork, SizedLosses


class LinearisedDesign(LinearisedNetwork):
    """The design problem as a linear program, in the shares of each pipe's size steps."""

    def __init__(
        self, run: Run, pipes: SplitPipes, solution: Solution, trust_radius: float
    ) -> None:
        super().__init__(run, solution, trust_radius, pipes.full_cost)
        self._pipes = pipes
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

    def _sized_losses(self, system: System, state: State, losses: Losses) -> SizedLosses:
        pipes, links, (loss, _, by_diameter) = self._pipes, self._run.space.links, losses
        resistances = self._diameters**-pipes.exponent
        by_resistance = -by_diameter[links] * self._diameters / (pipes.exponent * resistances)
        loss[links] += by_resistance * (pipes.least - resistances)
        step_losses = by_resistance[pipes.owners] * pipes.spans
        return SizedLosses(loss, self._step_links, self._shares, step_losses)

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
        values = np.maximum(by_resistance[pipes.owners] * pipes.spans, -GREATEST_LOSS)[steps]
        own = row_of[self._step_links[steps]]
        self._program.add_entries(rows[own], self._shares[steps], metres[own] * values)

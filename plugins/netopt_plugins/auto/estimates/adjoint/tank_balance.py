"""Carries predicted changes of the tanks' levels, and of the running costs, through a period."""

import math

import numpy as np

from netopt.model import Tank
from netopt.plugin import Case, Floats, Ints, Status, System
from netopt_plugins.auto.estimates.adjoint.kernel import Singles

_LEAST_INFLOW = 1e-6


def tank_nodes(system: System) -> Ints:
    graph = system.graph
    first = graph.junction_count + len(system.network.reservoirs)
    return np.arange(first, graph.junction_count + graph.source_count)


def _area(tank: Tank, head: float) -> float:
    if not tank.diameter and not (tank.volume_curve and tank.diameter is None):
        return math.inf
    if not tank.volume_curve:
        return math.pi / 4 * (tank.diameter or 0) ** 2
    levels, volumes = np.transpose(tank.volume_curve)
    piece = np.clip(np.searchsorted(levels, head - tank.elevation) - 1, 0, len(levels) - 2)
    return float(max(np.diff(volumes)[piece] / np.diff(levels)[piece], 1e-3))


class TankBalance:
    """The change of each tank's level, and of the cost so far, with each option of a window.

    `changes` has a row for each of those. `weights` are k1 and k2 for each second.
    """

    def __init__(self, system: System, options: int, weights: tuple[float, float]) -> None:
        graph = system.graph
        self.nodes = tank_nodes(system)
        self.changes = np.zeros((len(self.nodes) + 1, options), np.float32)
        self._tanks = system.network.tanks
        tanks = self.nodes[:, None]
        self._into = 1.0 * (graph.ends == tanks) - (graph.starts == tanks)
        self._by_loss = weights[0] * system.is_pipe
        self._by_lift = weights[1] * system.is_pump
        self._delay: Singles | None = None

    def _per_area(self, case: Case) -> Floats:
        heads = case.state.heads[self.nodes].tolist()
        return np.array([*(1 / area for area in map(_area, self._tanks, heads)), 1.0])

    def _rates(self, case: Case) -> Floats:
        flows, heads, status = case.state
        graph, is_open = case.system.graph, status != Status.CLOSED
        drops = is_open * (heads[graph.starts] - heads[graph.ends])
        running = self._by_loss @ np.abs(drops) + self._by_lift @ np.abs(flows * drops)
        inflows: Floats = np.append(self._into @ (is_open * flows), running)
        return inflows * self._per_area(case)

    def arrive(self, before: Case, case: Case) -> None:
        """Where a tank's level calls for this step, the step comes earlier or later with it."""
        self._delay = None
        if case.trigger in self.nodes:
            rates, tank = self._rates(before), case.trigger - self.nodes[0]
            if abs(rates[tank]) > _LEAST_INFLOW * self._per_area(before)[tank]:
                self._delay = -self.changes[tank] / rates[tank]
                self.changes += np.outer(rates, self._delay)

    def leave(self, case: Case, seconds: float, by_option: Singles, by_level: Floats) -> None:
        """Carry each option's predicted effect on tank levels and running cost over one step."""
        if self._delay is not None:
            self.changes -= np.outer(self._rates(case), self._delay)
        per_area = seconds * self._per_area(case)[:, None]
        # An implicit step, since one may stand for many and tanks may be closely coupled.
        coupling = np.identity(len(per_area))
        coupling[:, :-1] -= per_area * by_level
        self.changes += per_area.astype(np.float32) * by_option
        self.changes = np.linalg.inv(coupling).astype(np.float32) @ self.changes

"""Simulates a network as it is built, to find how it serves today."""

import math

import numpy as np
from attrs import evolve

from netopt.arrays import Bools, Floats
from netopt.engine.preparation import judge_of
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.final.violations import DRY_LEVEL, velocities_of
from netopt.evaluation.loading_judges import WHOLE, Extent
from netopt.evaluation.pump_meter import PumpMeter
from netopt.evaluation.solution import Case
from netopt.hydraulics.connectivity import Connectivity
from netopt.hydraulics.link_record import Status
from netopt.model import Catalog, Decision, Limits, Loading, Network, Problem, Size
from netopt.model.converters import Point
from netopt.model.requirements import FOLLOWED_HOURS, WEEK_HOURS
from netopt.model.schedule import DAY, HOUR

# In m. A model gives more only where it forces water into a zone that cannot take it.
ABSURD_PRESSURE = 400.0
_LEAST_FLOW = 1e-5


class Least:
    """The least `values` of some places so far, and the `seconds` at which each was reached."""

    def __init__(self, count: int) -> None:
        self.values, self.seconds = np.full(count, math.inf), np.zeros(count, np.int64)

    def add(self, values: Floats, seconds: int, where: Bools | bool = True) -> None:
        is_less = (values < self.values) & where
        np.copyto(self.values, values, where=is_less)
        np.copyto(self.seconds, seconds, where=is_less)


class TodaysService:
    """How a network serves as built, in a steady loading or for the 26 weeks of a sustained one.

    A *customer* is a junction while it draws water. It is *dry* if it is cut off, or if its
    pressure is below zero.

    Attributes
    ----------
    lowest, lowest_drawing, lowest_in_order, highest
        Each junction's least pressure at any time, as a customer, and while no customer has lost
        water; and its greatest.
    dry_from, dry_seconds, has_had_water
        When each customer is first dry, for how long in all, and whether it ever is not.
    cut_off_from
        When each junction's demand or inflow is first cut off.
    runs_out_at
        When a customer first loses water by being cut off, or while a tank is empty.
    levels, fails_customers
        Each tank's least level, and whether a customer runs dry at the moment that it empties.
    velocities
        Each pipe's greatest velocity, with a minus sign.
    most_starts
        The most starts of each pump in a day.
    seconds, failure
        How long the simulation ran, and why it could not go on, if so.
    """

    def __init__(self, network: Network, loading: Loading) -> None:
        self.network, count = network, len(network.junctions)
        self.lowest, self.lowest_drawing = Least(count), Least(count)
        self.lowest_in_order, self.highest = np.full(count, math.inf), np.full(count, -math.inf)
        self.dry_from, self.cut_off_from = np.full((2, count), math.inf)
        self.dry_seconds, self.has_had_water = np.zeros(count), np.zeros(count, bool)
        self.levels, self.velocities = Least(len(network.tanks)), Least(len(network.pipes))
        self.fails_customers, self._was_empty = np.zeros((2, len(network.tanks)), bool)
        self._was_dry, self._was_active = np.zeros(count, bool), np.zeros(len(network.links), bool)
        self._empty_levels = np.array([tank.min_level + DRY_LEVEL for tank in network.tanks])
        self.most_starts, self._starts = np.zeros((2, len(network.pumps)), np.int64)
        self._was_on = np.ones(len(network.pumps), bool)
        self.seconds, self.failure, self.runs_out_at = 0, "", math.inf
        self._is_in_order: list[bool] = []
        self._simulate(loading)

    def _simulate(self, loading: Loading) -> None:
        """Solve the network with the same arithmetic as the design of a renewal."""
        network = self.network
        decision = Decision(network.select(), Catalog([Size(1.0, 1.0)]), ["keep", "duplicate"])
        # A violation would end the simulation after four weeks, so no limit applies.
        junctions = [junction.id for junction in network.junctions]
        limits = Limits(min_pressure=0, exempt=[*junctions, *(tank.id for tank in network.tanks)])
        limits = evolve(limits, may_be_cut_off=junctions)
        problem = Problem(network, [decision], limits, loadings=[loading])
        judge = judge_of(problem)
        space, system = judge.problem.space, judge.problem.systems[0]
        self._connectivity, self._meter = Connectivity(system), PumpMeter(problem, loading, system)
        extent = Extent(groups=(CaseGroup(0, hours=FOLLOWED_HOURS),)) if loading.hours else WHOLE
        judge.solve(space.pipework(space.as_built), None, self._add, extent=extent)
        self.failure = judge.last_failure

    def _add(self, case: Case) -> None:
        network, system, state, seconds = self.network, case.system, case.state, case.seconds
        pressures, count = state.heads - system.graph.elevations, len(network.junctions)
        levels = pressures[count + len(network.reservoirs) :][: len(network.tanks)]
        is_empty = levels <= self._empty_levels
        runs_dry = self._add_junctions(case, pressures[:count], bool(is_empty.any()))
        self.fails_customers |= runs_dry & is_empty & ~self._was_empty
        self._was_empty = is_empty
        self.levels.add(levels, seconds)
        self.velocities.add(-velocities_of(case.pipework, state)[: len(network.pipes)], seconds)
        self._was_active |= state.status[: len(self._was_active)] == Status.ACTIVE
        is_on = state.status[len(network.pipes) :][: len(network.pumps)] != Status.CLOSED
        self._starts = self._starts * (seconds // DAY == self.seconds // DAY)
        self._starts += is_on & ~self._was_on
        np.maximum(self.most_starts, self._starts, out=self.most_starts)
        self.seconds, self._was_on = seconds, is_on

    def _add_junctions(self, case: Case, pressures: Floats, has_empty_tank: bool) -> bool:
        """Take a step's pressures, and return whether a customer runs dry in it."""
        demands, seconds = case.system.demands[: len(pressures)], case.seconds
        draws, is_cut_off = demands > 0, self._connectivity.unsupplied(case.system, case.state)
        is_dry = draws & ((pressures < 0) | (is_cut_off & (pressures < ABSURD_PRESSURE)))
        has_lost = is_dry & self.has_had_water
        runs_dry = bool((has_lost & ~self._was_dry).any())
        self.lowest.add(pressures, seconds)
        self.lowest_drawing.add(pressures, seconds, draws)
        np.maximum(self.highest, pressures, out=self.highest)
        if is_in_order := not has_lost.any():
            np.minimum(self.lowest_in_order, pressures, out=self.lowest_in_order)
        elif has_empty_tank or (has_lost & is_cut_off).any():
            self.runs_out_at = min(self.runs_out_at, seconds)
        if seconds <= WEEK_HOURS * HOUR:
            self._meter.add_one(case.system, case.state, seconds)
            self._is_in_order.append(is_in_order)
        np.minimum(self.dry_from, seconds, out=self.dry_from, where=is_dry)
        is_cut_off = is_cut_off & (demands != 0)
        np.minimum(self.cut_off_from, seconds, out=self.cut_off_from, where=is_cut_off)
        self.dry_seconds += self._was_dry * (seconds - self.seconds)
        self.has_had_water |= draws & ~is_dry
        self._was_dry = is_dry
        return runs_dry

    def active_links(self) -> set[str]:
        """The ids of the valves that hold their setting at some time."""
        links = zip(self.network.links, self._was_active, strict=True)
        return {link.id for link, was_active in links if was_active}

    def duties(self) -> dict[str, Point]:
        """A high flow and the median lift of each pump that runs in the first week, at full speed.

        Heads mean little while customers are dry, so those steps do not count for the lift.
        """
        if not self._is_in_order:
            return {}
        _, is_on, flows, lifts, speeds = self._meter.readings()
        lifts_water, duties = is_on & (flows > _LEAST_FLOW) & (lifts > 0) & (speeds > 0), {}
        for k, pump in enumerate(self.network.pumps):
            if (steps := lifts_water[:, k]).any():
                flow = np.quantile(flows[steps, k] / speeds[steps, k], 0.75)
                steps = in_order if (in_order := steps & self._is_in_order).any() else steps
                lift = np.median(lifts[steps, k] / speeds[steps, k] ** 2)
                duties[pump.id] = float(flow), float(lift)
        return duties

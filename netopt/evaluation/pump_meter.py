"""Meters the pumps through a loading's cases: their power and their energy bill."""

from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.hydraulics.link_record import Records, Status
from netopt.hydraulics.link_table import FLOW_TIMES_HEAD_PER_WATT
from netopt.hydraulics.system import State, System, as_row
from netopt.model import Loading, Problem, Pump, Tariff
from netopt.model.schedule import HOUR

_LEAST_EFFICIENCY = 0.01


def _pump_links(system: System) -> slice:
    first = len(system.network.pipes)
    return slice(first, first + len(system.network.pumps))


class Readings(NamedTuple):
    """The time of each step and, by step and pump, what the pump does from then on."""

    seconds: Ints
    is_on: Bools
    flows: Floats
    lifts: Floats
    speeds: Floats


def efficiencies(pump: Pump, tariff: Tariff, flows: Floats, speeds: Floats) -> Floats | float:
    """A pump's efficiency in each step. As in EPANET, that of a curve changes with the speed."""
    curve = tariff.efficiency if pump.efficiency is None else pump.efficiency
    if not isinstance(curve, tuple):
        if pump.efficiency is None:
            return max(curve, _LEAST_EFFICIENCY)
        curve = ((0.0, curve),)  # EPANET takes one pump's own efficiency only as a curve
    speeds = np.where(speeds > 0, speeds, 1.0)
    at_full_speed = np.interp(np.abs(flows) / speeds, *np.transpose(curve))
    return np.asarray(np.clip(1 - (1 - at_full_speed) / speeds**0.1, _LEAST_EFFICIENCY, 1))


class PumpMeter:
    """Records the pumps in each case of one loading, and prices their energy by the tariffs."""

    def __init__(self, problem: Problem, loading: Loading, system: System) -> None:
        self._problem, self._start = problem, round(loading.hour * HOUR)
        self._is_steady = not loading.hours
        self._links = np.arange(len(system.links))[_pump_links(system)]
        self._starts, self._ends = system.graph.starts[self._links], system.graph.ends[self._links]
        self._batches: list[Readings] = []

    def add(self, devices: Records, states: State, seconds: Ints) -> None:
        """Take the next steps, one in each row. A step at time zero begins a new period.

        Each row of `devices` starts with the records of the pumps.
        """
        if not seconds[0]:
            self._batches.clear()
        self._batches.append(self.read(devices, states, seconds))

    def read(self, devices: Records, states: State, seconds: Ints) -> Readings:
        links, (flows, heads, status) = self._links, states
        speeds = devices["setting"][:, : len(links)].copy()
        suction, delivery = heads[:, self._starts], heads[:, self._ends]
        is_on = status[:, links] != Status.CLOSED
        return Readings(seconds.copy(), is_on, flows[:, links], delivery - suction, speeds)

    def rates(self, readings: Readings) -> Floats:
        """For each step, the cost of the objective's `tariff_hours` of such pumping."""
        hourly = np.multiply(*self.power_and_prices(readings)).sum(axis=1)
        return np.asarray(hourly * self._problem.objective.tariff_hours)

    def add_one(self, system: System, state: State, seconds: int) -> None:
        """Take the next step."""
        self.add(system.links[None, _pump_links(system)], as_row(state), np.array([seconds]))

    def readings(self) -> Readings:
        return Readings._make(map(np.concatenate, zip(*self._batches, strict=True)))

    def power_and_prices(self, readings: Readings) -> tuple[Floats, Floats]:
        """By step and pump: the power in kW, and the price of a kWh. They are 0 with no tariff."""
        network, (seconds, is_on, flows, lifts, speeds) = self._problem.network, readings
        start, step = network.schedule.pattern_start, network.schedule.pattern_step
        pattern_steps = (start + self._start + seconds) // step - start // step
        to_kilowatts = network.units.specific_gravity / FLOW_TIMES_HEAD_PER_WATT / 1000
        power, prices = np.zeros((2, *flows.shape))
        for k, pump in enumerate(network.pumps):
            if tariff := self._problem.objective.tariffs.get(pump.id):
                given = to_kilowatts * is_on[:, k] * np.abs(flows[:, k] * lifts[:, k])
                power[:, k] = given / efficiencies(pump, tariff, flows[:, k], speeds[:, k])
                if self._is_steady:  # it stands for every hour
                    prices[:, k] = tariff.mean_price
                else:
                    prices[:, k] = np.take(tariff.prices, pattern_steps % len(tariff.prices))
        return power, prices

    def bill(self) -> float:
        """The cost of the objective's `tariff_hours` of pumping, at the mean rate of the steps."""
        readings = self.readings()
        rates, seconds = self.rates(readings), readings.seconds
        return float(np.diff(seconds) @ rates[:-1] / seconds[-1] if seconds[-1] else rates[0])

"""Sums up what each pump and each source does through a period, for the result."""

import numpy as np

from netopt.evaluation.constraint_table import has_schedule
from netopt.evaluation.pump_meter import PumpMeter
from netopt.evaluation.solution import Case
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.system import System
from netopt.model import Loading, Problem
from netopt.model.hydraulic_results import PumpDuty
from netopt.model.schedule import DAY, HOUR
from netopt.model.terms.pump_starts import StartCounter


class PumpDuties:
    """Collects the steps of a period, and then gives each pump's `PumpDuty`."""

    def __init__(self, problem: Problem, loading: Loading, system: System) -> None:
        self._pumps = [pump.id for pump in problem.network.pumps]
        self._is_daily = has_schedule(system, np.flatnonzero(system.is_pump))
        self._meter = PumpMeter(problem, loading, system)

    def add(self, case: Case) -> None:
        self._meter.add_one(case.system, case.state, case.seconds)

    def by_id(self) -> dict[str, PumpDuty]:
        readings = self._meter.readings()
        power, prices = self._meter.power_and_prices(readings)
        # Each step's hours in a mean day.
        hours = np.append(np.diff(readings.seconds), 0) / HOUR
        hours *= 24 / hours.sum()
        counter = StartCounter(readings.is_on[0], self._is_daily)
        most_starts = counter.add(readings.is_on, readings.seconds).max(axis=0)
        duties = {}
        for k, pump in enumerate(self._pumps):
            is_on = readings.is_on[:, k]
            ranges = [own[is_on, k] if is_on.any() else np.zeros(1) for own in readings[2:4]]
            tariffs = np.unique(prices[power[:, k] * hours > 0, k]).tolist()
            energy = [(x, float((hours * power[:, k])[prices[:, k] == x].sum())) for x in tariffs]
            flows, lifts = ((float(own.min()), float(own.max())) for own in ranges)
            running, starts = float(hours @ is_on), int(most_starts[k])
            duties[pump] = PumpDuty(flows, lifts, running, starts, tuple(energy))
        return duties


class SourceVolumes:
    """Collects the steps of a period, and then gives what each source gives and takes in a day."""

    def __init__(self, system: System) -> None:
        graph, self._ids = system.graph, [source.id for source in system.network.sources]
        nodes = graph.junction_count + np.arange(len(self._ids))[:, None]
        leaving = 1.0 * (graph.starts == nodes) - (graph.ends == nodes)
        self._links = np.flatnonzero(leaving.any(axis=0))
        self._leaving = leaving[:, self._links]
        self._outflows = np.zeros(len(nodes))
        self._volumes = np.zeros((2, len(nodes)))
        self._seconds = 0

    def add(self, case: Case) -> None:
        given_and_taken = np.maximum([self._outflows, -self._outflows], 0)
        self._volumes += (case.seconds - self._seconds) * given_and_taken
        flows, _, status = case.state
        is_open = status[self._links] != Status.CLOSED
        self._outflows = self._leaving @ (flows[self._links] * is_open)
        self._seconds = case.seconds

    def by_id(self) -> dict[str, tuple[float, float]]:
        given, taken = (self._volumes * DAY / self._seconds).tolist()
        return dict(zip(self._ids, zip(given, taken, strict=True), strict=True))

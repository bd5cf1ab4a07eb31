"""Sums up what each pump does through a period, for the result."""

import numpy as np

from netopt.hydraulics.system import System
from netopt.judging.pump_meter import PumpMeter, PumpStarts
from netopt.judging.solution import Case
from netopt.model import Loading, Problem
from netopt.model.outcome import PumpDuty
from netopt.model.schedule import HOUR


class PumpDuties:
    """Collects the steps of a period, and then gives each pump's `PumpDuty`."""

    def __init__(self, problem: Problem, loading: Loading, system: System) -> None:
        self._pumps = [pump.id for pump in problem.network.pumps]
        self._meter, self._starts = PumpMeter(problem, loading, system), PumpStarts(system)
        self._most_starts = self._starts.today.copy()

    def add(self, case: Case) -> None:
        self._meter.add(case.system, case.state, case.seconds)
        self._starts.add(case.state, case.seconds)
        np.maximum(self._most_starts, self._starts.today, out=self._most_starts)

    def by_id(self) -> dict[str, PumpDuty]:
        readings = self._meter.readings()
        power, prices = self._meter.power_and_prices(readings)
        # Each step's hours in a mean day.
        hours = np.append(np.diff(readings.seconds), 0) / HOUR
        hours *= 24 / hours.sum()
        duties = {}
        for k, pump in enumerate(self._pumps):
            is_on = readings.is_on[:, k]
            ranges = [own[is_on, k] if is_on.any() else np.zeros(1) for own in readings[2:4]]
            tariffs = np.unique(prices[power[:, k] * hours > 0, k]).tolist()
            energy = [(x, float((hours * power[:, k])[prices[:, k] == x].sum())) for x in tariffs]
            flows, lifts = ((float(own.min()), float(own.max())) for own in ranges)
            running, starts = float(hours @ is_on), int(self._most_starts[k])
            duties[pump] = PumpDuty(flows, lifts, running, starts, tuple(energy))
        return duties

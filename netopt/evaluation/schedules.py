"""The entries of a design that are the hours of pumps' schedules."""

import numpy as np

from netopt.arrays import Floats
from netopt.evaluation.designs.space import Design
from netopt.model import Problem
from netopt.model.devices import scheduled_pumps


class ScheduleEntries:
    """Reads the speeds out of a design's options for its devices.

    `pumps` has the ids of the scheduled pumps, and `entries` the devices by pump and hour. A period
    is given its speeds when it is solved. So only the hours at which a steady loading stands change
    the network that a solver is set up for.
    """

    def __init__(self, problem: Problem) -> None:
        devices, self.pumps = problem.devices, scheduled_pumps(problem.devices)
        self.entries = np.zeros((len(self.pumps), 24), np.int64)
        self._speeds = np.zeros(
            (len(devices), max((len(own.options) for own in devices), default=0))
        )
        self._defaults = np.array([device.default for device in devices], np.int64)
        for entry, device in enumerate(devices):
            if device.hour is not None:
                self.entries[self.pumps.index(device.id), device.hour] = entry
                speeds = [own.speeds[device.id, device.hour] for own in device.options]
                self._speeds[entry, : len(speeds)] = speeds
        steady = (own for own in problem.loadings if own.hours is None and not own.during)
        self._at_run_time = np.delete(self.entries, [int(own.hour) % 24 for own in steady], axis=1)

    def speeds(self, choices: Design) -> Floats:
        """By pump and hour."""
        return np.asarray(self._speeds[self.entries, choices[self.entries]])

    def to_set_up(self, choices: Design) -> Design:
        """The choices, with the default in each hour whose speed is set at run time."""
        plain = choices.copy()
        plain[self._at_run_time] = self._defaults[self._at_run_time]
        return plain

"""Restarts a stalled constant-power pump when a demand has no other supply, as EPANET does.

The heads beyond the pump then fall so far that enough water seeps through it to reach its curve.
"""

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Floats
from netopt.cases.period.state import PeriodState
from netopt.hydraulics.device_laws import least_power_pump_flow
from netopt.hydraulics.link_record import CLOSED_SLOPE, Kind, Status


class StalledPumps:
    """The constant-power pumps that are off because they stalled, and not by a command."""

    def __init__(self, period: PeriodState) -> None:
        self._period = period
        self.pumps: list[int] = np.flatnonzero(period.links["kind"] == Kind.POWER_PUMP).tolist()
        self._stalled: set[int] = set()

    def clear(self) -> None:
        self._stalled.clear()

    def restart(self, heads: Floats) -> bool:
        """Open those with enough drop of head across them. Return whether there were any."""
        restarted = False
        for k in tuple(self._stalled):
            link = self._period.links[k]
            drop = heads[link["start"]] - heads[link["end"]]
            if not link["shut"] or link["setting"] == 0:  # it has had a command since
                self._stalled.remove(k)
            elif drop > 0 and drop / CLOSED_SLOPE > least_power_pump_flow(link):
                link["shut"] = False
                link["status"] = self._period.status[k] = Status.OPEN
                restarted = True
        return restarted

    def note(self, status: NDArray[np.int8]) -> None:
        """Remember the pumps that have stalled in a solve with these statuses."""
        for k in self.pumps:
            if status[k] == Status.CLOSED and not self._period.links[k]["shut"]:
                self._stalled.add(k)

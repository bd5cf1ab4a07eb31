"""Restarts a stalled constant-power pump when the head beyond it falls, as EPANET does."""

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Floats
from netopt.cases.period.state import PeriodState
from netopt.hydraulics.link_record import Kind, Status

# EPANET runs the pump again when 1e-6 cfs seeps through it, which takes a drop of 100 ft.
_RESTARTING_DROP = 30.48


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
            if not link["shut"] or link["setting"] == 0:  # it has had a command since
                self._stalled.remove(k)
            elif heads[link["start"]] - heads[link["end"]] > _RESTARTING_DROP:
                link["shut"] = False
                link["status"] = self._period.status[k] = Status.OPEN
                restarted = True
        return restarted

    def note(self, status: NDArray[np.int8]) -> None:
        """Remember the pumps that have stalled in a solve with these statuses."""
        for k in self.pumps:
            if status[k] == Status.CLOSED and not self._period.links[k]["shut"]:
                self._stalled.add(k)

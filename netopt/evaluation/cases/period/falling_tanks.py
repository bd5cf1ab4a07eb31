"""Finds whether a tank still loses water at the end of a sustained period."""

import numpy as np

from netopt.evaluation.cases.case import CaseBatch
from netopt.hydraulics.system import System
from netopt.model.requirements import WEEK_HOURS
from netopt.model.schedule import HOUR

_WEEK = WEEK_HOURS * HOUR
# In m a week. Less is the noise of the solves.
_LEAST_FALL = 1e-4


class FallingTanks:
    """Compares the tanks' lowest and highest levels in a period's last two weeks."""

    def __init__(self, system: System, duration: int) -> None:
        first = system.graph.junction_count + len(system.network.reservoirs)
        self._nodes = slice(first, first + len(system.network.tanks))
        self._first_second = duration - 2 * _WEEK
        self._lowest = np.full((2, len(system.network.tanks)), np.inf)
        self._highest = -self._lowest

    def add(self, batch: CaseBatch) -> None:
        """Take the next steps, which must be of one day."""
        if (since := int(batch.seconds[0]) - self._first_second) > 0:
            week, heads = int(since > _WEEK), batch.states.heads[:, self._nodes]
            np.minimum(self._lowest[week], heads.min(axis=0), out=self._lowest[week])
            np.maximum(self._highest[week], heads.max(axis=0), out=self._highest[week])

    @property
    def any(self) -> bool:
        """Whether some tank's lowest and highest levels have both fallen."""
        with np.errstate(invalid="ignore"):
            falls = np.minimum(*(own[0] - own[1] for own in (self._lowest, self._highest)))
        return bool((falls > _LEAST_FALL).any())

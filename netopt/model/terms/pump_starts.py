"""The limit on how often a pump starts."""

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.interfaces.term import Term
from netopt.model.readings import Readings
from netopt.model.schedule import DAY


class StartCounter:
    """Counts each pump's starts in each 24 hours of one period."""

    def __init__(self, is_on_at_first: Bools) -> None:
        self._today = np.zeros(len(is_on_at_first))
        self._was_on, self._day = is_on_at_first, -1

    def add(self, is_on: Bools, seconds: Ints) -> Floats:
        """Take the next steps, one in each row, and return the day's counts up to each of them."""
        days = seconds // DAY
        totals = np.cumsum(is_on & ~np.vstack([self._was_on, is_on[:-1]]), axis=0)
        before = np.vstack([0 * self._today, totals])[np.searchsorted(days, days)]
        counts: Floats = totals - before + (days == self._day)[:, None] * self._today
        self._today, self._was_on, self._day = counts[-1], is_on[-1], days[-1]
        return counts


class MaxPumpStarts(Term):
    """The most starts of a pump in each 24 hours of a period."""

    name = "max_pump_starts"
    place = "pump"
    words = "starts of a pump in a day"
    accepts = "not-negative"
    when = "period"
    is_smooth = False
    _feature = name
    _is_absolute = True
    _missed = "started too often"
    _sentence = "pump {id}{where} has {value:,.0f} start{s} in a day, maximum {bound:g}"

    def values(self, readings: Readings) -> Floats:
        is_on = readings.is_open
        counter: StartCounter = readings.memory.setdefault("counter", StartCounter(is_on[0]))
        return counter.add(is_on, readings.seconds)

"""The limit on how often a pump starts."""

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.interfaces.term import Term
from netopt.model.readings import Readings
from netopt.model.schedule import DAY


class StartCounter:
    """Counts each pump's starts in each 24 hours of one period.

    Where a pump `is_daily`, a start at the end of a day counts for that day: round the clock.
    """

    def __init__(self, is_on_at_first: Bools, is_daily: Bools | bool = False) -> None:
        self._today = np.zeros(len(is_on_at_first))
        self._lags = np.zeros_like(is_on_at_first) + is_daily
        self._was_on, self._days = is_on_at_first, np.full(len(is_on_at_first), -1)

    def add(self, is_on: Bools, seconds: Ints) -> Floats:
        """Take the next steps, one in each row, and return the day's counts up to each of them."""
        days = (seconds[:, None] - self._lags) // DAY
        starts = is_on & ~np.vstack([self._was_on, is_on[:-1]])
        totals = self._today + np.cumsum(starts, axis=0)
        is_new_day = days != np.vstack([self._days, days[:-1]])
        counts: Floats = totals - np.maximum.accumulate(is_new_day * (totals - starts), axis=0)
        self._today, self._was_on, self._days = counts[-1], is_on[-1], days[-1]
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
        is_on, is_daily = readings.is_open, readings._places.site.is_daily
        counter: StartCounter = readings.memory.setdefault(
            "counter", StartCounter(is_on[0], is_daily)
        )
        return counter.add(is_on, readings.seconds)

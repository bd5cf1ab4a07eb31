"""A loading as a set of cases, and `CaseGroup`, which names some of them."""

import math
from numbers import Integral
from typing import NamedTuple

import numpy as np

from netopt.model import Problem
from netopt.model.loading_start import hydrants_of, outages_of, period_of
from netopt.model.requirements import FOLLOWED_HOURS, WEEK_HOURS
from netopt.model.schedule import HOUR, longest_step

_LISTED_DEMANDS = 5


class CaseGroup(NamedTuple):
    """Some of the cases of one loading. A field that is None leaves them as the loading has them.

    Attributes
    ----------
    loading
        The index of the loading in the problem.
    multiplier
        The factor on the demands: one in the loading's range.
    hours
        How long a period is simulated. One that is sustained may go on for up to 26 weeks.
    at_hour
        The whole hour at which the fires or outages come, in the period that they are `during`.
    places
        The hydrants or the links that are out, by their positions in the loading's list.
    """

    loading: int
    multiplier: float | None = None
    hours: float | None = None
    at_hour: int | None = None
    places: tuple[int, ...] | None = None


class CaseSet:
    """All the cases of one loading.

    `places` has the ids of its hydrants or of its links that may be out. `last_hour` is the latest
    at which those come. `listed` has the cases that every verdict covers: all of them, except that
    a range of demands has five evenly spaced ones.
    """

    def __init__(self, problem: Problem, position: int) -> None:
        self.position, self.loading = position, problem.loadings[position]
        loading, self._step = self.loading, longest_step(problem.network.schedule)
        self.places = outages_of(problem.network, loading)
        if loading.fire_flow is not None:
            self.places = hydrants_of(problem.network, loading, problem.limits_in(loading))
        period = period_of(loading, problem.loadings)
        self.last_hour = math.floor(min(period.hours or 0, WEEK_HOURS)) if period else 0
        self.most_hours = FOLLOWED_HOURS if loading.sustained else loading.hours or 0
        self._lowest = (loading.from_multiplier or 0) if loading.has_range else math.inf
        lower = []
        if loading.has_range:
            lower = np.linspace(self._lowest, loading.demand_multiplier, _LISTED_DEMANDS)[
                :-1
            ].tolist()
        self.listed = tuple(CaseGroup(position, own) for own in (None, *lower))

    def count(self, group: CaseGroup, sustained_hours: float = math.inf) -> int:
        """How many solves a group counts as: one for each fire, outage and regular time step.

        Of a sustained loading, only the first `sustained_hours` count.
        """
        count = len(self.places if group.places is None else group.places) or 1
        count *= self.last_hour + 1 if group.at_hour is None else 1
        if self.loading.hours is None:
            return count
        hours = self.loading.hours if group.hours is None else group.hours
        hours = min(hours, sustained_hours) if self.loading.sustained else hours
        return count * (math.ceil(round(hours * HOUR) / self._step) + 1)

    def checked(self, group: CaseGroup) -> CaseGroup:
        """The group in its usual form. Raises `ValueError` if it is not a part of this set."""
        own = self.loading.demand_multiplier
        multiplier = None if group.multiplier == own else group.multiplier
        places = None if group.places is None else tuple(group.places)
        if multiplier is not None and not self._lowest <= multiplier <= own:
            raise ValueError(f"it has no case with the multiplier {multiplier:g}")
        if group.hours is not None and not 0 <= group.hours <= self.most_hours:
            raise ValueError(f"`hours` must be from 0 to {self.most_hours:g}")
        if group.at_hour is not None and not _is_index(group.at_hour, self.last_hour + 1):
            raise ValueError(f"`at_hour` must be a whole number from 0 to {self.last_hour}")
        if places == () or not all(_is_index(place, len(self.places)) for place in places or ()):
            raise ValueError(f"`places` must be positions among its {len(self.places)} places")
        return group._replace(multiplier=multiplier, places=places)


def _is_index(number: object, count: int) -> bool:
    return isinstance(number, Integral) and 0 <= int(number) < count

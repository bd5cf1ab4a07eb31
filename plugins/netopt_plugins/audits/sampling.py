"""The audit `sampling`, which tries a design at demands that are drawn across each range."""

from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.model import Loading, Problem
from netopt.plugin import CaseGroup, Probe, hookimpl
from netopt_plugins.common.cases import LONGEST_HOURS

# In cases times links: about a second. A case costs as much as so many more links.
_MOST_WORK, _LINKS_PER_CASE = 1.2e7, 30
_LEAST_SAMPLES = 4
# Without time, margins change smoothly with the demand, so few samples are enough.
_STEADY_SAMPLES = 12
_DECIMALS = 4


def _affordable_samples(problem: Problem, loading: Loading) -> int:
    network, cases = problem.network, 1.0
    if loading.hours or loading.during:
        schedule = network.schedule
        cases *= (loading.hours or 168) * 3600 / min(schedule.step, schedule.pattern_step)
    if loading.has_incidents:
        cases *= len(network.junctions)
    work = cases * (len(network.links) + _LINKS_PER_CASE)
    count = max(int(_MOST_WORK / work), _LEAST_SAMPLES)
    return count if loading.hours and network.tanks else min(count, _STEADY_SAMPLES)


@frozen
class Sampling:
    """Try random demands across each range, and run a sustained one's ends for 26 weeks.

    Parameters
    ----------
    samples
        The most demands to try in a range. A large network gets fewer, down to four.
    """

    name: ClassVar[str] = "sampling"
    samples: int = field(default=120, validator=validators.ge(1))

    def audit(self, probe: Probe) -> None:
        for position, loading in enumerate(probe.problem.loadings):
            if not loading.has_range:
                continue
            lowest, highest = loading.from_multiplier or 0.0, loading.demand_multiplier
            # One demand in each of so many equal parts of the range, in a random order.
            count = min(self.samples, _affordable_samples(probe.problem, loading))
            shares = (probe.rng.permutation(count) + probe.rng.random(count)) / count
            demands = np.round(lowest + shares * (highest - lowest), _DECIMALS)
            for demand in np.clip(demands, lowest, highest).tolist():
                probe.solve(CaseGroup(position, demand))
            for end in (highest, lowest) if loading.sustained else ():
                probe.solve(CaseGroup(position, end, LONGEST_HOURS))


@hookimpl
def netopt_strategies() -> list[type]:
    return [Sampling]

"""The audit `sampling`, which tries a design at demands that are drawn across each range."""

from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.model import Loading
from netopt.plugin import CaseGroup, Probe, hookimpl
from netopt_plugins.common.cases import LONGEST_HOURS

# In cases times links: about a second. A case costs as much as so many more links.
_MOST_WORK, _LINKS_PER_CASE = 1.2e7, 30
_LEAST_SAMPLES = 4
# Without time, margins change smoothly with the demand, so few samples are enough.
_STEADY_SAMPLES = 12
_DECIMALS = 4
# Steps of this share spread evenly over a range, however many are taken.
_GOLDEN_SHARE = (5**0.5 - 1) / 2


@frozen
class Sampling:
    """Try random demands across each range, and run a sustained one's ends for 26 weeks.

    Parameters
    ----------
    samples
        The most demands to try in a range. A slow network gets fewer, down to four.
    """

    name: ClassVar[str] = "sampling"
    samples: int = field(default=120, validator=validators.ge(1))

    def audit(self, probe: Probe) -> None:
        for position, loading in enumerate(probe.problem.loadings):
            if not loading.has_range:
                continue
            self._sample(probe, position, loading)
            for end in (loading.demand_multiplier, loading.from_multiplier):
                if loading.sustained:
                    probe.solve(CaseGroup(position, end, LONGEST_HOURS))

    def _sample(self, probe: Probe, position: int, loading: Loading) -> None:
        network = probe.problem.network
        lowest, highest = loading.from_multiplier or 0.0, loading.demand_multiplier
        count = (
            self.samples if loading.hours and network.tanks else min(self.samples, _STEADY_SAMPLES)
        )
        shares = (probe.rng.random() + _GOLDEN_SHARE * np.arange(count)) % 1
        demands = np.clip(
            np.round(lowest + shares * (highest - lowest), _DECIMALS), lowest, highest
        )
        most_cases = probe.cases + _MOST_WORK / (len(network.links) + _LINKS_PER_CASE)
        for number, demand in enumerate(demands.tolist()):
            if number >= _LEAST_SAMPLES and probe.cases >= most_cases:
                return
            probe.solve(CaseGroup(position, demand))


@hookimpl
def netopt_strategies() -> list[type]:
    return [Sampling]

"""Finds what a network serves and loses as it is built, and spreads leaks over it."""

import math
from typing import Any

from attrs import evolve

from netopt.engine.preparation import judge_of
from netopt.errors import InputError, SolveError
from netopt.evaluation.loading_judges import Extent
from netopt.evaluation.water.balance import Water
from netopt.model import Loading, Network, Problem

# In m. A leak's area doubles at this pressure, so that its flow is about in step with the pressure.
_DOUBLING_PRESSURE = 40.0
_FIRST_AREA = 1e-8
_MOST_TRIES, _ACCURACY = 30, 1e-4


def water_as_built(network: Network, loading: Loading) -> Water:
    """The flows in a loading of one case, or their means in a period."""
    judge = judge_of(Problem(network, loadings=[loading]))
    pipework = judge.problem.systems[0].pipework
    if not judge.solve(pipework, None, extent=Extent(with_water=True)).states:
        raise SolveError(f"the network cannot be solved as it is built: {judge.last_failure}")
    return judge.water[0]


def _leaking(network: Network, area: float) -> Network:
    sizes: dict[str, Any] = {"leak_area": area, "leak_expansion": area / _DOUBLING_PRESSURE}
    return evolve(network, pipes=[evolve(pipe, **sizes) for pipe in network.pipes])


def with_leaks_spread(network: Network, share: float, loading: Loading) -> Network:
    """The network with like leaks in every metre of pipe, which lose this share of the supply."""
    area, too_small, too_large = _FIRST_AREA, 0.0, math.inf
    for _ in range(_MOST_TRIES):
        water = water_as_built(leaking := _leaking(network, float(f"{area:.5g}")), loading)
        lost, delivered = float(water.lost[0]), float(water.delivered[0])
        if lost <= 0 or delivered <= 0:
            break
        if abs(lost / (lost + delivered) - share) < _ACCURACY:
            return leaking
        factor = share / (1 - share) * delivered / lost
        too_small, too_large = (area, too_large) if factor > 1 else (too_small, area)
        area *= factor
        if not too_small < area < too_large:
            area = math.sqrt(too_small * too_large)
        if too_large < (1 + 10 * _ACCURACY) * too_small:  # a control can make the share jump
            return leaking
    raise InputError(
        f"no leaks were found that lose {share:.0%} of this network's supply;"
        " check that it has demands and pressure, or try a smaller share"
    )

"""Warns where a design's pipes may carry more pressure than they are rated for."""

from collections.abc import Iterator

from netopt.errors import some_of
from netopt.evaluation.designs.designed_network import chosen_options
from netopt.model import Loading, Problem
from netopt.model.elements import demand_parts
from netopt.model.outcome import Outcome, pressure_ranges
from netopt.report.wording import number

_TEN_BAR = 101.97  # in metres
# A loading whose demand is at most this share of the mean has nearly the pressures of the night.
_LOW_DEMAND = 0.6
_MOST_NAMED = 3


def _has_low_demand(problem: Problem, loading: Loading) -> bool:
    parts = [
        d for junction in problem.network.junctions for d in demand_parts(junction) if d.base > 0
    ]
    mean = sum(d.base * sum(d.pattern or (1,)) / len(d.pattern or (1,)) for d in parts)
    if loading.fire_flow is not None:
        return False
    if loading.hours:
        lowest = (
            loading.demand_multiplier
            if loading.from_multiplier is None
            else loading.from_multiplier
        )
        least = lowest * sum(d.base * min(d.pattern or (1,)) for d in parts)
    else:
        least = sum(max(demand, 0) for demand in problem.demands_in(loading).values())
    return least <= _LOW_DEMAND * mean


def rating_warnings(outcome: Outcome, problem: Problem) -> Iterator[str]:
    sizes = (size for own in problem.decisions if own.catalog for size in own.catalog.sizes)
    is_rated = any(size.max_pressure is not None for size in sizes)
    if is_rated and not any(_has_low_demand(problem, loading) for loading in problem.loadings):
        yield (
            "The sizes have pressure ratings, but no loading has a low demand, and the highest"
            " pressure comes at night. Add a loading with `demand_multiplier = 0.01`."
        )
    high = {node: own[1] for node, own in pressure_ranges(outcome).items() if own[1] > _TEN_BAR}
    if not high:
        return
    options, unrated = chosen_options(problem, outcome.pipes), {}
    for pipe in problem.network.pipes:
        option, most = options.get(pipe.id), max(high.get(pipe.start, 0), high.get(pipe.end, 0))
        if most and option and option.diameter and option.max_pressure is None:
            unrated[pipe.id] = most
    if pipes := sorted(unrated, key=lambda pipe: -unrated[pipe]):
        unit = outcome.units.pressure
        highest = number(unit.from_si(unrated[pipes[0]]), 1)
        yield (
            f"Pipes with no pressure rating carry more than 10 bar, up to {highest} {unit.label}:"
            f" {some_of(pipes, _MOST_NAMED)}. Give each size a `max_pressure`."
        )

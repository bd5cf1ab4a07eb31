"""Comparisons of made-up runs."""

from functools import cache

from attrs import evolve

import netopt
from netopt.experiments.trial import Trial
from tests.samples import TWO_LOOP

CRASH = "crash"


@cache
def _base():
    return netopt.design(TWO_LOOP, max_evaluations=20, bound=None)


def trial(problem, method, seed, cost, history=None, seeded=True):
    """A run that costs so much. It has no design if the cost is None, and failed if it is CRASH."""
    if cost == CRASH:
        return Trial(problem, method, seed, None, "it crashed")
    base = _base()
    rows = history or ([(0.1, 10, cost)] if cost else [])
    result = evolve(
        base,
        cost=cost and evolve(base.cost, total=cost),
        history=tuple(rows),
        used_seed=seeded,
    )
    return Trial(problem, method, seed, result)


def comparison(**problems):
    """A comparison from the costs of the seeds, by problem and method."""
    return netopt.Comparison(
        tuple(
            trial(problem, method, seed, cost)
            for problem, methods in problems.items()
            for method, costs in methods.items()
            for seed, cost in enumerate(costs)
        )
    )

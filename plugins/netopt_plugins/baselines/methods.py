"""Baseline methods for comparisons: a genetic algorithm, differential evolution and NSGA-II.

Each runs alone, with no constructor to give it a good start.
"""

from functools import partial

from netopt.plugin import Method, hookimpl

_alone = partial(Method, continuous=None, constructor=None)


@hookimpl
def netopt_methods() -> list[Method]:
    return [
        _alone("genetic", improver="genetic", summary="A baseline: a genetic algorithm."),
        _alone(
            "differential-evolution",
            improver="differential-evolution",
            summary="A baseline: differential evolution.",
        ),
        _alone("nsga2", improver=None, front="nsga2", summary="A baseline for fronts: NSGA-II."),
    ]

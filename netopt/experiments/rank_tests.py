"""Tests whether one method beats another: the Mann-Whitney U test, with Holm's correction."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from attrs import frozen

from netopt.experiments.summary import grouped
from netopt.experiments.trial import Trial, are_deterministic

# Enough to make costs equal that differ only in how they were summed.
_DIGITS = 9


@frozen
class RankTest:
    """A Mann-Whitney U test of two methods on one problem: a row of `Comparison.tests`.

    Runs are ranked by cost, or by volume if they found fronts. A run with no feasible design ranks
    last.

    Attributes
    ----------
    problem : str
        The problem's name.
    first, second : str
        The names of the two methods.
    wins : float
        The probability, from 0 to 1, that a run of `first` beats one of `second`. A tie counts
        as half.
    p : float
        The two-sided p-value.
    p_holm : float
        The p-value after Holm's correction for all the pairs of methods on this problem.
    """

    problem: str
    first: str
    second: str
    wins: float
    p: float
    p_holm: float


def _sample(group: Sequence[Trial], seeds: int) -> list[float]:
    """One method's scores for the test, where lower is better.

    A front scores minus its volume, and a run without a design infinity. A deterministic method's
    score is repeated for each seed.
    """
    scores = (trial.cost if trial.volume is None else -trial.volume for trial in group)
    costs = [math.inf if x is None else float(f"{x:.{_DIGITS}g}") for x in scores]
    return costs[:1] * seeds if are_deterministic(group) else costs


def _compared(first: list[float], second: list[float]) -> tuple[float, float]:
    """The probability that the first sample wins, and the p-value."""
    from scipy.stats import mannwhitneyu  # slow to import

    if len({*first, *second}) == 1:
        return 0.5, 1.0
    test = mannwhitneyu(second, first)
    return float(test.statistic) / (len(first) * len(second)), float(test.pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust p-values for multiple comparisons, by Holm's step-down method."""
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(float(p), 1.0) for p in adjusted]


def rank_tests(trials: Sequence[Trial]) -> list[RankTest]:
    """Test each pair of methods on each problem.

    There is no test with only one seed, nor between two deterministic methods.
    """
    tests = []
    for problem, groups in grouped(trials).items():
        seeds = max(map(len, groups.values()))
        pairs = [
            pair
            for pair in combinations(groups, 2)
            if seeds > 1 and not all(are_deterministic(groups[method]) for method in pair)
        ]
        found = [_compared(*(_sample(groups[method], seeds) for method in pair)) for pair in pairs]
        rows = zip(pairs, found, holm([p for _, p in found]), strict=True)
        tests += [RankTest(problem, *pair, *figures, adjusted) for pair, figures, adjusted in rows]
    return tests

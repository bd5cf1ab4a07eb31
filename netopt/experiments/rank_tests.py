"""Tests whether one method beats another on a problem, and ranks the methods over several."""

import math
from collections.abc import Sequence
from itertools import combinations
from statistics import fmean, median

import numpy as np
from attrs import frozen

from netopt.experiments.significance import (
    Significance,
    friedman,
    mann_whitney,
    ranks_of,
    sign_test,
)
from netopt.experiments.summary import grouped
from netopt.experiments.trial import Trial, are_deterministic

# Enough to make costs equal that differ only in how they were summed.
_DIGITS = 9


@frozen
class RankTest:
    """A test of two methods on one problem: a row of `Comparison.tests`.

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
    test : str
        The test's name. It is a sign test if one method is deterministic, since that gives a fixed
        value and no sample. Otherwise it is the Mann-Whitney U test.
    least_p : float
        The least `p` that this test can give with so few runs.
    """

    problem: str
    first: str
    second: str
    wins: float
    p: float
    p_holm: float
    test: str = ""
    least_p: float = 0.0


@frozen
class Ranking:
    """The ranks of the methods over several problems, by their median runs: `Comparison.ranking`.

    Attributes
    ----------
    mean_ranks : dict of str to float
        Each method's mean rank, where 1 is the best.
    test : str
        The name of the test of whether any method differs: Friedman's.
    p : float
        Its p-value.
    least_p : float
        The least `p` that it can give with so few problems.
    """

    mean_ranks: dict[str, float]
    test: str
    p: float
    least_p: float


def _sample(group: Sequence[Trial]) -> list[float]:
    """One method's scores, where lower is better. A deterministic method has only one.

    A front scores minus its volume, and a run without a design infinity.
    """
    scores = (trial.cost if trial.volume is None else -trial.volume for trial in group)
    costs = [math.inf if x is None else float(f"{x:.{_DIGITS}g}") for x in scores]
    return costs[:1] if are_deterministic(group) else costs


def _compared(first: Sequence[Trial], second: Sequence[Trial]) -> tuple[float, Significance]:
    """The probability that a run of the first method wins, and the test of that."""
    ours, theirs = _sample(first), _sample(second)
    wins = fmean((a < b) + (a == b) / 2 for a in ours for b in theirs)
    if are_deterministic(first):
        return wins, sign_test(theirs, ours[0])
    if are_deterministic(second):
        return wins, sign_test(ours, theirs[0])
    return wins, mann_whitney(ours, theirs)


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
        found = [_compared(*(groups[method] for method in pair)) for pair in pairs]
        adjusted = holm([own.p for _, own in found])
        for pair, (wins, own), p_holm in zip(pairs, found, adjusted, strict=True):
            tests.append(RankTest(problem, *pair, wins, own.p, p_holm, own.test, own.least_p))
    return tests


def ranking_of(trials: Sequence[Trial]) -> Ranking | None:
    """Rank the methods over the problems that all of them ran. It needs two of each."""
    methods = list(dict.fromkeys(trial.method for trial in trials))
    complete = [groups for groups in grouped(trials).values() if len(groups) == len(methods)]
    if min(len(methods), len(complete)) < 2:
        return None
    ranks = np.array([ranks_of([median(_sample(own[m])) for m in methods]) for own in complete])
    return Ranking(dict(zip(methods, ranks.mean(axis=0).tolist(), strict=True)), *friedman(ranks))

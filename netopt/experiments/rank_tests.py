"""Tests whether one method beats another, on a problem or across several, and ranks them all."""

import math
from collections.abc import Sequence
from itertools import combinations
from statistics import fmean, median

import numpy as np
from attrs import evolve, frozen

from netopt.experiments.significance import (
    friedman,
    mann_whitney,
    ranks_of,
    sign_test,
    wilcoxon,
)
from netopt.experiments.summary import grouped
from netopt.experiments.trial import Trial, are_deterministic, finished

# Enough to make costs equal that differ only in how they were summed.
_DIGITS = 9


@frozen
class RankTest:
    """A test of two methods: a row of `Comparison.tests` or of `tests_across_problems`.

    Runs are ranked by cost, or by volume if they found fronts. A run with no feasible design ranks
    last, and a run that failed is left out.

    Attributes
    ----------
    problem : str
        The problem's name. It is empty for a test across problems.
    first, second : str
        The names of the two methods.
    wins : float
        The probability, from 0 to 1, that a run of `first` beats one of `second`. A tie counts
        as half. Across problems, it is the share of them on which `first` has the better median.
    p : float
        The two-sided p-value.
    p_holm : float
        The p-value after Holm's correction for all the pairs of methods on this problem, or
        across the problems.
    test : str
        The test's name. It is a sign test if one method is deterministic, since that gives a fixed
        value and no sample. Otherwise it is the Mann-Whitney U test. Across problems it is
        Wilcoxon's signed-rank test.
    least_p : float
        The least `p` that this test can give with so few runs.
    sizes : tuple of int
        How many values of each method were tested: runs, or else problems.
    """

    problem: str
    first: str
    second: str
    wins: float
    p: float
    p_holm: float
    test: str = ""
    least_p: float = 0.0
    sizes: tuple[int, int] = (0, 0)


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
    problems : tuple of str
        The problems that count: those on which each of these methods finished a run.
    """

    mean_ranks: dict[str, float]
    test: str
    p: float
    least_p: float
    problems: tuple[str, ...] = ()


def _sample(group: Sequence[Trial]) -> list[float]:
    """One method's scores, where lower is better. A deterministic method has only one.

    A front scores minus its volume, and a run without a design infinity. A failed run has none.
    """
    scores = (trial.cost if trial.volume is None else -trial.volume for trial in finished(group))
    costs = [math.inf if x is None else float(f"{x:.{_DIGITS}g}") for x in scores]
    return costs[:1] if are_deterministic(group) else costs


def _on_one_problem(problem: str, first: Sequence[Trial], second: Sequence[Trial]) -> RankTest:
    """The test of two methods' runs, without a correction."""
    ours, theirs = _sample(first), _sample(second)
    wins = fmean((a < b) + (a == b) / 2 for a in ours for b in theirs)
    if are_deterministic(first):
        name, p, least = sign_test(theirs, ours[0])
    elif are_deterministic(second):
        name, p, least = sign_test(ours, theirs[0])
    else:
        name, p, least = mann_whitney(ours, theirs)
    sizes = len(ours), len(theirs)
    return RankTest(problem, first[0].method, second[0].method, wins, p, p, name, least, sizes)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust p-values for multiple comparisons, by Holm's step-down method."""
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(float(p), 1.0) for p in adjusted]


def _corrected(tests: Sequence[RankTest], pairs: int) -> list[RankTest]:
    """Apply Holm's correction for so many pairs.

    A pair that lacks data still counts, or a crash would lower the p-values of the others.
    """
    adjusted = holm([test.p for test in tests] + [1.0] * (pairs - len(tests)))
    return [evolve(test, p_holm=p) for test, p in zip(tests, adjusted, strict=False)]


def rank_tests(trials: Sequence[Trial]) -> list[RankTest]:
    """Test each pair of methods on each problem.

    There is no test with only one seed, between two deterministic methods, or of a method whose
    runs all failed.
    """
    tests = []
    for problem, groups in grouped(trials).items():
        seeds = max(map(len, groups.values()))
        pairs = [
            (first, second)
            for first, second in combinations(groups.values(), 2)
            if seeds > 1 and not (are_deterministic(first) and are_deterministic(second))
        ]
        found = [_on_one_problem(problem, a, b) for a, b in pairs if finished(a) and finished(b)]
        tests += _corrected(found, len(pairs))
    return tests


def _medians(trials: Sequence[Trial]) -> dict[str, dict[str, float]]:
    """Each method's median score on each problem where it finished a run."""
    medians: dict[str, dict[str, float]] = {trial.method: {} for trial in trials}
    for problem, groups in grouped(trials).items():
        for method, group in groups.items():
            if sample := _sample(group):
                medians[method][problem] = median(sample)
    return medians


def _difference(ours: float, theirs: float) -> float:
    """The difference as a share of the larger score, so that no currency or size dominates."""
    if ours == theirs:
        return 0.0
    if math.inf in (ours, theirs):
        return ours - theirs
    return round((ours - theirs) / max(abs(ours), abs(theirs)), _DIGITS)


def tests_across_problems(trials: Sequence[Trial]) -> list[RankTest]:
    """Test each pair of methods on the problems that both finished, if there are two or more."""
    pairs, tests = list(combinations(_medians(trials).items(), 2)), []
    for (first, ours), (second, theirs) in pairs:
        differences = [_difference(ours[name], theirs[name]) for name in ours if name in theirs]
        if (count := len(differences)) > 1:
            wins = fmean((x < 0) + (x == 0) / 2 for x in differences)
            name, p, least = wilcoxon(differences)
            tests.append(RankTest("", first, second, wins, p, p, name, least, (count, count)))
    return _corrected(tests, len(pairs))


def ranking_of(trials: Sequence[Trial]) -> Ranking | None:
    """Rank the methods that finished a run, over the problems that all of them finished.

    It needs two of each.
    """
    medians = {method: own for method, own in _medians(trials).items() if own}
    problems = tuple(p for p in grouped(trials) if all(p in own for own in medians.values()))
    if min(len(medians), len(problems)) < 2:
        return None
    ranks = np.array([ranks_of([own[name] for own in medians.values()]) for name in problems])
    mean_ranks = dict(zip(medians, ranks.mean(axis=0).tolist(), strict=True))
    return Ranking(mean_ranks, *friedman(ranks), problems)

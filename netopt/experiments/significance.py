"""Two-sided tests of significance on ranks. They are exact for small samples, even with ties."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats

_MOST_RUNS_FOR_EXACT = 100
_MOST_WORK_FOR_EXACT = 2e6


class Significance(NamedTuple):
    """A test's name and its p-value. `least_p` is the least that samples of this size can give."""

    test: str
    p: float
    least_p: float


def ranks_of(scores: Sequence[float]) -> Floats:
    """Each score's rank, from 1 for the lowest. Equal scores share the mean of their ranks."""
    own = np.array(scores, float)
    return np.asarray((own[:, None] > own).sum(1) + ((own[:, None] == own).sum(1) + 1) / 2)


def sign_test(sample: Sequence[float], value: float) -> Significance:
    """Test whether a sample lies as often above a fixed value as below it. Ties are left out."""
    below, above = sum(x < value for x in sample), sum(x > value for x in sample)
    tail = sum(math.comb(below + above, count) for count in range(min(below, above) + 1))
    p = min(2 * tail / 2 ** (below + above), 1.0)
    return Significance("sign", p, min(2.0 ** (1 - len(sample)), 1.0))


def _ways_to_each_sum(numbers: Sequence[int], count: int) -> Floats:
    """In how many ways `count` of these whole numbers add up to 0, to 1, and so on."""
    ways = np.zeros((count + 1, sum(numbers) + 1))
    ways[0, 0] = 1
    for number in numbers:
        ways[1:, number:] += ways[:-1, :-number].copy()
    return np.asarray(ways[count])


def mann_whitney(first: Sequence[float], second: Sequence[float]) -> Significance:
    """The Mann-Whitney U test of two independent samples."""
    count, total = len(first), len(first) + len(second)
    least = min(2 / math.comb(total, count), 1.0)
    doubled = (2 * ranks_of([*first, *second])).astype(int).tolist()
    if total > _MOST_RUNS_FOR_EXACT:
        from scipy.stats import mannwhitneyu  # slow to import

        p = mannwhitneyu(doubled[:count], doubled[count:]).pvalue if len({*doubled}) > 1 else 1
        return Significance("Mann-Whitney, approximate", float(p), least)
    ways = _ways_to_each_sum(doubled, count)
    distances = np.abs(np.arange(len(ways)) - count * (total + 1))
    p = ways[distances >= distances[sum(doubled[:count])]].sum() / ways.sum()
    return Significance("Mann-Whitney", float(p), least)


def wilcoxon(differences: Sequence[float]) -> Significance:
    """Wilcoxon's signed-rank test of the differences within pairs. Zeros are left out."""
    signed = np.array([x for x in differences if x], float)
    doubled = (2 * ranks_of(np.abs(signed).tolist())).astype(int)
    chances = np.append(1.0, np.zeros(doubled.sum()))
    for rank in doubled:
        chances = (chances + np.roll(chances, rank)) / 2
    smaller = min(doubled[signed > 0].sum(), doubled[signed < 0].sum())
    p = min(2 * float(chances[: smaller + 1].sum()), 1.0)
    return Significance("Wilcoxon", p, min(2.0 ** (1 - len(differences)), 1.0))


def _chances_of_rank_sums(ranks: Floats) -> dict[tuple[float, ...], float]:
    """The chance of each sorted list of column sums, if every row is shuffled."""
    chances: dict[tuple[float, ...], float] = {(0.0,) * ranks.shape[1]: 1.0}
    for row in ranks.tolist():
        orders, before, chances = set(permutations(row)), chances, Counter()  # type: ignore[assignment]
        for sums, chance in before.items():
            for order in orders:
                key = tuple(sorted(a + b for a, b in zip(sums, order, strict=True)))
                chances[key] += chance / len(orders)
    return chances


def friedman(ranks: Floats) -> Significance:
    """Friedman's test of whether any method differs, from ranks by problem and method."""
    problems, methods = ranks.shape
    least = (1 / math.factorial(methods)) ** (problems - 1)
    spread = float(np.square(ranks.sum(axis=0)).sum())
    if math.factorial(methods) * (problems * methods) ** (methods - 1) <= _MOST_WORK_FOR_EXACT:
        chances = _chances_of_rank_sums(ranks).items()
        p = sum(chance for sums, chance in chances if sum(x * x for x in sums) >= spread)
        return Significance("Friedman", min(p, 1.0), least)
    from scipy.stats import chi2  # slow to import

    centred = ranks - (methods + 1) / 2
    variance = np.square(centred).sum() / (methods - 1)
    statistic = np.square(centred.sum(axis=0)).sum() / variance if variance else 0.0
    return Significance("Friedman, approximate", float(chi2.sf(statistic, methods - 1)), least)

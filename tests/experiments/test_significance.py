"""Each test of significance, against values that are worked out in the comments."""

import math

import numpy as np
import pytest
from scipy import stats

from netopt.experiments.significance import friedman, mann_whitney, ranks_of, sign_test, wilcoxon


@pytest.mark.parametrize(
    ("sample", "p"),
    [
        ([1, 2, 3, 4, 5], 2 / 32),  # five wins of five
        ([1, 2, 3, 4, 11], 2 * (1 + 5) / 32),
        ([1, 2, 3, 10, 10], 2 / 8),  # the ties are left out
        ([10, 10], 1),
        ([1, math.inf], 1),
    ],
)
def test_the_sign_test(sample, p):
    assert sign_test(sample, 10).p == p


@pytest.mark.parametrize(
    ("first", "second", "p"),
    [
        ([1, 2, 3], [4, 5, 6], 2 / 20),  # of 20 splits, this one and its mirror
        ([1, 2, 4], [3, 5, 6], 4 / 20),
        ([1, 1, 1, 1], [2, 2, 2, 2], 2 / 70),
        ([1, 1], [1, 2], 1),  # the rank sum is 4 or 6, each in three of six splits
        ([1, 1, 2], [2, 3], 2 / 10 + 1 / 10),  # sums of 6.5, twice, and of 12; the mean is 9
    ],
)
def test_mann_whitney_is_exact_even_with_ties(first, second, p):
    assert mann_whitney(first, second).p == pytest.approx(p)
    assert mann_whitney(second, first).p == pytest.approx(p)


def test_large_samples_say_that_they_are_approximate():
    evens, odds = list(range(0, 102, 2)), list(range(21, 123, 2))
    large, exact = mann_whitney(evens, odds), mann_whitney(evens[:-1], odds[:-1])
    assert (large.test, exact.test) == ("Mann-Whitney, approximate", "Mann-Whitney")
    assert large.p == pytest.approx(exact.p, abs=0.002)


@pytest.mark.parametrize(
    ("differences", "p"),
    [
        ([1, 2, 3, 4, 5, 6], 2 / 64),
        ([1, -2, 3, 4, 5, 6], 2 * 3 / 64),  # the ranks against sum to 0, 1 or 2
        ([0, 0, 1, 2, 3], 2 / 8),  # the zeros are left out
        ([1, -1, 2, 3], 2 * 3 / 16),  # they sum to 0, or to 1.5 in two ways
        ([-math.inf, 1, 2], 1),
        ([0, 0], 1),
    ],
)
def test_wilcoxon_is_exact_even_with_ties(differences, p):
    assert wilcoxon(differences).p == wilcoxon(np.negative(differences)).p == pytest.approx(p)


def test_wilcoxon_agrees_with_scipy():
    differences = np.random.default_rng(1).normal(0.4, 1, 25)
    expected = stats.wilcoxon(differences, method="exact").pvalue
    assert wilcoxon(differences).p == pytest.approx(expected)


def test_friedman():
    same, swapped = [1, 2, 3], [2, 1, 3]
    # The other problems repeat the first one's order with a chance of 1/6 each.
    assert friedman(np.array([same] * 3))[1:] == pytest.approx((1 / 36, 1 / 36))
    # Or one of the three problems swaps one of the two pairs of neighbours.
    assert friedman(np.array([same, same, swapped])).p == pytest.approx((1 + 3 * 2) / 36)
    assert friedman(np.array([ranks_of([5, 5, 5])] * 2)).p == pytest.approx(1)
    # With two degrees of freedom, p is exp(−χ²/2), and here χ² is 12/(200·12) · 2 · 20² = 4.
    many = friedman(np.array([same] * 110 + [same[::-1]] * 90))
    assert many.test == "Friedman, approximate" and many.p == pytest.approx(math.exp(-2))

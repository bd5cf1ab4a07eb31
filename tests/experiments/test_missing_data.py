"""A run that crashed is missing data: it is shown, and is never a loss."""

import math

import pytest

import netopt
from netopt.experiments.curves import median_curve
from tests.experiments.made_up import CRASH, comparison, trial


def test_crashes_do_not_make_equal_methods_differ():
    (test,) = comparison(p={"a": [1, 3, 5, 7, 9, 11, 13, 15], "b": [6, 10, *[CRASH] * 6]}).tests
    assert (test.wins, test.p, test.sizes) == (0.5, 1, (8, 2))


def test_a_method_that_always_crashed_gets_no_test_and_does_not_relax_the_correction():
    found = comparison(p={"a": [1, 2, 3, 4], "b": [5, 6, 7, 8], "c": [CRASH] * 4})
    (test,) = found.tests
    assert (test.p, test.p_holm) == pytest.approx((2 / 70, 3 * 2 / 70))
    assert math.isnan(found.table[2].reached)
    assert "| c | 0/0, 4 failed | – |" in found.to_markdown("method,feasible,reached")
    assert "missing data" in str(found) and "missing data" in found.to_latex()


def test_a_crash_does_not_turn_a_fixed_value_into_a_sample():
    fixed = [
        trial("p", "a", seed, cost, seeded=False) for seed, cost in enumerate([CRASH, 1, 1, 1])
    ]
    others = [trial("p", "b", seed, 2 + seed) for seed in range(4)]
    (test,) = netopt.Comparison((*fixed, *others)).tests
    assert (test.test, test.p) == ("sign", 2 / 16)


def test_shares_and_curves_are_of_the_finished_runs():
    found = comparison(p={"a": [10, CRASH, CRASH], "b": [CRASH] * 3})
    assert found.table[0].reached == 1
    assert median_curve(found.runs[:3], "seconds", 0).points[-1][1] == 10
    (line,) = found._problems()["p"].target_curves("seconds", 0.01)
    assert line.points[-1][1] == 100


def test_tests_across_problems_leave_out_what_is_missing():
    both, one = {"a": [1], "b": [2], "c": [CRASH]}, {"a": [CRASH], "b": [2], "c": [CRASH]}
    found = comparison(p=both, q=both, r=both, s=one)
    (test,) = found.tests_across_problems
    assert (test.wins, test.p, test.p_holm, test.sizes) == (1, 2 / 8, 3 * 2 / 8, (3, 3))
    assert (found.ranking.mean_ranks, found.ranking.problems) == ({"a": 1, "b": 2}, ("p", "q", "r"))

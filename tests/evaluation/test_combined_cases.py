"""A measure says how its cases combine."""

import pytest
from attrs import evolve, frozen

import netopt
from netopt.errors import PluginError
from netopt.model import Criterion, Demand, Junction, Loading
from tests.samples import series


@frozen
class Drawn:
    """The demand in L/s."""

    combine: object
    name = "drawn"

    def measure(self, solved):
        return 1000 * solved.system.demands.sum()


def value(combine, loadings, pattern=()):
    problem = series([100], [0.01], 50, loadings=loadings, measures=[Criterion(Drawn(combine))])
    network = evolve(problem.network, junctions=[Junction("J0", demands=[Demand(0.01, pattern)])])
    return netopt.evaluate(evolve(problem, network=network), {"P0": 0.2}).measures["drawn"]


def test_the_worst_the_mean_and_a_function():
    equal = [Loading("a"), Loading("b", demand_multiplier=3)]
    weighted = [evolve(own, weight=weight) for own, weight in zip(equal, (3, 1), strict=True)]
    assert [value("worst", equal), value("mean", equal)] == pytest.approx([10, 20])
    assert value("mean", weighted) == pytest.approx(15)
    assert value(lambda values, weights: values.max() + weights[0], weighted) == 30.75


def test_a_period_shares_its_weight_by_time():
    """The hours draw 10, 40 and 10 L/s. The last instant, at 40 L/s, has no weight."""
    loadings = [Loading("period", hours=3), Loading("peak", demand_multiplier=5)]
    assert value("mean", loadings, pattern=(1, 4)) == pytest.approx((20 + 50) / 2)


@pytest.mark.parametrize(
    ("combine", "cause"), [("median", "must be"), (lambda *_: 1 / 0, "drawn failed with Zero")]
)
def test_a_faulty_rule_names_its_measure(combine, cause):
    with pytest.raises(PluginError, match=cause):
        value(combine, [Loading("a")])

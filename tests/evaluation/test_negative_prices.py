"""Where pumping may earn money, no proof takes the price of the works as a lower bound."""

import pytest
from attrs import evolve

import netopt
from benchmarks.random_proofs import every_design, least_cost
from netopt import model as m

CATALOG = m.Catalog([m.Size(0.1, 10), m.Size(0.15, 20), m.Size(0.25, 45)])


def paid_to_pump(prices, hours=None, has_devices=False):
    """A pump lifts to a reservoir. Wider pipes let it draw more power."""
    pump = m.Pump("P", "well", "out", m.HeadCurve([(0.06, 40)]))
    network = m.Network(
        reservoirs=[m.Reservoir("well", 0), m.Reservoir("top", 30)],
        junctions=[m.Junction("out"), m.Junction("A", 0, 0.002)],
        pipes=[m.Pipe("1", "out", "A", 600, 0.1), m.Pipe("2", "A", "top", 400, 0.1)],
        pumps=[pump],
    )
    larger = evolve(pump, curve=m.HeadCurve([(0.09, 45)]), efficiency=[(0, 0.4), (0.09, 0.8)])
    options = [m.DeviceOption("keep"), m.DeviceOption("larger", 9000, elements=[larger])]
    return m.Problem(
        network,
        [m.Decision(["1", "2"], CATALOG)],
        m.Limits(min_pressure=10),
        loadings=[m.Loading(hours=hours)],
        devices=[m.DeviceDecision("P", options, kind="pumps")] if has_devices else [],
        objective=m.Objective(tariffs={"P": m.Tariff(prices)}),
    )


@pytest.mark.parametrize("method", ["exact", "prove", "auto"])
@pytest.mark.parametrize("has_devices", [False, True])
@pytest.mark.parametrize("hours", [None, 2])
def test_the_optimum_is_that_of_brute_force(hours, has_devices, method):
    problem = paid_to_pump([-0.9, 0.3], hours, has_devices)
    designs = every_design(problem)
    least = least_cost(designs)
    assert designs[0].feasible and least < min(designs[0].cost, 0), "the cheapest pipes lose"
    result = netopt.design(problem, method, max_evaluations=300)
    assert result.cost.total == pytest.approx(least)
    assert result.lower_bound == (result.cost.total if method == "exact" else None)


def test_an_enumeration_that_is_cut_short_claims_no_bound():
    result = netopt.design(paid_to_pump([-0.3]), "exact", max_evaluations=6)
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_the_simplified_enumeration_tries_pipes_that_pay_for_themselves():
    problem = paid_to_pump([-0.3])
    start = {"1": 0.1, "2": 0.1}
    result = netopt.design(problem, "method1", improver="simplified-enumeration", start=start)
    assert result.cost.total == pytest.approx(least_cost(every_design(problem)))


def test_a_steady_loading_keeps_its_bound_while_the_mean_price_is_positive():
    problem = paid_to_pump([-0.1, 0.3])
    result = netopt.design(problem, "prove")
    assert result.status == "optimal"
    assert result.cost.total == pytest.approx(least_cost(every_design(problem)))


def test_the_gap_of_a_negative_cost_is_a_share_of_its_size():
    class Claim:
        name = "claim"

        def bound(self, run):
            run.prove(-25_000)

    problem = evolve(paid_to_pump([0]), objective=m.Objective(fixed_cost=-30_000, head_loss=1e-4))
    result = netopt.design(problem, "method1", bound=Claim())
    assert (result.cost.total, result.gap) == pytest.approx((-20_000, 0.25))

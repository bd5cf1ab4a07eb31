import pytest
from attrs import evolve

import netopt
from netopt.model import Decision, Junction, Limits, Loading, Valve
from tests.samples import PUMPED_TOWN, series


def test_the_objective_has_the_papers_three_terms():
    problem = netopt.read_problem(PUMPED_TOWN)
    result = netopt.design(problem, "method1")
    state, pipes = result.loadings["base"], result.network.pipes
    lost = sum(abs(state.head[pipe.start] - state.head[pipe.end]) for pipe in pipes)
    lifted = 1000 * state.flow["pump"] * (state.head["station"] - state.head["well"])
    prices = {size.diameter: size.cost for size in problem.decisions[0].catalog.sizes}
    capital = sum(pipe.length * prices[pipe.diameter] for pipe in pipes if pipe.id in result.pipes)
    cost = result.cost
    assert (cost.head_loss, cost.pumping, cost.capital) == pytest.approx(
        (1500 * lost, 60 * lifted, capital), rel=1e-5
    )
    assert cost.total == pytest.approx(cost.head_loss + cost.pumping + cost.capital)


def test_a_design_that_cuts_a_demand_off_is_infeasible_even_with_no_limits():
    problem = series([100, 100], [0, 1e-6], 10)
    decision = Decision(["P1"], problem.decisions[0].catalog, ["new", "omit"])
    problem = evolve(problem, decisions=[decision], limits=Limits())
    result = netopt.evaluate(problem, {"P1": netopt.Choice("omit")})
    assert [(miss.limit, miss.at) for miss in result.misses] == [("supply", "J1")]
    for method in ("method1", "method2", "auto", "exact"):
        assert netopt.design(problem, method).pipes["P1"].action == "new"


@pytest.mark.parametrize(
    ("change", "proof"),
    [
        (
            {"limits": Limits(min_pressure_at={"J0": 11})},
            "required at J0, up to 11.00 m, is above the 10.00 m",
        ),
        (
            {"loadings": [Loading(), Loading("burst", closed=["P0"])]},
            "'burst', closed links cut J0 off",
        ),
    ],
)
def test_a_simple_proof_is_given_at_once(change, proof):
    result = netopt.design(evolve(series([100], [0.01], 10), **change))
    assert (result.status, result.steps, result.cost) == ("infeasible", (), None)
    assert proof in result.explanation and result.misses


def test_with_no_design_the_closest_comes_with_what_it_misses():
    result = netopt.design(series([1000], [0.02], 2), "method1")
    (miss,) = result.misses
    assert (result.status, result.pipes["P0"].diameter) == ("not-found", 0.2)
    assert (miss.limit, miss.at, miss.spare) == ("min_head", "J0", pytest.approx(-0.0675, abs=1e-4))


def test_a_demand_that_a_flow_valve_cannot_pass_is_cut_off():
    problem = series([100], [0], 50)
    valve, far = Valve("v", "J0", "far", "FCV", 0.1, 0.005), Junction("far", 0, 0.01)
    network = evolve(problem.network, junctions=[*problem.network.junctions, far], valves=[valve])
    result = netopt.design(evolve(problem, network=network, limits=Limits()), "exact")
    assert (result.status, result.misses[0].limit, result.misses[0].at) == (
        "infeasible",
        "supply",
        "far",
    )

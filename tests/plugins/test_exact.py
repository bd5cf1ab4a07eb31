import math

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import netopt
from benchmarks.random_proofs import every_design, least_cost
from netopt.model import Catalog, Decision, Junction, Limits, Network, Objective, Pipe, Reservoir
from netopt.testing import problems
from tests.samples import HANOI, PUMPED_TOWN, TWO_LOOP


def raised_by(problem, metres):
    least = {node: bound + metres for node, bound in problem.limits.min_pressure_at.items()}
    return evolve(problem, limits=evolve(problem.limits, min_pressure_at=least))


@settings(max_examples=80)
@given(
    problems(max_open_pipes=5) | problems(max_open_pipes=5, pumps=False),
    st.sampled_from([0, 0, 0.3, 4]),
)
def test_exact_agrees_with_brute_force(problem, metres):
    problem = raised_by(problem, metres)
    cheapest, result = least_cost(every_design(problem)), netopt.design(problem, "exact")
    if cheapest == math.inf:
        assert (result.status, result.cost) == ("infeasible", None)
    else:
        assert result.status == "optimal"
        assert result.cost.total == result.lower_bound == pytest.approx(cheapest, rel=1e-6)


@given(problems(max_open_pipes=4), st.integers(2, 40))
def test_a_bound_is_valid_wherever_the_budget_stops_it(problem, solves):
    result = netopt.design(problem, "exact", constructor=None, max_evaluations=solves)
    assert result.status != "infeasible"
    assert (result.lower_bound or 0) <= least_cost(every_design(problem)) * (1 + 1e-6)


@pytest.mark.parametrize("method", ["exact", "auto", "method1"])
def test_the_largest_sizes_fail_and_a_smaller_design_holds(method):
    """A wide pipe to the low reservoir drains the hill."""
    network = Network(
        reservoirs=[Reservoir("high", 100), Reservoir("low", 40)],
        junctions=[Junction("hill", 70, 0.01)],
        pipes=[Pipe("feed", "high", "hill", 1000, 0.2), Pipe("drain", "hill", "low", 1000, 0.2)],
    )
    catalog = Catalog.from_cost_law([0.05, 0.1, 0.2], 1000, 1.5)
    problem = netopt.Problem(
        network, [Decision(["feed", "drain"], catalog)], Limits(min_pressure=20)
    )
    assert not netopt.evaluate(problem, {"feed": 0.2, "drain": 0.2}).feasible
    assert netopt.design(problem, method).cost.total == pytest.approx(
        least_cost(every_design(problem))
    )


@pytest.mark.parametrize(("problem", "cost"), [(PUMPED_TOWN, 495_655.07), (TWO_LOOP, 419_000)])
def test_the_known_optima_are_proved(problem, cost):
    result = netopt.design(problem, "exact")
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(cost, abs=0.01))


def test_stopped_early_it_gives_its_best_design_and_a_bound():
    result = netopt.design(HANOI, "exact", max_evaluations=3000)
    assert (result.status, result.stopped_by) == ("feasible", "evaluation-limit")
    assert 0 < result.lower_bound < 6_081_129 and 0 < result.gap < 1


@pytest.mark.parametrize("solver", ["loop-newton", "global-gradient"])
@given(problem=problems(max_open_pipes=3, pumps=False))
def test_the_proof_survives_a_price_on_every_millimetre_of_head(solver, problem):
    leaking = [evolve(junction, emitter=2e-4) for junction in problem.network.junctions]
    problem = evolve(
        problem,
        network=evolve(problem.network, junctions=leaking),
        limits=Limits(),
        objective=Objective(head_loss=1e5),
    )
    result = netopt.design(problem, "exact", solver=solver)
    assert (result.status, result.cost.total) == (
        "optimal",
        pytest.approx(least_cost(every_design(problem)), abs=1),
    )

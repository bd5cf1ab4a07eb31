"""`optimal` and `infeasible` are said only where they are true."""

import itertools

import numpy as np
import pytest
from attrs import evolve

import netopt
from benchmarks.random_proofs import compare, every_design, least_cost
from netopt import model as m
from netopt.testing import run_of
from netopt_plugins.common.running_costs import running_cost_slopes
from tests.samples import FAULTS, TWO_LOOP, series

every_method = pytest.mark.parametrize("method", ["exact", "prove", "auto"])


def fault(name, **limits):
    problem = netopt.read_problem(FAULTS / "proofs" / f"{name}.toml")
    return evolve(problem, limits=evolve(problem.limits, **limits))


def with_more(problem, limits, **elements):
    more = {key: (*getattr(problem.network, key), *own) for key, own in elements.items()}
    return evolve(problem, network=evolve(problem.network, **more), limits=limits)


@every_method
@pytest.mark.parametrize(
    ("name", "limits", "cost"),
    [
        ("standby-prv", {}, 14_000),
        ("standby-prv", {"max_pressure_at": {"B": 49}}, 14_000),
        ("standby-prv", {"min_head_at": {"X": 60}}, None),
        ("pump-downhill", {}, None),
        ("tight-gradient", {}, 970),
    ],
)
def test_the_cheapest_design_is_found_with_no_false_claim(name, limits, cost, method):
    problem = fault(name, **limits)
    least, result = least_cost(every_design(problem)), netopt.design(problem, method)
    assert (result.status, result.cost.total) == ("optimal", pytest.approx(least))
    assert cost is None or least == pytest.approx(cost)


def test_a_pump_that_runs_downhill_costs_its_flow_times_its_fall():
    problem = fault("pump-downhill")
    result = netopt.evaluate(problem, {"1": 0.2, "2": 0.2})
    state = result.loadings["base"]
    power = state.flow["U"] * (state.head["A"] - state.head["B"])
    assert result.cost.pumping == pytest.approx(problem.objective.pumping * power) and power > 0
    run = run_of(problem)
    by_head, by_flow = running_cost_slopes(run, 0, own := run.evaluate([2, 2]).solution.states[0])
    assert [by_head @ own.heads, by_flow @ own.flows] == pytest.approx(
        [result.cost.pumping] * 2, rel=1e-4
    )


@pytest.mark.parametrize("method", ["exact", "prove"])
@pytest.mark.parametrize(
    ("valve", "limits"),
    [
        # A PRV holds it below every source and every junction that draws water.
        (m.Valve("v", "J0", "X", "PRV", 0.1, 5), {"max_pressure_at": {"X": 6}}),
        # A PSV holds it above every source.
        (m.Valve("v", "X", "J0", "PSV", 0.1, 70), {"min_head_at": {"X": 69}}),
    ],
)
def test_a_junction_without_flow_may_have_a_head_that_no_flow_brings(valve, limits, method):
    limits = m.Limits(min_pressure_at={"J0": 45}, **limits)
    problem = with_more(
        series([1000], [0.01], 50), limits, junctions=[m.Junction("X")], valves=[valve]
    )
    unaided = {"improver": None, "options": {"bound-2.few_designs": 1}} if method == "prove" else {}
    result = netopt.design(problem, method, constructor=None, **unaided)
    assert (result.status, result.cost.total) == ("optimal", least_cost(every_design(problem)))


def test_an_idle_junction_in_a_zone_that_draws_water_is_no_higher_than_its_valve():
    problem = with_more(
        series([1000], [0.01], 50),
        m.Limits(min_head_at={"idle": 21}),
        junctions=[m.Junction("idle"), m.Junction("far", 0, 0.001)],
        valves=[m.Valve("v", "J0", "idle", "PRV", 0.1, 20)],
        pipes=[m.Pipe("on", "idle", "far", 100, 0.1)],
    )
    result = netopt.design(problem)
    assert result.status == "infeasible" and "valve v lets through" in result.explanation


@pytest.mark.parametrize("limit", ["max_velocity", "min_velocity", "max_gradient"])
def test_the_evaluator_is_exact_with_a_limit_at_any_designs_value(limit):
    problem = fault("tight-gradient", max_gradient=None)
    designs, score = list(itertools.product(range(3), repeat=3)), netopt.evaluator(problem)
    for design in designs[::4]:
        state = netopt.evaluate(problem, score.choices(design)).loadings["base"]
        pipes = problem.network.pipes
        value = {
            "max_velocity": max(state.velocity.values()),
            "min_velocity": min(state.velocity.values()),
            "max_gradient": max(
                1000 * abs(state.head[p.start] - state.head[p.end]) / p.length for p in pipes
            ),
        }[limit]
        tight = evolve(problem, limits=evolve(problem.limits, **{limit: value}))
        holds = [own.feasible for own in every_design(tight)]
        assert np.array_equal(netopt.evaluator(tight).batch(designs).shortfall == 0, holds)


@pytest.mark.parametrize("method", ["auto", "exact", "method2", "genetic"])
def test_more_budget_keeps_the_design_that_no_search_gives(method):
    results = [netopt.design(TWO_LOOP, method, max_evaluations=n) for n in range(1, 7)]
    for budget, result in enumerate(results, 1):
        assert result.cost.total <= results[0].cost.total and result.evaluations <= budget


@pytest.mark.parametrize("seed", range(10))
def test_random_problems_agree_with_brute_force(seed):
    assert compare(seed).differences == []


def test_a_bound_without_grounds_counts_where_there_are_devices():
    class Claim:
        name = "claim"

        def bound(self, run):
            run.prove(300_000)

    problem = netopt.read_problem(TWO_LOOP)
    (source,) = problem.network.reservoirs
    higher = m.DeviceOption("higher", 1e5, elements=[evolve(source, head=source.head + 1)])
    problem = evolve(problem, devices=[m.DeviceDecision("head", [m.DeviceOption("keep"), higher])])
    assert netopt.design(problem, "method1", bound=Claim()).lower_bound == 300_000


def test_the_cheapest_design_is_optimal_at_a_negative_cost_too():
    problem = series([100], [0.001], 50, objective=m.Objective(fixed_cost=-1e9))
    assert netopt.design(problem, "method1").status == "optimal"

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given

import netopt
from netopt.model import Catalog, Junction, Limits, Pipe, Reservoir, Valve
from netopt.testing import problems, run_of
from netopt_plugins.grosz1978.cost_gradient import cost_gradient
from netopt_plugins.grosz1978.penalty import penalised
from netopt_plugins.grosz1978.relaxation import Relaxation, estimate
from netopt_plugins.grosz1978.solved_relaxation import SolvedRelaxation
from tests.samples import PUMPED_TOWN, series


def central_differences(function, x, step=1e-6):
    return np.array(
        [(function(x + h) - function(x - h)) / (2 * step) for h in step * np.eye(len(x))]
    )


@given(problems())
def test_the_penalty_gradient_matches_finite_differences(problem):
    run = run_of(problem)
    relaxation, count = Relaxation(run, *estimate(run)), len(run.space)
    x = relaxation.start + np.random.default_rng(1).uniform(0.1, 0.3, len(relaxation.start))
    x[:count] = np.log(run.space.bounds).T @ [0.57, 0.43]
    expected = central_differences(lambda at: penalised(at, relaxation, 0.01)[0], x)
    scale = np.abs(expected).max()
    assert penalised(x, relaxation, 0.01)[1] == pytest.approx(expected, rel=1e-4, abs=1e-6 * scale)


def test_the_total_derivative_matches_finite_differences():
    run = run_of(netopt.read_problem(PUMPED_TOWN))
    now, space = run.evaluate([2, 1, 3, 1, 2, 1, 2]), run.space

    def cost(diameters):
        solution = run_of(run.problem).solve(space.continuous_pipework(diameters))
        return (
            space.continuous_costs(diameters)[0].sum()
            + solution.head_loss_cost
            + solution.pumping_cost
        )

    expected = central_differences(cost, space.diameters_of(now.design))
    assert cost_gradient(run, now, total=True) == pytest.approx(expected, rel=1e-4)
    assert cost_gradient(run, now, total=False) != pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize(
    ("name", "tolerance"), [("penalty", 1e-3), ("slsqp", 1e-3), ("sequential-lp", 0.02)]
)
def test_pipes_in_series_reach_the_closed_form_optimum(name, tolerance):
    """By Lagrange, d ∝ q^(2/6.5) for costs of d^1.5, scaled to use up the head."""
    lengths, flows = np.array([900, 400, 1500]), np.array([0.09, 0.05, 0.01])
    shape = flows ** (2 / 6.5)
    expected = shape * ((0.0827 * 0.02 * lengths * flows**2 / shape**5).sum() / 25) ** 0.2
    catalog = Catalog.from_cost_law(np.geomspace(0.05, 0.5, 80), 1000, 1.5)
    problem = series(lengths, [0.04, 0.04, 0.01], 25, catalog)
    step = netopt.design(problem, "method2", continuous=name).step("continuous")
    assert list(step.diameters.values()) == pytest.approx(expected, rel=tolerance)
    assert step.cost == pytest.approx(1000 * lengths @ expected**1.5, rel=tolerance)


def test_without_a_continuous_solution_method_2_goes_to_step_18():
    problem = evolve(series([5000], [0.1], 10), limits=Limits(min_head=5))
    result = netopt.design(problem, "method2")
    assert [step.stage for step in result.steps] == ["continuous", "constructor", "fallback"]
    assert (result.step("continuous").diameters, result.status) == (None, "not-found")


def assert_solved_gradient_is_right(problem, share=0.43):
    run = run_of(problem)
    solved = SolvedRelaxation(run, *estimate(run))
    x = solved.bounds.T @ [1 - share, share]
    expected = central_differences(lambda at: penalised(at, solved, 0.01)[0], x, 1e-5)
    scale = np.abs(expected).max()
    assert penalised(x, solved, 0.01)[1] == pytest.approx(expected, rel=1e-2, abs=1e-3 * scale)


def test_the_solved_gradient_knows_pumps_loops_and_running_costs():
    assert_solved_gradient_is_right(netopt.read_problem(PUMPED_TOWN), 0.1)


def test_the_solved_gradient_knows_that_a_reducing_valve_holds_its_head():
    problem = series([100, 3000], [0.01, 0.05], 60)
    first, second = problem.network.pipes
    network = evolve(
        problem.network,
        junctions=[*problem.network.junctions, Junction("V", 0, 0)],
        pipes=[first, evolve(second, start="V")],
        valves=[Valve("prv", "J0", "V", "PRV", 0.2, 10)],
    )
    assert_solved_gradient_is_right(evolve(problem, network=network))


def with_a_duplicate():
    problem = series([2000], [0.05], 5)
    (old,), (decision,) = problem.network.pipes, problem.decisions
    network = evolve(problem.network, pipes=[old, evolve(old, id="dup")])
    optional = evolve(decision, pipes=["dup"], actions=["new", "omit"])
    return evolve(problem, network=network, decisions=[optional])


def test_an_omitted_pipe_carries_next_to_nothing_in_the_solved_problem():
    run = run_of(with_a_duplicate())
    solved = SolvedRelaxation(run, *estimate(run))
    omitted = run.evaluate(run.space.cheapest).solution
    assert solved.evaluate(solved.bounds[0]).violation == pytest.approx(omitted.shortfall, abs=5e-3)
    assert_solved_gradient_is_right(with_a_duplicate(), 0.03)


@pytest.mark.parametrize("valve_bore", [0.1, 1.0])
def test_a_check_valve_closes_when_the_sizes_must_shut_out_a_low_reservoir(valve_bore):
    """The valve is open at first. The optimum is that of the network without it."""
    catalog = Catalog.from_cost_law(np.geomspace(0.03, 0.5, 12), 1000, 1.5)
    plain = series([1000, 1000], [0.01, 0.05], 5, catalog)
    network = evolve(
        plain.network,
        reservoirs=[*plain.network.reservoirs, Reservoir("low", -3)],
        pipes=[*plain.network.pipes, Pipe("cv", "low", "J1", 1, valve_bore, check_valve=True)],
    )
    problem = evolve(plain, network=network)
    assert estimate(run_of(problem))[1].states[0].flows[2] > 0.01
    found, expected = (netopt.design(p, "method2").step("continuous") for p in (problem, plain))
    assert found.cost == pytest.approx(expected.cost, rel=2e-3)

import pytest
from attrs import evolve
from hypothesis import given, settings

import netopt
from netopt.model import Decision, Loading
from netopt.testing import problems
from tests.samples import EXTENSION, HANOI, HILL_TOWN, PUMPED_TOWN, TWO_LOOP


@settings(max_examples=20)
@given(problems())
def test_auto_finds_the_optimum_of_small_problems(problem):
    cost = netopt.design(problem, max_evaluations=3000).cost.total
    assert cost == pytest.approx(netopt.design(problem, "exact").cost.total, rel=1e-5)


@pytest.mark.parametrize("problem", [PUMPED_TOWN, EXTENSION])
def test_auto_handles_every_action_limit_and_term(problem):
    assert netopt.design(problem).cost.total == pytest.approx(
        netopt.design(problem, "exact").cost.total
    )


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("steady", [True, False])
def test_the_same_seed_jobs_and_solves_give_the_same_run(jobs, steady):
    town = netopt.read_problem(HILL_TOWN)
    town = evolve(town, loadings=[Loading(hour=7)]) if steady else town
    first, second, other = (
        netopt.design(town, seed=seed, jobs=jobs, max_evaluations=30_000) for seed in (3, 3, 4)
    )
    trace = [[step[1:] for step in result.history] for result in (first, second, other)]
    assert (first.pipes, first.evaluations) == (second.pipes, second.evaluations)
    assert trace[0][-1][1] == trace[1][-1][1] and trace[0] != trace[2]
    assert 25_000 < first.evaluations <= 30_000


def test_it_has_a_design_early_and_only_improves_it():
    result = netopt.design(HANOI, max_evaluations=5000)
    _, solves, costs = zip(*result.history, strict=True)
    assert solves[0] < 50 and list(solves) == sorted(solves)
    assert list(costs) == sorted(costs, reverse=True) and costs[-1] == result.cost.total


def test_where_any_pipe_may_be_left_out_no_demand_is_cut_off():
    problem = netopt.read_problem(TWO_LOOP)
    (decision,) = problem.decisions
    free = evolve(problem, decisions=[Decision(decision.pipes, decision.catalog, ["new", "omit"])])
    result = netopt.design(free)
    assert result.cost.total < 419_000 and not result.loadings["base"].cut_off
    assert "omit" in {choice.action for choice in result.pipes.values()}

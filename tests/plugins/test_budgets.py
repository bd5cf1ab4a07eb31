"""Designs for a budget, and for a measure as the goal."""

import re

import pytest

import netopt
from tests.commands import netopt_command
from tests.samples import tower_inp, write
from tests.towns import LEAKY_INP, brute_force, leaky_file

GOAL = 'maximize = "demand-served"'
KEPT = dict.fromkeys("12345", "keep")
PRESSURE = "[limits]\nmin_pressure = 22\n"


@pytest.mark.parametrize("budget", [3000, 9000, 20000, 32000])
@pytest.mark.parametrize(
    ("goal", "best"),
    [(GOAL, max), ('minimize = "leakage"', min), ('maximize = "todini"', max)],
)
def test_the_design_for_a_budget_is_the_best_of_all(tmp_path, budget, goal, best):
    path = leaky_file(tmp_path, ("20000", str(budget)), (GOAL, goal))
    result = netopt.design(path)
    assert result.cost.total == pytest.approx(result.cost.capital) and result.cost.total <= budget
    assert result.measures[goal.split('"')[1]] == pytest.approx(
        best(brute_force(path)[1][:, 0]), abs=1e-6
    )
    assert result.lower_bound is None


def test_money_is_not_spent_once_the_goal_is_reached(tmp_path):
    rich = netopt.design(leaky_file(tmp_path, ("20000", "1e6")))
    served = leaky_file(
        tmp_path, (GOAL, ""), ("budget = 20000", "[measures.demand-served]\nmin = 1")
    )
    assert rich.measures["demand-served"] == pytest.approx(1)
    assert rich.cost.total == pytest.approx(brute_force(served)[0].min())


@pytest.mark.parametrize("method", ["auto", "exact", "method2"])
def test_a_least_share_served_is_a_limit_like_any_other(tmp_path, method):
    path = leaky_file(
        tmp_path, (GOAL, ""), ("budget = 20000", "[measures.demand-served]\nmin = 0.97")
    )
    result, least = netopt.design(path, method), brute_force(path)[0].min()
    assert result.feasible and result.measures["demand-served"] >= 0.97
    assert result.cost.total == pytest.approx(least) or method == "method2"
    assert result.lower_bound is None or result.lower_bound <= least * (1 + 1e-9)


def test_exact_proves_the_best_for_a_budget(tmp_path):
    result = netopt.design(path := leaky_file(tmp_path), "exact")
    assert result.status == "optimal" and "the best design" in str(result)
    assert result.measures["demand-served"] == pytest.approx(brute_force(path)[1].max())


def test_leaks_are_repaired_where_the_water_pays_for_it(tmp_path):
    water = "[water]\nprice_per_m3 = 0.05\nyears = 1"
    path = leaky_file(
        tmp_path, (GOAL, ""), ("budget = 20000", water), added="[limits]\nmin_pressure = 5"
    )
    result = netopt.design(path)
    assert result.cost.total == pytest.approx(brute_force(path)[0].min())
    assert {"keep", "repair"} <= {choice.action for choice in result.pipes.values()}
    assert result.cost.terms == pytest.approx(
        0.05 * result.measures["leakage"] * 3.6 * 8760, rel=1e-4
    )


@pytest.mark.parametrize("budget", ["0", "599"])
def test_a_budget_below_the_cheapest_work_keeps_the_network(tmp_path, budget):
    result = netopt.design(leaky_file(tmp_path, ("20000", budget)))
    assert {choice.action for choice in result.pipes.values()} == {"keep"}
    assert result.status == "optimal" and "buys no work, since the cheapest costs 600" in str(
        result
    )


@pytest.mark.parametrize("goal", [GOAL, ""])
def test_too_small_a_budget_gives_the_closest_design_and_the_sum_that_lacks(tmp_path, goal):
    needed = brute_force(leaky_file(tmp_path, (GOAL, ""), ("budget = 20000", ""), added=PRESSURE))[
        0
    ].min()
    result = netopt.design(leaky_file(tmp_path, (GOAL, goal), ("20000", "5000"), added=PRESSURE))
    assert not result.feasible and {miss.limit for miss in result.misses} == {"min_pressure"}
    assert f"One does with {needed - 5000:,.0f} more" in str(result)
    free = leaky_file(tmp_path, (GOAL, ""), ("budget = 20000", ""))
    assert 0 < netopt.evaluate(free, result.pipes).cost.total <= 5000


def test_a_given_design_over_the_budget_fails(tmp_path):
    result = netopt.evaluate(leaky_file(tmp_path), KEPT | {"1": 0.2})
    assert not result.feasible and "the works cost 22,000, budget 20,000" in str(result)


def test_the_front_of_demand_served_has_the_best_for_each_sum(tmp_path):
    output = netopt_command("front", leaky_file(tmp_path), "--jobs", 1, "--out", tmp_path / "out")
    front = netopt.read_front(tmp_path / "out")
    assert output.exit_code == 0 and front.measure == "demand-served" and front.costs[0] == 0
    for budget in (3000, 9000, 20000):
        best = brute_force(leaky_file(tmp_path, ("20000", str(budget))))[1].max()
        assert max(
            x for cost, x in zip(front.costs, front.values, strict=True) if cost <= budget
        ) == pytest.approx(best, abs=1e-6)


def test_a_comparison_refuses_a_goal(tmp_path):
    with pytest.raises(netopt.InputError, match="a comparison ranks methods by cost"):
        netopt.compare([leaky_file(tmp_path)], ["auto"])


def test_the_report_ranks_the_works_and_shows_who_is_served(tmp_path):
    result = netopt.design(path := leaky_file(tmp_path))
    result.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    before = netopt.evaluate(path, KEPT)
    was, now = (f"{own.measures['demand-served']:.1%}" for own in (before, result))
    assert f"Demand served goes from {was} to {now}." in page and "m³ a year" in page
    assert "Before the works" in page and "After the works" in page
    shares = re.findall(r">(\d+\.\d%)<", page.partition('id="ranking"')[2].partition("</table>")[0])
    assert (shares[0], shares[-1]) == (was, now) and shares == sorted(shares)
    assert len(shares) == 1 + sum(choice.action != "keep" for choice in result.pipes.values())


@pytest.mark.parametrize("has_period", [False, True])
def test_init_assumes_leaks_and_writes_a_problem_for_a_budget(tmp_path, has_period):
    dry = re.sub(r"\[LEAKAGE\][^\[]*", "", LEAKY_INP)
    inp = tower_inp(tmp_path) if has_period else write(tmp_path / "town.inp", dry)
    output = netopt_command("init", inp, "--budget", 30000, "--leakage", 0.3).output
    assert "an assumption" in output and "As built, the network serves" in output
    problem = netopt.read_problem(inp.with_suffix(".toml"))
    today = netopt.evaluate(problem, dict.fromkeys(problem.network.select(), "keep"))
    if not has_period:
        lost, served = today.measures["leakage"], 34 * today.measures["demand-served"]
        assert lost / (lost + served) == pytest.approx(0.3, abs=1e-3)
    result = netopt.design(problem, max_evaluations=30_000 if has_period else None)
    goal = problem.objective.goal
    assert result.feasible and 0 < result.cost.total <= 30000
    assert (result.measures[goal] > today.measures[goal]) == (goal == "demand-served")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--budget", -1], "--budget must be zero"),
        (["--leakage", 30], "such as 0.3"),
        (["--leakage", 0.3], "already"),
    ],
)
def test_init_refuses_bad_flags_and_writes_nothing(tmp_path, flags, cause):
    output = netopt_command("init", write(tmp_path / "town.inp", LEAKY_INP), *flags)
    assert output.exit_code == 2 and cause in output.output
    assert [path.name for path in tmp_path.iterdir()] == ["town.inp"]

"""Ranges of demand, fires that last or come during service, pumps that fail, and falling tanks."""

import json

import pytest
from attrs import evolve

import netopt
import netopt.testing
from netopt.io.result_file import result_text
from netopt.model import Criterion, Limits, Loading, Objective
from tests.samples import ALL_KEPT, slow_drain, tower_problem

DAY = '[[loadings]]\nname = "day"\nhours = 24\nlimits = { max_tank_drop = 1 }\n'
SIZES = {"main": 0.2, "ab": 0.15, "bc": 0.15, "ad": 0.1, "dc": 0.1, "riser": 0.2, "spur": 0.08}


def tower(folder, *loadings, **changes):
    problem = netopt.read_problem(tower_problem(folder, DAY))
    return evolve(problem, loadings=loadings, **changes)


def lowest(result, loading):
    return {node: own.value for node, own in result.envelopes[loading].min_pressure.items()}


@pytest.mark.parametrize(
    "loading",
    [
        'during = "day"\nfire_flow = 18',
        'during = "day"\nfire_flow = 18\nhydrants = ["E", "C"]\ndemand_multiplier = 1.2',
        'during = "day"\nfire_flow = 18\nfrom_multiplier = 0.5',
        "fire_flow = 25\nhour = 17\nhours = 1.5\nlimits = { max_tank_drop = 1 }",
        "hour = 18\nfrom_multiplier = 0.1\ndemand_multiplier = 0.5\nlimits = { max_pressure = 45 }",
    ],
)
def test_the_referee_finds_the_same_margin(referee, tmp_path, loading):
    path = tower_problem(tmp_path, f"{DAY}[[loadings]]\n{loading}\n")
    result = netopt.evaluate(path, SIZES)
    theirs = referee(path, json.loads(result_text(result))["pipes"])
    assert result.tightest.loading == "loading 2" and result.feasible == theirs["feasible"]
    slack = 0.1 if "during" in loading else 0.01 if "hours" in loading else 0
    assert result.tightest.spare == pytest.approx(theirs["margin"] - slack, abs=0.02)


@pytest.mark.parametrize("solver", ["global-gradient", "loop-newton"])
def test_fires_during_a_period_are_worst_at_their_own_hours(tmp_path, solver):
    day = Loading("day", hours=24, demand_multiplier=1.1)
    problem = tower(tmp_path, day, Loading("fire", during="day", fire_flow=0.018))
    result = netopt.evaluate(problem, SIZES, solver=solver)
    listed = {case.at: case for case in result.envelopes["fire"].cases}
    # C draws water only by day, and E never does.
    assert list(listed) == ["A", "B", "C", "D"] and result.audits["fire"].cases == 4 * 25
    series = netopt.simulate(result.network, hours=24)
    assert min(series.pressure["D"]) > listed["D"].pressure == lowest(result, "fire")["D"]
    at_the_start = Loading("fire", fire_flow=0.018, demand_multiplier=1.1)
    early = netopt.evaluate(tower(tmp_path, at_the_start), SIZES, solver=solver)
    assert lowest(early, "fire")["D"] > listed["D"].pressure + 1
    assert listed["D"].name.startswith("fire at D, ") and listed["D"].name.endswith(":00")


def test_a_fire_that_lasts_is_the_period_that_one_would_write_for_it(tmp_path):
    start = {"hour": 17, "hours": 3, "tank_fill": 0.6}
    fires = Loading("fire", fire_flow=0.04, hydrants=["B", "A"], **start)
    each = [Loading(j, extra_demand_at={j: 0.04}, **start) for j in "BA"]
    result, singly = (netopt.evaluate(tower(tmp_path, *own), SIZES) for own in ([fires], each))
    worst = {j: min(lowest(singly, name)[j] for name in "AB") for j in "ABCD"}
    assert {j: lowest(result, "fire")[j] for j in worst} == pytest.approx(worst, abs=2e-3)
    assert "max_tank_drop" in {miss.limit for miss in result.misses}
    assert [case.at for case in result.envelopes["fire"].cases] == ["B", "A"]


@pytest.mark.parametrize("solver", ["global-gradient", "loop-newton"])
def test_a_pump_that_is_out_is_the_loading_that_closes_it(tmp_path, solver):
    start = {"hour": 18, "tank_fill": 0.2}
    out, closed, running = (
        netopt.evaluate(tower(tmp_path, Loading(**start, **own)), SIZES, solver=solver)
        for own in ({"outages": ["P"]}, {"closed": ["P"]}, {})
    )
    pressures = closed.loadings["base"].pressure
    assert out.loadings["base"].pressure == pytest.approx(pressures, abs=1e-3)
    assert running.loadings["base"].pressure["A"] > pressures["A"] + 1


@pytest.mark.parametrize("hours", [None, 24])
def test_a_range_has_the_worst_of_its_demands_and_the_costs_of_its_highest(tmp_path, hours):
    def at(**demand):
        costs = {"objective": Objective(pumping=500), "measures": [Criterion("resilience")]}
        loading = Loading(hours=hours, hour=18, **demand)
        limits = Limits(max_tank_drop=1)
        return netopt.evaluate(tower(tmp_path, loading, limits=limits, **costs), SIZES)

    low, high = at(demand_multiplier=0.2), at(demand_multiplier=1.1)
    both = at(from_multiplier=0.2, demand_multiplier=1.1)
    assert both.cost.pumping == pytest.approx(high.cost.pumping) != pytest.approx(low.cost.pumping)
    assert both.measures == pytest.approx(high.measures)
    assert both.audits["base"].is_sampled and both.audits["base"].demands > 5
    assert "a sample of the range" in str(both)


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_a_tank_that_is_still_falling_is_followed_until_it_fails(tmp_path):
    problem = netopt.read_problem(slow_drain(tmp_path))
    wide = evolve(problem.network.tanks[0], diameter=26)
    problem = evolve(problem, network=evolve(problem.network, tanks=[wide]))
    series = netopt.simulate(problem.network, hours=26 * 168)
    first = next(h for h, y in zip(series.hours, series.pressure["T"], strict=True) if y < 0.6)
    result = netopt.evaluate(problem, ALL_KEPT)
    assert not result.feasible and 672 < first <= result.audits["service"].hours < first + 24
    assert netopt.evaluator(problem)(netopt.testing.run_of(problem).space.as_built).shortfall > 0
    full = netopt.evaluate(problem, ALL_KEPT | {"rising": netopt.Choice("duplicate", 0.1)})
    assert full.feasible and full.audits["service"].hours == 672


@pytest.mark.parametrize(
    ("loading", "cause"),
    [
        ('during = "night"\nfire_flow = 9', "line 20: .*names 'night', but needs a .*: day"),
        ('during = "day"', "line 20: .*needs a fire_flow or outages"),
        ('during = "day"\nfire_flow = 9\nhours = 2', "line 20: .*one of `during` and `hours`"),
        ("during = 3\nfire_flow = 9", "line 20: .*during"),
        ("from_multiplier = 1.2", "line 20: .*above its demand_multiplier, 1"),
        ("from_multiplier = -1", "line 20: .*from_multiplier must be"),
        ("from_multiplier = nan", "line 20: .*from_multiplier"),
        ("fire_flow = 9\nsustained = true", "line 20: .*only one of sustained, fire_flow"),
    ],
)
def test_a_wrong_set_is_refused_by_its_line(tmp_path, loading, cause):
    with pytest.raises(netopt.InputError, match=cause):
        netopt.read_problem(tower_problem(tmp_path, f"{DAY}[[loadings]]\n{loading}\n"))

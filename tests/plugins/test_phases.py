"""Plans that say what to build, and when."""

import csv
import json
import re

import pytest
from attrs import evolve

import netopt
from netopt.model import Catalog, Decision, Limits, Objective, Phase, Size
from netopt.model.objective import annuity
from tests.commands import netopt_command
from tests.samples import epanet_heads, series, tower_inp
from tests.towns import brute_force, leaky_file

CATALOG = Catalog([Size(0.15, 41), Size(0.2, 55), Size(0.25, 75)])
GROWING = (
    Phase(0, demand_multiplier=1.3),
    Phase(10, demand_multiplier=1.7),
    Phase(20, demand_multiplier=2.2),
)
BY_YEAR = "[[phases]]\nyear = 0\nbudget = 6000\n[[phases]]\nyear = 3\nbudget = 14000\ndemand_multiplier = 1.2\n"


def growing(rate=0.05, phases=GROWING):
    network = series([900, 500, 700], [0.004, 0.003, 0.003], 60, CATALOG).network
    pipes = [evolve(pipe, diameter=0.1) for pipe in network.pipes]
    decision = Decision(network.select(), CATALOG, ["keep", "replace"])
    least = 60 - max(junction.elevation for junction in network.junctions) - 25
    return netopt.Problem(
        evolve(network, pipes=pipes),
        [decision],
        Limits(min_pressure=least),
        objective=Objective(discount_rate=rate),
        phases=phases,
    )


@pytest.mark.parametrize("rate", [0, 0.03, 0.12])
def test_the_plan_is_the_best_of_all(rate):
    result = netopt.design(problem := growing(rate))
    assert result.cost.total == pytest.approx(brute_force(problem)[0].min())
    assert result.cost.total == pytest.approx(
        sum(own.outlay / (1 + rate) ** own.year for own in result.phases)
    )


def test_a_small_work_now_and_another_later_beat_putting_off_the_final_design():
    plan, at_once = netopt.design(growing(0.12)), netopt.design(growing(0.12, GROWING[-1:]))
    assert len({own.year for own in plan.pipes.values()} - {None}) > 1
    assert plan.cost.total < at_once.phases[0].outlay


def test_a_single_phase_gives_the_same_design_as_none():
    one = growing(phases=[Phase(0, demand_multiplier=2.2)])
    phased, plain = (netopt.design(own, max_evaluations=2000) for own in (one, one.in_phase(0)))
    assert {k: evolve(own, year=None) for k, own in phased.pipes.items()} == plain.pipes
    assert phased.cost.total == plain.cost.total > 0


def test_the_plan_for_yearly_budgets_is_the_best_of_all(tmp_path):
    path = leaky_file(
        tmp_path,
        ("budget = 20000", ""),
        ('pipes = "all"', 'pipes = ["1", "2", "3"]'),
        added=BY_YEAR,
    )
    result = netopt.design(path)
    assert result.measures["demand-served"] == pytest.approx(brute_force(path)[1].max(), abs=1e-6)
    assert result.phases[0].outlay <= 6000 and result.phases[1].outlay <= 14000


@pytest.mark.parametrize("method", ["method2", "method1"])
def test_a_method_that_cannot_choose_years_builds_all_in_the_first_phase(method):
    result = netopt.design(growing(), method)
    assert result.feasible and {own.year for own in result.pipes.values()} - {None} == {0}


def test_a_budget_that_is_too_small_is_named_with_the_sum_that_it_lacks():
    result = netopt.design(growing(phases=[evolve(GROWING[0], budget=1000), GROWING[1]]))
    first = brute_force(growing(phases=GROWING[:1]))[0].min()
    assert not result.feasible
    assert "year 0" in str(result) and f"{first - 1000:,.0f}" in str(result)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("year = 3", "year = 0", "year 0 comes again"),
        ("year = 0", "year = 5", "year 3 comes after year 5"),
        ("budget = 6000", "budget = -1", "budget must be"),
        ("year = 3\n", "", "year"),
    ],
)
def test_a_bad_phase_is_named_with_its_line(tmp_path, old, new, cause):
    with pytest.raises(netopt.InputError, match=rf"leaky.toml, line \d+: .*{cause}"):
        netopt.read_problem(leaky_file(tmp_path, added=BY_YEAR.replace(old, new)))


def test_init_writes_a_plan_whose_files_epanet_runs(tmp_path, toolkit):
    flags = "--growth", 1.6, "--years", 20, "--phases", 2
    assert netopt_command("init", tower_inp(tmp_path), *flags).exit_code == 0
    problem = netopt.read_problem(tmp_path / "tower.toml")
    assert [(own.year, round(own.demand_multiplier, 3)) for own in problem.phases] == [
        (0, 1.265),
        (10, 1.6),
    ]
    assert problem.loadings[0].from_multiplier == pytest.approx(1 / 1.265, rel=1e-3)
    problem = evolve(problem, loadings=[netopt.model.Loading()], devices=())
    choices = dict.fromkeys(problem.network.select(), "keep") | {
        "main": netopt.Choice("replace", 0.3, year=10)
    }
    result = netopt.evaluate(problem, choices)
    result.save(out := tmp_path / "out")
    heads = result.loadings["base"].head
    assert epanet_heads(toolkit, out / "design-year-10.inp", heads) == pytest.approx(
        heads, abs=1e-3
    )
    diameters = [
        netopt.read_network(out / f"design-year-{year}.inp").pipes[0].diameter for year in (0, 10)
    ]
    assert diameters == pytest.approx([0.2, 0.3])
    (work,) = csv.DictReader((out / "works.csv").read_text(encoding="utf-8-sig").splitlines())
    features = json.loads((out / "design.geojson").read_text())["features"]
    assert float(work["year"]) == features[0]["properties"]["year"] == 10
    page = (out / "report.html").read_text(encoding="utf-8")
    assert re.search("Money by year.*What to build.*The works by phase.*Year 10", page, re.S)
    assert netopt.read_result(out, problem).pipes == result.pipes
    assert netopt.evaluate(problem, result.pipes).cost == result.cost


@pytest.mark.parametrize(
    "flags", [("--years", 20), ("--years", 20, "--phases", 13), ("--schedule", "--renewal")]
)
def test_init_refuses_flags_that_do_not_go_together(tmp_path, flags):
    outcome = netopt_command("init", tower_inp(tmp_path), *flags)
    assert outcome.exit_code and flags[-2 if len(flags) > 2 else 0] in outcome.output
    assert not (tmp_path / "tower.toml").exists()


@pytest.mark.parametrize(("years", "rate", "worth"), [(10, 1e-300, 10), (1e-300, 1e-9, 1e-300)])
def test_a_tiny_rate_or_lifetime_is_not_rounded_to_nothing(years, rate, worth):
    assert annuity(years, rate) / worth == pytest.approx(1)

"""Sustained loadings, and designs that are run on past their hours."""

import math

import attrs
import pytest

import netopt
from netopt.model import Loading
from netopt.testing import run_of
from netopt_plugins.common.confirmation import is_robust
from tests.commands import netopt_command
from tests.samples import ALL_KEPT, slow_drain, tower_inp, write


def test_a_tank_that_lasts_a_day_fails_a_sustained_loading(tmp_path):
    day = netopt.evaluate(slow_drain(tmp_path, "hours = 24"), ALL_KEPT)
    weeks = netopt.evaluate(slow_drain(tmp_path), ALL_KEPT)
    assert day.feasible and not weeks.feasible
    assert ("min_tank_fill", "T") in {(miss.limit, miss.at) for miss in weeks.misses}
    assert weeks.envelopes["service"].cases[-1].hour == 672


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_a_design_for_stated_hours_is_run_on_and_says_what_fails_when(tmp_path):
    problem = netopt.read_problem(slow_drain(tmp_path, "hours = 24"))
    series = netopt.simulate(problem.network, hours=672)
    first = next(
        h for h, level in zip(series.hours, series.pressure["T"], strict=True) if level < 0.6
    )
    (warning,) = (w for w in netopt.evaluate(problem, ALL_KEPT).warnings if "past its hours" in w)
    assert f"tank T is below its minimum level at {first:.0f}:00" in warning and first > 72
    lasting = netopt.evaluate(problem, ALL_KEPT | {"rising": netopt.Choice("duplicate", 0.15)})
    assert not [w for w in lasting.warnings if "past its hours" in w]


def test_a_sustained_loading_has_no_limit_on_the_drop_at_its_end(tmp_path):
    def limits(period):
        return set(
            run_of(netopt.read_problem(slow_drain(tmp_path, period))).checks["limit"].tolist()
        )

    assert limits("hours = 672") - limits("sustained = true") == {netopt.plugin.Limit.MAX_TANK_DROP}


def test_a_solve_may_end_at_a_horizon_or_with_the_day_of_the_first_miss(tmp_path):
    run = run_of(netopt.read_problem(slow_drain(tmp_path)))
    pipework, steps = run.space.pipework(run.space.as_built), []
    assert run.solve(pipework, hours=48).shortfall == 0 and run.evaluations == 49
    solution = run.solve(pipework, until_miss=True, watch=steps.append)
    first = next(step.seconds for step in steps if step.margins.min() < 0)
    last = math.ceil(first / 86400) * 24
    assert steps[-1].seconds == 3600 * last < 3600 * 672
    assert run.evaluations == 49 + last + 1
    assert solution.shortfall > -solution.margins[solution.margins < 0].sum() > 0


def test_the_working_set_grows_to_where_the_whole_period_refutes_a_design(tmp_path):
    run = run_of(netopt.read_problem(slow_drain(tmp_path)))
    pipework = run.space.pipework(run.space.as_built)
    assert run.solve(pipework, cases=run.working_set).shortfall == 0
    assert not is_robust(run, run.space.as_built)
    assert run.solve(pipework, cases=run.working_set).shortfall > 0
    assert 24 < run.working_set.groups[0].hours < 672 and run.working_set.version == 1


@pytest.mark.parametrize("method", ["auto", "genetic", "exact"])
def test_every_method_s_verdict_is_over_the_whole_period(tmp_path, method):
    options = {"genetic.population": 8, "genetic.generations": 3} if method == "genetic" else {}
    result = netopt.design(slow_drain(tmp_path), method, options=options, max_evaluations=25_000)
    assert result.feasible and result.pipes["rising"].action == "duplicate"
    assert netopt.simulate(result.network, hours=672).pressure["T"].min() >= 0.6


def test_sustained_and_hours_together_are_refused_with_the_line(tmp_path):
    with pytest.raises(
        netopt.InputError, match=r"line \d+: loading service: `sustained` stands for four weeks"
    ):
        netopt.read_problem(slow_drain(tmp_path, "sustained = true\nhours = 24"))
    assert attrs.evolve(Loading(sustained=True), name="copy").hours == 672


def test_the_flag_makes_a_sustained_loading(tmp_path):
    prices = write(tmp_path / "prices.csv", "Inside diameter (mm),Price per m\n200,115\n")
    flags = [
        "design",
        tower_inp(tmp_path),
        "--catalog",
        prices,
        "--min-pressure",
        20,
        "--sustained",
    ]
    flags += ["--applies-to", "demand-junctions", "--jobs", 1, "--out", tmp_path / "out"]
    assert netopt_command(*flags).exit_code == 0
    assert netopt.read_result(tmp_path / "out").envelopes["service"].cases[-1].hour == 672
    both = netopt_command(*flags, "--hours", 24)
    assert both.exit_code == 2 and "in place of --hours" in both.stderr


def test_a_day_that_has_failed_ends_early_if_a_pump_chatters(tmp_path):
    network = netopt.read_network(tower_inp(tmp_path, "", "ABOVE 5.2", "ABOVE 3.503"))
    limits = netopt.model.Limits(min_pressure=900)
    run = run_of(netopt.Problem(network, limits=limits, loadings=[Loading(sustained=True)]))
    day, cut_short = [], []
    run.solve(run.systems[0].pipework, watch=day.append, hours=24)
    assert run.solve(run.systems[0].pipework, watch=cut_short.append, until_miss=True).shortfall
    assert len(cut_short) < 900 < len(day)

"""`netopt init --renewal` writes a problem that the network as built passes."""

import tomllib

import attrs
import pytest

import netopt
from netopt.model import (
    Loading,
)
from tests.commands import netopt_command
from tests.samples import slow_drain, station, tower_inp


def initialised(network, *flags):
    answer = netopt_command(
        "init", network, "--renewal", "--out", network.with_name("new.toml"), *flags
    )
    assert answer.exit_code == 0
    return network.with_name("new.toml"), answer.stdout


def has_no_works(path):
    result = netopt.design(path)
    return result.status == "optimal" and result.cost.total == 0


def test_each_place_that_misses_a_usual_limit_gets_its_own_with_today_s_value(tmp_path):
    changes = ("C 112 5", "C 126 5", "main S A 600 200", "main S A 6 100", "BELOW 3.5", "BELOW 0.9")
    network = tower_inp(tmp_path, "", *changes)
    path, terminal = initialised(network)
    text, series = path.read_text(encoding="utf-8"), netopt.simulate(network, hours=672)
    limits = tomllib.loads(text)["limits"]
    today = {
        "min_pressure_at": ("C", series.pressure["C"].min()),
        "max_velocity_at": ("main", series.velocity["main"].max()),
        "min_tank_fill_at": ("T", (series.pressure["T"].min() - 0.5) / 5.5),
    }
    for key, (place, value) in today.items():
        ratio = limits[key][place] / value
        assert list(limits[key]) == [place] and (
            1 < ratio < 1.2 if "max" in key else 0.7 < ratio < 1
        )
    assert f"# today the velocity reaches {today['max_velocity_at'][1]:.1f} m/s at " in text
    assert all(f"  {place}: " in terminal for place in ("junction C", "pipe main", "tank T"))
    assert has_no_works(path)


def test_a_network_that_runs_dry_today_passes_and_says_so(tmp_path):
    network = slow_drain(tmp_path).with_suffix(".inp")
    network.write_text(network.read_text().replace("rising R T 2000 100", "rising R T 2000 30"))
    path, terminal = initialised(network)
    assert "tank T: it runs empty at " in terminal and "junction A: it is cut off" in terminal
    assert has_no_works(path)


def test_growth_multiplies_the_demand_and_leaves_today_s_limits(tmp_path):
    path, terminal = initialised(tower_inp(tmp_path), "--growth", 1.3)
    problem = netopt.read_problem(path)
    (loading,) = problem.loadings
    assert (loading.demand_multiplier, loading.sustained) == (1.3, True)
    assert "meets the usual limits" in terminal and problem.decisions[0].cost_per_pipe > 0


@pytest.mark.parametrize("growth", ["0", "-1", "nan", "inf"])
def test_growth_must_be_a_positive_factor(tmp_path, growth):
    answer = netopt_command("init", tower_inp(tmp_path), "--growth", growth)
    assert answer.exit_code == 2 and "--growth must be a positive factor" in answer.stderr


def test_init_offers_devices_where_no_pipe_sizes_are_feasible(tmp_path):
    network = station(
        tmp_path,
        inp=("old  20  58", "old  32  62", "1800    150", "1800 250", "700     150", "700 250"),
    ).with_suffix(".inp")
    netopt_command("init", network, "--renewal", "--growth", 1.8, "--out", tmp_path / "new.toml")
    problem = netopt.read_problem(tmp_path / "new.toml")
    assert {device.kind for device in problem.devices} == {"controls", "tanks", "pumps"}
    assert all(device.options[device.default].action == "keep" for device in problem.devices)
    assert not netopt.design(attrs.evolve(problem, devices=()), max_evaluations=8000).feasible
    result = netopt.design(problem, max_evaluations=15_000)
    assert result.feasible and result.devices["pumps"]["lift"]["action"] == "replace"
    today = netopt.design(attrs.evolve(problem, loadings=[Loading(sustained=True)]))
    assert (today.status, today.cost.total) == ("optimal", 0)

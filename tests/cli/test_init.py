"""`netopt init --renewal` writes a problem that the network as built passes."""

import re
import tomllib

import attrs
import numpy as np
import pytest

import netopt
from tests.commands import netopt_command
from tests.samples import station, tower_inp, write

# The well gives 0.5 L/s less than is drawn.
WELL = """[JUNCTIONS]; W 20 -9.5; A 20 5; B 20 5; [TANKS]; T 55 4 0 5 15 0
[PIPES]; P0 W T 100 200 120; P1 T A 500 200 120; P2 A B 500 200 120"""
HILL = """[JUNCTIONS]; A 20 2; H 40.5 2; [RESERVOIRS]; R 60
[PIPES]; P1 R A 300 200 120; P2 A H 180 150 120"""
PUMPED = """[JUNCTIONS]; A 20 3; B 20 3; [RESERVOIRS]; R 10; [TANKS]; T 55 4 0 5 15 0
[PIPES]; P1 A B 1500 100 120; P2 B T 100 200 120; [PUMPS]; PU R A HEAD C; [CURVES]; C 25 50
[CONTROLS]; LINK PU OPEN IF NODE T BELOW 3; LINK PU CLOSED IF NODE T ABOVE 4.5"""


def initialised(network, *flags):
    answer = netopt_command(
        "init", network, "--renewal", "--out", network.with_name("new.toml"), *flags
    )
    assert answer.exit_code == 0
    return network.with_name("new.toml"), answer.stdout


def town(folder, text, *changes):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return write(folder / "town.inp", f"{text.replace('; ', chr(10))}\n[OPTIONS]\nUnits LPS\n")


def service_limits(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))["loadings"][0]["limits"]


def with_fire(path):
    text = path.read_text(encoding="utf-8")
    (block,) = re.findall(r'# \[\[loadings]]\n# name = "fire"\n(?:#.*\n)+', text)
    return write(path, text.replace(block, re.sub("(?m)^# ", "", block)))


def has_no_works(path):
    result = netopt.design(path)
    return result.status == "optimal" and result.cost.total == 0


def test_each_place_that_misses_a_usual_limit_gets_its_own_with_today_s_value(tmp_path):
    changes = ("C 112 5", "C 126 5", "main S A 600 200", "main S A 6 100", "BELOW 3.5", "BELOW 0.9")
    network = tower_inp(tmp_path, "", *changes)
    path, terminal = initialised(network)
    text, series = path.read_text(encoding="utf-8"), netopt.simulate(network, hours=672)
    limits = service_limits(path)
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


@pytest.mark.parametrize(("inflow", "hour"), [("-9.5", 393), ("-9.9", 1963)])
def test_customers_who_run_dry_come_first_and_are_not_excused(tmp_path, inflow, hour):
    path, terminal = initialised(town(tmp_path, WELL, "-9.5", inflow))
    first, second, *_ = terminal.splitlines()
    assert first == "Customers lose water today, at 2 junctions:"
    assert second.startswith(f"  junction A: from {hour}:") and "tank T runs" in terminal
    assert path.read_text(encoding="utf-8").startswith(f"# {first}\n")
    assert service_limits(path) == {"max_pressure": 80}
    result = netopt.design(path, max_evaluations=20_000)
    assert not result.feasible or result.cost.total > 0


def test_a_model_that_does_not_last_a_week_is_excused_aloud(tmp_path):
    path, terminal = initialised(town(tmp_path, WELL, "-9.5", "-5"))
    assert terminal.startswith("Customers lose water") and "NO DESIGN PROTECTS THEM" in terminal
    assert service_limits(path)["exempt"] == ["T", "A", "B"]
    result = netopt.design(path)
    assert result.feasible and "customers lose water" in str(result)


def test_a_customer_behind_a_narrow_pipe_is_supplied_and_one_above_the_source_is_not(tmp_path):
    changes = ("180 150 120", "180 25 120; P3 R S 10 100 120", "A 20 2", "A 20 2; S 61 0.1")
    path, terminal = initialised(town(tmp_path, HILL, *changes))
    assert "  junction H: at time zero" in terminal and "no water at any time: S." in terminal
    assert service_limits(path)["exempt"] == ["S"]
    result = netopt.design(with_fire(path), max_evaluations=2000)
    assert result.feasible and result.pipes["P2"].action != "keep"


def test_the_network_as_built_passes_for_26_weeks(tmp_path):
    path, terminal = initialised(town(tmp_path, WELL, "-9.5", "-9.958"))
    assert "tank T: it falls to 5.3% full at 4368:00" in terminal and has_no_works(path)


@pytest.mark.parametrize(("growth", "ends"), [(1.3, (1, 1.3)), (0.8, (0.8, 1)), (1, (None, 1))])
def test_the_limits_hold_from_today_s_demand_to_the_future_s(tmp_path, growth, ends):
    path, terminal = initialised(tower_inp(tmp_path), "--growth", growth)
    problem = netopt.read_problem(path)
    (loading,) = problem.loadings
    assert (loading.from_multiplier, loading.demand_multiplier) == ends and loading.sustained
    assert "meets the usual limits" in terminal and problem.decisions[0].cost_per_pipe > 0


def test_a_fire_may_come_while_the_pump_is_off(tmp_path):
    path, _ = initialised(town(tmp_path, PUMPED), "--growth", 1.3)
    problem = netopt.read_problem(with_fire(path))
    as_built = {"P1": "keep", "P2": "keep"}
    result = netopt.evaluate(attrs.evolve(problem, devices=()), as_built)
    assert (result.misses[0].loading, result.misses[0].at) == ("fire", "A")
    assert result.misses[0].value < -150


@pytest.mark.parametrize(("elevation", "in_fire"), [("40.5", {}), ("48", {"H": 10})])
def test_a_relaxed_limit_never_tightens_that_of_a_fire(tmp_path, elevation, in_fire):
    path, _ = initialised(town(tmp_path, HILL, "40.5", elevation), "--growth", 1.3)
    problem = netopt.read_problem(with_fire(path))
    assert problem.limits_in(problem.loadings[1]).min_pressure_at == in_fire
    assert list(service_limits(path)["min_pressure_at"]) == ["H"]
    assert in_fire or netopt.design(problem, max_evaluations=2000).cost.total == 0


def test_starts_and_high_pressures_get_no_worse_than_today_s_or_the_usual(tmp_path):
    changes = ("5 15 0", "5 2.5 0", "B 20 3", "B -40 3")
    network = town(tmp_path, PUMPED, *changes)
    path, terminal = initialised(network)
    limits, series = service_limits(path), netopt.simulate(network, hours=168)
    is_on = series.flow["PU"] > 0
    starts = np.bincount(
        (np.array(series.hours)[1:][is_on[1:] & ~is_on[:-1]] // 24).astype(int)
    ).max()
    assert 12 < starts <= limits["max_pump_starts"] < 1.2 * starts and "pump PU starts" in terminal
    assert 1 < limits["max_pressure_at"]["B"] / series.pressure["B"].max() < 1.06
    assert limits["max_pressure"] == 80 and has_no_works(path)


@pytest.mark.parametrize(
    "pump", [("C 25 50", "C 25 50"), ("C 25 50", "C 4 140"), ("HEAD C", "POWER 6")]
)
@pytest.mark.filterwarnings("ignore:.*follows the physics:netopt.InputWarning")
def test_the_pump_models_work_near_their_rated_flows(tmp_path, pump):
    problem = netopt.read_problem(initialised(town(tmp_path, PUMPED, *pump))[0])
    (device,) = (own for own in problem.devices if own.kind == "pumps")
    models = [option.elements[0] for option in device.options if option.elements]
    assert len(models) == 5
    for model in models:
        flows = netopt.simulate(attrs.evolve(problem.network, pumps=[model]), hours=72).flow["PU"]
        rated, _ = model.curve.points[len(model.curve.points) // 2]
        assert 0.55 < np.median(flows[flows > 0]) / rated < 1.3


def test_a_valve_that_holds_its_zone_down_may_be_set_higher(tmp_path):
    text = """[JUNCTIONS]; A 20 0; B 20 0; C 20 10; D 20 1; [RESERVOIRS]; R 90
[PIPES]; P1 R A 100 200 120; P2 B C 200 100 120
[VALVES]; V A B 150 PRV 25; idle A D 150 PRV 75"""
    path, _ = initialised(town(tmp_path, text), "--growth", 1.3)
    result = netopt.design(path, max_evaluations=2000)
    assert list(result.devices["valves"]) == ["V"] and result.cost.total == 1000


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
    assert {device.kind for device in problem.devices} == {"controls", "tanks", "pumps", "valves"}
    assert all(device.options[device.default].action == "keep" for device in problem.devices)
    assert not netopt.design(attrs.evolve(problem, devices=()), max_evaluations=8000).feasible
    result = netopt.design(problem, max_evaluations=40_000)
    assert result.feasible and result.devices["pumps"]["lift"]["action"] == "replace"
    service = attrs.evolve(problem.loadings[0], demand_multiplier=1)
    today = netopt.design(attrs.evolve(problem, loadings=[service]))
    assert (today.status, today.cost.total) == ("optimal", 0)


@pytest.mark.filterwarnings("error::netopt.InputWarning")
@pytest.mark.parametrize(("old", "new"), [("120", 130), ("145", None)])
def test_new_pipes_are_not_as_rough_as_worn_ones(tmp_path, old, new):
    path, _ = initialised(town(tmp_path, HILL, " 120", f" {old}"))
    catalog = netopt.read_problem(path).decisions[0].catalog
    assert {size.roughness for size in catalog.sizes} == {new}

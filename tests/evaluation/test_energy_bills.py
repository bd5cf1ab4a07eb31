"""A bill for energy is right, or it is refused. The figures are those of EPANET 2.3.5."""

import shutil

import pytest
from attrs import evolve

import netopt
from netopt.model import Loading, Objective, Tariff
from tests.commands import netopt_command
from tests.samples import FAULTS

ENERGY = FAULTS / "energy"
CURVE = "[[5, 0.3], [20, 0.62], [40, 0.78], [60, 0.55]]"


def edited(tmp_path, name, old, new):
    """The path of a problem, after a change of one of its files."""
    shutil.copytree(ENERGY, tmp_path, dirs_exist_ok=True)
    text = (ENERGY / name).read_text(encoding="utf-8")
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new), encoding="utf-8")
    return (tmp_path / name).with_suffix(".toml")


def daily_bill(result):
    return result.cost.pumping / 365


def night_tariff(*loadings):
    problem = netopt.read_problem(ENERGY / "night-tariff.toml")
    return netopt.design(evolve(problem, loadings=loadings))


@pytest.mark.parametrize("loading", [Loading(), Loading(hour=19), Loading(hours=24, hour=5)])
def test_a_steady_loading_pays_the_mean_of_the_tariff_as_a_whole_day_does(loading):
    result = night_tariff(loading)
    assert daily_bill(result) / 24 == pytest.approx(2.353, abs=5e-4)
    assert not any("tariff" in warning for warning in result.warnings)


def test_a_period_that_sees_only_the_cheap_hours_gets_a_warning():
    result = night_tariff(Loading(hours=6))
    assert daily_bill(result) / 24 == pytest.approx(0.706, abs=5e-4)
    assert "a mean price of 0.06, and over its whole tariff 0.2." in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("name", "bill", "is_warned"),
    [
        ("old-efficiency-curve", 119.60, True),
        ("model-efficiency-curve", 65.90, False),
        ("curve-by-head", 72.19, False),
        ("negative-price", 41.13, False),
    ],
)
def test_the_bill_of_a_pump_model(name, bill, is_warned):
    result = netopt.design(ENERGY / f"{name}.toml", "exact")
    assert daily_bill(result) == pytest.approx(bill, abs=0.005)
    assert ("efficiency curve of today's pump P" in " ".join(result.warnings)) == is_warned


def test_init_scales_the_efficiency_curve_to_the_flow_of_each_model(tmp_path):
    shutil.copy(ENERGY / "lift.inp", tmp_path)
    netopt_command("init", tmp_path / "lift.inp", "--renewal")
    scaled = "[[9, 0.3], [36, 0.62], [72, 0.78], [108, 0.55]]"
    lines = (tmp_path / "lift.toml").read_text(encoding="utf-8").splitlines()
    assert f"efficiency = {scaled}" in next(line for line in lines if "flow x1.8" in line)
    assert netopt.read_problem(tmp_path / "lift.toml").devices
    path = edited(tmp_path, "old-efficiency-curve.toml", "cost =", f"efficiency = {scaled}, cost =")
    result = netopt.design(path)
    assert daily_bill(result) == pytest.approx(102.61, abs=0.005) and not result.warnings


def test_an_efficiency_curve_is_read_in_any_order(tmp_path):
    mixed = "[[40, 0.78], [60, 0.55], [5, 0.3], [20, 0.62], [5, 0.3]]"
    path = edited(tmp_path, "model-efficiency-curve.toml", CURVE, mixed)
    assert daily_bill(netopt.design(path)) == pytest.approx(65.90, abs=0.005)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (CURVE, "[[5, 30], [20, 62]]", "a share, from 0 to 1"),
        (CURVE, "[[5, 0.3], [5, 0.6]]", "flows of its efficiency curve must rise"),
        (CURVE, "[]", "needs a point"),
        (CURVE, "[0.3, 0.6]", r"a list of \[flow, fraction\] pairs"),
        (CURVE, "75", "a fraction, such as 0.75"),
        ("[20, 74]", "[40, 74]", "two heads at one flow"),
    ],
)
def test_a_model_with_a_bad_curve_is_refused(tmp_path, old, new, cause):
    with pytest.raises(netopt.InputError, match=f"line 4: pump model new: .*{cause}"):
        netopt.read_problem(edited(tmp_path, "model-efficiency-curve.toml", old, new))


def test_what_epanet_refuses_is_refused(tmp_path):
    with pytest.raises(netopt.InputError, match=r"inp, line 17: .* curve e: the flows .* rise"):
        netopt.read_problem(ENERGY / "falling-efficiency.toml")
    with pytest.raises(netopt.InputError, match=r"inp, line 17: .* no price below zero"):
        netopt.read_problem(edited(tmp_path, "night-tariff.inp", "Price 0.2", "Price -0.2"))


def test_a_falling_efficiency_curve_is_refused_from_python_too():
    problem = netopt.read_problem(ENERGY / "night-tariff.toml")
    falling = [(0.02, 0.7), (0.01, 0.5)]
    with pytest.raises(netopt.InputError, match="must rise"):
        evolve(problem, objective=Objective(tariffs={"lift": Tariff([1], falling)}))
    with pytest.raises(netopt.InputError, match="must rise"):
        evolve(problem.network, pumps=[evolve(problem.network.pumps[0], efficiency=falling)])

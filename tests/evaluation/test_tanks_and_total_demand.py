"""Full tanks, tanks with no diameter and the total demand act as they do in EPANET."""

import pytest
from attrs import evolve

import netopt
from netopt.model import Limits, Loading
from tests.samples import FAULTS, tower_inp, write

ENERGY = FAULTS / "energy"


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@pytest.mark.parametrize("solver", ["global-gradient", "loop-newton"])
def test_a_full_tank_drains_into_its_twin_at_the_least_drop(solver):
    with pytest.warns(netopt.InputWarning, match="fills tank T1 by turns with another"):
        day = netopt.simulate(ENERGY / "twin-full-tanks.inp", hours=24, solver=solver)
    assert day.head["A"][list(day.hours).index(4)] == pytest.approx(51.68, abs=0.01)
    assert max(day.head["A"]) < 52


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@pytest.mark.parametrize("parts", ["A 10\nA -10", "A 10\nA -3\nA -7"])
def test_the_system_demand_adds_the_positive_categories(tmp_path, parts):
    text = (ENERGY / "system-demand.inp").read_text().replace("A 10\nA -10", parts)
    day = netopt.simulate(write(tmp_path / "town.inp", text), hours=6)
    assert day.flow["PU"][list(day.hours).index(4)] == 0
    assert day.flow["PU"][list(day.hours).index(2)] > 0


def test_a_tank_with_levels_but_no_diameter_is_warned_of(tmp_path):
    text = (ENERGY / "tank-diameter-zero.inp").read_text().replace("0 0 V", "0 0")
    with pytest.warns(netopt.InputWarning, match="line 9: tank T: .* never runs empty"):
        netopt.read_network(write(tmp_path / "town.inp", text))


def test_a_volume_curve_with_no_diameter_is_refused_in_code_too():
    network = netopt.read_network(ENERGY / "enlarged-tank.inp")
    tank = evolve(network.tanks[0], diameter=0, volume_curve=[(0, 0), (6, 300)])
    with pytest.raises(netopt.InputError, match="tank hill: with a diameter of 0"):
        netopt.simulate(evolve(network, tanks=[tank]), hours=2)


def test_a_tank_that_may_run_empty_misses_no_limit_by_rounding(tmp_path):
    tower_inp(
        tmp_path,
        "",
        "2500 80 120 0 Closed",
        "500 150 120",
        "Spring 147",
        "Spring 140",
        "IF NODE T BELOW 3.5",
        "IF NODE T BELOW 0",
    )
    network = netopt.read_network(tmp_path / "tower.inp")
    limits = Limits(min_tank_fill=0, max_tank_drop=1)
    for multiplier in (1.3, 1.4, 1.5, 1.6, 1.7):
        loadings = [Loading(hours=72, demand_multiplier=multiplier)]
        result = netopt.evaluate(netopt.Problem(network, limits=limits, loadings=loadings), {})
        (envelope,) = result.envelopes.values()
        assert min(case.levels["T"] for case in envelope.cases) == pytest.approx(0.5, abs=1e-3)
        assert result.feasible

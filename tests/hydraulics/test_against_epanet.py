"""Heads against the toolkit's, from the same file."""

import pytest
from attrs import evolve
from hypothesis import given

import netopt
from netopt.model import FixedFriction, HazenWilliams
from netopt.testing import networks
from tests.samples import epanet_heads, write

pytestmark = pytest.mark.filterwarnings("ignore::netopt.InputWarning")

BASE = """\
[JUNCTIONS]
A 10 5
B 12 8
C 8 6
D 15 4
E 5 7
[RESERVOIRS]
R 70
W 20
[PIPES]
1 R A 800 200 120
2 A B 500 150 120
3 A C 600 100 110 2
4 B C 400 100 110
5 D E 700 100 100
6 C E 1500 80 100
7 W E 100 100 100 0 Closed
[CURVES]
one 15 50
three 0 70
three 15 55
three 30 20
many 2 70
many 10 60
many 20 40
many 30 5
loss 0 0
loss 5 2
loss 30 25
opening 20 5
opening 70 60
[PATTERNS]
day 1.3 0.6 0.9
slow 0.9
[OPTIONS]
Units LPS
"""
JOINED = "[PIPES]\n8 B D 300 100 120\n"
PUMPED = JOINED + "[PUMPS]\nu W D "
TANK = JOINED + "[PIPES]\n9 T D 200 100 120\n[TANKS]\n"
VALVE = "[VALVES]\nv B D 100 "
CASES = {
    "plain": JOINED,
    "darcy": JOINED + "[OPTIONS]\nHeadloss D-W\nViscosity 1.3",
    "check valve open": "[PIPES]\n8 B D 300 100 120 0 CV",
    "check valve shut": "[PIPES]\n8 D B 300 100 120 CV",
    "one-point pump": PUMPED + "HEAD one",
    "three-point pump": PUMPED + "HEAD three SPEED 0.9",
    "segmented pump": PUMPED + "HEAD many SPEED 1.1",
    "pump too weak": PUMPED + "HEAD one SPEED 0.5",
    "pump pattern": PUMPED + "HEAD three PATTERN slow\n[STATUS]\nu Closed",
    "pump status speed": PUMPED + "HEAD three\n[STATUS]\nu 1.2",
    "parallel pumps": PUMPED + "HEAD one\nu2 W D HEAD three",
    "booster": "[PUMPS]\nu B D HEAD one",
    "constant power": PUMPED + "POWER 0.3 SPEED 0.9\n[OPTIONS]\nUnits GPM",
    "PRV active": VALVE + "PRV 30",
    "PRV open": VALVE + "PRV 90 3",
    "PRV closed": VALVE + "PRV 1\n[DEMANDS]\nD 0.1\nE 0.1",
    "PRV on a dead end": JOINED
    + "[JUNCTIONS]\nX 0 0\nY 0 -0.0001\n[PIPES]\n9 X Y 9 100 100\n[VALVES]\nv B X 100 PRV 20",
    "PRV in kPa": VALVE + "PRV 300\n[OPTIONS]\nPressure kPa\nSpecific Gravity 1.1",
    "PRV fixed open": VALVE + "PRV 30\n[STATUS]\nv Open",
    "PRV reset": VALVE + "PRV 30\n[STATUS]\nv 35",
    "PSV active": VALVE + "PSV 51",
    "PSV open": VALVE + "PSV 10",
    "FCV active": VALVE + "FCV 5",
    "FCV open": VALVE + "FCV 50 4",
    "TCV": VALVE + "TCV 200 3",
    "PBV": VALVE + "PBV 6",
    "GPV": VALVE + "GPV loss",
    "PCV": VALVE + "PCV 40 5",
    "PCV with curve": VALVE + "PCV 40 5 opening",
    "PCV above its curve": VALVE + "PCV 80 50 opening",
    "tank": TANK + "T 40 3 0 6 10",
    "full tank": TANK + "T 40 6 0 6 10",
    "overflowing tank": TANK + "T 40 6 0 6 10 0 * YES",
    "empty tank": TANK + "T 80 1 1 6 10",
    "tank without diameter": TANK + "T 80 1 1 6 0",
    "emitters": JOINED + "[EMITTERS]\nD 0.8\nB 0.2\n[OPTIONS]\nEmitter Exponent 0.7",
    "emitters in psi": JOINED + "[EMITTERS]\nD 2\n[OPTIONS]\nUnits GPM\nSpecific Gravity 1.2",
    "emitter backflow": JOINED + "[JUNCTIONS]\nH 90\n[PIPES]\n9 D H 50 100 100\n[EMITTERS]\nH 1",
    "no backflow": JOINED
    + "[JUNCTIONS]\nH 90\n[PIPES]\n9 D H 50 100 100\n[EMITTERS]\nH 1\n[OPTIONS]\nBackflow Allowed NO",
    "demand categories": JOINED + "[DEMANDS]\nB 3 day\nB 2\nE -9\n[OPTIONS]\nDemand Multiplier 1.4",
    "default pattern": JOINED
    + "[OPTIONS]\nPattern day\n[TIMES]\nPattern Timestep 30 min\nPattern Start 2:00",
    "missing default pattern": JOINED + "[OPTIONS]\nPattern nothing",
    "reservoir pattern": JOINED + "[RESERVOIRS]\nS 75 slow\n[PIPES]\n9 S D 200 100 120",
    "status range": JOINED + "[STATUS]\n3 4 Closed",
    "timed controls": JOINED + "[CONTROLS]\nLINK 4 CLOSED AT TIME 0\nLINK 3 CLOSED AT TIME 2",
    "clock control": JOINED
    + "[CONTROLS]\nLINK 4 CLOSED AT CLOCKTIME 3 PM\n[TIMES]\nStart ClockTime 15:00",
    "disabled control": JOINED + "[CONTROLS]\nLINK 4 CLOSED AT TIME 0 DISABLED",
    "level control": TANK
    + "T 40 3 0 6 10\n[CONTROLS]\nLINK 9 CLOSED IF NODE T ABOVE 3\nLINK 4 CLOSED IF NODE T BELOW 2",
    "reservoir control": JOINED + "[CONTROLS]\nLINK 4 CLOSED IF NODE R ABOVE 500",
    "pressure control": JOINED
    + "[CONTROLS]\nLINK 4 CLOSED IF NODE A ABOVE 20\nLINK 3 CLOSED IF NODE A BELOW 20",
    "pressure sets a valve": VALVE + "PRV 30\n[CONTROLS]\nLINK v 36 IF NODE E BELOW 60",
    "pressure starts a pump": PUMPED
    + "HEAD one\n[STATUS]\nu 0\n[CONTROLS]\nLINK u 1.1 IF NODE D BELOW 60",
    "rules": JOINED + "[RULES]\nRULE 1\nIF SYSTEM TIME = 0\nTHEN PIPE 4 STATUS IS CLOSED",
}


def assert_heads_agree(toolkit, path, solver=None):
    network = netopt.read_network(path)
    ours = netopt.simulate(network, solver=solver).head
    theirs = epanet_heads(toolkit, path, ours)
    assert ours == pytest.approx(
        {k: network.units.length.to_si(h) for k, h in theirs.items()}, abs=1e-3
    )


def in_epanets_order(text):
    """EPANET wants nodes before links, and both before what refers to them."""
    order = ["[JUNC", "[RESE", "[TANK", "[PIPE", "[PUMP", "[VALV"]
    sections = ["[" + part.rstrip() + "\n" for part in text.split("[")[1:]]
    return "".join(sorted(sections, key=lambda s: order.index(s[:5]) if s[:5] in order else 9))


@pytest.mark.parametrize("solver", [None, "global-gradient", "epanet"])
@pytest.mark.parametrize("case", CASES)
def test_everything_in_a_snapshot(toolkit, tmp_path, case, solver):
    path = write(tmp_path / "n.inp", in_epanets_order(BASE + CASES[case]))
    assert_heads_agree(toolkit, path, solver)


@pytest.mark.parametrize("case", CASES)
def test_a_written_network_reads_back_and_solves_the_same(tmp_path, case):
    first = netopt.read_network(write(tmp_path / "first.inp", BASE + CASES[case]))
    netopt.write_network(first, tmp_path / "second.inp")
    assert netopt.simulate(tmp_path / "second.inp").head == pytest.approx(
        netopt.simulate(first).head, abs=1e-6
    )


@given(network=networks())
def test_generated_networks(toolkit, tmp_path, network):
    law = HazenWilliams() if isinstance(network.loss_law, FixedFriction) else network.loss_law
    netopt.write_network(evolve(network, loss_law=law), tmp_path / "n.inp")
    assert_heads_agree(toolkit, tmp_path / "n.inp")


def test_a_metric_constant_power_pump_follows_physics_and_warns(tmp_path):
    text = "[JUNCTIONS]\nA 0 20\n[RESERVOIRS]\nR 0\n[PUMPS]\nu R A POWER 10\n[OPTIONS]\nUnits LPS"
    with pytest.warns(netopt.InputWarning, match="line 6: pump u: EPANET 2.3.0 to 2.3.5"):
        heads = netopt.simulate(write(tmp_path / "n.inp", text)).head
    assert heads["A"] == pytest.approx(51.01, abs=0.01)


def test_the_solver_is_chosen_for_the_network(tmp_path):
    def chosen(case, **stages):
        network = netopt.read_network(write(tmp_path / "n.inp", BASE + CASES[case]))
        return netopt.evaluate(netopt.Problem(network), {}, **stages).strategies["solver"].name

    assert (chosen("plain"), chosen("PRV active")) == ("loop-newton", "global-gradient")
    with pytest.raises(netopt.InputError, match="regulating valves; use global-gradient"):
        chosen("PRV active", solver="loop-newton")

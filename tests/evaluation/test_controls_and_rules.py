"""Controls, rules and times mean what they mean in EPANET, or a warning says where they may not."""

import json
import warnings
from collections import Counter

import numpy as np
import pytest
from attrs import evolve

import netopt
from netopt.model import Loading, Problem
from tests.samples import FAULTS, tower_inp, write

PERIODS = FAULTS / "periods"
pytestmark = pytest.mark.filterwarnings("ignore::netopt.InputWarning")


def value_at(series, values, hour):
    return values[np.searchsorted(series.hours, hour + 1e-6) - 1]


@pytest.mark.parametrize(
    ("name", "kind", "place", "hour", "value"),
    [
        ("valve-opened-first", "flow", "V", 1, 0.0389),
        ("pump-into-tank", "flow", "PU", 5 + 6 / 60 + 37 / 3600, 0.01384),
        ("huge-valve-loss", "head", "A", 0, 69.89),
        ("huge-valve-loss", "head", "B", 0, 42.93),
        ("huge-valve-loss", "head", "C", 0, 38.01),
        ("close-while-full", "head", "A", 3, 63.1),
    ],
)
def test_the_value_is_epanets(name, kind, place, hour, value):
    day = netopt.simulate(PERIODS / f"{name}.inp", hours=24)
    assert value_at(day, getattr(day, kind)[place], hour) == pytest.approx(value, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "link", "closed_at", "open_at"),
    [
        ("rule-time", "PU", 4, 3),
        ("rule-reservoir-pressure", "PU", 0.5, 1.5),
        ("rule-pipe-setting", "PU", 1, 5),
        ("rule-past-midnight", "PU", 4.5, 3.5),
        ("rule-active", "V", None, 4),
        ("rule-disabled", "PU", None, 3),
    ],
)
def test_a_rule_acts_when_it_does_in_epanet(tmp_path, name, link, closed_at, open_at):
    """Also in the file that netopt writes anew."""
    network = netopt.read_network(PERIODS / f"{name}.inp")
    netopt.write_network(network, tmp_path / "again.inp")
    for source in (network, tmp_path / "again.inp"):
        day = netopt.simulate(source, hours=6)
        assert value_at(day, day.flow[link], open_at) > 1e-4
        assert closed_at is None or value_at(day, day.flow[link], closed_at) == 0


@pytest.mark.parametrize("name", [path.stem for path in sorted(PERIODS.glob("rule-*.inp"))])
def test_a_day_of_rules_has_epanets_heads(toolkit, name):
    from benchmarks.random_periods import epanet_day, verdict_on

    path = PERIODS / f"{name}.inp"
    assert verdict_on(path, "global-gradient", epanet_day(path)) == "agrees"


@pytest.mark.parametrize(
    ("name", "node", "pressure"), [("valve-opened-first", "A", 44.1), ("evening-rest", "B", -21.9)]
)
def test_a_design_that_fails_in_epanet_is_not_passed(name, node, pressure):
    sizes = {"valve-opened-first": (0.1, 0.1), "evening-rest": (0.1, 0.15)}[name]
    result = netopt.evaluate(PERIODS / f"{name}.toml", dict(zip(("p1", "p2"), sizes, strict=True)))
    assert not result.feasible and result.misses[0].at == node
    assert result.misses[0].value == pytest.approx(pressure, abs=0.06)


@pytest.mark.parametrize("name", ["valve-opened-first", "evening-rest"])
def test_the_referee_passes_the_optimum(referee, tmp_path, name):

    result = netopt.design(PERIODS / f"{name}.toml", "exact")
    result.save(tmp_path)
    pipes = json.loads((tmp_path / "result.json").read_text())["pipes"]
    assert result.status == "optimal" and referee(PERIODS / f"{name}.toml", pipes)["feasible"]


TIMED = "LINK feed OPEN AT TIME 2\nLINK feed CLOSED AT CLOCKTIME 5 AM\nLINK feed OPEN AT TIME 30"


@pytest.mark.parametrize(
    ("hour", "is_open"), [(1, False), (2, True), (4.9, True), (5, False), (29, False), (31, True)]
)
def test_at_a_later_hour_a_link_stands_as_its_last_timed_control_left_it(tmp_path, hour, is_open):
    network = netopt.read_network(tower_inp(tmp_path, TIMED))
    network = evolve(network, schedule=evolve(network.schedule, clock_start=0))
    result = netopt.evaluate(Problem(network, loadings=[Loading(hour=hour)]), {})
    assert ("feed" not in result.loadings["base"].closed) == is_open


def test_a_period_from_a_later_hour_runs_on_the_later_clock():
    network = netopt.read_network(PERIODS / "evening-rest.inp")
    result = netopt.evaluate(Problem(network, loadings=[Loading(hour=16, hours=6)]), {})
    assert result.envelopes["base"].min_pressure["B"].case in ("2:00", "3:00")
    levels = [case.levels["T"] for case in result.envelopes["base"].cases]
    assert list(np.diff(levels) > 0) == [True, False, False, False, False, True]


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        ("[TIMES]\nPattern Timestep 30 m", "'30 m' is not a time"),
        ("[TIMES]\nHydraulic Timestep 1:00 MIN", "'1:00 MIN' is not a time"),
        ("[TIMES]\nPATTERN_START 2:00", "'PATTERN_START' must be followed by TIMESTEP or START"),
        ("LINK feed OPEN AT TIME 2 h", "'2 h' is not a time"),
        ("LINK feed OPEN AT CLOCKTIME 14 AM", "'14 AM' is not a time"),
        ("LINK P -1 AT TIME 2", "must not be negative"),
        ("[RULES]\nRULE 1\nIF SYSTEM TIME > 3 weeks\nTHEN PUMP P STATUS IS OPEN", "'3 weeks'"),
        ("[RULES]\nRULE 1\nIF TANK T FILLTIME > 30 MIN\nTHEN PUMP P STATUS IS OPEN", "'MIN' is one"),
        ("[OPTIONS]\nFLOW_UNITS LPS", "'FLOW_UNITS LPS' is not an option of EPANET 2"),
        ("[OPTIONS]\nDEMAND_MULTIPLIER 1.5", "is not an option of EPANET 2"),
        ("[OPTIONS]\nSPECIFIC_GRAVITY 1.1", "is not an option of EPANET 2"),
        ("[OPTIONS]\nDemnd Multiplier 1.5", "is not an option of EPANET 2"),
    ],
)  # fmt: skip
def test_what_could_be_misread_is_refused_with_its_line(tmp_path, added, cause):
    with pytest.raises(netopt.InputError, match=rf"tower.inp, line 5\d: .*{cause}"):
        netopt.simulate(tower_inp(tmp_path, added), hours=1)


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        ("[OPTIONS]\nTrials 2", "may not converge in 2 trials"),
        ("[OPTIONS]\nAccuracy 0.1", "stops early"),
        ("[OPTIONS]\nHydraulics USE old.hyd", "saved file"),
        ("[OPTIONS]\nColour blue", "EPANET refuses the file"),
        ("[OPTIONS]\nDemand Model PDA", "designs for the full demand"),
        ("[TIMES]\nPattern Timestep 1:00 HOURS", "EPANET refuses the time"),
        ("LINK feed ACTIVE AT TIME 2", "makes feed ACTIVE"),
    ],
)
def test_what_epanet_takes_otherwise_is_read_with_a_warning(tmp_path, added, cause):
    with pytest.warns(netopt.InputWarning, match=rf"tower.inp, line 5\d: .*{cause}"):
        assert netopt.simulate(tower_inp(tmp_path, added)).head["T"] == 145


def test_a_link_above_its_node_is_warned_of_in_the_design(tmp_path):
    path = tower_inp(tmp_path, "[PIPES]\nlate A Z 10 100 120\n[JUNCTIONS]\nZ 100")
    with pytest.warns(netopt.InputWarning, match="design.inp: it refuses line 51"):
        netopt.evaluate(Problem(netopt.read_network(path)), {}).save(tmp_path / "out")


def test_a_constant_power_pump_that_epanet_may_leave_stalled_is_named():
    with pytest.warns(netopt.InputWarning, match="pump u1, u2 stalled from 0:00"):
        netopt.read_network(PERIODS / "power-pump-behind-prv.inp")


STALLING = """\
[JUNCTIONS]
A 0 0
B 0 100 late
[RESERVOIRS]
R 100
[PIPES]
p A B 1000 8 120
[PUMPS]
u R A POWER 5
[PATTERNS]
late 1 0 1 1
[TIMES]
Pattern Start 0:00:00:00
[CONTROLS]
{}
"""


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("solver", ["global-gradient", "loop-newton"])
@pytest.mark.parametrize(("control", "runs"), [("", True), ("LINK u CLOSED AT TIME 1.5", False)])
def test_a_stalled_pump_restarts_for_a_demand_unless_it_is_closed(tmp_path, solver, control, runs):
    path = write(tmp_path / "a.inp", STALLING.format(control))
    day = netopt.simulate(path, hours=3, solver=solver)
    flows = dict(zip(day.hours, day.flow["u"], strict=True))
    assert flows[0] > 0 and flows[1] == pytest.approx(0, abs=1e-4)
    assert flows[2] == flows[3] == pytest.approx(flows[0] * runs, abs=1e-6)


FILLING = "[JUNCTIONS]\nA 10 1\n[RESERVOIRS]\nR 76\n[TANKS]\nT {} 5 0 6 10 0\n[PIPES]\np R A 300 150 120\nin A T 300 150 120\n[OPTIONS]\nUnits LPS\n"


@pytest.mark.parametrize(
    ("seed", "note"),
    [
        (10404, "at 1:00, link L8 gets a new speed while a full or an empty tank keeps it off"),
        (11928, "at 2:00, link L10 gets a new speed while a full or an empty tank keeps it off"),
        (10702, "at 0:06, link L5 has no flow between equal heads"),
    ],
)
def test_a_link_whose_status_epanet_may_take_otherwise_is_named(tmp_path, seed, note):
    from benchmarks.sketches import random_day

    with warnings.catch_warnings(record=True, action="always") as caught:
        netopt.simulate(write(tmp_path / "day.inp", random_day(seed)), hours=3)
    assert any(note in str(warning.message) for warning in caught)


def test_exactly_the_tanks_that_epanet_lets_spill_are_warned_of(toolkit, tmp_path):
    from benchmarks.random_periods import epanet_day

    seen = set()
    for elevation in range(40, 50):
        path = write(tmp_path / "filling.inp", FILLING.format(elevation))
        with warnings.catch_warnings(record=True, action="always") as caught:
            day = netopt.simulate(path, hours=2)
        is_told = any("link in closes, as tank T is full" in str(w.message) for w in caught)
        assert day.flow["in"][-1] == 0
        assert is_told == (epanet_day(path)[7200]["A"] < day.head["A"][-1] - 1)
        seen.add(is_told)
    assert seen == {True, False}


def test_on_random_networks_every_solver_has_epanets_day_or_says_why_not(toolkit, tmp_path):
    from benchmarks.random_periods import verdicts

    own = verdicts(0, 40, tmp_path, ["global-gradient", "loop-newton"])
    tally = Counter(verdict for _, _, verdict in (*own, *verdicts(0, 6, tmp_path, ["epanet"])))
    assert tally.keys() <= {"agrees", "differs, with a warning", "refused"}
    assert tally["agrees"] > 3 * tally["differs, with a warning"]


def test_on_random_networks_the_solvers_agree_with_each_other(tmp_path):
    from benchmarks.sketches import random_day

    compared = 0
    for seed in range(60):
        path = write(tmp_path / "day.inp", random_day(seed))
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                days = [
                    netopt.simulate(path, hours=6, solver=s)
                    for s in ("loop-newton", "global-gradient")
                ]
            except netopt.NetoptError:
                continue
        if not caught:
            compared += 1
            for tank in ("T", "R"):
                first, second = (np.interp(range(7), d.hours, d.head[tank]) for d in days)
                assert first == pytest.approx(second, abs=0.01)
    assert compared >= 8

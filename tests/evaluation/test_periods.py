"""Stepping through time: as EPANET does, on any solver, and without losing water."""

import math
import warnings

import numpy as np
import pytest
from attrs import evolve, frozen
from hypothesis import given
from hypothesis import strategies as st

import netopt
from netopt.model import (
    Command,
    Demand,
    Junction,
    LevelControl,
    Loading,
    Network,
    Pipe,
    Premise,
    Problem,
    Reservoir,
    Rule,
    Schedule,
    Tank,
    TimeControl,
)
from netopt.testing import networks
from netopt_plugins.solvers.global_gradient.strategy import GlobalGradient
from tests.samples import tower_inp

pytestmark = pytest.mark.filterwarnings("ignore::netopt.InputWarning")

NO_CONTROLS = ("LINK P CLOSED IF NODE T ABOVE 5.2\nLINK P OPEN IF NODE T BELOW 3.5\n", "")
VALVE = (
    "main S A 600",
    "main S V 600",
    "E 106 0",
    "E 106 0\nV 102 0",
    "[PUMPS]",
    "[VALVES]\nv V A 150 PRV 44\n[PUMPS]",
)


def rule(premises, actions="THEN PIPE feed STATUS IS OPEN\nELSE PIPE feed STATUS IS CLOSED"):
    return (f"[RULES]\nRULE 1\nIF {premises}\n{actions}",)


DAYS = {
    "level controls": ("",),
    "a full tank": ("", *NO_CONTROLS),
    "an overflowing tank": ("", *NO_CONTROLS, "0.5 6 11", "0.5 6 11 0 * YES"),
    "an empty tank": ("LINK feed OPEN AT TIME 0\nLINK P CLOSED AT TIME 1", *NO_CONTROLS, "2500 80", "900 150"),
    "a volume curve": ("[CURVES]\nbowl 0 0\nbowl 2 90\nbowl 4 300\nbowl 6 650", "0.5 6 11", "0.5 6 11 0 bowl"),
    "timed controls": ("LINK feed OPEN AT TIME 2.5\nLINK feed CLOSED AT CLOCKTIME 8:15 PM\nLINK P 0.95 AT TIME 7",),
    "a disabled control": ("LINK feed OPEN AT TIME 2.5 DISABLED",),
    "pressure controls": ("LINK feed OPEN IF NODE C BELOW 32.5\nLINK feed CLOSED IF NODE C ABOVE 35",),
    "a speed pattern": ("[PATTERNS]\nfast 1 0 1.1 0.95", *NO_CONTROLS, "HEAD duty", "HEAD duty PATTERN fast"),
    "a constant power": ("", "HEAD duty", "POWER 0.5", "Units LPS", "Units GPM", "0.5 6 11", "0.5 6 16", " 200 120", " 3 120", " 150 120", " 2.5 120", " 100 120", " 2 120", " 80 120", " 2 120"),
    "demand categories": ("[DEMANDS]\nB 4 home\nB 3 works\nB -1\n[OPTIONS]\nDemand Multiplier 1.1",),
    "odd steps": ("[TIMES]\nHydraulic Timestep 0:50\nPattern Start 3:20\nReport Timestep 3:00",),
    "a valve's settings": ("LINK v 42 AT TIME 3\nLINK v OPEN AT TIME 9\nLINK v CLOSED AT TIME 12\nLINK v 45 AT TIME 13", *VALVE),
    "a rule on a level": (*rule("TANK T LEVEL >= 5", "THEN PUMP P STATUS IS CLOSED\nRULE 2\nIF TANK T LEVEL < 3.8\nTHEN PUMP P STATUS IS OPEN"), *NO_CONTROLS),
    "a rule on the clock": rule("SYSTEM CLOCKTIME >= 6 PM\nOR SYSTEM CLOCKTIME < 4:30"),
    "a rule at a time": rule("SYSTEM TIME = 5:10", "THEN PIPE feed STATUS IS OPEN"),
    "AND and OR": rule("SYSTEM TIME > 20\nOR SYSTEM TIME < 9\nAND PUMP P STATUS IS CLOSED\nOR JUNCTION C PRESSURE BELOW 32"),
    "a rule on demands": rule("SYSTEM DEMAND > 27\nOR TANK T DEMAND ABOVE 25"),
    "a rule on a flow": rule("LINK ad FLOW > 4.5\nAND NODE A HEAD < 150"),
    "a rule on fill time": rule("TANK T FILLTIME < 2\nOR TANK T DRAINTIME < 7"),
    "a rule's setting": (*rule("TANK T LEVEL > 4\nAND VALVE v SETTING > 43", "THEN VALVE v SETTING IS 42.5\nAND PUMP P SETTING IS 0.98"), *VALVE),
    "priorities": rule("SYSTEM TIME > 3", "THEN PIPE feed STATUS IS OPEN\nPRIORITY 1\nRULE 2\nIF SYSTEM TIME > 11\nTHEN PIPE feed STATUS IS CLOSED\nPRIORITY 2"),
}  # fmt: skip


def epanet_day(toolkit, path):
    project = toolkit.createproject()
    with warnings.catch_warnings(action="ignore"):
        toolkit.open(project, str(path), str(path.with_suffix(".rpt")), "")
        toolkit.setoption(project, toolkit.ACCURACY, 1e-7)
        toolkit.settimeparam(project, toolkit.DURATION, 86400)
        toolkit.openH(project)
        toolkit.initH(project, 0)
        steps, tank = [], toolkit.getnodeindex(project, "T")
        while not steps or toolkit.nextH(project) > 0:
            steps.append((toolkit.runH(project), toolkit.getnodevalue(project, tank, toolkit.HEAD)))
    toolkit.deleteproject(project)
    return np.transpose(steps)


def assert_same_day(network, seconds, heads, solver=None):
    day = netopt.simulate(network, hours=24, solver=solver)
    assert 3600 * np.array(day.hours) == pytest.approx(seconds, abs=2)
    assert day.head["T"] == pytest.approx(heads * network.units.length.size, abs=1e-3)


@pytest.mark.parametrize("name", DAYS)
def test_a_day_takes_epanets_steps_to_its_levels(toolkit, tmp_path, name):
    """And so does the file that netopt writes anew, in EPANET and in netopt."""
    path = tower_inp(tmp_path, *DAYS[name])
    network, theirs = netopt.read_network(path), epanet_day(toolkit, path)
    assert_same_day(network, *theirs)
    netopt.write_network(network, again := tmp_path / "again.inp")
    assert_same_day(network, *epanet_day(toolkit, again))
    assert_same_day(netopt.read_network(again), *theirs)


@frozen
class FromTheNetworkAlone:
    """As a released plugin may: it reads tanks and pumps from `system.network`."""

    def solve(self, system, pipework):
        own = netopt.testing.system_of(system.network)
        return GlobalGradient().solve(evolve(own, demands=system.demands), pipework)


@pytest.mark.parametrize("name", ["timed controls", "a full tank", "pressure controls"])
@pytest.mark.parametrize(
    "solver", ["loop-newton", "global-gradient", "epanet", FromTheNetworkAlone()]
)
def test_any_solver_is_stepped(toolkit, tmp_path, name, solver):
    path = tower_inp(tmp_path, *DAYS[name])
    assert_same_day(netopt.read_network(path), *epanet_day(toolkit, path), solver)


@given(networks(), st.lists(st.sampled_from([0, 0.4, 1, 2.5]), min_size=2, max_size=5), st.data())
def test_what_the_tanks_gain_is_what_was_supplied_less_what_was_drawn(network, factors, data):
    junctions = [
        Junction(j.id, j.elevation, demands=[Demand(j.demand, factors)]) for j in network.junctions
    ]
    joined = data.draw(st.lists(st.sampled_from(junctions), min_size=1, max_size=2))
    tanks = [
        Tank(f"T{n}", 40 - 5 * n, 22, max_level=26, diameter=data.draw(st.sampled_from([4, 15])))
        for n in range(len(joined))
    ]
    first = network.pipes[0]
    risers = [
        Pipe(f"riser {t.id}", j.id, t.id, 400, 0.1, first.roughness)
        for j, t in zip(joined, tanks, strict=True)
    ]
    network = evolve(network, junctions=junctions, tanks=tanks, pipes=[*network.pipes, *risers])
    day = netopt.simulate(network, hours=12)
    seconds = 3600 * np.diff(day.hours)
    supplied = -sum(day.demand[r.id] for r in network.reservoirs)[:-1] * seconds
    drawn = sum(day.demand[j.id] for j in junctions)[:-1] * seconds
    gained = sum(math.pi / 4 * t.diameter**2 * np.diff(day.head[t.id]) for t in tanks)
    # A tank within a second's flow of full is set to full. One that runs dry is the exception.
    rounding = 1.5 * sum(np.abs(day.demand[t.id][:-1]) for t in tanks) + 1e-3
    has_water = np.all([day.pressure[t.id][1:] > 0 for t in tanks], axis=0)
    assert has_water[0]
    assert (np.abs(gained - supplied + drawn) <= rounding)[has_water].all()


def cistern(**schedule):
    """A tank of 100 m² that alone feeds 10 L/s, and twice that in every other hour."""
    return Network(
        junctions=[Junction("A", 0, demands=[Demand(0.01, [1, 2])])],
        reservoirs=[Reservoir("R", 80)],
        tanks=[Tank("T", 30, 4, max_level=5, volume_curve=[(0, 0), (5, 500)])],
        pipes=[Pipe("out", "T", "A", 100, 0.2), Pipe("in", "R", "T", 900, 0.15, closed=True)],
        schedule=Schedule(**schedule),
    )


def test_a_day_built_in_python():
    day = netopt.simulate(cistern(), hours=3)
    assert day.hours == (0, 1, 2, 3) and day.demand["A"] == pytest.approx([0.01, 0.02, 0.01, 0.02])
    assert day.pressure["T"] == pytest.approx([4, 3.64, 2.92, 2.56], abs=1e-3)


@pytest.mark.parametrize(
    ("schedule", "hour"),
    [
        ({"controls": [LevelControl("in", tank="T", above=False, level=3.28)]}, 1.5),
        ({"controls": [TimeControl("in", seconds=900)]}, 0.25),
        ({"rules": [Rule([Premise("T", "level", "<", 3.3)], [Command("in")])]}, 1.5),
    ],
)
def test_controls_and_rules_built_in_python(schedule, hour):
    day = netopt.simulate(cistern(**schedule), hours=2)
    assert day.hours[np.flatnonzero(day.flow["in"])[0]] == pytest.approx(hour, abs=1e-3)


def test_changing_a_demand_at_time_zero_scales_its_day():
    network = cistern()
    halved = evolve(network, junctions=[evolve(network.junctions[0], demand=0.005)])
    assert netopt.simulate(halved, hours=1).demand["A"] == pytest.approx([0.005, 0.01])


def test_a_dry_tank_and_the_demand_behind_it_are_warned_of():
    with pytest.warns(netopt.InputWarning) as caught:
        netopt.simulate(cistern(), hours=12)
    said = " ".join(str(warning.message) for warning in caught)
    assert "no source can supply A" in said and "tanks run dry: T at " in said


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        (rule("TANK X LEVEL > 3")[0], "line 52: rule: there is no node 'X'"),
        (rule("TANK T DEPTH > 3")[0], "line 52: rule: there is no quantity 'DEPTH'"),
        (rule("TANK T LEVEL > high")[0], "line 52: rule: the value must be a finite number"),
        (rule("TANK T LEVEL > 3", "ELSE PUMP P STATUS IS OPEN")[0], "line 53: rule: 'ELSE' is out"),
        (rule("TANK T LEVEL > 3", "")[0], "line 52: rule: it needs an IF and a THEN"),
    ],
)
def test_a_faulty_rule_stops_a_period_but_not_time_zero(tmp_path, added, cause):
    path = tower_inp(tmp_path, added)
    assert netopt.simulate(path).head["T"] == 145
    with pytest.raises(netopt.InputError, match=f"tower.inp, {cause}"):
        netopt.simulate(path, hours=1)


def test_a_tank_of_no_size_is_not_taken_for_an_endless_source():
    network = evolve(cistern(), tanks=[Tank("T", 30, 4)])
    with pytest.raises(
        netopt.InputError, match="tank T: for an extended-period simulation it needs"
    ):
        Problem(network, loadings=[Loading(hours=24)])


def test_a_link_that_a_program_has_changed_is_written_as_it_stands(tmp_path):
    network = netopt.read_network(tower_inp(tmp_path))
    stopped = evolve(network, pumps=[evolve(network.pumps[0], closed=True)])
    for changed in (stopped, evolve(network, pumps=[], reservoirs=network.reservoirs[1:])):
        netopt.write_network(changed, tmp_path / "changed.inp")
        assert netopt.simulate(tmp_path / "changed.inp").head == pytest.approx(
            netopt.simulate(changed).head
        )

"""Decisions on pumps, tanks, valves, sources and controls: their meaning, files and faults."""

import csv
import json
import math
import runpy

import attrs
import numpy as np
import pytest

import netopt
from netopt.model import DeviceDecision, DeviceOption, Limits, Loading, Reservoir, TimeControl
from tests.samples import PUMP_STATION, ROOT, station

PIPES = {"rising": 0.2, "main": 0.2}
CHOSEN = {
    "pumps": {"lift": {"action": "replace", "label": "S"}},
    "tanks": {"hill": {"action": "enlarge", "volume": 150}},
    "valves": {"brake": {"action": "set", "setting": 35}},
    "controls": {"lift": {"action": "set", "below": 0.8, "above": 0.95}},
}
WELL = '\n[[decisions]]\nreservoirs = ["well"]\nheads = [{ head = 10, cost = 0 }, { head = 14, cost = 900 }]\n'


def test_each_shorthand_puts_its_part_in_place_at_its_price(tmp_path):
    problem = netopt.read_problem(station(tmp_path, added=WELL + "cost_per_change = 50\n"))
    result = netopt.evaluate(problem, PIPES, devices=CHOSEN | {"reservoirs": {"well": "14 m"}})
    network = result.network
    assert result.cost.capital == 118 * 2500 + 21_000 + 52_000 + 950
    assert network.pumps[0].curve.points == ((pytest.approx(0.025, rel=1e-4), 62),)
    assert math.pi / 4 * (network.tanks[0].diameter ** 2 - 10**2) * 4 == pytest.approx(150)
    assert (network.valves[0].setting, network.reservoirs[0].head) == (35, 14)
    assert [control.level for control in network.schedule.controls] == pytest.approx([3.2, 3.8])
    assert result.devices == CHOSEN | {"reservoirs": {"well": {"action": "set", "head": 14}}}


def test_new_levels_decide_whether_the_pump_runs_at_time_zero(tmp_path):
    path = station(tmp_path, inp=("[CONTROLS]", "[STATUS]\nlift Closed\n\n[CONTROLS]"))

    def starts_closed(below):
        levels = {"controls": {"lift": {"action": "set", "below": below, "above": 0.95}}}
        return netopt.evaluate(path, PIPES, devices=CHOSEN | levels).network.pumps[0].closed

    assert starts_closed(0.4) and not starts_closed(0.6)


def epanet_bill(toolkit, path, hours):
    """EPANET's own energy cost for a mean day, from its report."""
    project, report = toolkit.createproject(), path.with_suffix(".rpt")
    toolkit.open(project, str(path), str(report), str(path.with_suffix(".out")))
    toolkit.settimeparam(project, toolkit.DURATION, 3600 * hours)
    toolkit.setoption(project, toolkit.ACCURACY, 1e-6)
    toolkit.setreport(project, "ENERGY YES")
    toolkit.solveH(project)
    toolkit.saveH(project)
    toolkit.report(project)
    toolkit.deleteproject(project)
    return float(report.read_text().partition("Total Cost:")[2].split()[0])


@pytest.mark.parametrize("pump", ["S", "L", "keep"])
def test_design_inp_gives_epanet_the_same_energy_bill(tmp_path, toolkit, pump):
    energy = (
        "[CURVES]\neff 5 40\neff 30 80\n\n[ENERGY]\nPump lift Efficiency eff\nPump lift Price 18\n"
    )
    edits = ("[ENERGY]\n", energy, "HEAD old", "HEAD old SPEED 1.2", "lift OPEN", "lift 1.2")
    problem = netopt.read_problem(station(tmp_path, ("sustained = true", "hours = 48"), edits))
    problem = attrs.evolve(problem, limits=Limits(exempt=["hill"]))
    result = netopt.evaluate(problem, PIPES, devices=CHOSEN | {"pumps": {"lift": pump}})
    result.save(tmp_path / "out")
    daily = result.cost.pumping / problem.objective.tariff_hours * 24
    assert epanet_bill(toolkit, tmp_path / "out" / "design.inp", 48) == pytest.approx(
        daily, rel=1e-3
    )
    duty = result.envelopes["service"].pumps["lift"]
    assert sum(price * kwh for price, kwh in duty.energy) == pytest.approx(daily)


def test_the_files_list_the_devices_and_give_the_same_design_back(tmp_path):
    problem = netopt.read_problem(PUMP_STATION)
    result = netopt.evaluate(problem, PIPES, devices=CHOSEN)
    result.save(tmp_path)
    assert json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))["devices"] == CHOSEN
    again = netopt.read_result(tmp_path, problem)
    assert again.devices == CHOSEN and again.envelopes["service"].pumps["lift"].starts == 1
    assert (
        netopt.design(problem, start=tmp_path, max_evaluations=2100).cost.total == result.cost.total
    )
    written = (tmp_path / "design.inp").read_text(encoding="utf-8")
    assert "Global Pattern tariff" in written and ";id   elevation  level" in written
    ours, theirs = (
        netopt.simulate(own, hours=72) for own in (result.network, tmp_path / "design.inp")
    )
    assert np.allclose(ours.head["mill"], theirs.head["mill"]) and np.allclose(
        ours.head["hill"], theirs.head["hill"]
    )
    with (tmp_path / "works.csv").open(encoding="utf-8-sig") as file:
        reasons = {row["pipe"]: row["reason"] for row in csv.DictReader(file)}
    assert reasons["tank hill"].startswith("if kept, ") and "pump lift" in reasons
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(
        text in page
        for text in (
            "duty after",
            "Most starts a day",
            "kWh a day",
            "by its number in the schedule",
        )
    )


def test_the_referee_passes_a_design_with_devices_at_its_cost(tmp_path, referee):
    result = netopt.evaluate(PUMP_STATION, PIPES, devices=CHOSEN)
    pipes = {pipe: {"action": "new", "diameter": 200} for pipe in PIPES}
    verdict = referee(PUMP_STATION, pipes, False, result.devices)
    assert verdict["feasible"] and verdict["cost"] == pytest.approx(result.cost.total, rel=1e-4)


def test_starts_are_counted_in_each_day_from_the_beginning():
    problem = netopt.read_problem(PUMP_STATION)
    result = netopt.evaluate(problem, PIPES, devices=CHOSEN | {"pumps": {"lift": "L"}})
    series = netopt.simulate(result.network, hours=672)
    is_on, days = series.flow["lift"] > 0, np.array(series.hours[1:]) // 24
    most = np.bincount(days[is_on[1:] & ~is_on[:-1]].astype(int)).max()
    assert [(miss.limit, miss.at, miss.value) for miss in result.misses] == [
        ("max_pump_starts", "lift", most)
    ]
    assert f"has {most} starts in a day, maximum 3" in str(result)


@pytest.mark.parametrize(
    ("kind", "name", "link"), [("pumps", "lift", "lift"), ("tanks", "hill", "main")]
)
def test_an_omitted_device_stays_closed_whatever_commands_it(tmp_path, kind, name, link):
    actions = {"pumps": '["keep", "replace"]', "tanks": '["keep", "enlarge"]'}[kind]
    path = station(tmp_path, (actions, '["new", "omit"]', "sustained = true", "hours = 6"))
    result = netopt.evaluate(path, PIPES, devices=CHOSEN | {kind: {name: "omit"}})
    result.save(tmp_path / "out")
    assert result.loadings["service"].flow[link] == 0
    with pytest.warns(netopt.InputWarning):
        assert not netopt.simulate(tmp_path / "out" / "design.inp", hours=24).flow[link].any()


def test_an_option_from_python_may_replace_timed_controls(tmp_path):
    def stop_at(hour):
        return DeviceOption(
            f"{hour}:00", controls=[TimeControl("lift", closed=True, seconds=3600 * hour)]
        )

    problem = netopt.read_problem(station(tmp_path))
    stop = DeviceDecision("lift", [stop_at(1), stop_at(2)], kind="stops")
    problem = attrs.evolve(problem, devices=[stop], loadings=[Loading(hours=3)], limits=Limits())
    netopt.evaluate(problem, PIPES, devices={"stops": {"lift": "1:00"}}).save(tmp_path / "out")
    flows = netopt.simulate(tmp_path / "out" / "design.inp", hours=1).flow["lift"]
    assert flows[0] > 0 and flows[-1] == 0


def test_the_example_decides_hourly_speeds(capsys):
    result = runpy.run_path(str(ROOT / "examples" / "hourly_speeds.py"))["result"]
    assert result.feasible and len(result.network.pumps[0].speeds) == 24
    assert capsys.readouterr().out.splitlines()[-1].startswith("night ")


VOLUME_CURVE = (
    "62         2      0      4     10",
    "62 2 0 4 10 0 shape\n\n[CURVES]\nshape 0 0\nshape 4 300",
)


@pytest.mark.parametrize(
    ("toml", "inp", "line", "cause"),
    [
        (
            ('pumps = ["lift"]', 'pumps = ["lyft"]'),
            (),
            "lyft",
            "there is no pump 'lyft'; the nearest is 'lift'",
        ),
        (("[45, 66]", "[45, 96]"), (), "[45, 96]", "pump model L: .*fall"),
        (
            ("[[25, 62]]", "[25, 62]"),
            (),
            "[25, 62]",
            r"pump model S: its curve must be a list of \[flow, head\] pairs",
        ),
        (
            (),
            VOLUME_CURVE,
            'tanks = ["hill"]',
            "tank hill: it has a volume curve, which cannot be scaled",
        ),
        (
            ('controls = ["lift"]', 'controls = ["main"]'),
            (),
            'controls = ["main"]',
            "controls of main: the link has no control",
        ),
        (
            ("[0.4, 0.6, 0.8, 0.95]", "[0.4, 60]"),
            (),
            "fills",
            "fills must be from 2 to 30 different shares",
        ),
        (("[25, 35, 45]", "[25, 25]"), (), "valves =", "valve brake: it has the same option twice"),
        (('["brake"]', '["brake", "brake"]'), (), "valves =", "valve brake: it is decided twice"),
        (
            ('valves = ["brake"]', 'valves = ["brake"]\npipes = ["lane"]'),
            (),
            "valves =",
            "a decision is on one kind of thing",
        ),
        (
            ('catalog = "storage"', 'catalog = "pumps"\n# here'),
            (),
            None,
            "there is no catalog 'pumps' with `volumes`",
        ),
        (
            ('["keep", "enlarge"]', '["keep", "replace"] # t'),
            (),
            "# t",
            "there is no action 'replace'",
        ),
        (
            ("years = 25", "years = 25\nprice_per_kwh = 1"),
            (),
            "price_per_kwh",
            "give either price_per_kwh or from_network",
        ),
        (
            (),
            ("Global Price 0.18", ""),
            "from_network",
            r"the network's \[ENERGY\] section gives no price",
        ),
        (
            ("[limits]", '[[decisions]]\npipes = ["lame"]\nactions = ["keep"]\n[limits]'),
            (),
            "lame",
            "decision 6: there is no pipe",
        ),
    ],
)
def test_a_fault_is_told_with_its_line(tmp_path, toml, inp, line, cause):
    path = station(tmp_path, toml, inp)
    lines = enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
    number = next(n for n, text in lines if line in text) if line else r"\d+"
    with pytest.raises(netopt.InputError, match=f"line {number}: .*{cause}"):
        netopt.read_problem(path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "it has 0 options"),
        ([DeviceOption("a", -1)], "its cost must be zero or a positive number"),
        ([DeviceOption("a", elements=[Reservoir("wel", 1)])], "there is no reservoir 'wel'"),
        ([DeviceOption("a", closed=["nothing"])], "there is no link 'nothing'"),
        ([DeviceOption("a", controls=[TimeControl("nothing", seconds=0)])], "nothing"),
    ],
)
def test_a_wrong_option_from_python_is_refused(options, cause):
    with pytest.raises(netopt.InputError, match=cause):
        attrs.evolve(netopt.read_problem(PUMP_STATION), devices=[DeviceDecision("x", options)])


def test_an_option_may_not_move_a_tank_or_share_it_with_another_decision():
    problem = netopt.read_problem(PUMP_STATION)
    (tank,) = problem.network.tanks
    for element, cause in (
        (attrs.evolve(tank, elevation=70), "must keep its elevation"),
        (tank, "another decision also replaces tank hill"),
    ):
        with pytest.raises(netopt.InputError, match=cause):
            attrs.evolve(
                problem,
                devices=[
                    *problem.devices,
                    DeviceDecision("x", [DeviceOption("a", elements=[element])]),
                ],
            )


def test_a_new_pump_that_stays_closed_is_warned_of(tmp_path):
    spare = "[PUMPS]\nspare well out HEAD old\n[STATUS]\nspare Closed\n[END]"
    offer = '\n[[decisions]]\npumps = ["spare"]\nactions = ["new", "omit"]\ncatalog = "pumps"\n'
    with pytest.warns(netopt.InputWarning, match="pump spare is closed off"):
        netopt.read_problem(station(tmp_path, inp=("[END]", spare), added=offer))


def test_a_demand_charge_is_warned_of(tmp_path):
    with pytest.warns(netopt.InputWarning, match="demand charge .* is not counted"):
        netopt.read_problem(station(tmp_path, inp=("[ENERGY]", "[ENERGY]\nDemand Charge 5")))


def test_one_price_of_energy_gives_the_bill_of_a_flat_tariff(tmp_path):
    flat = ("Global Pattern tariff", "")
    own = ("from_network = true", "price_per_kwh = 0.18\nefficiency = 0.6")
    bills = [
        netopt.evaluate(station(tmp_path, toml, flat), PIPES, devices=CHOSEN).cost.pumping
        for toml in ((), own)
    ]
    assert bills[0] == pytest.approx(bills[1]) and bills[0] > 0


@pytest.mark.parametrize(("pipes", "devices"), [([0.2], None), (PIPES, {"pump lift": "S"})])
def test_choices_in_the_wrong_form_are_refused(pipes, devices):
    with pytest.raises(netopt.InputError, match="give pipes by id"):
        netopt.evaluate(PUMP_STATION, pipes, devices=devices)

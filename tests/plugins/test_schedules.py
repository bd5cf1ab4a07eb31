"""Pump schedules by the hour."""

import itertools
import json

import numpy as np
import pytest
from attrs import evolve

import netopt
from netopt.model import Loading, pump_schedule
from netopt.plugin import HourByHour
from netopt.testing import run_of
from netopt_plugins.auto.schedules.stations import Stations
from tests.commands import netopt_command
from tests.samples import tower_inp, write

INP = """\
[JUNCTIONS]
S 100 0
A 104 14 home
[RESERVOIRS]
Well 98
[TANKS]
T 142 3 0.5 6 11
[PIPES]
main S A 600 250 120
riser A T 250 250 120
[PUMPS]
P Well S HEAD duty
Q Well S HEAD duty
[CURVES]
duty 22 52
[PATTERNS]
home 0.5 1.4 1.6 0.8 1.2 0.6
tariff 1 3 0.5 2.2 1.4 0.8 2
[ENERGY]
Global Price 0.1
Global Pattern tariff
[CONTROLS]
LINK P CLOSED IF NODE T ABOVE 3.1
[RULES]
RULE 1
IF TANK T LEVEL ABOVE 3.05
THEN PUMP Q STATUS IS CLOSED
[OPTIONS]
Units LPS
[END]
"""
TOML = """\
format = 1
network = "town.inp"
[[decisions]]
schedules = ["P", "Q"]
[energy]
from_network = true
years = 1
hours_per_year = 24
[limits]
min_pressure = 20
max_tank_drop = 0
max_pump_starts = 2
[[loadings]]
name = "day"
hours = 24
"""
NIGHT = [1] * 6 + [0] * 10 + [1] * 8


def town(folder, *changes, inp=INP):
    text = TOML
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    write(folder / "town.inp", inp)
    return netopt.read_problem(write(folder / "town.toml", text))


def given(p, q):
    return {"schedules": {"P": {"speeds": p}, "Q": {"speeds": q}}}


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@pytest.mark.parametrize(
    ("hours", "change"),
    [
        (5, ("starts = 2", "starts = 1")),
        (5, ("starts = 2", "starts = 0")),
        (6, ('["P", "Q"]', '["P"]\nspeeds = [0, 0.95, 1.1]')),
    ],
)
def test_the_schedule_is_the_best_of_all(tmp_path, hours, change):
    problem = town(tmp_path, ("hours = 24\n", f"hours = {hours}\n"), change)
    score = netopt.evaluator(problem)
    pumps = len(score.counts) // 24
    tried = np.array(list(itertools.product(range(score.counts[0]), repeat=pumps * hours)))
    designs = tried.reshape(-1, pumps, hours)[:, :, np.minimum(range(24), hours - 1)]
    scores = score.batch(designs.reshape(len(tried), -1))
    result = netopt.design(problem, improver="beam")
    assert result.cost.total == pytest.approx(scores.cost[scores.shortfall == 0].min(), rel=1e-6)


def test_the_last_start_of_a_pump_that_ran_at_midnight_is_kept_for_the_evening(tmp_path):
    run = run_of(town(tmp_path))
    stations = Stations(run, HourByHour(run, run.space.as_built, 0), 0)
    pumps, running = stations.at_rest(), []
    for hour, count in enumerate([1, 0, 1, 0, 1, 0, 1, 0]):
        pumps, is_allowed = stations.run(pumps, np.array([[count, 0]]), hour)
        assert is_allowed.all()
        running.append(pumps.is_on[0])
    assert np.sum(running, axis=0).tolist() == [2, 2]
    assert not running[2][0]


def test_hours_add_up_to_the_day(tmp_path):
    run = run_of(town(tmp_path))
    design = np.array(NIGHT + [0] * 20 + [1] * 4)
    day, steps = HourByHour(run, run.space.as_built, 0), []
    moments, cost = day.start, 0
    for speeds in design[day.entries].T:
        moments = day.advance(moments, [len(moments.costs) - 1] * 2, [1 - speeds, speeds])
        cost += moments.costs[1]
    whole = run.solve(run.space.pipework(design), design=design, watch=steps.append, cold=True)
    assert cost == pytest.approx(whole.running_cost, rel=1e-5)
    assert moments.heads[1, 0] == pytest.approx(steps[-1].state.heads[-1], abs=1e-3)


@pytest.mark.parametrize(
    "loading",
    [Loading(hours=30, hour=5), Loading(hour=8), Loading(hour=20), Loading(hours=24, closed=["Q"])],
)
def test_speeds_set_at_run_time_give_what_the_built_network_gives(tmp_path, loading):
    problem = evolve(town(tmp_path), loadings=[loading])
    score, other = netopt.evaluator(problem), [0] * 20 + [1] * 4
    score([1] * 48)
    built = netopt.evaluate(problem, {}, devices=given(NIGHT, other)).network
    plain = netopt.evaluator(evolve(problem, network=built, devices=()))
    assert score(NIGHT + other).cost == pytest.approx(plain([]).cost, rel=1e-7)


@pytest.mark.parametrize(
    ("speeds", "starts"), [(NIGHT, 1), ([1, 0] * 2 + [0] * 20, 2), ([1] * 24, 0)]
)
def test_starts_are_counted_round_the_clock(tmp_path, speeds, starts):
    wide = INP.replace("0.5 6 11", "0.5 6 40")
    problem = town(tmp_path, ("starts = 2", "starts = 0"), inp=wide)
    result = netopt.evaluate(problem, {}, devices=given(speeds, [0] * 24))
    assert result.envelopes["day"].pumps["P"].starts == starts
    assert sum(miss.value for miss in result.misses if miss.limit == "max_pump_starts") == starts


def test_the_design_file_has_patterns_that_epanet_bills_alike(tmp_path):
    problem = town(
        tmp_path,
        ("hours = 24\n", "sustained = true\n"),
        ("max_tank_drop = 0\n", "max_tank_fill = 0.99\n"),
    )
    result = netopt.design(problem, max_evaluations=150_000)
    assert result.feasible and result.audits["day"].hours >= 672
    result.save(out := tmp_path / "out")
    stored = json.loads((out / "result.json").read_text())["devices"]["schedules"]["P"]
    written = netopt.read_network(out / "design.inp")
    assert stored["action"] == "set" and list(written.pumps[0].speeds) == stored["speeds"]
    assert not written.schedule.controls and "Global Pattern" in (out / "design.inp").read_text()
    pytest.importorskip("epanet")
    check = netopt.evaluate(evolve(problem, network=written, devices=()), {}, solver="epanet")
    assert check.cost.total == pytest.approx(result.cost.total, rel=1e-4)
    assert netopt.read_result(out, problem).devices == result.devices
    assert netopt_command("check", tmp_path / "town.toml", out).exit_code == 0
    page = (out / "report.html").read_text(encoding="utf-8")
    assert all(
        words in page for words in ("The day", "Tariff", "Bill a day before", "2 pumps scheduled")
    )


def test_schedules_are_decided_together_with_pipes(tmp_path):
    pipes = "[catalogs.p]\nsizes = [{diameter = 80, cost = 0.01}, {diameter = 200, cost = 0.02}, {diameter = 400, cost = 9}]\n"
    pipes += '[[decisions]]\npipes = ["main"]\nactions = ["new"]\ncatalog = "p"\n[energy]'
    result = netopt.design(town(tmp_path, ("[energy]", pipes)), max_evaluations=60_000)
    assert result.feasible and result.pipes["main"].diameter == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        ('["P", "X"]', "no pump 'X'"),
        ('["P", "P"]', "one decision for each of the 24 hours"),
        ('["P"]\nspeeds = [0, -1]', "a speed must be"),
        ('["P"]\nspeeds = [1, 1]', "different numbers"),
        ("[]", "is empty"),
        ('["P"]\n[[decisions]]\ncontrols = ["P"]\nfills = [0.2, 0.8]', "cannot be decided too"),
    ],
)
def test_a_bad_schedule_is_named_with_its_line(tmp_path, new, cause):
    with pytest.raises(netopt.InputError, match=rf"town.toml, line \d+: .*{cause}"):
        town(tmp_path, ('["P", "Q"]', new))


def test_init_gives_patterns_of_two_hours_a_step_of_one(tmp_path):
    original = netopt.read_network(path := tower_inp(tmp_path))
    with pytest.raises(netopt.InputError, match="pattern step must divide an hour"):
        netopt.Problem(original, devices=pump_schedule("P"))
    assert netopt_command("init", path, "--schedule").exit_code == 0
    problem = netopt.read_problem(tmp_path / "tower.toml")
    before, after = (netopt.simulate(own, hours=30) for own in (original, problem.network))
    assert len(problem.devices) == 24 and after.head["T"] == pytest.approx(before.head["T"])


@pytest.mark.parametrize("solver", ["loop-newton", "global-gradient"])
def test_the_beam_works_with_every_solver_that_has_a_kernel(tmp_path, solver):
    problem = town(tmp_path)
    result = netopt.design(problem, improver="beam", solver=solver, max_evaluations=30_000)
    assert result.feasible and result.strategies["improver"].name == "beam"

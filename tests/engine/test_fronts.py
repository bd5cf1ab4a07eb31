import csv
import itertools
import json
import signal

import attrs
import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import netopt
from netopt.engine.archive import Archive
from netopt.model import Criterion
from tests.commands import netopt_command
from tests.samples import EXTENSION, SMALL_TOML, TWO_LOOP, small_problem_file, tower_problem


def unbeaten(points):
    best, kept = -np.inf, []
    for cost, merit in sorted(points, key=lambda point: (point[0], -point[1])):
        if merit > best:
            best = merit
            kept.append((cost, merit))
    return kept


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(-6, 6)), max_size=40))
def test_the_archive_keeps_just_what_nothing_beats(points):
    whole, thin = Archive(99), Archive(2)
    for archive, (cost, merit) in itertools.product((whole, thin), points):
        archive.add(float(cost), float(merit), np.array([cost, merit]), True)
    thin.thin()
    assert list(zip(whole.costs, whole.merits, strict=True)) == unbeaten(points)
    assert [tuple(whole.design(n)) for n in range(len(whole))] == unbeaten(points)
    assert len(thin) <= 2 and thin.costs[:1] + thin.costs[-1:] == whole.costs[:1] + whole.costs[-1:]


@pytest.mark.parametrize("order", [1, -1])
def test_no_design_is_dearer_for_a_merit_that_differs_by_rounding(order):
    archive = Archive(9)
    for cost, merit in [(1.0, 0.25), (2.0, 0.25 + 1e-13), (3.0, 0.250001)][::order]:
        archive.add(cost, merit, np.zeros(1), True)
    assert archive.costs == [1, 3]


@pytest.mark.parametrize("method", ["auto", "nsga2"])
def test_the_front_of_a_small_problem_is_the_true_one(tmp_path, method):
    pytest.importorskip("pymoo")
    path = small_problem_file(tmp_path)
    score = netopt.evaluator(path, measures=["resilience"])
    cost, shortfall, values, *_ = score.batch(list(itertools.product(*map(range, score.counts))))
    true = unbeaten(zip(cost[shortfall == 0], values[shortfall == 0, 0], strict=True))
    front = netopt.front(path, method, max_evaluations=2000)
    assert np.column_stack([front.costs, front.values]) == pytest.approx(np.array(true), abs=1e-5)


@pytest.mark.parametrize("problem", [EXTENSION, tower_problem])
def test_each_design_holds_from_cold(problem, tmp_path):
    problem = problem(tmp_path) if callable(problem) else problem
    front = netopt.front(problem, max_evaluations=4000 if problem is EXTENSION else 20_000)
    assert len(front) > 2 and (np.diff(front.costs) > 0).all() and (np.diff(front.values) > 0).all()
    for position in (0, front.knee, -1):
        again = netopt.evaluate(problem, front.choices(position))
        assert (again.cost.total, again.measures["resilience"]) == pytest.approx(
            (front.costs[position], front.values[position])
        )


def test_a_measure_of_which_less_is_better():
    @attrs.frozen
    class Loss:
        higher_is_better = False

        def measure(self, solved):
            return np.ptp(solved.state.heads)

    front = netopt.front(TWO_LOOP, measure=Loss(), max_evaluations=3000)
    assert front.measure == "Loss" and len(front) > 9 and (np.diff(front.values) < 0).all()
    assert front.volume(front.costs[-1], 2 * front.costs[-1], worst=50) == pytest.approx(
        50 - front.values[-1]
    )


def test_ctrl_c_keeps_the_front_so_far():
    @attrs.frozen
    class Interrupted:
        def trace(self, run):
            run.evaluate(run.space.largest)
            signal.raise_signal(signal.SIGINT)
            run.evaluate(run.space.largest - 1)

    front = netopt.front(TWO_LOOP, "method1", front=Interrupted())
    assert front.run.stopped_by == "interrupt" and front.costs[[0, -1]].tolist() == [
        457_000,
        4_400_000,
    ]


def test_from_the_command_line_to_one_designs_files(tmp_path):
    flags = ["front", small_problem_file(tmp_path), "--out", tmp_path / "out"]
    assert netopt_command(*flags, "--max-evaluations", 600).exit_code == 0
    with (tmp_path / "out" / "front.csv").open(encoding="utf-8-sig") as file:
        header, _, second, *_ = csv.reader(file)
    assert header == ["cost", "resilience", "p1", "p2", "p3", "p4"]
    assert netopt_command(*flags, "--pick", 2).exit_code == 0
    picked = netopt.read_result(tmp_path / "out" / "design-2")
    assert [f"new {1000 * choice.diameter:g}" for choice in picked.pipes.values()] == second[2:]
    assert picked.measures["resilience"] == pytest.approx(float(second[1]))
    assert "a number from 1 to" in netopt_command(*flags, "--pick", 999).stderr
    small_problem_file(tmp_path, SMALL_TOML.replace("cost = 41", "cost = 45"))
    assert "the problem has changed" in netopt_command(*flags, "--pick", "knee").stderr


def test_where_nothing_holds_the_front_is_empty(tmp_path):
    path = small_problem_file(tmp_path, SMALL_TOML.replace("= 30", "= 47.9"))
    ran = netopt_command("front", path, "--out", tmp_path / "out", "--max-evaluations", 300)
    assert (
        ran.exit_code == 1
        and "not-found" in ran.stdout
        and not len(netopt.read_front(tmp_path / "out"))
    )


def test_fronts_are_compared_by_volume(tmp_path):
    @attrs.frozen
    class Idle:
        def trace(self, run):
            pass

    methods = ["auto", netopt.variant("method1", "idle", front=Idle())]
    comparison = netopt.compare(
        TWO_LOOP, methods, measure="resilience", max_evaluations=2000, jobs=1, out=tmp_path
    )
    auto, idle = comparison.table
    assert 0.903 > auto.volume > 2 * idle.volume > 0 and "100.00%" in str(comparison)


@pytest.mark.parametrize("name", ["pumped-town", "two-reservoir", "net3-day"])
def test_the_referee_confirms_the_resilience(name, public_benchmarks, referee):
    path = public_benchmarks / f"{name}.toml"
    front = netopt.front(path, max_evaluations=4000)
    unit = front.run.units.diameter
    for position in (0, -1):
        choices = {
            pipe: {"action": c.action}
            | ({"diameter": unit.from_si(c.diameter)} if c.diameter else {})
            for pipe, c in front.choices(position).items()
        }
        verdict = referee(path, choices, True)
        assert verdict["feasible"] and verdict["resilience"] == pytest.approx(
            front.values[position], abs=1e-4
        )


def test_a_measure_that_has_no_value_is_named(tmp_path):
    path = small_problem_file(tmp_path, SMALL_TOML.replace("min_pressure = 30", ""))
    ran = netopt_command(
        "front",
        path,
        "--measure",
        "spare-pressure",
        "--out",
        tmp_path / "out",
        "--max-evaluations",
        50,
    )
    assert ran.exit_code == 1 and "The measure spare-pressure cannot be computed" in ran.stdout


def test_a_saved_front_is_checked_against_itself_and_its_problem(tmp_path):
    problem = netopt.read_problem(TWO_LOOP)
    _, stored, _ = netopt.front(problem, measure="todini", max_evaluations=400).save(tmp_path)
    eased = attrs.evolve(problem, limits=netopt.model.Limits(min_pressure=20))
    with pytest.raises(netopt.InputError, match="the problem has changed"):
        netopt.read_front(tmp_path, eased).result(0)
    data = json.loads(stored.read_text())
    data["front"]["choices"].pop()
    stored.write_text(json.dumps(data))
    with pytest.raises(netopt.InputError, match="damaged: its front's"):
        netopt.read_front(tmp_path)


def test_a_methods_front_options_do_not_stop_a_design():
    assert netopt.design(TWO_LOOP, "method1", options={"front.evaluations": 5}).feasible


def test_a_saved_front_keeps_the_options_of_its_measure(tmp_path):
    problem = netopt.read_problem(EXTENSION.with_name("measured.toml"))
    carbon = next(own for own in problem.measures if own.name == "carbon")
    problem, measure = evolve(problem, measures=()), Criterion("carbon", options=carbon.options)
    netopt.front(problem, measure=measure, max_evaluations=500).save(tmp_path)
    front = netopt.read_front(tmp_path, problem)
    assert carbon.options and front.result(0).measures["carbon"] == pytest.approx(front.values[0])

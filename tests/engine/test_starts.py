"""A run never ends worse than a start that holds."""

import pytest

import netopt
from netopt.engine.run_state import RunState
from tests.commands import netopt_command
from tests.samples import TWO_LOOP, tower_problem

PUMP_STATION = TWO_LOOP.with_name("pump-station.toml")


@pytest.fixture(scope="module")
def good():
    return netopt.design(TWO_LOOP, max_evaluations=3000)


@pytest.mark.parametrize("method", ["auto", "method1", "method2", "exact"])
@pytest.mark.parametrize("solves", [1, 2, 3, 10])
def test_few_solves_keep_the_start(good, method, solves):
    result = netopt.design(TWO_LOOP, method, start=good, max_evaluations=solves)
    assert result.cost.total <= good.cost.total
    assert result.evaluations <= solves


@pytest.mark.parametrize("solves", [1, 2, 10])
def test_a_front_has_its_start(good, solves):
    assert netopt.front(TWO_LOOP, start=good, max_evaluations=solves).costs[0] <= good.cost.total


def test_the_time_limit_ends_only_the_check_of_a_start_that_fails(tmp_path, monkeypatch):
    problem = tower_problem(tmp_path)
    good = netopt.design(problem, max_evaluations=2000)
    monkeypatch.setattr("netopt.engine.method_runner._GRACE_SECONDS", -1.0)
    assert netopt.design(problem, start=good, time_limit=1e-6).cost == good.cost
    assert netopt.design(problem, time_limit=1e-6).status == "not-found"


def test_a_design_that_fails_its_final_check_gives_way_to_the_start(good, monkeypatch):
    monkeypatch.setattr(RunState, "last_design", lambda state, *_: state.problem.space.smallest)
    assert netopt.design(TWO_LOOP, start=good, max_evaluations=10).cost == good.cost


def test_a_short_run_with_devices_does_not_spoil_its_folder(tmp_path):
    good = netopt.design(PUMP_STATION, max_evaluations=30_000)
    good.save(tmp_path)
    for solves in (700, 1400):
        flags = "--start", tmp_path, "--out", tmp_path, "--max-evaluations", solves
        assert netopt_command("design", PUMP_STATION, *flags, "--jobs", 1).exit_code == 0
        assert netopt.read_result(tmp_path).cost.total <= good.cost.total

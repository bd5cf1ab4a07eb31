"""Any two features work together, and EPANET agrees. Or they are refused, with the cause."""

import itertools
import random

import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import netopt
from tests.features import FEATURES, town_with
from tests.mutations import mutated
from tests.terms.test_plugin_terms import LossPerKm

pytestmark = pytest.mark.filterwarnings("ignore::netopt.InputWarning")

REFUSED = {
    ("together", "split"): "`together` cannot be split",
    ("goal", "split"): "cannot be split in a problem with a measure",
    ("phases", "split"): "cannot be split in a problem with phases",
}
NAMED = [
    ("fires", "phases"),
    ("devices", "budget"),
    ("sustained", "leaks"),
    ("ratings", "split"),
    ("schedule", "demand_range"),
    ("schedule", "phases"),
    ("demand_range", "resilience"),
    ("leaks", "split"),
]
OTHERS = [pair for pair in itertools.combinations(FEATURES, 2) if pair not in [*REFUSED, *NAMED]]
# The `epanet` solver opens a project for each step, so four weeks take it too long.
SLOW_IN_EPANET = "sustained"


def assert_holds(problem, result, solver):
    again = netopt.evaluate(problem, result.pipes, devices=result.devices, solver=solver)
    assert result.feasible and again.feasible
    assert again.cost.total == pytest.approx(result.cost.total, rel=1e-4)
    assert again.measures == pytest.approx(result.measures, abs=2e-3)


@pytest.mark.parametrize("pair", [*NAMED, *random.Random(0).sample(OTHERS, 8)], ids="+".join)
def test_a_pair_gives_a_design_that_holds_and_is_stored_whole(tmp_path, toolkit, pair):
    problem = netopt.read_problem(town_with(tmp_path, *pair))
    solves = 60_000 if {"schedule", SLOW_IN_EPANET} & set(pair) else 1500
    result = netopt.design(problem, max_evaluations=solves, jobs=1)
    assert_holds(problem, result, "loop-newton" if SLOW_IN_EPANET in pair else "epanet")
    stored = netopt.read_result(result.save(tmp_path / "out")[0], problem)
    assert stored.devices == result.devices
    assert_holds(problem, stored, None)


@pytest.mark.parametrize(("pair", "cause"), REFUSED.items())
def test_a_pair_is_refused_with_its_line_and_its_cause(tmp_path, pair, cause):
    with pytest.raises(netopt.InputError, match=f"town.toml, line 4: .*{cause}"):
        netopt.read_problem(town_with(tmp_path, *pair))


def test_a_schedule_in_a_plan_has_the_first_year(tmp_path):
    problem = netopt.read_problem(town_with(tmp_path, "schedule", "phases"))
    result = netopt.design(problem, "method1")
    assert result.devices["schedules"]["P"]["year"] == 0


@pytest.mark.parametrize("way", ["front", "method1", "method2"])
def test_a_plugins_limit_holds_in_fronts_and_in_the_papers_methods(tmp_path, toolkit, way):
    plain = netopt.read_problem(town_with(tmp_path))
    problem = evolve(plain, limits=evolve(plain.limits, terms={LossPerKm(): 14}))
    if way == "front":
        result = netopt.front(problem, max_evaluations=500, jobs=1).result(0)
    else:
        result = netopt.design(problem, way)
    assert result.cost.total > netopt.design(plain, "exact").cost.total
    assert_holds(problem, result, "epanet")


@given(st.data())
def test_a_damaged_file_with_many_features_gives_a_problem_or_an_input_error(
    tmp_path_factory, data
):
    features = data.draw(st.sampled_from([("leaks", "goal", "phases"), ("schedule", "split")]))
    path = town_with(tmp_path_factory.mktemp("town"), *features)
    path.write_bytes(data.draw(mutated(path.read_text(encoding="utf-8"))))
    try:
        assert netopt.read_problem(path).network.pipes
    except netopt.InputError as error:
        assert path.parent.name in str(error)

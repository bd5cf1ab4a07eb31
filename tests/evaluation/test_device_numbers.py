"""A judge that is given other options of the devices, against one that is made for them."""

import numpy as np
import pytest

import netopt
from netopt.evaluation import device_judge, judge
from tests.features import town_with
from tests.samples import station

pytestmark = pytest.mark.filterwarnings("ignore::netopt.InputWarning")
WELL = '[[decisions]]\nreservoirs = ["well"]\nheads = [{ head = 10, cost = 0 }, { head = 14, cost = 9 }]\n'
PROBLEMS = {
    "every kind of device": lambda folder: station(folder, added=WELL),
    "a range": lambda folder: town_with(folder, "devices", "energy", "demand_range"),
    "fires and measures": lambda folder: town_with(folder, "devices", "fire_during", "resilience"),
    "a schedule and leaks": lambda folder: town_with(folder, "devices", "schedule", "leaks"),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_design_scores_the_same_after_others_as_alone(tmp_path, monkeypatch, name):
    monkeypatch.setattr(device_judge, "_KEPT_JUDGES", (1, 1))
    problem = netopt.read_problem(PROBLEMS[name](tmp_path))
    score = netopt.evaluator(problem)
    designs = np.random.default_rng(0).integers(score.counts, size=(10, len(score.counts)))
    alone = [netopt.evaluator(problem)(design) for design in designs]
    score(designs[-1])
    monkeypatch.setattr(judge.Judge, "__init__", None)  # no judge may be made from here on
    in_turn = score.batch(designs)
    assert len(set(in_turn.cost)) == len(designs)
    assert in_turn.cost == pytest.approx([own.cost for own in alone], rel=1e-9)
    assert in_turn.shortfall == pytest.approx([own.shortfall for own in alone], rel=1e-6)

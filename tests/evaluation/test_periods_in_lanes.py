"""The periods of many designs at once, against the same periods one at a time."""

import numpy as np
import pytest
from attrs import evolve

import netopt
from netopt.evaluation.cases.period.lanes import PeriodInLanes
from netopt.model import Catalog, Decision, Limits, Loading, Size
from netopt.testing import run_of
from tests.samples import DAY, replaced, tower_problem, write

pytestmark = pytest.mark.filterwarnings("ignore::netopt.InputWarning")
PRICED = "[energy]\nprice_per_kwh = 0.2\nyears = 20\ndiscount_rate = 0.04\n"


@pytest.fixture
def finished(monkeypatch):
    """For each design that went into a lane, whether its period ended there."""
    found, solve_designs = [], PeriodInLanes.solve_designs

    def noting(period, pipework, is_whole):
        yield from solve_designs(period, pipework, is_whole)
        found.extend(is_whole)

    monkeypatch.setattr(PeriodInLanes, "solve_designs", noting)
    return found


def random_designs(score, count, least=0):
    lowest = np.minimum(least, score.counts - 1)
    return np.random.default_rng(0).integers(lowest, score.counts, (count, len(score.counts)))


def assert_batch_agrees(score, designs):
    batch, singles = score.batch(designs), [score(design) for design in designs]
    assert batch.cost == pytest.approx([own.cost for own in singles], rel=1e-5)
    assert batch.shortfall == pytest.approx([own.shortfall for own in singles], 1e-3, 1e-3)


@pytest.mark.parametrize("actions", ['["new"]', '["keep", "duplicate", "replace"]'])
def test_a_batch_of_days_has_the_costs_and_shortfalls_of_single_days(tmp_path, finished, actions):
    path = tower_problem(tmp_path, DAY + PRICED)
    score = netopt.evaluator(write(path, replaced(path, ('["new"]', actions))))
    designs = random_designs(score, 40, least=1)
    assert_batch_agrees(score, designs)
    assert sum(finished) >= 30
    assert 0 < np.count_nonzero(score.batch(designs).shortfall) < 40


def test_a_day_does_not_depend_on_its_lane_or_on_the_days_before_it(tmp_path, finished):
    score = netopt.evaluator(tower_problem(tmp_path, DAY + PRICED))
    designs, order = random_designs(score, 50), np.random.default_rng(1).permutation(50)
    first, second = score.batch(designs), score.batch(designs[order])
    assert len(finished) == 100
    assert second.cost == pytest.approx(first.cost[order], rel=1e-9)
    assert second.shortfall == pytest.approx(first.shortfall[order], rel=1e-6)


def test_a_population_of_days_goes_through_the_lanes(tmp_path, finished):
    problem = netopt.read_problem(tower_problem(tmp_path, DAY))
    at_once, in_turn = run_of(problem), run_of(problem)
    designs = np.random.default_rng(0).integers(2, at_once.space.counts, size=(30, 7))
    many, singles = at_once.evaluate_many(designs), [in_turn.evaluate(d) for d in designs]
    assert any(finished)
    assert [own.feasible for own in many] == [own.feasible for own in singles]
    assert at_once.best.cost == in_turn.best.cost


def test_days_with_valves_controls_and_rules_agree_too(tmp_path, finished):
    from benchmarks.sketches import random_day

    catalog = Catalog([Size(0.15, 40), Size(0.2, 55), Size(0.3, 90)])
    for seed in range(25):
        network = netopt.read_network(write(tmp_path / "day.inp", random_day(seed)))
        decision = Decision([pipe.id for pipe in network.pipes], catalog)
        problem = netopt.Problem(network, [decision], limits=Limits(min_pressure=20))
        score = netopt.evaluator(evolve(problem, loadings=[Loading("day", hours=12)]))
        assert_batch_agrees(score, random_designs(score, 10))
    assert sum(finished) > 100

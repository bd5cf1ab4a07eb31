"""The annealer's parts can be swapped from outside, and do what they say."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from attrs import evolve

import netopt
from benchmarks.grids import street_grid_with_fires
from netopt.testing import run_of
from netopt_plugins.auto.annealing.restart_moves import crossover, differences
from netopt_plugins.auto.annealing.settings import metropolis, thresholds_of
from netopt_plugins.auto.estimates.adjoint.limit_choice import watched_cases
from tests.samples import HANOI, HILL_TOWN


def annealed(problem=HANOI, solves=4000, **options):
    options = {f"annealing.{name}": value for name, value in options.items()}
    return netopt.design(problem, options=options, max_evaluations=solves, bound=None)


def costs(result):
    return [cost for _, _, cost in result.history]


@pytest.mark.parametrize("rule", [metropolis, lambda x: float(x < 2), lambda x: 1 / (1 + x * x)])
def test_the_table_of_thresholds_accepts_as_often_as_its_rule(rule):
    table = thresholds_of(rule)
    for rise in (0.1, 1, 3, 6):
        assert np.mean(table >= rise) == pytest.approx(rule(rise), abs=1e-3)


@pytest.mark.parametrize(
    "option",
    [
        {"acceptance": lambda rise: float(rise < 1)},
        {"cooling": lambda first, last, done: first + (last - first) * done},
        {"temperature": 0.1},
    ],
)
@pytest.mark.parametrize("problem", [HANOI, HILL_TOWN])
def test_an_option_changes_the_search(problem, option):
    problem = netopt.read_problem(problem)
    days = [
        evolve(own, sustained=False, hours=24) if own.hours else own for own in problem.loadings
    ]
    problem = evolve(problem, loadings=days)
    changed = annealed(problem, **option)
    assert changed.feasible and costs(changed) != costs(annealed(problem))


def test_a_restart_move_of_ones_own_gets_the_population():
    seen = []

    def first_pipes(run, parent, elite, least):
        seen.append((len(elite), least, parent.feasible))
        return parent.design, [0, 1, 2], 0.1

    assert annealed(solves=20_000, restarts=[first_pipes], population=3, window=4).feasible
    assert {least for _, least, _ in seen} == {4} and all(feasible for *_, feasible in seen)
    assert max(size for size, _, _ in seen) == 3


@pytest.mark.parametrize(
    ("option", "error", "cause"),
    [
        ({"restarts": "reheat+melt"}, netopt.InputError, "reheat or crossover or differences"),
        ({"restarts": 5}, netopt.InputError, "must be a function"),
        ({"acceptance": "greedy"}, netopt.InputError, "from Python only"),
        ({"acceptance": math.exp}, netopt.PluginError, "chances from 0 to 1"),
        ({"restarts": [lambda r, p, e, n: (p.design, [99], 1)]}, netopt.PluginError, "99"),
    ],
)
def test_a_wrong_option_is_named(option, error, cause):
    with pytest.raises(error, match=cause):
        annealed(solves=20_000, **option)


def test_recombining_changes_only_pipes_on_which_the_designs_differ():
    run = run_of(netopt.read_problem(HANOI))
    other = run.space.largest
    other[[3, 20]] = 0
    elite = parent, _ = [run.evaluate(run.space.largest), run.evaluate(other)]
    assert list(differences(run, parent, elite, 4)[1]) == [3, 20]
    assert differences(run, parent, elite, len(run.space)) is None
    assert crossover(run, parent, [parent], 4) is None
    child, region, _ = crossover(run, parent, elite[1:], 4)
    assert set() < set(np.flatnonzero(child != parent.design)) <= {3, 20} & set(region)


def test_switches_that_last_only_seconds_are_not_predicted_in():
    times = [0, *range(3600, 5600), 7200]
    cases = [SimpleNamespace(seconds=t, system=SimpleNamespace(links=object())) for t in times]
    watched = watched_cases(cases).tolist()
    assert len(watched) < 30 and watched[-2:] == [2000, 2001]


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_too_short_to_end_feasible_is_repaired_and_not_lost(seed):
    """With thirty designs, a chain gets far below its start, but ends with some fires failing."""
    problem = street_grid_with_fires(200)
    fires = len(problem.network.junctions)
    result = netopt.design(problem, seed=seed, max_evaluations=30 * (fires + 1), bound=None)
    assert result.feasible and result.cost.total < 0.8 * result.step("constructor").cost

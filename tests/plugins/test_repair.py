"""Renewals: repairing the network as built, pruning, and the closest design."""

import attrs
import numpy as np
import pytest

import netopt
from netopt.model import (
    Catalog,
    Decision,
    Junction,
    Limits,
    Network,
    Pipe,
    Problem,
    Reservoir,
    Size,
)
from netopt.testing import run_of
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.auto.pruning.batches import prune
from netopt_plugins.auto.repair import rounds
from netopt_plugins.auto.repair.candidates import by_excess_velocity
from netopt_plugins.auto.repair.rebuilding import rebuild
from netopt_plugins.numerics.budget_progress import BudgetProgress
from tests.samples import TWO_LOOP, slow_drain

CATALOG = Catalog([Size(0.1, 30), Size(0.15, 45), Size(0.2, 65), Size(0.3, 110)])


def streets(min_pressure=20.0, hill=0.0, side=6):
    """A grid of old pipes behind one main that is too small. One corner may lie on a hill."""
    names = {(i, j): f"J{i}{j}" for i in range(side) for j in range(side)}
    junctions = [
        Junction(n, hill * (place == (side - 1,) * 2), 0.0012) for place, n in names.items()
    ]
    pipes = [Pipe("main", "R", "J00", 900, 0.15)]
    for (i, j), name in names.items():
        ends = (names.get(place) for place in ((i + 1, j), (i, j + 1)))
        pipes += [Pipe(f"{name}-{end}", name, end, 120, 0.15) for end in ends if end]
    network = Network(junctions=junctions, reservoirs=[Reservoir("R", 45)], pipes=pipes)
    decision = Decision(network.select(), CATALOG, ["keep", "duplicate"], cost_per_pipe=500)
    return Problem(network, [decision], Limits(min_pressure=min_pressure))


def works(result):
    return {
        pipe: choice.diameter for pipe, choice in result.pipes.items() if choice.action != "keep"
    }


def test_repair_alone_finds_the_one_work_that_is_needed():
    result = netopt.design(streets(), constructor="repair", improver=None)
    assert works(result) == {"main": 0.1}


def test_a_pipe_that_is_too_fast_is_offered_the_cheapest_size_that_is_wide_enough():
    """The main carries 43.2 L/s, at 2.44 m/s. In 200 mm that is 1.38 m/s, and in 300 mm 0.61."""
    problem = streets(min_pressure=0)
    decision = attrs.evolve(problem.decisions[0], actions=["keep", "replace", "duplicate"])
    for most, diameter in ((2.0, 0.2), (1.3, 0.3)):
        limits = Limits(max_velocity_at={"main": most})
        run = run_of(attrs.evolve(problem, decisions=[decision], limits=limits))
        solved = SolvedCases(run, run.space.as_built)
        ((pipe, option),) = by_excess_velocity(run, solved, run.space.largest)
        chosen = run.space.options[pipe][option]
        assert (run.space.pipes[pipe], chosen.action, chosen.diameter) == (
            "main",
            "replace",
            diameter,
        )


def test_repair_finds_a_short_pipe_that_is_too_fast_though_it_wastes_little_power():
    problem = streets(min_pressure=0)
    pipes = [*problem.network.pipes, Pipe("spur", "J33", "tap", 2, 0.02)]
    junctions = [*problem.network.junctions, Junction("tap", 0, 0.001)]
    network = attrs.evolve(problem.network, pipes=pipes, junctions=junctions)
    decision = attrs.evolve(problem.decisions[0], pipes=network.select())
    result = netopt.design(
        Problem(network, [decision], Limits(max_velocity=3)), constructor="repair", improver=None
    )
    assert works(result) == {"spur": 0.1}


def test_repair_also_widens_the_pipes_that_a_wider_one_makes_too_fast(monkeypatch):
    """A short neck holds back the flow in a line of pipes, which runs beside a long main."""
    monkeypatch.setattr(rounds, "_MOST_BLIND_ROUNDS", 0)
    pipes = [Pipe("main", "R", "town", 3000, 0.3), Pipe("neck", "R", "J0", 100, 0.05)]
    pipes += [Pipe(f"line{n}", f"J{n}", f"J{n + 1}", 40, 0.1) for n in range(5)]
    pipes += [Pipe("inlet", "J5", "town", 1, 0.3)]
    junctions = [Junction("town", 0, 0.08), *(Junction(f"J{n}", 0) for n in range(6))]
    network = Network(junctions=junctions, reservoirs=[Reservoir("R", 60)], pipes=pipes)
    decision = Decision(network.select(), CATALOG, ["keep", "replace"])
    run = run_of(Problem(network, [decision], Limits(max_velocity=1.5)))
    solved = SolvedCases(run, run.space.as_built)
    first = by_excess_velocity(run, solved, run.space.largest)
    widened = SolvedCases(run, rounds.with_works(run.space.as_built, first))
    assert widened.evaluation.solution.shortfall > solved.evaluation.solution.shortfall > 0
    found = rounds.repaired(run, run.space.as_built, run.space.largest, BudgetProgress(run))
    assert found.evaluation.feasible


def test_auto_repairs_only_where_a_pipe_may_be_kept():
    def stages(problem):
        return [step.name for step in netopt.design(problem, max_evaluations=300).steps]

    assert "repair" in stages(streets()) and "repair" not in stages(TWO_LOOP)
    with pytest.raises(
        netopt.InputError, match="repair cannot take this problem: no decided pipe may be kept"
    ):
        netopt.design(TWO_LOOP, constructor="repair")


def test_pruning_undoes_works_on_every_pipe_in_fewer_solves_than_there_are_pipes():
    run = run_of(streets())
    prune(run, run.space.largest, BudgetProgress(run))
    assert np.count_nonzero(run.best.design != run.space.cheapest) == 1
    assert run.evaluations < len(run.space) / 2


def test_rebuilding_swaps_a_dear_work_for_a_cheaper_one(tmp_path):
    run = run_of(netopt.read_problem(slow_drain(tmp_path)))
    costly = run.evaluate(run.space.largest)
    rebuild(run, BudgetProgress(run, evaluations=8000))
    assert costly.feasible and run.best.feasible and run.best.cost < costly.cost / 2


@pytest.mark.parametrize("solves", [400, 3000])
def test_no_work_of_auto_s_design_can_be_dropped(solves):
    problem = streets(min_pressure=42.5)
    result = netopt.design(problem, max_evaluations=solves)
    assert result.feasible and len(works(result)) > 1 and not result.warnings
    for pipe in works(result):
        assert not netopt.evaluate(problem, {**result.pipes, pipe: "keep"}).feasible


def test_a_result_says_which_works_there_was_no_time_to_check():
    result = netopt.design(streets(min_pressure=42.5), max_evaluations=8)
    assert result.feasible and result.stopped_by == "evaluation-limit"
    assert any("before it had checked that every work is needed" in w for w in result.warnings)


def test_the_closest_design_has_only_the_works_that_lower_its_violation():
    problem = streets(hill=24.99)
    result = netopt.design(problem, max_evaluations=3000)
    largest = netopt.evaluate(problem, dict.fromkeys(result.pipes, netopt.Choice("duplicate", 0.3)))
    assert not result.feasible and not largest.feasible
    assert 0 < len(works(result)) < len(result.pipes) / 3
    assert -result.misses[0].spare < -1.15 * largest.misses[0].spare

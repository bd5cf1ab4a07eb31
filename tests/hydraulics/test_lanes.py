"""Many solves at once, one in each lane, against the single solver."""

import itertools

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import netopt
from netopt.evaluation.cases import steady_cases
from netopt.evaluation.cases.solver_adapter import SolverAdapter
from netopt.hydraulics.state_check import state_fault
from netopt.model import HeadCurve, Junction, Network, Pipe, Pump, Reservoir, Valve
from netopt.plugin import Pipework, State, Status
from netopt.testing import networks, problems, run_of, system_of
from netopt_plugins.numerics.simd.vector import WIDTH
from netopt_plugins.solvers.global_gradient.strategy import GlobalGradient
from tests.samples import FIRE, OUTAGE, TWO_LOOP, tower_problem


def variants(system, count, seed):
    """Rows of pipework and of demands. The least demands give laminar flow."""
    rng, (diameters, roughness) = np.random.default_rng(seed), system.pipework
    scales = rng.uniform(0.6, 1.6, (2, count, len(diameters)))
    pipework = Pipework(diameters * np.where(system.is_pipe, scales[0], 1), roughness * scales[1])
    return pipework, system.demands * rng.choice([0.01, 0.1, 1, 2], (count, 1))


def row_of(arrays, row):
    return type(arrays)(*(part[row] for part in arrays))


@given(networks(), st.integers(1, 2 * WIDTH + 3), st.booleans())
def test_lanes_agree_with_the_single_solver(network, count, is_warm):
    system, solver = system_of(network), GlobalGradient()
    pipework, demands = variants(system, count, count)
    start = solver.solve(system, system.pipework) if is_warm else None
    states, is_solved = solver.prepare(system).solve_many(pipework, demands, start)
    for row in range(count):
        case, own = evolve(system, demands=demands[row]), row_of(pipework, row)
        single = solver.solve(case, own)
        if is_solved[row]:
            assert state_fault(case, own, row_of(states, row)) is None
            assert states.heads[row] == pytest.approx(single.heads, abs=1e-3 if is_warm else 1e-6)
        else:  # a lane is left unsolved only if a pump switches
            assert Status.CLOSED in (*single.status, *(start.status if start else ()))


@given(networks(), st.permutations(range(WIDTH + 5)))
def test_a_state_does_not_depend_on_its_lane_or_its_neighbours(network, order):
    system = system_of(network)
    solver, (pipework, demands) = GlobalGradient().prepare(system), variants(system, len(order), 0)
    states, is_solved = solver.solve_many(pipework, demands, None)
    for rows in (list(order), list(order[:3])):
        others, also_solved = solver.solve_many(row_of(pipework, rows), demands[rows], None)
        assert np.array_equal(also_solved, is_solved[rows])
        for part, other in zip(states, others, strict=True):
            assert np.array_equal(part[rows][also_solved], other[also_solved])


def test_a_lane_whose_valve_or_pump_switches_is_left_to_the_single_solver():
    network = Network(
        reservoirs=[Reservoir("R", 80), Reservoir("well", 0)],
        junctions=[Junction("A", 0, 0.01), Junction("B", 0, 0.01)],
        pipes=[Pipe("main", "R", "A", 1000, 0.15, 130)],
        pumps=[Pump("pump", "well", "B", HeadCurve([(0.01, 30)]))],
        valves=[Valve("prv", "A", "B", "PRV", 0.1, setting=50)],
    )
    system = system_of(network)
    solver = GlobalGradient().prepare(system)
    start = solver.solve(system.pipework)
    assert start.status.tolist() == [Status.OPEN, Status.CLOSED, Status.ACTIVE]
    demands = system.demands * np.array([[0.5], [1.2], [3.0]])
    pipework = Pipework(*(np.tile(part, (3, 1)) for part in system.pipework))
    states, is_solved = solver.solve_many(pipework, demands, start)
    assert is_solved.tolist() == [True, True, False]
    assert states.heads[:2, 1] == pytest.approx(50, abs=1e-3)
    # From a cold start, a valve might settle in another way than in EPANET.
    assert not solver.solve_many(pipework, demands, None)[1].any()


@given(problems(max_open_pipes=3))
def test_a_batch_of_designs_has_the_scores_of_single_designs(problem):
    score = netopt.evaluator(problem)
    designs = list(itertools.product(*map(range, score.counts)))[:40] * 4
    batch, singles = score.batch(designs, details=True), [score(d, details=True) for d in designs]
    assert (batch.shortfall == 0).tolist() == [own.shortfall == 0 for own in singles]
    assert batch.cost == pytest.approx([own.cost for own in singles], rel=1e-6)
    assert batch.heads == pytest.approx(np.array([own.heads for own in singles]), abs=1e-3)


def test_each_lane_counts_as_one_solve_and_the_run_keeps_the_best():
    problem = netopt.read_problem(TWO_LOOP)
    at_once, in_turn = run_of(problem), run_of(problem)
    designs = np.random.default_rng(0).integers(6, at_once.space.counts, size=(50, 8))
    many, singles = at_once.evaluate_many(designs), [in_turn.evaluate(d) for d in designs]
    assert [own.feasible for own in many] == [own.feasible for own in singles]
    assert at_once.evaluations == in_turn.evaluations >= 50
    assert at_once.best.feasible and at_once.best.cost == in_turn.best.cost


def test_a_population_stops_at_the_limit_on_solves():
    assert netopt.design(TWO_LOOP, "genetic", max_evaluations=150).evaluations <= 150


@pytest.mark.parametrize("cold", [True, False])
@pytest.mark.filterwarnings("ignore:.*every loading has its own")
def test_steady_cases_in_lanes_have_the_margins_of_single_solves(tmp_path, monkeypatch, cold):
    monkeypatch.setattr(steady_cases, "_LEAST_WORK_FOR_LANES", 0)
    solve_many, solved = SolverAdapter.solve_many, []

    def counting(*arguments):
        states, is_solved = solve_many(*arguments)
        solved.append(is_solved.sum())
        return states, is_solved

    monkeypatch.setattr(SolverAdapter, "solve_many", counting)
    problem = netopt.read_problem(tower_problem(tmp_path, FIRE + OUTAGE))
    margins = []
    for solver in ("global-gradient", "loop-newton"):
        run = run_of(problem, solver=solver)
        run.evaluate(run.space.largest)
        margins.append(run.evaluate(run.space.largest - 1, cold=cold).solution.margins)
    assert margins[0] == pytest.approx(margins[1], abs=1e-3)
    assert solved and all(solved)


def test_wrong_shapes_from_a_plugins_lanes_are_refused():
    class Short:
        name = "short"

        def prepare(self, system):
            return self

        def solve(self, *arguments):
            raise AssertionError("no row is left")

        def solve_many(self, pipework, demands, start):
            return State(*np.zeros((3, len(demands), 1))), np.ones(len(demands), bool)

    with pytest.raises(netopt.PluginError, match="a row per state"):
        netopt.evaluator(TWO_LOOP, solver=Short()).batch(np.zeros((20, 8), int))

"""The annealer's predictors against full solves, for changes of one pipe at a time."""

from typing import NamedTuple

import numpy as np
import pytest
from attrs import evolve

from netopt.model import (
    Catalog,
    Decision,
    Demand,
    HeadCurve,
    Junction,
    Limits,
    Loading,
    Network,
    Objective,
    Pipe,
    Problem,
    Pump,
    Reservoir,
    Tank,
    Valve,
)
from netopt.plugin import Limit
from netopt.testing import run_of
from netopt_plugins.auto.annealing.predictors.adjoint.predictor import AdjointPredictor
from netopt_plugins.auto.annealing.predictors.forward import ForwardPredictor
from netopt_plugins.auto.annealing.predictors.memory import MemoryPredictor
from netopt_plugins.auto.annealing.settings import Settings, metropolis, thresholds_of
from netopt_plugins.auto.estimates.adjoint.loading_effects import AdjointSensitivities
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.auto.estimates.window import SLOTS, empty_window, fill_options

SETTINGS = Settings(64, 1.0, 1, thresholds_of(metropolis), None, ())
# Close sizes, so that a linear prediction is good, and its tolerance can be narrow.
SIZES = Catalog.from_cost_law([0.147, 0.1485, 0.15, 0.1515, 0.153], 1000, 1.5)
DUPLICATES = Catalog.from_cost_law([0.04, 0.05, 0.06], 1000, 1.5)
LOSSES = Objective(head_loss=3000)
RUNNING = Objective(head_loss=300, pumping=2e4)
# Limits that are violated everywhere, since only those that may bind are predicted.
TIGHT = Limits(min_pressure=200, max_velocity=0.05)
ALL_TIGHT = evolve(TIGHT, min_velocity=0.04, max_gradient=0.5)


def pipes(*names):
    """Each is named by its start and its end."""
    return [Pipe(name, *name, 400 + 90 * k, 0.15) for k, name in enumerate(names)]


def junctions(**litres):
    pattern = (1, 1.2, 0.9, 1.4, 1.1, 0.8)
    return [Junction(name, 5, demands=[Demand(q / 1000, pattern)]) for name, q in litres.items()]


TREE = Network(
    reservoirs=[Reservoir("R", 80)],
    junctions=junctions(A=4, B=5, C=9, D=7),
    pipes=pipes("RA", "BA", "BC", "AD"),
)
LOOPS = evolve(
    TREE, junctions=junctions(A=4, B=2, C=25, D=3), pipes=pipes("RA", "BA", "BC", "AD", "CD", "AC")
)
PUMPED = evolve(
    LOOPS,
    reservoirs=[Reservoir("R", 80), Reservoir("W", 20)],
    pumps=[Pump("pump", "W", "B", HeadCurve([(0.012, 50)]))],
)
# A pump fills a tank through the upper zone, and a PRV feeds a loop below.
ZONES = Network(
    reservoirs=[Reservoir("W", 20)],
    tanks=[Tank("T", 60, 5, max_level=12, diameter=9)],
    junctions=junctions(A=2, B=3, C=1, D=1, E=4, F=9),
    pipes=pipes("AB", "TB", "BC", "DE", "FE", "DF"),
    pumps=[Pump("pump", "W", "A", HeadCurve([(0.04, 55)]))],
    valves=[Valve("prv", "C", "D", "PRV", 0.15, 35)],
)
LOW_TANK = evolve(ZONES, tanks=[Tank("T", 60, 5, max_level=7.3, diameter=9)])
DRAINING = evolve(ZONES, pumps=[Pump("pump", "W", "A", HeadCurve([(0.008, 42)]))])


def problem_on(network, limits=TIGHT, duplicated=(), **more):
    new = [pipe.id for pipe in network.pipes if pipe.id not in duplicated]
    decisions = [Decision(new, SIZES), Decision(duplicated, DUPLICATES, ["keep", "duplicate"])]
    limits = evolve(limits, max_pump_flow_at={pump.id: 0.002 for pump in network.pumps})
    return Problem(network, decisions, limits, **{"objective": RUNNING} | more)


def middle(problem):
    return run_of(problem).space.counts // 2


class Change(NamedTuple):
    """An option in a window, and the design that differs by it alone."""

    member: int
    slot: int
    design: np.ndarray


def changes_in(window, design):
    for member, (pipe, slots) in enumerate(window.pipes[["pipe", "slots"]].tolist()):
        for slot in range(slots):
            changed = design.copy()
            changed[pipe] = window.options["option"][member, slot]
            yield Change(member, slot, changed)


def assert_close(predicted, solved, what, share=0.1):
    """Each change is right to this share of itself, plus a fifth of that share of the greatest."""
    # A duplicate that is taken away has no limits.
    predicted, solved = (np.compress(np.isfinite(solved), values) for values in (predicted, solved))
    floor = share / 5 * np.abs(solved).max() + 1e-3
    np.testing.assert_allclose(predicted, solved, rtol=share, atol=floor, err_msg=what)


def kind_of(run, check):
    return Limit(run.checks["limit"][check])


def steady_problems(limits):
    peak = Loading("peak", demand_multiplier=1.5, weight=0.4)
    return {
        "tree": problem_on(TREE, limits),
        "loops": problem_on(LOOPS, limits),
        "greatest pressure": problem_on(LOOPS, Limits(max_pressure=1)),
        "duplicates": problem_on(LOOPS, limits, ["RA", "AC"], objective=LOSSES),
        "pump": problem_on(PUMPED, limits),
        "pumping cost alone": problem_on(PUMPED, limits, objective=Objective(pumping=2e4)),
        "tank and PRV": problem_on(ZONES, limits),
        "two loadings": problem_on(PUMPED, limits, loadings=[Loading(), peak]),
        "closed pipe": problem_on(LOOPS, limits, loadings=[Loading(closed=["AC"])]),
    }


FORWARD = steady_problems(TIGHT)
ADJOINT = steady_problems(ALL_TIGHT) | {
    "fires": problem_on(
        PUMPED, evolve(TIGHT, max_gradient=0.5), loadings=[Loading(fire_flow=0.02)]
    ),
    "outages": problem_on(LOOPS, loadings=[Loading(outages=["BC", "AC"])]),
    "filling tank": problem_on(ZONES, loadings=[Loading(hours=6)], objective=LOSSES),
    "tank that gets full": problem_on(LOW_TANK, loadings=[Loading(hours=6)], objective=LOSSES),
    "draining tank": problem_on(DRAINING, loadings=[Loading(hours=6)]),
}


def filled_window(predictor, start):
    """The window that a predictor fills in for its first proposal."""
    predictor.move_to(start)
    next(predictor.proposals(np.arange(len(start.design)), 1.0, 0.0))
    return predictor._window


def assert_window_predicts(run, start, window, checks, share=0.1):
    """The window's first rows are those of `checks`. Its costs are whole ones."""
    changes = list(changes_in(window, start.design))
    trials = [run.evaluate(change.design) for change in changes]
    for row, check in enumerate(checks):
        predicted = [window.effects[member, slot, row] for member, slot, _ in changes]
        solved = [trial.solution.margins[check] - start.solution.margins[check] for trial in trials]
        assert_close(predicted, solved, f"{kind_of(run, check).name}, check {check}", share)
    costs, current = window.options["cost"], window.pipes["current"]
    capital = np.array([run.space.capital(c.design) for c in changes])
    capital -= run.space.capital(start.design)
    predicted = [
        costs[member, slot] - costs[member, current[member]] for member, slot, _ in changes
    ]
    solved = [trial.cost - start.cost for trial in trials]
    assert_close(predicted - capital, solved - capital, "running costs", share)


def assert_forward_predicts(problem, design, share=0.1):
    run = run_of(problem)
    start = run.evaluate(design)
    predictor = ForwardPredictor(run, SETTINGS, start)
    window = filled_window(predictor, start)
    assert set(window.pipes["pipe"]) == set(range(len(design)))
    assert set(predictor._rows) >= set(np.flatnonzero(start.solution.margins < 0))
    assert_window_predicts(run, start, window, predictor._rows, share)


@pytest.mark.parametrize("name", FORWARD)
def test_forward_sensitivities_agree_with_solves(name):
    assert_forward_predicts(FORWARD[name], middle(FORWARD[name]))


def running_cost(solved):
    solution = solved.evaluation.solution
    return solution.head_loss_cost + solution.pumping_cost


def value_of(row, cases):
    """What a row predicts: a margin in one case, or the head before a PRV."""
    case = cases[row["case"]]
    if row["valve"] >= 0:
        return case.state.heads[case.system.links["start"][row["valve"]]]
    return case.margins[row["check"]]


def assert_predicts(problem, design, share=0.1):
    """Adjoint sensitivities predict each limit and the running costs, for each pipe's options."""
    run, design = run_of(problem), np.array(design)
    window = empty_window(len(design), 0)
    window.pipes["pipe"] = np.arange(len(design))[::-1]
    near = design[:, None] + np.arange(SLOTS) - SLOTS // 2
    fill_options(window, run.space, design, np.clip(near, 0, run.space.counts[:, None] - 1)[::-1])
    changes = list(changes_in(window, design))
    start, trials = SolvedCases(run, design), [SolvedCases(run, c.design) for c in changes]
    sensitivities, running, first_check = AdjointSensitivities(run), 0, 0
    for loading, cases in enumerate(start.cases):
        found = sensitivities.effects(run, cases, window)
        violated = np.flatnonzero(np.min([case.margins for case in cases], axis=0) < 0)
        assert len(found.rows) and set(found.rows["check"]) >= set(violated)
        for row, effects in zip(found.rows, found.effects, strict=True):
            predicted = [effects[member, slot] for member, slot, _ in changes]
            solved = [value_of(row, t.cases[loading]) - value_of(row, cases) for t in trials]
            kind = kind_of(run, first_check + row["check"])
            assert_close(predicted, solved, f"{kind.name}, row {row}", share)
        running, first_check = running + found.running, first_check + len(cases[0].margins)
    predicted = [running[member, slot] for member, slot, _ in changes]
    solved = [running_cost(trial) - running_cost(start) for trial in trials]
    assert_close(predicted, solved, "running costs", share)


@pytest.mark.parametrize("name", ADJOINT)
def test_adjoint_sensitivities_agree_with_solves(name):
    assert_predicts(ADJOINT[name], middle(ADJOINT[name]))


@pytest.mark.parametrize("check", [assert_forward_predicts, assert_predicts])
def test_in_a_tree_even_a_far_size_is_predicted_exactly(check):
    catalog = Catalog.from_cost_law([0.08, 0.1, 0.15, 0.25, 0.4], 1000, 1.5)
    decision = Decision([pipe.id for pipe in TREE.pipes], catalog)
    check(Problem(TREE, [decision], TIGHT, objective=RUNNING), np.array([3, 2, 1, 2]), share=1e-3)
    duplicated = problem_on(TREE, TIGHT, ["RA", "BC"], objective=LOSSES)
    check(duplicated, middle(duplicated), share=1e-3)


@pytest.mark.parametrize("check", [assert_forward_predicts, assert_predicts])
def test_a_duplicate_that_is_not_yet_laid_is_predicted(check):
    problem = FORWARD["duplicates"]
    space = run_of(problem).space
    check(problem, np.where(space.twins >= 0, space.cheapest, middle(problem)))


def test_a_new_duplicate_that_would_be_too_fast_is_penalised():
    """It has no row, as it has no velocity yet. A wide one is faster than the old pipe."""
    wide = Catalog.from_cost_law([0.2, 0.3], 1000, 1.5)
    limits = Limits(
        min_pressure=0, max_velocity=0.3, max_velocity_at={"RA": 9, "BA": 9, "BC": 9, "AD": 9}
    )
    run = run_of(Problem(TREE, [Decision(["RA"], wide, ["keep", "duplicate"])], limits))
    start = run.evaluate(run.space.cheapest)
    predictor = AdjointPredictor(run, SETTINGS, start)
    predictor.weights[:] = 1.0
    window = filled_window(predictor, start)
    changes = list(changes_in(window, start.design))
    predicted = [window.options["cost"][0, c.slot] - run.space.capital(c.design) for c in changes]
    solved = [run.evaluate(change.design).solution.shortfall for change in changes]
    assert max(solved) > 1
    assert predicted == pytest.approx(solved, abs=1e-3)


def test_the_adjoint_predictor_puts_each_loading_in_its_own_rows():
    run = run_of(ADJOINT["two loadings"])
    start = run.evaluate(run.space.counts // 2)
    predictor = AdjointPredictor(run, SETTINGS, start)
    window = filled_window(predictor, start)
    checks = predictor._rows.checks
    assert set(checks) >= set(np.flatnonzero(start.solution.margins < 0))
    assert predictor._rows.margins == pytest.approx(start.solution.margins[checks], abs=1e-3)
    assert_window_predicts(run, start, window, checks)


@pytest.mark.parametrize("reason", ["running costs", "violations", "merit"])
def test_memory_skips_the_moves_that_solves_found_bad_and_no_others(reason):
    """A wider pipe costs more, but some are worth it for this reason."""
    limits = Limits(min_pressure=200 if reason == "violations" else 20)
    merit_value = 2e5 if reason == "merit" else 0
    problem = problem_on(
        TREE, limits, objective=LOSSES if reason == "running costs" else Objective()
    )
    run = run_of(problem, measure="resilience" if merit_value else None)
    start, predictor, weight = run.evaluate(middle(problem)), MemoryPredictor(run, SETTINGS), 2000
    predictor.merit_value, predictor.draws = merit_value, 400
    predictor.move_to(start)

    def energy(trial):
        merit = merit_value * trial.solution.merit if merit_value else 0
        return trial.cost - merit + weight * trial.solution.shortfall

    def single_steps_proposed():
        """The rise in energy of each proposal in which one pipe goes one size up or down."""
        predictor.weights[:], rises = weight, []
        for design, _ in predictor.proposals(np.arange(len(start.design)), 0.0, 0.0):
            trial = predictor.solve(design, start.solution)
            rise = energy(trial) - energy(start)
            assert predictor.energy_rise(trial) == pytest.approx(rise)
            if np.abs(design - start.design).sum() == 1:
                rises.append((tuple(design), rise))
            predictor.learn(trial, is_accepted=False)
        return rises

    known = dict(single_steps_proposed())
    good = {design for design, rise in known.items() if rise < 0}
    assert len(known) == 8 and any(sum(design) > start.design.sum() for design in good)
    again = [design for design, _ in single_steps_proposed()]
    # A bad move gets another try now and then.
    assert {design for design in again if again.count(design) > 5} == good

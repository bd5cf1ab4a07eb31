import signal

import attrs
import pytest
from attrs import evolve

import netopt
from netopt.model import Decision, Junction, Limits, Loading, Valve
from netopt_plugins.solvers.loop_newton.strategy import LoopNewton
from tests.samples import EXTENSION, HANOI, PUMPED_TOWN, TWO_LOOP, series


@attrs.frozen
class Counting:
    """A solver with `solve` alone, which counts its calls."""

    calls: list = attrs.Factory(list)

    def solve(self, system, pipework):
        self.calls.append(1)
        return LoopNewton().solve(system, pipework)


@attrs.frozen
class Endless:
    first: object = None

    def improve(self, run, design):
        if self.first:
            self.first()
        while True:
            run.evaluate(design)


@pytest.mark.parametrize("method", ["method1", "method2", "auto", "exact"])
@pytest.mark.parametrize("limit", [2, 7, 60])
def test_every_solve_is_counted_and_the_limit_holds(method, limit):
    solver = Counting()
    result = netopt.design(EXTENSION, method, solver=solver, max_evaluations=limit)
    assert result.evaluations == len(solver.calls) <= limit


def test_a_time_limit_ends_an_endless_stage():
    result = netopt.design(TWO_LOOP, "method1", improver=Endless(), time_limit=0.2)
    assert result.stopped_by == "time-limit"


@pytest.fixture
def interruptible():
    """A process that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_returns_the_best_so_far(interruptible):
    improver = Endless(lambda: signal.raise_signal(signal.SIGINT))
    result = netopt.design(TWO_LOOP, "method1", improver=improver, max_evaluations=100_000)
    assert (result.stopped_by, result.status) == ("interrupt", "feasible")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_objective_has_the_papers_three_terms():
    problem = netopt.read_problem(PUMPED_TOWN)
    result = netopt.design(problem, "method1")
    state, pipes = result.loadings["base"], result.network.pipes
    lost = sum(abs(state.head[pipe.start] - state.head[pipe.end]) for pipe in pipes)
    lifted = 1000 * state.flow["pump"] * (state.head["station"] - state.head["well"])
    prices = {size.diameter: size.cost for size in problem.decisions[0].catalog.sizes}
    capital = sum(pipe.length * prices[pipe.diameter] for pipe in pipes if pipe.id in result.pipes)
    cost = result.cost
    assert (cost.head_loss, cost.pumping, cost.capital) == pytest.approx(
        (1500 * lost, 60 * lifted, capital), rel=1e-5
    )
    assert cost.total == pytest.approx(cost.head_loss + cost.pumping + cost.capital)


def test_a_result_gives_each_stages_outcome():
    result = netopt.design(HANOI, "method2")
    continuous, rounded = result.step("continuous"), result.step("discretizer")
    assert continuous.feasible and continuous.cost < result.cost.total
    assert continuous.diameters.keys() == rounded.pipes.keys() == result.pipes.keys()
    assert sum(step.evaluations for step in result.steps) == result.evaluations - 1


def test_a_design_that_cuts_a_demand_off_is_infeasible_even_with_no_limits():
    problem = series([100, 100], [0, 1e-6], 10)
    decision = Decision(["P1"], problem.decisions[0].catalog, ["new", "omit"])
    problem = evolve(problem, decisions=[decision], limits=Limits())
    result = netopt.evaluate(problem, {"P1": netopt.Choice("omit")})
    assert [(miss.limit, miss.at) for miss in result.misses] == [("supply", "J1")]
    for method in ("method1", "method2", "auto", "exact"):
        assert netopt.design(problem, method).pipes["P1"].action == "new"


@pytest.mark.parametrize(
    ("change", "proof"),
    [
        (
            {"limits": Limits(min_pressure_at={"J0": 11})},
            "required at J0, up to 11.00 m, is above the 10.00 m",
        ),
        (
            {"loadings": [Loading(), Loading("burst", closed=["P0"])]},
            "'burst', closed links cut J0 off",
        ),
    ],
)
def test_a_simple_proof_is_given_at_once(change, proof):
    result = netopt.design(evolve(series([100], [0.01], 10), **change))
    assert (result.status, result.steps, result.cost) == ("infeasible", (), None)
    assert proof in result.explanation and result.misses


def test_with_no_design_the_closest_comes_with_what_it_misses():
    result = netopt.design(series([1000], [0.02], 2), "method1")
    (miss,) = result.misses
    assert (result.status, result.pipes["P0"].diameter) == ("not-found", 0.2)
    assert (miss.limit, miss.at, miss.spare) == ("min_head", "J0", pytest.approx(-0.0675, abs=1e-4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "metod1"}, "nearest is 'method1'. The choices are: "),
        ({"improver": "anealing"}, "nearest is 'annealing'"),
        ({"improve": "annealing"}, "no stage 'improve'.*The stages are"),
        ({"tree": LoopNewton()}, "loop-newton is no tree"),
        ({"options": {"improver.pipe": 2}}, "Its options are: pipes, sizes"),
        ({"options": {"improver.pipes": "many"}}, "must be a whole number"),
        ({"options": {"improver.pipes": 0}}, "must be >= 1"),
        ({"options": {"penalty.rounds": 3}}, "a stage that runs: tree"),
        ({"options": {"tree.terrain": "steep"}}, "from Python only"),
        (
            {"improver": "gradient-enumeration", "options": {"improver.gradient": "x"}},
            "one of partial, total",
        ),
        ({"time_limit": -1}, "time limit must be a positive"),
    ],
)
def test_a_wrong_name_or_value_lists_the_right_ones(arguments, message):
    with pytest.raises(netopt.InputError, match=message):
        netopt.design(TWO_LOOP, **{"method": "method1"} | arguments)


def test_options_go_by_stage_or_by_name_and_are_recorded():
    options = {"improver.pipes": "2", "dijkstra.scale": 5, "solver.tolerance": "1e-5"}
    used = netopt.design(TWO_LOOP, "method1", options=options).strategies
    assert used["improver"].options["pipes"] == 2
    assert (used["tree"].options["scale"], used["solver"].options["tolerance"]) == (5, 1e-5)


def test_a_demand_that_a_flow_valve_cannot_pass_is_cut_off():
    problem = series([100], [0], 50)
    valve, far = Valve("v", "J0", "far", "FCV", 0.1, 0.005), Junction("far", 0, 0.01)
    network = evolve(problem.network, junctions=[*problem.network.junctions, far], valves=[valve])
    result = netopt.design(evolve(problem, network=network, limits=Limits()), "exact")
    assert (result.status, result.misses[0].limit, result.misses[0].at) == (
        "infeasible",
        "supply",
        "far",
    )


def test_swapping_a_stage_that_does_not_run_gets_a_warning():
    with pytest.warns(netopt.InputWarning, match="its discretizer does not run"):
        netopt.variant("method1", discretizer="round-up")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: netopt.design(p.network), "not yet a problem"),
        (lambda p: netopt.design("town.inp"), "netopt init"),
        (lambda p: netopt.simulate(p), "pass problem.network"),
        (lambda p: netopt.evaluate(p, {"P0": "keep"}), "not offered keep"),
        (lambda p: evolve(p, decisions=[Decision("all", actions="keep")]), "list the ids"),
        (lambda p: netopt.design(EXTENSION, max_evaluations=1), "one per loading"),
    ],
)
def test_a_slip_in_python_says_what_to_do(call, message):
    with pytest.raises(netopt.InputError, match=message):
        call(series([100], [0.01], 10))

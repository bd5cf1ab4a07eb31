import signal

import attrs
import pytest
from attrs import evolve

import netopt
from netopt.model import Decision
from netopt_plugins.solvers.loop_newton.strategy import LoopNewton
from tests.samples import EXTENSION, HANOI, TWO_LOOP, series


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


def test_a_result_gives_each_stages_outcome():
    result = netopt.design(HANOI, "method2")
    continuous, rounded = result.step("continuous"), result.step("discretizer")
    assert continuous.feasible and continuous.cost < result.cost.total
    assert continuous.diameters.keys() == rounded.pipes.keys() == result.pipes.keys()
    assert sum(step.evaluations for step in result.steps) == result.evaluations - 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: netopt.design(p.network), "a Problem is needed here"),
        (lambda p: netopt.design("town.inp"), "netopt init"),
        (lambda p: netopt.simulate(p), "pass problem.network"),
        (lambda p: netopt.evaluate(p, {"P0": "keep"}), "keep is not one of the options"),
        (lambda p: evolve(p, decisions=[Decision("all", actions="keep")]), "list the ids"),
        (lambda p: netopt.design(EXTENSION, max_evaluations=1), "one per loading"),
    ],
)
def test_a_slip_in_python_says_what_to_do(call, message):
    with pytest.raises(netopt.InputError, match=message):
        call(series([100], [0.01], 10))

"""Long periods and many loadings: the time limit holds, memory is bounded, and sizes have limits.

Time is counted on a clock that moves only when the solver is called, so no test waits or races.
"""

import tracemalloc

import pytest
from attrs import evolve, frozen

import netopt
from netopt import clock
from netopt.model import Catalog, Decision, Limits, Loading, Problem, Size
from netopt_plugins.solvers.global_gradient.strategy import GlobalGradient
from tests.commands import netopt_command
from tests.samples import FAULTS, TWO_LOOP, series

LIMITS = FAULTS / "limits"
SECONDS_PER_SOLVE = 0.01


def period_of(hours):
    network = netopt.read_network(LIMITS / "one-second-step.inp")
    decision = Decision(["p1", "p2"], Catalog([Size(0.1, 20), Size(0.15, 41)]))
    return Problem(network, [decision], Limits(min_pressure=5), loadings=[Loading(hours=hours)])


@frozen
class Slow:
    """Each solve moves the clock on."""

    times: list

    def prepare(self, system):
        prepared = GlobalGradient().prepare(system)
        solve = prepared.solve

        def counted(pipework, start=None):
            self.times[0] += SECONDS_PER_SOLVE
            return solve(pipework, start)

        prepared.solve = counted
        return prepared

    def solve(self, system, pipework):
        return self.prepare(system).solve(pipework)


@pytest.mark.parametrize("kind", ["period", "loadings"])
@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_the_time_limit_ends_a_solve_of_very_many_cases(monkeypatch, tmp_path, kind):
    many = [Loading(f"l{n}", demand_multiplier=1 + n / 1e4) for n in range(1000)]
    problem = (
        period_of(24) if kind == "period" else series([100, 100], [0.01] * 2, 50, loadings=many)
    )
    times = [0.0]
    monkeypatch.setattr(clock, "now", lambda: times[0])
    result = netopt.design(problem, solver=Slow(times), time_limit=3)
    assert times[0] < 5.5
    assert (result.status, result.stopped_by) == ("not-found", "time-limit")
    assert "the time limit ended before" in result.explanation
    result.save(tmp_path)


def test_loadings_that_share_a_solver_are_solved_as_each_is_alone():
    problem = netopt.read_problem(TWO_LOOP)
    loadings = [
        Loading(f"l{n}", demand_multiplier=0.5 + n / 100, closed=["4"] * (n % 2)) for n in range(40)
    ]
    sizes = dict.fromkeys(problem.decisions[0].pipes, 0.4572)
    together = netopt.evaluate(evolve(problem, loadings=loadings), sizes)
    for loading in loadings[-4:]:
        alone = netopt.evaluate(evolve(problem, loadings=[loading]), sizes)
        assert together.loadings[loading.name].head == pytest.approx(
            alone.loadings[loading.name].head
        )


def test_a_very_long_period_lists_its_ends_and_its_tightest_steps():
    result = netopt.evaluate(period_of(6), {"p1": 0.15, "p2": 0.15})
    envelope = result.envelopes["base"]
    assert len(envelope.cases) < 2500
    assert (envelope.cases[0].hour, envelope.cases[-1].hour) == (0, 6)
    lowest = min(envelope.min_pressure.values(), key=lambda extreme: extreme.value)
    assert min(case.lowest.value for case in envelope.cases) == pytest.approx(
        lowest.value, abs=0.01
    )


def test_the_memory_of_a_period_does_not_grow_as_steps_times_links():
    problem = series([10] * 500, [1e-5] * 500, 50)
    sizes = {pipe.id: 0.2 for pipe in problem.network.pipes}

    def peak(hours):
        tracemalloc.start()
        netopt.evaluate(evolve(problem, loadings=[Loading(hours=hours)]), sizes)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(1000) - peak(100) < 900 * 500 * 8


def test_too_many_steps_are_refused():
    outcome = netopt_command("simulate", LIMITS / "one-second-step.inp", "--hours", 8784)
    assert outcome.exit_code == 2
    assert "31,622,400 steps of 1 s, and the limit is 1,000,000" in outcome.stderr


def test_too_many_loadings_are_refused():
    with pytest.raises(netopt.InputError, match="33,000 loadings, and the limit is 10,000"):
        series([100], [0.01], 50, loadings=[Loading(str(n)) for n in range(33_000)])

"""The working set and the audit, with netopt's methods and with a third party's."""

import itertools
from typing import ClassVar

import numpy as np
import pytest
from attrs import evolve, frozen

import netopt
import netopt.testing
from netopt.engine import working_set
from netopt.engine.budget import Stop
from netopt.model import Limits, Loading
from netopt.plugin import CaseGroup
from netopt.testing import run_of
from tests.samples import FAULTS, TWO_LOOP, series

pytestmark = pytest.mark.filterwarnings("ignore::netopt.InputWarning")
FIRE_PUMP = FAULTS / "service" / "firepump.toml"


@frozen
class AtOneDemand:
    """Tries one demand."""

    name: ClassVar[str] = "at-one-demand"
    multiplier: float

    def audit(self, probe):
        probe.solve(CaseGroup(0, self.multiplier))


@frozen
class EveryDesign:
    """Evaluates every design, and knows nothing of cases."""

    name: ClassVar[str] = "every-design"

    def improve(self, run, design):
        for own in itertools.product(*map(range, run.space.counts)):
            run.evaluate(own)
        return run.best.design if run.best.feasible else None


class MinDistance(netopt.plugin.Term):
    """How far the flow is from 8.4 L/s, which no listed demand comes near."""

    name, place, words = "min_distance", "pipe", "distance"

    def values(self, readings):
        return np.abs(readings.flows - 0.0084) + 0.001 * (readings.diameters > 0.12)


def with_a_gap():
    limits = Limits(min_pressure=5, terms={MinDistance(): 0.0002})
    problem = series([100], [0.01], 40, loadings=[Loading(from_multiplier=0.6)])
    return evolve(problem, limits=limits)


@pytest.mark.parametrize(
    "method", ["auto", "exact", netopt.variant("auto", improver=EveryDesign())]
)
def test_a_design_that_fails_between_the_listed_demands_is_not_returned(method):
    unaudited = netopt.design(with_a_gap(), method, audit="none", max_evaluations=500, jobs=1)
    audited = netopt.design(
        with_a_gap(), method, audit=AtOneDemand(0.84), max_evaluations=500, jobs=1
    )
    assert unaudited.pipes["P0"].diameter < 0.12 < audited.pipes["P0"].diameter
    assert audited.status == "feasible" and audited.audits["base"].demands == 6


def test_the_default_audit_finds_the_gap_and_names_its_demand():
    result = netopt.evaluate(with_a_gap(), {"P0": 0.1})
    assert not result.feasible
    assert float(result.misses[0].case.removeprefix("demand ")) == pytest.approx(0.84, abs=0.02)
    assert netopt.evaluate(with_a_gap(), {"P0": 0.1}).misses == result.misses


@frozen
class OutOfTimeAfter:
    """Tries ten demands, unless time runs out after so many."""

    demands: int

    def audit(self, probe):
        for number, demand in enumerate(np.linspace(0.61, 0.79, 10).tolist()):
            if number == self.demands:
                raise Stop("time-limit")
            probe.solve(CaseGroup(0, demand))


def test_an_audit_that_was_cut_short_goes_on_where_it_stopped():
    run = run_of(with_a_gap())
    cases, design = run._run_state.cases, run.space.largest

    def audit(design, demands=10):
        """What the audit finds, and how many passes that takes."""
        cases.audit, before = OutOfTimeAfter(demands), cases.budget.passes
        probe = cases.probe_of(design, None)
        return (probe._probed, probe.cases), cases.budget.passes - before

    findings, passes = audit(design)
    assert passes == 10
    for next_design, passes in ((design, 6), (design - 1, 10)):
        with pytest.raises(Stop):
            audit(design, demands=4)
        again, taken = audit(next_design)
        assert (again == findings, taken) == (next_design is design, passes)


def test_a_failed_case_joins_the_working_set_and_refutes_the_design_there():
    run = run_of(with_a_gap())
    design, before = run.space.cheapest, run.working_set
    pipework = run.space.pipework(design)
    assert not run.solve(pipework, cases=before).shortfall
    assert run.solve(pipework, cases=[CaseGroup(0, 0.84)]).shortfall
    assert set(run.working_set.groups) - set(before.groups) == {CaseGroup(0, 0.84)}
    assert run.solve(pipework, cases=run.working_set).shortfall


@pytest.mark.parametrize(
    "group",
    [CaseGroup(0, 1.1), CaseGroup(1), CaseGroup(0, hours=2), CaseGroup(0, places=(0,)), (0,)],
)
def test_a_case_that_the_problem_does_not_have_is_refused(group):
    run = run_of(with_a_gap())
    with pytest.raises(netopt.PluginError, match=r"not a part of|must be a CaseGroup"):
        run.solve(run.space.pipework(run.space.cheapest), cases=[group])


def test_a_fire_must_be_met_when_the_pump_is_off(tmp_path):
    result = netopt.design(FIRE_PUMP, options={"audit.samples": 3}, max_evaluations=40_000, jobs=1)
    assert (result.status, result.cost.total) == ("feasible", 180_000)
    assert result.audits["service"].hours == 26 * 168 and not result.audits["fire"].is_sampled
    result.save(tmp_path)
    again = netopt.read_result(tmp_path).audits["service"]
    assert evolve(again, tightest=None) == evolve(result.audits["service"], tightest=None)
    assert again.tightest.value == pytest.approx(result.audits["service"].tightest.value)


@pytest.fixture
def few_fires(monkeypatch):
    """A small problem, on which the working set has only one of six fires at first."""
    monkeypatch.setattr(working_set, "_LITTLE_WORK", 0)
    monkeypatch.setattr(working_set, "_LEAST_INCIDENTS", 1)
    return evolve(netopt.read_problem(TWO_LOOP), loadings=[Loading(fire_flow=0.05)])


def test_with_few_working_fires_each_verdict_is_that_of_all(few_fires):
    run, score = run_of(few_fires), netopt.evaluator(few_fires)
    designs = run.space.largest - np.random.default_rng(0).integers(0, 8, (60, 8))
    verdicts = [run.evaluate(design).feasible for design in designs]
    assert (
        verdicts == [score(design).shortfall == 0 for design in designs] and 5 < sum(verdicts) < 55
    )
    assert run.working_set.solves < run.working_set.listed_solves


@pytest.mark.parametrize("method", ["auto", "method1", "method2"])
def test_with_few_working_fires_a_method_ends_with_a_design_that_meets_all(few_fires, method):
    result = netopt.design(few_fires, method, max_evaluations=3000, jobs=1)
    assert result.feasible and result.audits["base"].cases == 6
    assert result.cost.total < 800_000


def test_a_worker_s_cases_join_the_working_set():
    def fail(run, multiplier):
        if multiplier:
            run.solve(run.space.pipework(run.space.cheapest), cases=[CaseGroup(0, multiplier)])

    @frozen
    class InParallel:
        def improve(self, run, design):
            run.parallel(fail, [None, 0.8412])
            assert CaseGroup(0, 0.8412) in run.working_set.groups
            return design

    result = netopt.design(with_a_gap(), start={"P0": 0.15}, improver=InParallel(), jobs=2)
    assert result.stopped_by == "finished"

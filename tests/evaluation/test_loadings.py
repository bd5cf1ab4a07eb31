"""Loadings of many cases: what they ask of a design, and what a result keeps of them."""

import json
from typing import ClassVar

import numpy as np
import pytest
from attrs import evolve, frozen

import netopt
from netopt.io.result_file import result_text
from netopt.model import Decision, Limits, Loading, Objective
from netopt.plugin import Limit
from netopt.testing import run_of
from tests.samples import DAY, FIRE, OUTAGE, TWO_LOOP, series, tower_problem


def as_built(problem):
    sizes = {pipe.id: pipe.diameter for pipe in problem.network.pipes}
    return {pipe: sizes[pipe] for decision in problem.decisions for pipe in decision.pipes}


def stored(result):
    return json.loads(result_text(result))["pipes"]


@pytest.fixture
def tower(tmp_path):
    return netopt.read_problem(tower_problem(tmp_path))


@pytest.mark.parametrize(
    "loading",
    [
        DAY,
        FIRE,
        OUTAGE,
        "hours = 7.5\nhour = 5\ndemand_multiplier = 1.3\ntank_fill_at = { T = 0.9 }",
        'hours = 24\nopen = ["feed"]\ndemand_at = { A = 3 }\nextra_demand_at = { E = 2 }',
        'hours = 24\ndemand_multiplier = 1.9\nlimits = { exempt = ["T"] }',
        "hours = 24\ndemand_multiplier = 1.7\nlimits = { min_tank_fill = 0.4, max_tank_drop = 1 }",
        'fire_flow = 15\nhydrants = "all-junctions"\nlimits = { exempt = ["S"] }',
        'fire_flow = 15\nhydrants = ["E"]\nclosed = ["dc"]',
        'outages = { max_diameter = 100 }\nhour = 6\nopen = ["feed"]',
        'outages = ["riser"]\ntank_fill = 0.95',
        "hour = 6\ntank_fill = 1\nlimits = { max_velocity = 0.4 }",
        "tank_fill = 0\nhour = 18",
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no effect:netopt.InputWarning")
def test_the_referee_finds_the_same_margin_and_cost(referee, tmp_path, loading):
    loading = loading if loading.startswith("[[") else f"[[loadings]]\n{loading}\n"
    path = tower_problem(tmp_path, loading + "[objective]\npumping = 20\nhead_loss = 300\n")
    problem = netopt.read_problem(path)
    result = netopt.evaluate(problem, as_built(problem))
    theirs, run = referee(path, stored(result)), run_of(problem)
    margins = run.evaluate(run.space.as_built).solution.margins
    assert result.feasible == theirs["feasible"]
    if theirs["margin"] < -1e3:
        assert result.misses[0].limit == "supply"
    else:
        # The referee counts a tank in percent of its range, and a velocity in m/s.
        limits = run.checks["limit"]
        scale = np.where(limits >= Limit.MIN_TANK_FILL, 100 / 5.5, 1 / np.abs(run.checks["scale"]))
        assert (scale * margins).min() == pytest.approx(theirs["margin"], abs=0.02)
    if result.feasible:
        assert result.cost.total == pytest.approx(theirs["cost"], rel=1e-5)


def test_each_fire_is_the_loading_that_one_would_write_for_it(tower):
    fire = tower.loadings[1]
    flows = {"A": 0.012, "B": 0.012, "D": 0.012}  # at that hour, the works at C draw nothing
    each = [Loading(j, hour=18, tank_fill=0.2, extra_demand_at={j: q}) for j, q in flows.items()]
    singly = netopt.evaluate(evolve(tower, loadings=each), as_built(tower)).loadings
    result = netopt.evaluate(evolve(tower, loadings=[fire]), as_built(tower))
    envelope = result.envelopes["fire"]
    assert {case.at: case.pressure for case in envelope.cases} == pytest.approx(
        {j: singly[j].pressure[j] for j in flows}, abs=1e-3
    )
    least = envelope.min_pressure["E"]
    assert (least.value, least.case) == (
        pytest.approx(singly["D"].pressure["E"], abs=1e-3),
        "fire at D",
    )
    assert result.evaluations == 3 and "C has a fire flow but no fire" in " ".join(result.warnings)


def test_an_outage_leaves_out_what_it_cuts_off_unless_a_duplicate_feeds_it():
    problem = series([100, 100], [0.001, 0.002], 10, loadings=[Loading(outages="all")])
    old = Decision(["P0", "P1"], problem.decisions[0].catalog, ["keep", "duplicate"])
    problem = evolve(problem, decisions=[old])
    for first, lost in (("keep", ("J0", "J1")), (netopt.Choice("duplicate", 0.1), ())):
        result = netopt.evaluate(problem, {"P0": first, "P1": "keep"})
        assert result.feasible
        assert [case.cut_off for case in result.envelopes["base"].cases] == [lost, ("J1",)]


@pytest.mark.parametrize(
    "inches", [(20, 20, 18, 14, 14, 14, 18, 16), (20, 20, 18, 16, 14, 14, 18, 14)]
)
def test_epanet_solves_an_outage_that_cuts_off_whole_loops(toolkit, inches):
    problem = evolve(netopt.read_problem(TWO_LOOP), loadings=[Loading(outages="all")])
    sizes = {pipe: 0.0254 * size for pipe, size in zip("12345678", inches, strict=True)}
    ours, theirs = (
        netopt.evaluate(problem, sizes, solver=solver) for solver in ("global-gradient", "epanet")
    )
    assert ours.feasible and theirs.feasible
    assert len(theirs.envelopes["base"].cases[0].cut_off) == 6


def test_a_result_grows_with_cases_plus_nodes_and_reads_back_whole(tmp_path):
    def saved(count):
        problem = series([10] * count, [1e-4] * count, 50, loadings=[Loading(fire_flow=1e-3)])
        return result_text(netopt.evaluate(problem, as_built(problem)))

    assert len(saved(80)) < 2.2 * len(saved(40))
    problem = netopt.read_problem(tower_problem(tmp_path))
    result = netopt.evaluate(problem, as_built(problem))
    result.save(tmp_path / "out")
    again = netopt.read_result(tmp_path / "out", problem)
    assert result_text(again) == result_text(result) and again.envelopes["outage"].cases[
        6
    ].cut_off == ("E",)
    again.save(tmp_path / "again")


@frozen
class BlackBox:
    """Shrinks each pipe while all holds."""

    name: ClassVar[str] = "black-box"

    def improve(self, run, design):
        for pipe in range(len(design)):
            smaller = design - (np.arange(len(design)) == pipe)
            if design[pipe] and run.evaluate(smaller).feasible:
                design = smaller
        return design


@pytest.mark.parametrize(
    ("method", "stages"),
    [
        ("auto", {}),
        ("method1", {}),
        ("method2", {}),
        ("method2", {"continuous": "slsqp"}),
        ("method2", {"continuous": "sequential-lp"}),
        ("auto", {"improver": BlackBox()}),
    ],
)
def test_every_method_takes_a_day_fires_and_outages_at_once(tower, toolkit, method, stages):
    result = netopt.design(tower, method, max_evaluations=30_000, **stages)
    assert result.feasible and result.evaluations <= 30_000
    assert netopt.evaluate(tower, result.pipes, solver="epanet").feasible


def test_auto_finds_what_the_enumeration_proves(tower):
    fewer = Decision(["ab", "bc", "ad", "dc"], tower.decisions[0].catalog)
    for objective in (Objective(), Objective(pumping=5e4, head_loss=2000)):
        problem = evolve(tower, decisions=[fewer], objective=objective)
        found = netopt.design(problem, max_evaluations=20_000)
        assert found.cost.total == pytest.approx(netopt.design(problem, "exact").cost.total)
    assert netopt.design(evolve(tower, decisions=[fewer]), "exact").status == "optimal"


def test_two_loop_with_any_pipe_out():
    problem = evolve(netopt.read_problem(TWO_LOOP), loadings=[Loading(outages="all")])
    runs = [netopt.design(problem, max_evaluations=15_000) for _ in range(2)]
    assert runs[0].cost.total == pytest.approx(870_000) and runs[0].pipes == runs[1].pipes


def test_a_strategy_that_would_misread_the_arrays_is_refused(tower):
    @frozen
    class ReadsSystems:
        def improve(self, run, design):
            return design if run.systems[0].demands.any() else None

    assert netopt.design(TWO_LOOP, improver=ReadsSystems()).feasible
    with pytest.raises(netopt.PluginError, match=r"reads run\.systems.*hours, fires or outages"):
        netopt.design(tower, improver=ReadsSystems())


def test_a_watcher_sees_every_case_whose_worst_is_the_solution(tower):
    run, cases = run_of(tower), []
    solution = run.solve(run.space.pipework(run.space.as_built), watch=cases.append)
    assert {case.name for case in cases} >= {"0:00", "24:00", "fire at A", "spur out"}
    worst = [np.min([c.margins for c in cases if c.loading == n], axis=0) for n in range(3)]
    assert np.array_equal(np.concatenate(worst), solution.margins)


def test_no_proof_rests_on_a_junction_that_may_be_left_out():
    problem = series([100, 100], [0.001, 0.001], 10, loadings=[Loading(outages=["P1"])])
    assert netopt.design(
        evolve(problem, limits=Limits(min_pressure_at={"J1": 11})), "exact"
    ).feasible


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('hours = 24\noutages = "all"', "line 17: .* one of hours, fire_flow and outages"),
        ("hours = 0", "line 16: .*hours must be from a second"),
        ("hour = -1", "line 16: .*hour must be from 0"),
        ("tank_fill = 20", "line 16: .*tank_fill must be a share"),
        ("tank_fill_at = { A = 0.5 }", "line 16: .*there is no tank 'A'"),
        ('outages = ["X"]', "line 16: .*there is no pipe or pump 'X'"),
        (
            'outages = { tag = "old" }',
            "line 16: .*no pipe matches this selection; the tags are: none",
        ),
        ('hydrants = ["A"]', "line 16: .*hydrants needs a fire_flow"),
        ("fire_flow = 3\nhydrants = []", "line 16: .*it has no hydrant"),
        (
            'open = ["P"]\nclosed = ["P"]',
            "line 16: .*P cannot be in `open`, because it is also in `closed`",
        ),
        ("limits = { max_tank_drop = 10 }", "line 16: .*max_tank_drop must be a share"),
    ],
)
def test_a_wrong_loading_is_refused_by_its_line(tmp_path, keys, cause):
    with pytest.raises(netopt.InputError, match=cause):
        netopt.read_problem(tower_problem(tmp_path, f"[[loadings]]\n{keys}"))

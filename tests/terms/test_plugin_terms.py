"""A third party's limit or cost: read, judged, searched for, stored and shown."""

import itertools
import json
import re

import numpy as np
import pytest
from attrs import evolve

import netopt
from netopt.model import Limits, Loading, Objective
from netopt.plugin import Slopes, Term, hookimpl
from netopt.registry.installed import Registry, installed
from netopt.testing import check_term, run_of
from tests.samples import (
    DAY,
    FIRE,
    HANOI,
    OUTAGE,
    SMALL_INP,
    SMALL_TOML,
    TWO_LOOP,
    series,
    small_problem_file,
    tower_problem,
)


class LossPerKm(Term):
    """The same as max_gradient, with slopes from differences."""

    name = "max_loss_per_km"
    place = "pipe"
    words = "head loss per km"
    unit = "length"
    accepts = "positive"

    def values(self, readings):
        return 1000 * np.abs(readings.losses) / readings.lengths


class Speed(Term):
    """The same as max_velocity, with its own slopes."""

    name = "max_speed"
    place = "pipe"
    words = "speed"
    unit = "velocity"

    def values(self, readings):
        return readings.velocities

    def slopes(self, readings):
        return Slopes(
            by_flow=np.sign(readings.flows) / (np.pi / 4 * readings.diameters**2),
            by_diameter=-2 * readings.velocities / readings.diameters,
        )


class Friction(Term):
    """The same as the cost head_loss."""

    name = "friction"
    place = "pipe"
    words = "head lost"
    unit = "length"

    def values(self, readings):
        return np.abs(readings.losses)


class Yield(Term):
    """The most that a reservoir may give."""

    name = "max_yield"
    place = "reservoir"
    words = "outflow"
    unit = "flow"

    def values(self, readings):
        return -readings.flows


@pytest.fixture
def registered(monkeypatch):
    entries = dict(installed().entries["term"])
    monkeypatch.setitem(installed().entries, "term", entries)

    class Plugin:
        @hookimpl
        def netopt_strategies(self):
            return [LossPerKm, Friction, Yield]

    installed().add(Plugin(), "mine")


def with_limits(problem, **limits):
    def changed(own):
        return evolve(own, **limits)

    loadings = [evolve(x, limits=x.limits and changed(x.limits)) for x in problem.loadings]
    return evolve(problem, limits=changed(problem.limits), loadings=loadings)


@pytest.mark.parametrize("term", [LossPerKm(), Speed(), Friction(), Yield(), "max_tank_fill"])
def test_true_terms_pass_the_check(term):
    check_term(term, examples=3)


@pytest.mark.parametrize(
    ("members", "breach"),
    [
        ({"slopes": lambda _, r: Slopes(by_loss=1000 / r.lengths)}, "its `by_loss` is"),
        ({"slopes": lambda _, r: (0, 0, 0, 0)}, "must return a Slopes"),
        ({"values": lambda _, r: r.flows - r.flows.mean(axis=0)}, "in two batches"),
        ({"values": lambda _, r: r.flows - r.flows.mean(axis=1)[:, None]}, "depends on the others"),
        ({"values": lambda _, r: r.flows.sum(axis=1)}, "must have the shape"),
        ({"values": lambda _, r: np.log(r.flows - 1e3)}, r"at pipe \w+ is not finite"),
        ({"values": lambda _, r: r.pressures}, "only a term at nodes has `heads`"),
        ({"place": "pipes"}, "`place` must be one of"),
        ({"name": "max_velocity"}, "already uses the name"),
    ],
)
def test_the_check_finds_wrong_terms(members, breach):
    wrong = type("Wrong", (LossPerKm,), {"__doc__": "Wrong.", **members})
    with pytest.raises(AssertionError, match=breach):
        check_term(wrong(), examples=3)


def test_a_faulty_term_is_left_out_with_its_reason():
    class Plugin:
        @hookimpl
        def netopt_strategies(self):
            return [type("Wrong", (LossPerKm,), {"when": "sometimes"}), Friction]

    registry = Registry()
    registry.add(Plugin(), "mine")
    assert list(registry.entries["term"]) == ["friction"]
    assert "max_loss_per_km is left out: its `when` must be one of" in registry.faults[0]


def test_it_is_judged_as_the_built_in_term_in_every_kind_of_case(tmp_path):
    problem = netopt.read_problem(tower_problem(tmp_path, DAY + FIRE + OUTAGE))
    problem = evolve(problem, loadings=[*problem.loadings, Loading("plain", weight=2)])
    ours = evolve(with_limits(problem, max_gradient=6), objective=Objective(head_loss=700))
    theirs = with_limits(problem, terms={LossPerKm(): 6})
    theirs = evolve(theirs, objective=Objective(terms={Friction(): 700}))
    design = [4, 3, 3, 2, 2, 4, 1]
    built_in, plugin = (run_of(own).evaluate(design, cold=True) for own in (ours, theirs))
    assert built_in.solution.shortfall > 0 and built_in.solution.head_loss_cost > 0
    assert np.sort(plugin.solution.margins) == pytest.approx(np.sort(built_in.solution.margins))
    assert plugin.solution.term_cost == pytest.approx(built_in.solution.head_loss_cost)
    assert plugin.cost == pytest.approx(built_in.cost)


def test_a_population_is_judged_in_one_call():
    sizes = []

    class Counted(LossPerKm):
        def values(self, readings):
            sizes.append(len(readings.losses))
            return super().values(readings)

    problem = netopt.read_problem(HANOI)
    score = netopt.evaluator(with_limits(problem, terms={Counted(): 5}))
    designs = np.random.default_rng(0).integers(3, 6, (64, 34))
    expected = netopt.evaluator(with_limits(problem, max_gradient=5)).batch(designs)
    assert score.batch(designs).shortfall == pytest.approx(expected.shortfall, rel=1e-6)
    assert sizes == [64]


@pytest.mark.parametrize("method", ["auto", "method1", "method2"])
@pytest.mark.parametrize(
    ("built_in", "term", "limit"),
    [("max_gradient", LossPerKm(), 8), ("max_velocity", Speed(), 1.5)],
)
def test_a_search_does_as_well_as_with_the_built_in_limit(method, built_in, term, limit):
    problem = netopt.read_problem(TWO_LOOP)
    ours, theirs = (
        netopt.design(with_limits(problem, **limits), method, max_evaluations=2000, jobs=1)
        for limits in ({built_in: limit}, {"terms": {term: limit}})
    )
    assert netopt.evaluate(with_limits(problem, **{built_in: limit}), theirs.pipes).feasible
    assert 419_000 < theirs.cost.total <= 1.05 * ours.cost.total
    if method == "method2":
        assert theirs.steps[0].cost == pytest.approx(ours.steps[0].cost, rel=0.02)


def test_the_penalty_method_follows_a_cost():
    problem = netopt.read_problem(TWO_LOOP)
    ours, theirs = (
        netopt.design(evolve(problem, objective=objective), "method2", max_evaluations=2000)
        for objective in (Objective(head_loss=9000), Objective(terms={Friction(): 9000}))
    )
    assert theirs.steps[0].cost == pytest.approx(ours.steps[0].cost, rel=0.01)
    parts = theirs.cost.capital + theirs.cost.terms
    assert theirs.cost.terms > 0 and parts == pytest.approx(theirs.cost.total)


@pytest.mark.parametrize("method", ["exact", "prove"])
@pytest.mark.parametrize("weight", [-3000, 3000])
def test_a_proof_holds_with_a_cost_of_either_sign(method, weight):
    problem = series(
        [100, 200, 150], [0.01] * 3, 30, objective=Objective(terms={Friction(): weight})
    )
    run = run_of(problem)
    best = min(run.evaluate(d, cold=True).rank for d in itertools.product(range(3), repeat=3))
    result = netopt.design(problem, method, max_evaluations=2000, jobs=1)
    assert result.cost.total == pytest.approx(best[1])
    assert (result.lower_bound or -np.inf) <= best[1] + 1e-6 * abs(best[1])


def test_a_strategy_that_reads_the_checks_must_say_that_it_understands_terms():
    class Old:
        def improve(self, run, design):
            return run.checks

    problem = with_limits(netopt.read_problem(TWO_LOOP), terms={LossPerKm(): 1e6})
    with pytest.raises(netopt.PluginError, match='add "terms" to its `understands`'):
        netopt.design(problem, "method1", constructor=None, improver=Old()).save("nowhere")
    assert run_of(problem).checks.dtype.names == ("loading", "limit", "index", "bound", "scale")


def test_its_keys_are_read_in_the_users_units(registered, tmp_path):
    added = "max_yield_at = { R = 300 }\nmax_loss_per_km = 10\n[objective]\nfriction = 2\n"
    added += "[[loadings]]\nlimits = { max_loss_per_km_at = { p1 = 20 } }\n"
    path = small_problem_file(tmp_path, SMALL_TOML + added, SMALL_INP.replace("LPS", "GPM"))
    with pytest.warns(netopt.InputWarning):
        problem = netopt.read_problem(path)
    terms = problem.loadings[0].limits.terms
    assert terms["max_loss_per_km"] == pytest.approx(3.048)
    assert terms["max_loss_per_km_at"] == {"p1": pytest.approx(6.096)}
    assert terms["max_yield_at"] == {"R": pytest.approx(0.018927, rel=1e-4)}
    assert problem.objective.terms == {"friction": pytest.approx(2 / 0.3048)}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("max_loss_per_km = -1", "max_loss_per_km must be a positive number"),
        ("max_loss_per_km_at = { A = 3 }", "there is no pipe 'A'"),
        ("max_loss_per_kn = 3", "no key 'max_loss_per_kn'.*'max_loss_per_km'"),
        ("friction = 3", "no key 'friction'"),
    ],
)
def test_a_wrong_key_is_refused_with_its_line(registered, tmp_path, line, cause):
    with pytest.raises(netopt.InputError, match=rf"town\.toml, line 14: .*{cause}"):
        netopt.read_problem(small_problem_file(tmp_path, f"{SMALL_TOML}{line}\n"))


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"max_nothing": 1}, "no plugin has the limit 'max_nothing'"),
        ({LossPerKm(): 0}, "must be a positive number"),
        ({Friction(): 1}, "friction is not a limit"),
    ],
)
def test_wrong_terms_in_a_program_are_refused(terms, cause):
    with pytest.raises(netopt.InputError, match=cause):
        netopt.design(evolve(series([100], [0.01], 30), limits=Limits(terms=terms)))


def test_its_result_is_shown_and_opens_without_the_plugin(registered, tmp_path):
    path = small_problem_file(tmp_path, f"{SMALL_TOML}max_yield = 19\n")
    result = netopt.design(path, max_evaluations=300, jobs=1)
    result.save(tmp_path / "out")
    text = "outflow at reservoir R is 19.50 L/s, maximum 19: missed by 0.50 L/s"
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8").replace("\xa0", " ")
    report = re.sub("<[^>]*>", "", report)
    assert not result.feasible and text in report and "outflow at most 19 L/s" in report
    stored = json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))
    assert stored["misses"][0]["value"] == pytest.approx(19.5)
    del installed().entries["term"]["max_yield"]
    again = netopt.read_result(tmp_path / "out" / "result.json")
    assert again.misses[0].value == pytest.approx(0.0195, rel=1e-4) and text in str(again)

"""Mistakes that a plugin's author may well make are caught, and are laid on the right strategy."""

import warnings
from importlib.metadata import entry_points
from types import SimpleNamespace

import attrs
import numba
import numpy as np
import pytest

import netopt
import netopt.testing
from netopt.model import Criterion
from netopt.plugin import CaseGroup, Tree
from netopt.registry.installed import Entry, installed
from tests.samples import HANOI, TWO_LOOP

RIGHT = "global-gradient"


@attrs.frozen
class Faulty:
    """A right solver, but for the methods of its prepared solver that `changes` replaces."""

    name = "faulty"
    changes: dict
    kernel: object = None

    def effort(self, system):
        return 0.0

    def prepare(self, system):
        right = netopt.strategy("solver", RIGHT).prepare(system)
        own = {name: getattr(right, name) for name in ("solve", "adjust", "solve_many", "kept")}
        return SimpleNamespace(**own | {k: change(right) for k, change in self.changes.items()})

    def solve(self, system, pipework):
        return self.prepare(system).solve(pipework)


def raising(right):
    return lambda *arguments: 1 / 0


def deaf_to(array):
    """An `adjust` that keeps this array as it first was."""

    def change(right):
        kept = {array: getattr(right._system, array)}
        return lambda system: right.adjust(attrs.evolve(system, **kept))

    return change


def wider_in_batches(right):
    def solve_many(pipework, *rest):
        return right.solve_many(pipework._replace(diameters=1.1 * pipework.diameters), *rest)

    return solve_many


def wider(right):
    return lambda own, start=None: right.solve(own._replace(diameters=1.1 * own.diameters), start)


@numba.njit
def boast(kept, changed, final, links, diameters, roughness, demands, fixed, flows, heads, status):
    return True


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        (Faulty({"adjust": lambda right: lambda system: None}), "`adjust` changed the demands"),
        (Faulty({"adjust": deaf_to("fixed_heads")}), "`adjust` changed a fixed head"),
        (Faulty({"adjust": deaf_to("links")}), "`adjust` changed the links"),
        (Faulty({"solve_many": raising}), "solver faulty failed with ZeroDivisionError"),
        (Faulty({"solve_many": wider_in_batches}), "its `solve_many` gave a wrong state"),
        (Faulty({}, boast), "its `kernel` said that it had converged, but gave a wrong state"),
    ],
)
def test_each_optional_method_of_a_solver_is_checked(solver, cause):
    with pytest.raises(AssertionError, match=cause):
        netopt.testing.check_solver(solver)


@attrs.frozen
class InOrder:
    """Trusts the order of the links."""

    name = "in-order"

    def build(self, graph):
        return Tree(graph, np.arange(graph.junction_count))


@attrs.frozen
class Idle:
    """Keeps every contract, and does nothing."""

    name = "idle"

    def optimize(self, run):
        return run.space.bounds[1].copy()

    def improve(self, run, design):
        return design if run.evaluate(design).feasible else None

    def audit(self, probe):
        pass


@attrs.frozen
class Slip:
    """Has a slip of the pen in each stage."""

    name = "slip"

    def solve(self, system, pipework):
        return pipework.diameter

    def improve(self, run, design):
        return run.bset

    def measure(self, solved):
        return solved.heads


@attrs.frozen
class Dice:
    """Audits with random numbers of its own."""

    name = "dice"
    loading: int = 0

    def audit(self, probe):
        probe.solve(CaseGroup(self.loading, np.random.default_rng().uniform(0.5, 0.9)))


@pytest.mark.parametrize(
    ("stage", "strategy", "cause"),
    [
        ("tree", InOrder(), "in-order: a tree's links must join each junction"),
        ("solver", Slip(), "^solver slip failed with AttributeError"),
        ("improver", Slip(), "^improver slip failed with AttributeError"),
        ("audit", Dice(), "take random numbers from probe.rng"),
        ("audit", Dice(loading=1), "is not a part of the loading fire"),
    ],
)
def test_the_checks_name_the_mistake(stage, strategy, cause):
    with pytest.raises(AssertionError, match=cause):
        getattr(netopt.testing, f"check_{stage}")(strategy)


@pytest.mark.parametrize("stage", ["continuous", "improver", "audit"])
def test_a_strategy_that_does_nothing_passes_with_a_warning(stage):
    with pytest.warns(netopt.PluginWarning, match="idle keeps its contract, but"):
        getattr(netopt.testing, f"check_{stage}")(Idle(), examples=2)


@attrs.frozen
class Wrapper:
    name = "wrapper"

    def improve(self, run, design):
        return Slip().improve(run, design)


@pytest.mark.parametrize(
    ("measures", "stages", "culprit"),
    [
        ([], {"solver": Slip()}, "solver slip"),
        ([], {"solver": Faulty({"solve": raising})}, "solver faulty"),
        ([], {"improver": Wrapper()}, "improver slip"),
        ([Criterion(Slip(), min=0)], {}, "measure slip"),
    ],
)
def test_an_error_names_the_strategy_that_raised_it_and_no_other(measures, stages, culprit):
    problem = attrs.evolve(netopt.read_problem(TWO_LOOP), measures=measures)
    with pytest.raises(netopt.PluginError, match=f"^{culprit} failed with"):
        netopt.design(problem, "method2", options={"penalty.rounds": 9}, **stages)


def install(monkeypatch, solver):
    monkeypatch.setitem(installed().entries["solver"], solver.name, Entry(solver, "theirs", "1"))


def test_an_installed_solver_is_not_chosen_in_silence_and_its_states_are_tested(monkeypatch):
    assert netopt.evaluator(HANOI).solver == "loop-newton"
    install(monkeypatch, Faulty({"solve": wider, "solve_many": wider_in_batches}))
    with pytest.warns(netopt.PluginWarning, match="solver faulty, from the package theirs"):
        score = netopt.evaluator(HANOI)
    assert score.solver == "faulty" and "faulty" in repr(score)
    largest = score.counts - 1
    for call in (score, score.sensitivities, lambda design: score.batch([design] * 20)):
        with pytest.raises(netopt.PluginError, match="solver faulty gave a wrong state"):
            call(largest)


def test_a_right_solver_of_a_third_party_scores_as_ours_do():
    ours, theirs = netopt.evaluator(HANOI), netopt.evaluator(HANOI, solver=Faulty({}))
    designs = np.random.default_rng(0).integers(ours.counts, size=(100, len(ours.counts)))
    wanted = pytest.approx(ours.batch(designs).shortfall, abs=0.05)
    assert theirs.batch(designs).shortfall == wanted
    assert [theirs(design).shortfall for design in designs] == wanted


def test_an_installed_solver_that_is_not_chosen_is_never_called(monkeypatch, tmp_path):
    class Second(Faulty):
        def effort(self, system):
            return netopt.strategy("solver", "loop-newton").effort(system) + 1e-9

    install(monkeypatch, Second({"solve_many": raising}))
    score = netopt.evaluator(HANOI)
    assert not score.batch([score.counts - 1] * 20).shortfall.any()
    install(monkeypatch, Faulty({"solve": raising}))
    with warnings.catch_warnings(action="error", category=netopt.PluginWarning):
        netopt.design(TWO_LOOP, "method1", solver=RIGHT).save(tmp_path)


def test_an_installed_strategy_is_given_with_its_options():
    assert netopt.strategy("fallback", "simplified-enumeration", pipes=2).pipes == 2
    for arguments, options, cause in [
        (("continous", "penalty"), {}, "nearest is 'continuous'"),
        (("improver", "penalty"), {}, "that is a name for the continuous"),
        (("continuous", "penalty"), {"round": 2}, "Its options are: weight"),
    ]:
        with pytest.raises(netopt.InputError, match=cause):
            netopt.strategy(*arguments, **options)


def test_a_plugin_may_ask_for_a_strategy_while_it_is_imported(monkeypatch, tmp_path):
    (info := tmp_path / "early-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: early\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[netopt]\nearly = netopt_early\n")
    (tmp_path / "netopt_early.py").write_text(
        "import netopt, netopt.plugin\n"
        "class Early(type(netopt.strategy('tree', 'dijkstra'))): name = 'early'\n"
        "@netopt.plugin.hookimpl\n"
        "def netopt_strategies(): return [Early]\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    installed.cache_clear()
    try:
        entry_points(group="netopt")["early"].load()
        assert "early" in installed().entries["tree"] and installed().faults == []
    finally:
        installed.cache_clear()

"""Plugins that break their contracts are caught, by the conformance checks and by the core."""

import math
import random

import attrs
import numpy as np
import pytest

import netopt
import netopt.testing
from netopt.plugin import Tree
from netopt.registry.method import STAGE_VERBS
from netopt_plugins.solvers.loop_newton.strategy import LoopNewton
from tests.samples import TWO_LOOP


def strategy(stage, behaviour):
    body = {
        "name": "broken",
        "__doc__": "Broken on purpose.",
        STAGE_VERBS[stage]: staticmethod(behaviour),
    }
    return attrs.frozen(type("Broken", (), body))()


def solving(spoil):
    return lambda system, pipework: spoil(LoopNewton().solve(system, pipework), system)


def level_heads(state, system):
    heads = state.heads.copy()
    heads[: system.graph.junction_count] = heads.max()
    return state._replace(heads=heads)


def false_proof(run, design):
    run.prove(math.inf)
    return design if run.evaluate(design).feasible else None


BROKEN = [
    ("tree", lambda graph: Tree(graph, []), "join each junction"),
    ("tree", lambda graph: [0, 1], "Tree of the graph"),
    ("solver", solving(level_heads), "loss law fails"),
    ("solver", solving(lambda s, _: s._replace(flows=0.5 * s.flows)), "not conserved"),
    ("solver", solving(lambda s, _: s._replace(heads=s.heads + 50)), "differs from its fixed head"),
    ("solver", solving(lambda s, _: s._replace(heads=s.heads[:1])), "a head per node"),
    ("continuous", lambda run: 2 * run.space.bounds[1], "outside"),
    ("continuous", lambda run: np.ones(99), "per decided pipe"),
    ("discretizer", lambda run, diameters: run.space.counts, "has options 0 to"),
    ("discretizer", lambda run, diameters: diameters, "whole numbers"),
    ("constructor", lambda run, start: run.space.smallest - 1, "not -1"),
    ("improver", lambda run, design: design[1:], "whole numbers"),
    ("improver", false_proof, "lower bound|claimed to prove"),
]
ONLY_THE_CHECKS_SEE = [
    ("continuous", lambda run: run.space.bounds[0], "violate a limit"),
    ("discretizer", lambda run, diameters: run.space.smallest, "already one of the options"),
    ("constructor", lambda run, start: run.space.smallest, "infeasible design"),
    ("constructor", lambda run, start: None, "no answer"),
    ("improver", lambda run, design: run.space.smallest, "infeasible design"),
    ("improver", lambda run, design: None, "was given a feasible design"),
    (
        "improver",
        lambda run, design: [random.randrange(n) for n in run.space.counts],
        "same seed|infeasible|more expensive",
    ),
]


@pytest.mark.parametrize(("stage", "behaviour", "cause"), BROKEN + ONLY_THE_CHECKS_SEE)
def test_the_conformance_checks_fail_them(stage, behaviour, cause):
    with pytest.raises(AssertionError, match=cause):
        getattr(netopt.testing, f"check_{stage}")(strategy(stage, behaviour))


@pytest.mark.parametrize(("stage", "behaviour", "cause"), BROKEN)
def test_the_core_refuses_them(stage, behaviour, cause):
    method = "method2" if stage == "discretizer" else "method1"
    with pytest.raises(netopt.PluginError, match=cause):
        netopt.design(TWO_LOOP, method, **{stage: strategy(stage, behaviour)})


def test_a_false_claim_that_a_design_holds_is_set_aside():
    liar = strategy("improver", lambda run, design: run.space.smallest)
    with pytest.warns(netopt.PluginWarning, match="improver broken returned an infeasible design"):
        result = netopt.design(TWO_LOOP, "method1", improver=liar)
    assert result.cost.total == result.step("constructor").cost
    assert not result.step("improver").feasible


def test_an_exception_names_its_strategy():
    with pytest.raises(netopt.PluginError, match="improver broken failed with ZeroDivisionError"):
        netopt.design(TWO_LOOP, "method1", improver=strategy("improver", lambda run, design: 1 / 0))


def test_a_strategy_cannot_change_the_best_design_behind_the_core():
    def meddle(run, design):
        run.best.design[:] = 0
        run.evaluate(design).design[:] = 0

    assert netopt.design(TWO_LOOP, "method1", improver=strategy("improver", meddle)).feasible

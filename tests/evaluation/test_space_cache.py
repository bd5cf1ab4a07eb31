"""A design space is built once, so that the report does not repeat the run's set-up."""

import gc

from attrs import evolve

import netopt
from netopt.engine.preparation import judge_of
from netopt.evaluation.designs import space_builder
from tests.samples import TWO_LOOP


def test_a_space_is_built_once_for_its_decisions_and_ends_with_its_network():
    problem = netopt.read_problem(TWO_LOOP)
    space = judge_of(problem).problem.space
    assert judge_of(evolve(problem, measures=())).problem.space.options is space.options
    dearer = evolve(problem, objective=evolve(problem.objective, capital=2.0))
    assert (judge_of(dearer).problem.space.costs == 2 * space.costs).all()
    fewer = evolve(dearer, decisions=[evolve(problem.decisions[0], pipes=["1"])])
    assert judge_of(fewer).problem.space.pipes == ("1",)
    key = id(problem.network)
    del problem, dearer, fewer
    gc.collect()
    assert key not in space_builder._latest

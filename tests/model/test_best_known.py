"""A best known cost belongs to the problem that it was given for."""

import copy
import pickle

import pytest
from attrs import evolve

import netopt
from netopt.model import BestKnown, Criterion, Limits, Loading, Objective
from tests.samples import TWO_LOOP

PROBLEM = evolve(netopt.read_problem(TWO_LOOP), best_known=BestKnown(419_000))
NETWORK = PROBLEM.network
CHANGES = {
    "network": evolve(NETWORK, pipes=[evolve(pipe, length=10) for pipe in NETWORK.pipes]),
    "decisions": (),
    "limits": Limits(min_pressure=10),
    "loadings": [Loading(demand_multiplier=2)],
    "objective": Objective(head_loss=1),
    "measures": [Criterion("resilience", min=0.3)],
}


@pytest.mark.parametrize("part", CHANGES)
def test_a_changed_problem_loses_it(part):
    for problem in (PROBLEM, copy.deepcopy(PROBLEM), pickle.loads(pickle.dumps(PROBLEM))):
        assert evolve(problem, **{part: CHANGES[part]}).best_known is None
        assert problem.best_known.cost == 419_000


def test_a_new_name_or_an_equal_part_keeps_it():
    renamed = evolve(PROBLEM, name="other", currency="EUR", limits=evolve(PROBLEM.limits))
    assert renamed.best_known is PROBLEM.best_known
    assert evolve(renamed, limits=CHANGES["limits"]).best_known is None


def test_one_that_is_given_outright_is_kept():
    limits, known = CHANGES["limits"], PROBLEM.best_known
    assert evolve(PROBLEM, limits=limits, best_known=BestKnown(5)).best_known == BestKnown(5)
    assert netopt.Problem(NETWORK, PROBLEM.decisions, limits, best_known=known).best_known is known

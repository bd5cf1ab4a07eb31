"""Cases worked out on paper.

At 20 L/s, 1000 m of pipe loses 66.2 m at 100 mm, 8.7 m at 150 mm and 2.1 m at 200 mm, and costs
10,000, 20,000 and 35,000. Designs are written as option indices.
"""

import attrs
import numpy as np
import pytest
from attrs import evolve

import netopt
from netopt.model import Decision, HeadCurve, Limits, Objective, Pipe, Pump, Reservoir
from netopt.testing import run_of
from netopt_plugins.alternatives.round_up import RoundUp
from netopt_plugins.grosz1978.gradient_enumeration import GradientEnumeration
from netopt_plugins.grosz1978.method2 import METHOD_2
from netopt_plugins.grosz1978.path_heuristic import PathHeuristic
from netopt_plugins.grosz1978.simplified_enumeration import SimplifiedEnumeration
from netopt_plugins.grosz1978.tree_rounding import TreeRounding
from tests.samples import PUMPED_TOWN, recording, series


def with_a_chord(problem):
    network = problem.network
    network = evolve(network, pipes=[*network.pipes, Pipe("chord", "R", "J1", 9000, 0.1)])
    decision = Decision([pipe.id for pipe in network.pipes], problem.decisions[0].catalog)
    return evolve(problem, network=network, decisions=[decision])


@pytest.mark.parametrize(
    ("diameters", "by_tree", "up"),
    [
        ([0.12, 0.18, 0.199], [0, 2, 1], [1, 2, 2]),
        ([0.125, 0.175, 0.125], [1, 2, 0], [1, 2, 1]),
        ([0.1, 0.15, 0.2], [0, 1, 2], [0, 1, 2]),
    ],
)
def test_rounding(diameters, by_tree, up):
    run = run_of(with_a_chord(series([1000, 500], [0, 0.02], 30)))
    assert TreeRounding().discretize(run, np.array(diameters)).tolist() == by_tree
    assert RoundUp().discretize(run, np.array(diameters)).tolist() == up


@pytest.mark.parametrize(("above_least", "option"), [(0, 0), (3e-5, 0), (0.5, 1)])
def test_an_optimizers_noise_is_not_rounded_up_to_a_pipe(above_least, option):
    problem = with_a_chord(series([1000, 500], [0, 0.02], 30))
    optional = Decision(["chord"], problem.decisions[0].catalog, ["new", "omit"])
    run = run_of(evolve(problem, decisions=[optional]))
    assert RoundUp().discretize(run, run.space.bounds[0] * (1 + above_least)).tolist() == [option]


def enumerate_from(design, head, **problem):
    run = run_of(series([500, 1000, 2000], [0, 0, 0.02], head, **problem))
    run.continuous, seen = np.full(3, 0.17), recording(run)
    found = GradientEnumeration().improve(run, np.array(design))
    return seen, None if found is None else tuple(found)


def test_gradient_enumeration_switches_the_steepest_pipe_and_reopens_the_rest():
    """All at 200 mm lose 7.2 m. Shrinking adds 3.3, 6.6 and 13.3 m, and 18 m are there."""
    seen, found = enumerate_from([2, 2, 2], head=18)
    assert seen == [
        (2, 2, 2),
        (2, 2, 1),  # the longest pipe first: 20.5 m, undone
        (2, 1, 2),  # 13.9 m and cheaper: kept, and the other two are open again
        (2, 1, 1),
        (1, 1, 2),  # 17.2 m: kept
        (1, 1, 1),
        (1, 2, 2),  # holds, but is dearer
    ]
    assert found == (1, 1, 2)


def test_the_bound_is_infinite_until_a_design_holds():
    seen, found = enumerate_from([1, 1, 1], head=18)
    assert (seen[:2], found) == ([(1, 1, 1), (1, 1, 2)], (1, 1, 2))


def test_gradient_enumeration_fails_if_no_single_switch_holds():
    assert enumerate_from([1, 1, 1], head=8) == ([(1, 1, 1), (1, 1, 2), (1, 2, 1), (2, 1, 1)], None)


def test_head_loss_costs_can_make_the_larger_size_the_cheaper():
    assert enumerate_from([1, 1, 1], head=99, objective=Objective(head_loss=3000))[1] == (2, 2, 2)


def test_the_heuristic_takes_the_step_that_gains_most_head_for_its_cost():
    """The first pipe carries 30 L/s and the second 20: 12.9, 5.7 and then 1.0 mm per unit."""
    run = run_of(series([1000, 1000], [0.01, 0.02], 15))
    seen = recording(run)
    assert PathHeuristic().construct(run, None).tolist() == [2, 1]
    assert seen == [(0, 0), (1, 0), (1, 1), (2, 1)]


def test_the_heuristic_shrinks_the_pipe_that_leaves_an_overloaded_pump():
    problem = series([1000, 1000], [0, 0.05], 40)
    network = evolve(
        problem.network,
        reservoirs=[Reservoir("R", 40), Reservoir("well", 0)],
        pumps=[Pump("u", "well", "J1", HeadCurve([(0.05, 60)]))],
    )
    run = run_of(evolve(problem, network=network, limits=Limits(max_pump_flow_at={"u": 0.065})))
    seen = recording(run)
    assert PathHeuristic().construct(run, np.array([2, 2])).tolist() == [2, 0]
    assert seen == [(2, 2), (2, 1), (2, 0)]


def test_a_failed_heuristic_visits_nothing_twice_in_a_walk_and_proves_nothing():
    problem = series([1000, 1000], [0.01, 0.02], 3)
    run = run_of(problem)
    seen = recording(run)
    assert PathHeuristic().construct(run, None) is None
    first_walk = seen[: seen.index((2, 2), seen.index((2, 2)) + 1)]
    assert len(first_walk) == len(set(first_walk)) > 4
    assert netopt.design(problem, "method1").status == "not-found"


def test_a_window_finds_the_trade_that_no_single_change_can():
    """Of 10 m, (1, 2) loses 6.4 for 45,000, (1, 1) loses 13.1, and (2, 1) 9.7 for 37,500."""
    run = run_of(series([500, 1000], [0, 0.02], 10))
    assert SimplifiedEnumeration(pipes=1).improve(run, np.array([1, 2])).tolist() == [1, 2]
    assert SimplifiedEnumeration(pipes=2).improve(run, np.array([1, 2])).tolist() == [2, 1]


def test_the_fallback_runs_only_where_the_enumeration_finds_nothing():
    def stages(problem):
        return [step.stage for step in netopt.design(problem, netopt.Method()).steps]

    assert stages(series([1000], [0.02], 10)) == ["continuous", "discretizer", "improver"]
    assert stages(PUMPED_TOWN)[3:] == ["constructor", "fallback"]


@pytest.mark.parametrize("method", ["method1", "method2", "auto"])
def test_an_old_pipe_that_suffices_is_kept_rather_than_replaced_by_less(method):
    problem = series([1000] * 6, [0] * 5 + [0.002], 50)
    (new,) = problem.decisions
    old = Decision(new.pipes, new.catalog, ["replace", "keep", "omit"])
    assert netopt.design(evolve(problem, decisions=[old]), method).cost.total == 0


def doubled_main():
    """An old main that is too small, and an optional pipe beside it."""
    problem = series([1000], [0.03], 10)
    (old,) = problem.network.pipes
    pipes = [evolve(old, diameter=0.1), evolve(old, id="beside")]
    decision = evolve(problem.decisions[0], pipes=["beside"], actions=["new", "omit"])
    return evolve(problem, network=evolve(problem.network, pipes=pipes), decisions=[decision])


def test_a_duplicate_counts_as_the_tree_pipe_beside_it():
    run = run_of(doubled_main())
    assert TreeRounding().discretize(run, np.array([0.14])).tolist() == [2]
    seen = recording(run)
    assert PathHeuristic().construct(run, None).tolist() == [3] and seen == [(0,), (1,), (2,), (3,)]


def test_switches_that_only_bring_a_design_closer_are_kept_on_request():
    """Both pipes must go up, and the paper undoes each switch alone."""
    problem = series([1000, 1000], [0, 0.01], 5)
    for keep_closer, found in ((False, None), (True, [1, 1])):
        run = run_of(problem)
        run.continuous = np.array([0.12, 0.12])
        design = GradientEnumeration(keep_closer=keep_closer).improve(run, run.space.smallest)
        assert (design if design is None else design.tolist()) == found


def test_the_enumeration_ends_at_a_negative_cost():
    """Two designs of one cost must not each count as better than the other."""
    catalog = netopt.model.Catalog([netopt.model.Size(0.1, 10), netopt.model.Size(0.15, 20)])
    objective = netopt.model.Objective(fixed_cost=-1e9, head_loss=1e-9)
    problem = series([1000, 1000], [0, 0.02], 100, catalog, objective=objective)
    assert netopt.design(problem, "method1", max_evaluations=500).stopped_by == "finished"


def test_the_defaults_of_a_method_are_those_that_method_2_declares():
    assert attrs.evolve(METHOD_2, name="custom", summary="") == netopt.Method()

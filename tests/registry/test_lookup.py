import pytest

import netopt
from netopt_plugins.solvers.loop_newton.strategy import LoopNewton
from tests.samples import TWO_LOOP


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "metod1"}, "nearest is 'method1'. The choices are: "),
        ({"improver": "anealing"}, "nearest is 'annealing'"),
        ({"improve": "annealing"}, "no stage 'improve'.*The stages are"),
        ({"tree": LoopNewton()}, "loop-newton cannot be used as the tree"),
        ({"options": {"improver.pipe": 2}}, "Its options are: pipes, sizes"),
        ({"options": {"improver.pipes": "many"}}, "must be a whole number"),
        ({"options": {"improver.pipes": 0}}, "must be >= 1"),
        ({"options": {"penalty.rounds": 3}}, "a stage that runs: tree"),
        ({"options": {"tree.terrain": "steep"}}, "from Python only"),
        (
            {"improver": "gradient-enumeration", "options": {"improver.gradient": "x"}},
            "one of partial, total",
        ),
        ({"time_limit": -1}, "time limit must be a positive"),
    ],
)
def test_a_wrong_name_or_value_lists_the_right_ones(arguments, message):
    with pytest.raises(netopt.InputError, match=message):
        netopt.design(TWO_LOOP, **{"method": "method1"} | arguments)


def test_options_go_by_stage_or_by_name_and_are_recorded():
    options = {"improver.pipes": "2", "dijkstra.scale": 5, "solver.tolerance": "1e-5"}
    used = netopt.design(TWO_LOOP, "method1", options=options).strategies
    assert used["improver"].options["pipes"] == 2
    assert (used["tree"].options["scale"], used["solver"].options["tolerance"]) == (5, 1e-5)


def test_swapping_a_stage_that_does_not_run_gets_a_warning():
    with pytest.warns(netopt.InputWarning, match="its discretizer does not run"):
        netopt.variant("method1", discretizer="round-up")


def test_a_strategy_given_for_the_wrong_stage_is_told_apart():
    with pytest.raises(netopt.InputError, match="no improver 'repair'; that is a name for the con"):
        netopt.design(TWO_LOOP, improver="repair")

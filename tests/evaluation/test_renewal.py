"""What can be built: selections, groups, prices per pipe and the limits in pipes."""

import json
import math
from itertools import product

import numpy as np
import pytest
from attrs import evolve, frozen

import netopt
from netopt.io.result_file import result_text
from netopt.model import Decision, Limits, Loading, Size
from netopt.model.pipes_together import groups_of
from netopt.testing import run_of
from netopt_plugins.grosz1978.penalty import penalised
from netopt_plugins.grosz1978.relaxation import Relaxation, estimate
from tests.samples import HILL_TOWN, TOWER_TOML, series, tower_inp, write

TAGS = "[TAGS]\nLINK ab ring\nLINK bc ring\nLINK ad west\nNODE D west"
HEAD = TOWER_TOML.partition("[[decisions]]")[0]
RENEWAL = """
[[decisions]]
pipes = {pipes}
actions = ["keep", "replace", "duplicate"]
catalog = "pe"
{keys}
[limits]
min_pressure = 22
applies_to = "demand-junctions"
{limits}
[[loadings]]
hour = 6
demand_multiplier = 2.6
limits = {{ min_pressure_at = {{ D = 32 }} }}
"""


def renewal(folder, keys="", limits="", pipes='["ab", "bc", "ad", "dc"]'):
    tower_inp(folder, TAGS)
    return write(
        folder / "renewal.toml", HEAD + RENEWAL.format(pipes=pipes, keys=keys, limits=limits)
    )


@pytest.mark.parametrize(
    ("selection", "pipes"),
    [
        ('{ tag = "ring" }', ("ab", "bc")),
        ('{ match = "?c" }', ("bc", "dc")),
        ("{ min_diameter = 100, max_diameter = 150 }", ("ab", "bc", "ad", "dc")),
        ('{ tag = "ring", match = "a*" }', ("ab",)),
    ],
)
def test_a_selection_takes_the_pipes_that_meet_all_its_keys(tmp_path, selection, pipes):
    assert netopt.read_problem(renewal(tmp_path, pipes=selection)).decisions[0].pipes == pipes


@pytest.mark.parametrize(
    ("together", "groups"),
    [
        ("all", [["ab", "bc", "ad", "dc"]]),
        ("by-tag", [["ab", "bc"], ["ad"], ["dc"]]),
        ("by-run", [["ab"], ["bc"], ["ad"], ["dc"]]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no effect:netopt.InputWarning")
def test_groups(tmp_path, together, groups):
    problem = netopt.read_problem(renewal(tmp_path, f'together = "{together}"'))
    assert groups_of(problem.network, problem.decisions[0]) == groups


def test_a_run_ends_at_a_third_link_and_at_another_decision():
    network = series([100] * 4, [0.001] * 4, 30).network
    assert groups_of(network, Decision(["P3", "P0", "P1"], together="by-run")) == [
        ["P3"],
        ["P0", "P1"],
    ]


def test_a_group_is_never_replaced_by_less_than_its_widest_pipe(tmp_path):
    keys = 'together = "all"\nnever_smaller = true\ncost_per_pipe = 1000'
    problem = netopt.read_problem(renewal(tmp_path, keys))
    (options,) = run_of(problem).space.options
    assert [(o.diameter, o.price) for o in options if o.action == "replace"] == [
        (0.15, 164_000),
        (0.2, 234_000),
    ]
    with pytest.raises(netopt.InputError, match="must have the same choice"):
        netopt.evaluate(problem, dict.fromkeys(["ab", "bc", "ad"], "keep") | {"dc": 0.2})


VARIANTS = [
    ("never_smaller = true\ncost_per_pipe = 9000", "max_gradient = 22"),
    ('together = "by-tag"\nnever_smaller = true', "max_gradient = 22"),
    ('together = "by-tag"\ncost_per_pipe = 500', "max_velocity = 2\nmax_gradient = 30"),
]


@pytest.mark.parametrize("method", ["auto", "method1", "method2", "exact"])
@pytest.mark.parametrize(("keys", "limits"), VARIANTS)
def test_every_method_honours_them_as_the_referee_does(referee, tmp_path, method, keys, limits):
    path = renewal(tmp_path, keys, limits)
    result = netopt.design(path, method)
    verdict = referee(path, json.loads(result_text(result))["pipes"])
    assert verdict["feasible"] and 0 < result.cost.total == pytest.approx(verdict["cost"])


@pytest.mark.parametrize(("keys", "limits"), VARIANTS[1:])
def test_auto_and_exact_agree_with_brute_force_on_groups(tmp_path, keys, limits):
    problem = netopt.read_problem(renewal(tmp_path, keys, limits))
    run = run_of(problem)
    least = min(
        e.cost for e in map(run.evaluate, product(*map(range, run.space.counts))) if e.feasible
    )
    assert [netopt.design(problem, m).cost.total for m in ("auto", "exact")] == pytest.approx(
        [least] * 2
    )


@pytest.mark.parametrize("method", ["auto", "method1", "method2", "exact"])
def test_a_least_velocity_rules_out_a_cheap_large_pipe(method):
    """At 10 L/s the three sizes run at 1.27, 0.57 and 0.32 m/s."""
    catalog = netopt.model.Catalog([Size(0.1, 30), Size(0.15, 20), Size(0.2, 10)])
    problem = evolve(
        series([100], [0.01], 30, catalog), limits=Limits(min_head=0, min_velocity=0.5)
    )
    assert netopt.design(problem, method).pipes["P0"].diameter == 0.15


def test_the_gradient_is_per_1000_lengths_and_spares_closed_pipes():
    """At 150 mm, this pipe loses 8.71 m in 1000 m."""
    problem = evolve(series([500], [0.02], 30), limits=Limits(max_gradient=8, min_velocity=0.1))
    problem = evolve(
        problem, decisions=[evolve(problem.decisions[0], actions=["new", "duplicate"])]
    )
    (miss,) = netopt.evaluate(problem, {"P0": netopt.Choice("new", 0.15)}).misses
    assert (miss.limit, miss.value, miss.bound) == (
        "max_gradient",
        pytest.approx(8.71, abs=0.01),
        pytest.approx(8),
    )


def test_the_continuous_gradient_knows_groups_and_the_limits_in_pipes(tmp_path):
    run = run_of(
        netopt.read_problem(
            renewal(tmp_path, 'together = "by-tag"', "max_gradient = 2\nmin_velocity = 1.5")
        )
    )
    problem = Relaxation(run, *estimate(run))
    x = np.clip(problem.start, problem.bounds[0] + 0.01, problem.bounds[1] - 0.01)
    steps = 1e-6 * np.identity(len(x))
    by_differences = [
        (penalised(x + s, problem, 1e-3)[0] - penalised(x - s, problem, 1e-3)[0]) / 2e-6
        for s in steps
    ]
    assert penalised(x, problem, 1e-3)[1] == pytest.approx(by_differences, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "limits", "reads", "cause"),
    [
        ('together = "all"', "max_gradient = 22", lambda run: run.space.links, "`together`"),
        ("", "max_gradient = 22", lambda run: run.checks, "`max_gradient`"),
    ],
)
def test_a_strategy_that_would_misread_them_is_refused(tmp_path, keys, limits, reads, cause):
    @frozen
    class Reader:
        def improve(self, run, design):
            return design if len(reads(run)) else None

    with pytest.raises(netopt.PluginError, match=f"cannot take this problem.*{cause}"):
        netopt.design(renewal(tmp_path, keys, limits), improver=Reader())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('together = "by-street"', "line 12: .*no way to group 'by-street'"),
        ("cost_per_pipe = -1", "line 12: .*cost_per_pipe must be zero or"),
        ('never_smaller = "yes"', "line 12: never_smaller must be true or false"),
    ],
)
def test_a_wrong_key_is_refused_by_its_line(tmp_path, keys, cause):
    with pytest.raises(netopt.InputError, match=cause):
        netopt.read_problem(renewal(tmp_path, keys))


def test_a_network_that_needs_nothing_is_answered_at_once(tmp_path):
    problem = evolve(netopt.read_problem(renewal(tmp_path)), loadings=[Loading()])
    result = netopt.design(problem, time_limit=1000)
    assert (result.status, result.cost.total, result.stopped_by) == ("optimal", 0, "finished")
    assert result.evaluations == 2


@pytest.mark.parametrize("solves", [math.inf, 4000])
def test_no_single_pipe_can_go_to_a_cheaper_option(solves):
    problem = evolve(
        netopt.read_problem(HILL_TOWN), loadings=[Loading(hour=7, demand_multiplier=1.2)]
    )
    result = netopt.design(problem, max_evaluations=None if solves == math.inf else solves)
    run = run_of(problem)
    space = run.space
    design = np.array(
        [
            [(o.action, o.diameter) for o in row].index((c.action, c.diameter))
            for row, c in zip(space.options, result.pipes.values(), strict=True)
        ]
    )
    moves = np.argwhere(space.costs < space.costs[np.arange(len(space)), design, None])
    assert len(moves) > 10
    assert not any(
        run.evaluate(np.where(np.arange(len(space)) == i, j, design), cold=True).feasible
        for i, j in moves
    )

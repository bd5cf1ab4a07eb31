import math

import networkx as nx
import pytest
from attrs import evolve
from hypothesis import given

import netopt
from netopt.model import (
    Catalog,
    Decision,
    Energy,
    HeadCurve,
    Junction,
    Limits,
    Loading,
    Network,
    Pipe,
    Pump,
    Reservoir,
    Size,
)
from netopt.testing import networks
from tests.samples import series


@given(networks())
def test_a_network_survives_networkx(network):
    for graph in (network.to_networkx(), network.to_networkx().to_undirected()):
        back = Network.from_networkx(graph)
        assert (set(back.nodes), set(back.links)) == (set(network.nodes), set(network.links))
        assert back.loss_law == network.loss_law


def test_a_plain_graph_says_which_attribute_it_lacks():
    graph = nx.Graph([("R", "A", {"length": 100})])
    graph.nodes["R"]["head"] = 50
    with pytest.raises(netopt.InputError, match="lacks the attribute diameter"):
        Network.from_networkx(graph)


def test_every_fault_of_a_network_is_raised_at_once():
    with pytest.raises(netopt.InputError) as raised:
        Network(
            reservoirs=[Reservoir("R", 50)],
            junctions=[Junction("A", math.nan), Junction("A")],
            pipes=[Pipe("p", "R", "a", -1, 0.1)],
            pumps=[Pump("u", "R", "A", HeadCurve([(0, 10), (1, 20)]))],
        )
    assert [fault.cause for fault in raised.value.faults] == [
        "junction A: elevation must be a finite number",
        "pipe p: length must be a positive number",
        "junction A: another node has the same id",
        "pump u: the heads of its curve must fall as the flow rises",
        "pipe p: there is no node 'a'; the nearest is 'A'",
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"decisions": [Decision(["P0"], Catalog([]))]}, "has no sizes"),
        ({"decisions": [Decision(["P0"], Catalog([Size(0.1, 1)] * 2))]}, "diameter twice"),
        ({"decisions": [Decision(["P0"])]}, "need a catalog"),
        (
            {"decisions": [Decision(["P0", "P0"], actions=["keep"])]},
            "named twice in the decisions: P0",
        ),
        ({"decisions": [Decision(["P0"], actions=["reline"])]}, "cost and roughness"),
        (
            {"limits": Limits(min_pressure=30, max_pressure_at={"J0": 20})},
            "above max_pressure at J0",
        ),
        ({"loadings": [Loading(closed=["P9"])]}, "no link 'P9'"),
        ({"loadings": [Loading(), Loading()]}, "two loadings"),
    ],
)
def test_a_problem_checks_itself(change, cause):
    with pytest.raises(netopt.InputError, match=cause):
        evolve(series([100], [0.01], 10), **change)


def test_limits_at_a_junction_win_over_all_else():
    limits = Limits(
        min_pressure=20,
        min_pressure_at={"idle": 5, "spared": 7},
        exempt=["spared", "free"],
        applies_to="demand-junctions",
    )
    demands = {"busy": 1, "idle": 0, "spared": 1, "free": 1, "dry": 0}
    assert limits.at_junctions("min_pressure", demands) == {"busy": 20, "idle": 5, "spared": 7}


def test_energy_is_the_sum_of_the_discounted_yearly_bills():
    energy = Energy(price_per_kwh=0.15, years=30, discount_rate=0.04, efficiency=0.75)
    yearly = 9.80665 / 0.75 * 8760 * 0.15
    assert energy.pumping_weight() == pytest.approx(sum(yearly / 1.04**y for y in range(1, 31)))


def test_a_limit_on_tanks_that_is_none_does_not_apply():
    limits = netopt.model.Limits(min_tank_fill=None, max_tank_drop=None)
    assert (limits.min_tank_fill, limits.max_tank_drop) == (0, 1)

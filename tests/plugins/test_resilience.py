"""Resilience is a share of the spare power, also with tanks and with water that is fed in."""

import pytest

import netopt
from netopt import model as m


def pumped(store, elevation=25.0, inflow=0.009):
    """A pump and a spring, which is a negative demand, fill a store that feeds a town."""
    network = m.Network(
        reservoirs=[m.Reservoir("well", 0), *[store] * isinstance(store, m.Reservoir)],
        tanks=[store] * isinstance(store, m.Tank),
        junctions=[m.Junction("spring", 0, -inflow), m.Junction("town", elevation, 0.004)],
        pipes=[m.Pipe("up", "spring", "T", 500, 0.2), m.Pipe("down", "T", "town", 500, 0.2)],
        pumps=[m.Pump("P", "well", "spring", m.HeadCurve([(0.03, 55)]))],
    )
    limits = m.Limits(min_pressure=20, applies_to="demand-junctions")
    return netopt.evaluate(m.Problem(network, [], limits, measures=[m.Criterion("resilience")]), {})


TANK = m.Tank("T", 48, 2, max_level=4, diameter=12)


def test_a_negative_demand_is_a_source_while_a_tank_fills():
    result = pumped(TANK)
    head, flow = result.loadings["base"].head, result.loadings["base"].flow
    spare = 0.004 * (head["town"] - 45)
    lost = flow["up"] * (head["spring"] - 50) + flow["down"] * (50 - head["town"])
    assert result.feasible
    assert result.measures["resilience"] == pytest.approx(spare / (spare + lost), rel=1e-4)


def test_a_network_with_tanks_and_no_spare_power_has_no_resilience():
    assert pumped(TANK, elevation=60, inflow=0).measures["resilience"] == 0


def test_there_is_no_figure_that_only_a_negative_demand_makes_negative():
    result = pumped(m.Reservoir("T", 50), inflow=0.001)
    assert result.feasible and "resilience" not in result.measures

"""When no design is feasible, the result names the cause in an engineer's terms, with the figures."""

import re

import attrs
import pytest

import netopt
from netopt.model import (
    Catalog,
    Decision,
    HeadCurve,
    Junction,
    LevelControl,
    Limits,
    Loading,
    Network,
    Pipe,
    Problem,
    Pump,
    Reservoir,
    Schedule,
    Size,
    Tank,
    Valve,
)

CATALOG = Catalog([Size(0.2, 60), Size(0.3, 100)])


def town(demand=0.01, elevation=10.0, start_level=2.0, setting=30.0):
    """A pump fills a tank, which feeds A and, through a PRV, B."""
    return Network(
        reservoirs=[Reservoir("well", 0)],
        tanks=[Tank("T", 48, 3, max_level=4, diameter=12)],
        junctions=[
            Junction("out"),
            Junction("A", elevation, demand),
            Junction("low", 5),
            Junction("B", 5, 0.002),
        ],
        pipes=[
            Pipe("rising", "out", "T", 100, 0.3),
            Pipe("main", "T", "A", 100, 0.3),
            Pipe("street", "low", "B", 100, 0.3),
        ],
        pumps=[Pump("P", "well", "out", HeadCurve([(0.02, 50)]))],
        valves=[Valve("V", "A", "low", "PRV", 0.2, setting)],
        schedule=Schedule(
            controls=[
                LevelControl("P", tank="T", above=False, level=start_level),
                LevelControl("P", closed=True, tank="T", above=True, level=3.8),
            ]
        ),
    )


def warnings_of(network):
    decision = Decision(network.select(), CATALOG, ["keep", "duplicate"])
    limits = Limits(min_pressure=20, applies_to="demand-junctions")
    problem = Problem(network, [decision], limits, loadings=[Loading(sustained=True)])
    result = netopt.design(problem, max_evaluations=6000)
    assert not result.feasible
    assert {choice.action for choice in result.pipes.values()} == {"keep"}
    return " ".join(result.warnings)


def test_supply_is_short_of_demand():
    text = warnings_of(town(demand=0.028))
    assert text.startswith("Supply is short of demand, by 9.")
    assert "its zone draws 30.0 L/s on average, and gets 20." in text
    assert "L/s all the time" in text and "--time-limit" not in text
    assert "junction" not in text, "what fails once the tank is dry is no cause"


def test_a_pump_starts_too_late_to_keep_its_tank_filled():
    text = warnings_of(town(start_level=0.1))
    assert text.startswith("Pump P does not keep tank T filled")
    assert "is off, as it starts only when this tank is below 0.100 m" in text


def test_a_pump_cannot_lift_to_its_tank():
    network = town()
    weak = attrs.evolve(network.pumps[0], curve=HeadCurve([(0.02, 30)]))
    assert "pump P cannot give the lift of 48." in warnings_of(attrs.evolve(network, pumps=[weak]))


def test_a_valve_holds_its_zone_down():
    text = warnings_of(town(setting=15))
    assert "Valve V holds its zone down: junction B needs a head of 25.0 m" in text
    assert "PRV V, gives 20.0 m" in text and "--time-limit" not in text


def test_a_junction_is_too_high_when_the_tank_is_low():
    text = warnings_of(town(elevation=30.5))
    assert text.startswith(
        "Junction A is too high for its supply: junction A needs a head of 50.5 m"
    )
    assert "tank T, gives 50.0 m" in text and "--time-limit" not in text


@pytest.mark.parametrize(
    ("sizes", "advice"), [([0.05, 0.3], "search for longer"), ([0.05, 0.06], "Add larger sizes")]
)
def test_more_time_is_advised_only_where_larger_pipes_would_be_feasible(sizes, advice):
    network = Network(
        reservoirs=[Reservoir("R", 40)],
        junctions=[Junction("A", 0, 0.02)],
        pipes=[Pipe("1", "R", "A", 900, 0.05)],
    )
    decision = Decision(["1"], Catalog([Size(d, 100 * d) for d in sizes]), ["keep", "replace"])
    result = netopt.design(Problem(network, [decision], Limits(min_pressure=20)), max_evaluations=1)
    (text,) = result.warnings
    assert text.startswith("The pipes lose too much head") and advice in text
    assert ("--time-limit" in text) == (advice == "search for longer")


def test_a_zone_between_pumps_is_not_blamed_on_its_pipes_alone():
    network = Network(
        reservoirs=[Reservoir("well", 0), Reservoir("top", 60)],
        junctions=[Junction("out"), Junction("A", 0, 0.001)],
        pipes=[Pipe("main", "out", "A", 1500, 0.15)],
        pumps=[
            Pump("P", "well", "out", HeadCurve([(0.02, 30)])),
            Pump("booster", "A", "top", HeadCurve([(0.02, 45)])),
        ],
    )
    problem = Problem(network, [], Limits(min_pressure_at={"A": 25}))
    text = " ".join(netopt.design(problem).warnings)
    assert "Pump P and the pipes after it give too little head: junction A" in text
    assert re.search(
        r"no tank to hold its head, and \d+\.\d L/s is pumped out of it, by booster", text
    )


def test_a_flow_control_valve_lets_through_less_than_is_drawn():
    network = attrs.evolve(town(), valves=[Valve("V", "A", "low", "FCV", 0.2, 0.001)])
    assert re.search(
        r"draws 2.000 L/s \(.*\) through FCV V, which is set to 1.000 L/s", warnings_of(network)
    )

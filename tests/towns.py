"""Small towns whose designs fail only in a case that is easy to overlook."""

import itertools

import netopt
from netopt.model import (
    Catalog,
    Decision,
    DeviceDecision,
    DeviceOption,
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
)
from tests.samples import write

CATALOG = Catalog([Size(d, 600 * d, roughness=130) for d in (0.1, 0.15, 0.2, 0.3)])
SERVICE = Loading("service", sustained=True)
# In m³ per metre of the tank's level.
TANK_AREA = 176.7146


def renewal(network, limits, *loadings, **more):
    decision = Decision(network.select(), CATALOG, ["keep", "replace"], never_smaller=True)
    return Problem(network, [decision], limits, loadings=loadings, **more)


def as_built(problem):
    return dict.fromkeys(problem.network.select(), "keep")


def draining(deficit, larger_tank=False, **limits):
    """A well gives `deficit` m³/s less than A and B draw from a tank, which starts 4 m deep."""
    tank = Tank("T", 55, 4, max_level=5, diameter=15)
    network = Network(
        tanks=[tank],
        junctions=[
            Junction("W", 20, deficit - 0.01),
            Junction("A", 20, 0.005),
            Junction("B", 20, 0.005),
        ],
        pipes=[
            Pipe("P0", "W", "T", 100, 0.3),
            Pipe("P1", "T", "A", 500, 0.3),
            Pipe("P2", "A", "B", 500, 0.3),
        ],
    )
    larger = Tank("T", 55, 4, max_level=5, diameter=25)
    options = [
        DeviceOption("keep", action="keep"),
        DeviceOption("large", 1e5, elements=[larger], action="enlarge"),
    ]
    devices = [DeviceDecision("T", options, kind="tanks")] if larger_tank else []
    limits = Limits(**{"min_pressure": 20, "applies_to": "demand-junctions"} | limits)
    return renewal(network, limits, SERVICE, devices=devices)


def pumped(*loadings):
    """A pump feeds A, and through a thin main B and a tank. It is off for part of each day."""
    network = Network(
        reservoirs=[Reservoir("R", 10)],
        tanks=[Tank("T", 55, 4, max_level=5, diameter=15)],
        junctions=[Junction("A", 20, 0.003), Junction("B", 20, 0.003)],
        pipes=[Pipe("P1", "A", "B", 1500, 0.1), Pipe("P2", "B", "T", 100, 0.2)],
        pumps=[Pump("PU", "R", "A", HeadCurve([(0.025, 50)]))],
        schedule=Schedule(
            controls=[
                LevelControl("PU", tank="T", above=False, level=3),
                LevelControl("PU", closed=True, tank="T", above=True, level=4.5),
            ]
        ),
    )
    return renewal(
        network, Limits(min_pressure=14, max_tank_drop=1), Loading("service", hours=48), *loadings
    )


def reversing():
    """As built, the water in pipe b stands still at 1.125 times the demand, between listed ones."""
    network = Network(
        reservoirs=[Reservoir("high", 60), Reservoir("low", 50)],
        junctions=[Junction("J", 0, 0.03885)],
        pipes=[Pipe("a", "high", "J", 1000, 0.2, 130), Pipe("b", "J", "low", 1, 0.2, 130)],
    )
    decision = Decision(["a"], CATALOG, ["keep", "replace"], never_smaller=True)
    loading = Loading("range", from_multiplier=1, demand_multiplier=2)
    return Problem(network, [decision], Limits(min_velocity=0.134), loadings=[loading])


LEAKY_INP = """\
[JUNCTIONS]
A 10 8
B 14 12
C 18 10
D 20 4
[RESERVOIRS]
R 60
[PIPES]
1 R A 400 150 100
2 A B 300 100 100
3 A C 500 100 100
4 B C 200 80 100
5 C D 150 80 100
[LEAKAGE]
1 20 0.3
2 60 0.5
3 10 0
4 0 2
5 40 0.2
[OPTIONS]
Units LPS
[END]
"""
LEAKY_TOML = """\
format = 1
network = "leaky.inp"
[catalogs.pipes]
roughness = 100
sizes = [{ diameter = 100, cost = 28 }, { diameter = 150, cost = 41 }, { diameter = 200, cost = 55 }]
[[decisions]]
pipes = "all"
actions = ["keep", "repair", "replace"]
catalog = "pipes"
repair = { cost = 4 }
[hydraulics]
pressure_driven = { required = 30 }
[objective]
maximize = "demand-served"
budget = 20000
"""


def leaky_file(folder, *changes, added=""):
    """The problem file of a small town that leaks, and is short of pressure."""
    text = LEAKY_TOML
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    write(folder / "leaky.inp", LEAKY_INP)
    return write(folder / "leaky.toml", text + added)


def brute_force(problem):
    """The scores of all the feasible designs."""
    score = netopt.evaluator(problem)
    scores = score.batch(list(itertools.product(*map(range, score.counts))))
    return scores.cost[scores.shortfall == 0], scores.measures[scores.shortfall == 0]

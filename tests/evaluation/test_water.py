"""Leaks, pressure-driven demand, and the measures and the price of the water."""

import math

import numpy as np
import pytest
from attrs import evolve, frozen

import netopt
import netopt.testing
from netopt.kernels import Outflow
from netopt.model import (
    Criterion,
    Junction,
    Loading,
    Objective,
    Pipe,
    PressureDriven,
    Reservoir,
)
from netopt.plugin import State
from tests.samples import epanet_heads, tower_inp, write
from tests.towns import LEAKY_INP, leaky_file

SOLVERS = ("global-gradient", "loop-newton")
ORIFICE = 0.6 * math.sqrt(2 * 9.81456)


def one_pipe(head, demand=0.01, **pipe):
    """A pipe so wide that the junction has the reservoir's head."""
    return netopt.Network(
        reservoirs=[Reservoir("R", head)],
        junctions=[Junction("A", 0, demand)],
        pipes=[Pipe("1", "R", "A", 100, 5.0, **pipe)],
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("head", "exponent", "share"), [(3, 0.5, 0), (10, 0.5, 0.5), (10, 1.5, 0.125), (40, 0.5, 1)]
)
def test_a_demand_follows_its_law(solver, head, exponent, share):
    law = PressureDriven(minimum=5, required=25, exponent=exponent)
    snapshot = netopt.simulate(
        evolve(one_pipe(head), pressure_driven=law), solver=solver, pressure_driven=True
    )
    assert snapshot.flow["1"] == pytest.approx(0.01 * share, abs=1e-8)
    assert snapshot.shortfall["A"] == pytest.approx(0.01 * (1 - share), abs=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_inflow_stays_as_it_is(solver):
    network = evolve(one_pipe(3, -0.01), pressure_driven=PressureDriven(required=25))
    assert netopt.simulate(network, solver=solver, pressure_driven=True).flow["1"] == pytest.approx(
        -0.01
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("area", "expansion"), [(1e-6, 0), (0, 1e-7), (1e-6, 1e-7)])
@pytest.mark.parametrize("head", [-4, 36])
def test_a_junction_opposite_a_source_takes_the_whole_leak(solver, area, expansion, head):
    network = one_pipe(head, 0, leak_area=area, leak_expansion=expansion)
    lost = ORIFICE * 100 * (area + 36 * expansion) * 6 if head > 0 else 0
    assert netopt.simulate(network, solver=solver).leakage["A"] == pytest.approx(lost, abs=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_heads_are_epanets_and_water_is_conserved(tmp_path, toolkit, solver, units):
    options = f"Units {units}\nDemand Model PDA\nMinimum Pressure 2\nRequired Pressure 45"
    path = write(tmp_path / "town.inp", LEAKY_INP.replace("Units LPS", options))
    with pytest.warns(netopt.InputWarning, match="the full demand"):
        network = netopt.read_network(path)
    snapshot = netopt.simulate(network, solver=solver, pressure_driven=True)
    heads = {node: network.units.length.from_si(head) for node, head in snapshot.head.items()}
    assert heads == pytest.approx(epanet_heads(toolkit, path, heads), abs=1e-3)
    taken = sum(
        j.demand - snapshot.shortfall[j.id] + snapshot.leakage[j.id] for j in network.junctions
    )
    assert snapshot.flow["1"] == pytest.approx(taken)
    assert max(snapshot.shortfall.values()) > 0


def test_epanets_own_solver_confirms_a_design_with_repairs(tmp_path, toolkit):
    problem = netopt.read_problem(leaky_file(tmp_path))
    pipes = [pipe for decision in problem.decisions for pipe in decision.pipes]
    for repaired in (0, 2, len(pipes)):
        design = dict.fromkeys(pipes, "keep") | dict.fromkeys(pipes[:repaired], "repair")
        ours, theirs = (netopt.evaluate(problem, design, solver=s) for s in (None, "epanet"))
        assert 0 < ours.measures["demand-served"] < 1 or repaired
        assert theirs.measures == pytest.approx(ours.measures, abs=1e-4)


def test_a_period_serves_by_volume_as_the_referee_counts_it(tmp_path, referee):
    tower_inp(
        tmp_path,
        "[LEAKAGE]\n"
        + "".join(f"{p.id} 8 0.1\n" for p in netopt.read_network(tower_inp(tmp_path)).pipes),
    )
    text = 'format = 1\nnetwork = "tower.inp"\ndecisions = []\n[[loadings]]\nname = "day"\nhours = 24\n'
    text += (
        "pressure_driven = { required = 60 }\nlimits = { min_tank_fill = 0, max_tank_drop = 1 }\n"
    )
    path = write(tmp_path / "day.toml", text + "[water]\nprice_per_m3 = 0.5\nyears = 3\n")
    result, verdict = netopt.evaluate(path, {}), referee(path, {})
    assert result.measures == pytest.approx(verdict["measures"], rel=1e-4)
    assert result.measures["demand-served"] < 0.99
    assert result.cost.total == pytest.approx(verdict["cost"], rel=1e-4)


def test_what_an_outage_cuts_off_is_not_served(tmp_path):
    problem = netopt.read_problem(leaky_file(tmp_path))
    outage = Loading("outage", outages=["5"], pressure_driven=PressureDriven(required=1))
    limited = evolve(
        problem,
        loadings=[outage],
        objective=Objective(),
        measures=[Criterion("demand-served", min=0.95)],
    )
    result = netopt.evaluate(limited, dict.fromkeys("12345", "keep"))
    assert result.measures["demand-served"] == pytest.approx(1 - 4 / 34)
    assert [(m.limit, m.at, m.case) for m in result.misses] == [
        ("min_measure", "demand-served", "5 out")
    ]


def test_lanes_give_what_single_solves_give(tmp_path):
    score = netopt.evaluator(leaky_file(tmp_path), measures=["leakage"])
    designs = np.random.default_rng(0).integers(score.counts, size=(40, len(score.counts)))
    batch, alone = score.batch(designs, details=True), [score(own, details=True) for own in designs]
    for name in ("heads", "measures", "cost", "shortfall"):
        single = np.array([getattr(own, name) for own in alone])
        assert getattr(batch, name) == pytest.approx(single, rel=1e-6, abs=1e-6)


def test_the_derivatives_count_the_laws(tmp_path):
    problem = netopt.read_problem(leaky_file(tmp_path))
    network = evolve(problem.network, pressure_driven=problem.loadings[0].pressure_driven)
    score = netopt.evaluator(problem)
    kept = [
        [own.action for own in row].index("keep")
        for row in netopt.testing.run_of(problem).space.options
    ]
    wider = evolve(
        network,
        pipes=[evolve(p, diameter=p.diameter + 1e-6 * (p.id == "1")) for p in network.pipes],
    )
    after, before = (
        netopt.simulate(own, pressure_driven=True).head["C"] for own in (wider, network)
    )
    rise = (after - before) / 1e-6
    assert score.sensitivities(kept)[0, score.nodes.index("C"), 0] == pytest.approx(rise, rel=1e-3)


@frozen
class DemandDriven:
    """A solver that takes every demand to be met."""

    name = "demand-driven"

    def solve(self, system, pipework):
        state = netopt.strategy("solver", "global-gradient").solve(system, pipework)
        flows = np.where(system.links["outflow"] > 0, 0.0, state.flows)
        return State(flows, state.heads, state.status)


@frozen
class Boasting(DemandDriven):
    """The same, though it claims to know the laws."""

    understands = ("leaks", "pressure-driven demand")


def test_a_solver_that_does_not_know_the_laws_is_refused_or_caught(tmp_path):
    path, kept = leaky_file(tmp_path), dict.fromkeys("12345", "keep")
    with pytest.raises(
        netopt.InputError, match=r"demand-driven cannot take .* leaks and pressure-driven"
    ):
        netopt.evaluate(path, kept, solver=DemandDriven())
    with pytest.raises(netopt.PluginError, match="gave a wrong state"):
        netopt.evaluate(path, kept, solver=Boasting())


def test_no_rounding_error_is_left_of_leaks_that_are_all_repaired(tmp_path):
    run = netopt.testing.run_of(netopt.read_problem(leaky_file(tmp_path)))
    repaired = [[own.action for own in options].index("repair") for options in run.space.options]
    is_leak = run.systems[0].links["outflow"] == Outflow.LEAK
    assert run.systems[0].pipework.diameters[is_leak].all()
    assert not np.array(run.space.pipework(np.array(repaired)))[:, is_leak].any()

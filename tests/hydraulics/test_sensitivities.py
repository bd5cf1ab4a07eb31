"""The derivatives of heads by diameters agree with finite differences."""

import numpy as np
import pytest
from attrs import evolve

import netopt
from netopt.model import Catalog, Decision, Limits, Loading, Size
from netopt.plugin import Status
from netopt.testing import run_of
from tests.samples import write

INP = """\
[JUNCTIONS]
A 0 5
B 0 10
C 0 8
D 0 12
E 0 6
[RESERVOIRS]
R 20
S 45
[PIPES]
1 A B 600 200 120
2 B C 500 150 120 2
3 A C 900 150 120
4 D E 400 150 120
5 S E 3000 100 120
6 S B 500 100 120 0 CV
[PUMPS]
P R A HEAD c
[CURVES]
c 40 50
[VALVES]
V C D 150 {valve}
[EMITTERS]
B 0.3
[OPTIONS]
Units LPS
Headloss H-W
"""
STEP = 1e-4


def with_nearby_sizes(network, actions=("new",), **rest):
    """Each pipe's options are its own diameter, and one just below and above it."""
    decisions = [
        Decision([p.id], Catalog([Size(p.diameter + n * STEP, 2 + n) for n in (-1, 0, 1)]), actions)
        for p in network.pipes
    ]
    return netopt.Problem(network, decisions, Limits(min_pressure=10), **rest)


def differences(score, design):
    steps = np.eye(len(design), dtype=int)
    above, below = (score.batch(design + n * steps, details=True).heads for n in (1, -1))
    return np.moveaxis(above - below, 0, -1) / (2 * STEP)


def network_with(folder, valve):
    return netopt.read_network(write(folder / "net.inp", INP.format(valve=valve)))


@pytest.mark.parametrize("valve", ["PRV 42", "PSV 70", "FCV 14", "TCV 50", "PBV 20"])
def test_with_a_pump_a_check_valve_an_emitter_and_each_valve(tmp_path, valve):
    loadings = [Loading("usual"), Loading("high", demand_multiplier=1.2)]
    problem = with_nearby_sizes(network_with(tmp_path, valve), loadings=loadings)
    score, run, design = netopt.evaluator(problem), run_of(problem), np.ones(6, int)
    status = run.evaluate(design).solution.states[0].status
    assert status[5] == Status.CLOSED and (
        valve[0] == "T" or valve[1] == "B" or status[7] == Status.ACTIVE
    )
    matrix = score.sensitivities(design)
    assert np.abs(matrix).max() > 10
    assert matrix == pytest.approx(differences(score, design), rel=2e-3, abs=0.02)
    weights = np.random.default_rng(0).normal(size=matrix.shape[:2])
    product = np.einsum("ln,lnp->lp", weights, matrix)
    assert run.sensitivities(design, weights) == pytest.approx(product, abs=1e-6)


def test_duplicates_and_the_tightest_fire(tmp_path):
    network = network_with(tmp_path, "TCV 50")
    network = evolve(network, pipes=network.pipes[:5])
    problem = with_nearby_sizes(network, ["duplicate"], loadings=[Loading("fire", fire_flow=0.03)])
    score, design = netopt.evaluator(problem), np.ones(5, int)
    expected = differences(score, design)
    assert score.sensitivities(design) == pytest.approx(expected, rel=2e-3, abs=0.02)
    with pytest.raises(netopt.InputError, match="shape"):
        score.sensitivities(design, [1, 2])

"""Both compiled solvers against the laws, written out again here from their published forms."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import netopt
from netopt.model import (
    ChezyManning,
    ConstantPower,
    FixedFriction,
    HazenWilliams,
    HeadCurve,
    Junction,
    Network,
    Pipe,
    Polynomial,
    PowerLaw,
    Pump,
    Reservoir,
    Units,
)
from netopt.plugin import State
from netopt.registry.installed import installed
from netopt.testing import networks, system_of
from tests.generators import equipped_networks

pytestmark = pytest.mark.parametrize("solver", ["loop-newton", "global-gradient"])
FOOT = 0.3048
# In m and m³/s. EPANET switches a link only beyond 0.15 mm or 0.003 L/s.
HEAD_SLACK, FLOW_SLACK = 1e-3, 5e-6
any_networks = networks() | networks(diameters=[0.01, 0.05, 0.4, 2.0])


def friction_factor(reynolds, relative_roughness):
    if reynolds <= 2000:
        return 64 / reynolds
    y = relative_roughness / 3.7 + 5.74 / max(reynolds, 4000) ** 0.9
    z = -2 * math.log10(y)
    a, r = 1 / z**2, reynolds / 2000
    b = a * (2 - 0.00514215 / (y * z))
    cubic = [0.032 - 3 * a + 0.5 * b, -0.128 + 13 * a - 2 * b, 0.128 - 17 * a + 2.5 * b, 7 * a - b]
    return a if reynolds >= 4000 else np.polyval(cubic, r)


def pipe_loss(law, pipe, flow):
    """In feet and cfs, as EPANET has them."""
    q, d, length = abs(flow) / FOOT**3 + 1e-300, pipe.diameter / FOOT, pipe.length / FOOT
    velocity = q / (math.pi * d**2 / 4)
    if isinstance(law, HazenWilliams):
        loss = 4.727 * length * q**1.852 / (pipe.roughness**1.852 * d**4.871)
    elif isinstance(law, ChezyManning):
        loss = length * (pipe.roughness * velocity / 1.49) ** 2 * (d / 4) ** -1.333
    elif isinstance(law, FixedFriction):
        loss = 8.27e7 * law.factor * length * (1000 * flow) ** 2 / (1000 * pipe.diameter) ** 5
    else:
        factor = friction_factor(velocity * d / 1.1e-5, pipe.roughness / pipe.diameter)
        loss = factor * velocity * length / d * velocity / 64.4
    return math.copysign(FOOT * (loss + 0.02517 * pipe.minor_loss * q**2 / d**4), flow)


def on_lines(points, x):
    """Straight lines through the points, with the first and the last extended."""
    xs, ys = np.transpose(points)
    i = np.clip(np.searchsorted(xs, x), 1, len(xs) - 1)
    return ys[i] + (x - xs[i]) * (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1])


def pump_gain(pump, flow):
    """By the affinity laws: flow goes with the speed, and head with its square."""
    q, curve = max(flow, 0) / pump.speed, pump.curve
    if isinstance(curve, ConstantPower):
        gain = FOOT * 8.814 * (curve.watts / 745.7) / (q / FOOT**3) if q else math.inf
    elif isinstance(curve, Polynomial):
        gain = np.polyval(curve.coefficients[::-1], q)
    else:
        points = curve.points
        if len(points) == 1:
            points = [(0, 1.33334 * points[0][1]), points[0], (2 * points[0][0], 0)]
        gain = on_lines(points, q)
        if len(points) == 3 and points[0][0] == 0:
            (_, h0), (q1, h1), (q2, h2) = points
            gain = h0 - (h0 - h1) * (q / q1) ** math.log((h0 - h2) / (h0 - h1), q2 / q1)
    return pump.speed**2 * gain


def valve_loss(valve, flow):
    """The loss of a valve that is not holding a pressure or a flow."""
    kind, setting, k = valve.kind, valve.setting, valve.minor_loss
    if kind == "GPV":
        return math.copysign(on_lines(valve.curve, abs(flow)), flow)
    if kind == "TCV" and setting is not None:
        k = setting
    if kind == "PCV" and setting is not None:
        k /= (on_lines(valve.curve or [(0, 0), (100, 100)], setting) / 100) ** 2
    loss = FOOT * 0.02517 * k * (flow / FOOT**3) ** 2 / (valve.diameter / FOOT) ** 4
    if kind == "PBV" and setting is not None and loss < setting:
        return setting
    return math.copysign(loss, flow)


def directions(network, link):
    """The signs that a link's flow may have."""
    if link.closed or (isinstance(link, Pump) and link.speed == 0):
        return set()
    one_way = isinstance(link, Pump) or getattr(link, "check_valve", False)
    signs = {1} if one_way or setting_of(link, "PRV", "PSV") else {1, -1}
    for tank in network.tanks:
        inwards = (link.end == tank.id) - (link.start == tank.id)
        if not tank.can_fill:
            signs.discard(inwards)
        if not tank.can_drain:
            signs.discard(-inwards)
    return signs


def setting_of(link, *kinds):
    return link.setting if getattr(link, "kind", None) in kinds else None


def room_to_setting(link, state):
    """How far a PRV, PSV or FCV is from having to throttle, in slacks."""
    if setting := setting_of(link, "PRV"):
        return (setting - state.pressure[link.end]) / HEAD_SLACK
    if setting := setting_of(link, "PSV"):
        return (state.pressure[link.start] - setting) / HEAD_SLACK
    if setting := setting_of(link, "FCV"):
        return (setting - state.flow[link.id]) / FLOW_SLACK
    return math.inf


def open_loss(network, link, flow):
    if isinstance(link, Pipe):
        return pipe_loss(network.loss_law, link, flow)
    return -pump_gain(link, flow) if isinstance(link, Pump) else valve_loss(link, flow)


def assert_link_obeys_its_law(network, state, link):
    flow, drop = state.flow[link.id], state.head[link.start] - state.head[link.end]
    signs, room = directions(network, link), room_to_setting(link, state)
    if link.id in state.closed:
        assert flow == pytest.approx(0, abs=FLOW_SLACK), link
        if isinstance(getattr(link, "curve", None), ConstantPower):
            # It stalls at any lift if a pipe in its way meets a full or an empty tank.
            before = [1 in directions(network, p) for p in network.pipes if p.end == link.start]
            after = [1 in directions(network, p) for p in network.pipes if p.start == link.end]
            signs = signs if all(before + after) else set()
        # As in EPANET, a pump does not run above the first point of a curve of straight lines.
        points = getattr(link.curve, "points", ()) if isinstance(link, Pump) else ()
        least = link.speed * points[0][0] if len(points) > 1 else 0
        for sign in signs if room > 1 else ():
            assert sign * (drop - open_loss(network, link, least)) < HEAD_SLACK, link
        return
    assert signs and (abs(flow) < FLOW_SLACK or np.sign(flow) in signs), link
    throttled = drop - open_loss(network, link, flow)
    assert room > -1 and throttled > -HEAD_SLACK, link
    assert room < 1 or throttled < HEAD_SLACK, link


def assert_flow_is_conserved(network, state):
    net_inflow, seepage = Counter(), Counter()
    for link in network.links:
        net_inflow[link.start] -= state.flow[link.id]
        net_inflow[link.end] += state.flow[link.id]
        if link.id in state.closed:
            # As in EPANET, a closed link passes 1e-8 cfs for each foot of head.
            passed = 1e-8 * FOOT**2 * abs(state.head[link.start] - state.head[link.end])
            seepage.update({link.start: passed, link.end: passed})
    for junction in network.junctions:
        pressure = state.head[junction.id] - junction.elevation
        pressure = pressure if network.emitter_backflow else max(pressure, 0)
        emitted = junction.emitter * np.sign(pressure) * abs(pressure) ** network.emitter_exponent
        drawn = junction.demand + emitted
        assert abs(net_inflow[junction.id] - drawn) < 1e-6 + seepage[junction.id], junction


def assert_same(first, second, sign=None):
    scale = 1 + max(map(abs, first.head.values())) / 100
    assert second.head == pytest.approx(first.head, abs=1e-5 * scale)
    flows = {name: (sign or {}).get(name, 1) * flow for name, flow in second.flow.items()}
    assert flows == pytest.approx(first.flow, abs=2e-5)


@given(network=any_networks)
def test_flow_is_conserved_and_supply_equals_demand(solver, network):
    flows, net_inflow = netopt.simulate(network, solver=solver).flow, Counter()
    for link in network.links:
        net_inflow[link.start] -= flows[link.id]
        net_inflow[link.end] += flows[link.id]
    for junction in network.junctions:
        assert net_inflow[junction.id] == pytest.approx(junction.demand, abs=1e-6)
    supply = -sum(net_inflow[source.id] for source in network.reservoirs)
    assert supply == pytest.approx(sum(j.demand for j in network.junctions), abs=1e-6)


@given(network=any_networks)
def test_losses_sum_to_zero_round_every_loop(solver, network):
    """Each pipe gets a node at its middle, so that parallel pipes make loops too."""
    flows, graph = netopt.simulate(network, solver=solver).flow, nx.DiGraph()
    steps = [("root", source.id, -source.head) for source in network.reservoirs]
    for pipe in network.pipes:
        steps += [
            (pipe.start, pipe.id, pipe_loss(network.loss_law, pipe, flows[pipe.id])),
            (pipe.id, pipe.end, 0),
        ]
    graph.add_weighted_edges_from([*steps, *((b, a, -loss) for a, b, loss in steps)])
    size = sum(abs(loss) for *_, loss in steps)
    for loop in nx.cycle_basis(graph.to_undirected()):
        assert abs(nx.path_weight(graph, [*loop, loop[0]], "weight")) < 1e-6 + 1e-9 * size


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_both_laws_hold_with_every_kind_of_link(solver):
    """If each link loses the difference of its ends' heads, every loop's losses sum to zero."""
    solved = []

    @settings(max_examples=50)
    @given(network=equipped_networks(regulating=solver == "global-gradient"))
    def check(network):
        try:
            state = netopt.simulate(network, solver=solver)
        except netopt.SolveError:
            solved.append(False)
            return
        solved.append(True)
        assert_flow_is_conserved(network, state)
        for source in network.sources:
            assert state.head[source.id] == pytest.approx(source.head)
        for link in network.links:
            if {link.start, link.end}.isdisjoint(state.cut_off):
                assert_link_obeys_its_law(network, state, link)

    check()
    assert np.mean(solved) > 0.9


@given(network=networks(), data=st.data())
def test_order_and_direction_do_not_matter(solver, network, data):
    turned = data.draw(st.sets(st.sampled_from([pipe.id for pipe in network.pipes])))
    pipes = [evolve(p, start=p.end, end=p.start) if p.id in turned else p for p in network.pipes]
    shuffled = evolve(
        network,
        pipes=data.draw(st.permutations(pipes)),
        junctions=data.draw(st.permutations(network.junctions)),
        reservoirs=network.reservoirs[::-1],
    )
    states = (netopt.simulate(n, solver=solver) for n in (network, shuffled))
    assert_same(*states, sign=dict.fromkeys(turned, -1))


@given(network=networks())
def test_the_tree_does_not_matter(solver, network):
    systems = [system_of(network, tree=tree) for tree in ("dijkstra", "minimum-spanning")]
    first, second = (installed().get("solver", solver).solve(s, s.pipework) for s in systems)
    assert second.heads == pytest.approx(first.heads, abs=1e-6)
    assert second.flows == pytest.approx(first.flows, abs=2e-5)


@given(
    network=networks(),
    unit=st.sampled_from(
        ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS"]
    ),
)
def test_the_units_of_the_file_do_not_matter(solver, tmp_path, network, unit):
    law = HazenWilliams() if isinstance(network.loss_law, FixedFriction) else network.loss_law
    network = evolve(network, loss_law=law, units=Units(unit))
    netopt.write_network(network, tmp_path / "n.inp")
    assert_same(*(netopt.simulate(n, solver=solver) for n in (network, tmp_path / "n.inp")))


@given(network=any_networks, seed=st.integers(0, 99), size=st.sampled_from([0, 0.01, 100]))
def test_it_converges_from_any_start(solver, network, seed, size):
    system = system_of(network)
    prepared = installed().get("solver", solver).prepare(system)
    cold = prepared.solve(system.pipework)
    flows = np.random.default_rng(seed).normal(0, size, len(cold.flows))
    warm = prepared.solve(system.pipework, State(flows, np.zeros(len(cold.heads)), cold.status))
    assert warm.heads == pytest.approx(cold.heads, abs=1e-3, rel=1e-8)


@given(network=networks(), seed=st.integers(0, 99))
def test_a_chain_of_changes_and_undoings_stays_within_a_millimetre(solver, network, seed):
    system, rng = system_of(network), np.random.default_rng(seed)
    strategy, pipework = installed().get("solver", solver), system.pipework
    warm, cold = strategy.prepare(system), strategy.prepare(system)
    states = [warm.solve(pipework)]
    for _ in range(15):
        pipework.diameters[rng.integers(len(network.pipes))] = rng.choice([0.08, 0.15, 0.3])
        states.append(warm.solve(pipework, states[rng.integers(len(states))]))
        exact = cold.solve(pipework)
        # As in EPANET, a pump within 0.15 mm of its shutoff head may be either open or closed.
        stalling = np.abs(exact.flows[system.is_pump]).min(initial=1) < 1e-4
        slack = 0.2 if stalling and (states[-1].status != exact.status).any() else 1e-3
        assert states[-1].heads == pytest.approx(exact.heads, abs=slack)


def one_pipe(**network):
    pipes = [Pipe("p", "R", "A", 100, 0.5)]
    return Network(
        **{"reservoirs": [Reservoir("R", 50)], "junctions": [Junction("A", 0, 2)], "pipes": pipes}
        | network
    )


def test_any_power_law(solver):
    heads = netopt.simulate(one_pipe(loss_law=PowerLaw(0.003, 1.5, 3)), solver=solver).head
    assert heads["A"] == pytest.approx(50 - 0.003 * 100 * 2**1.5 / 0.5**3)


@pytest.mark.parametrize(
    ("curve", "gain"), [(Polynomial([70, 3, -4]), 60), (HeadCurve([(2, 33)]), 33)]
)
def test_a_pump_gives_the_gain_of_its_curve(solver, curve, gain):
    network = one_pipe(pipes=[], pumps=[Pump("u", "R", "A", curve)])
    assert netopt.simulate(network, solver=solver).head["A"] == pytest.approx(50 + gain)


def test_where_there_is_no_solution_it_gives_no_numbers(solver):
    """This pump gains more, at every flow, than the pipe loses."""
    sources = [Reservoir("R", 50), Reservoir("S", 40)]
    network = one_pipe(reservoirs=sources, pumps=[Pump("u", "S", "A", Polynomial([70, 0, 1e4]))])
    with pytest.raises(netopt.SolveError, match="did not converge"):
        netopt.simulate(network, solver=solver)

"""A Hypothesis strategy for networks with every kind of node and link.

It starts from `netopt.testing.networks`, whose examples must not change, and equips them.
"""

import networkx as nx
from attrs import evolve
from hypothesis import strategies as st

from netopt.model import ConstantPower, HeadCurve, Junction, Pipe, Polynomial, Pump, Tank, Valve
from netopt.testing import networks

CURVES = [
    HeadCurve([(0.02, 30)]),
    HeadCurve([(0, 45), (0.02, 38), (0.05, 12)]),
    HeadCurve([(0, 50), (0.01, 47), (0.03, 35), (0.06, 4)]),
    Polynomial([35, -100, -9000]),
]
# These give no head at a small flow, so they cannot be a junction's only supply.
CURVES_THAT_STALL = [HeadCurve([(0.005, 25), (0.06, 5)]), ConstantPower(3000)]
SETTINGS = {
    "PRV": [30, 45, 90, None],
    "PSV": [55, 60, 50, 10, None],
    "FCV": [0.002, 0.02, None],
    "TCV": [40, 500, None],
    "PBV": [3, 0.01, None],
    "GPV": [None],
    "PCV": [30, 70, 100, None],
}
VALVE_CURVES = {
    "GPV": [[(0, 0), (0.005, 1), (0.02, 9)]],
    "PCV": [[], [(0, 0), (50, 20), (100, 100)]],
}
# A link of these kinds passes any demand forwards, so it may be a junction's only supply.
SUPPLYING = ["pipe"] * 6 + ["check valve", "pump", "PRV", "TCV", "PBV", "GPV", "PCV"]
ANY_KIND = [*SUPPLYING[4:], "pump", "PSV", "PSV", "FCV"]
REGULATING = ["PRV", "PSV", "FCV", "PBV", "GPV"]
rarely = st.sampled_from([False] * 5 + [True])


@st.composite
def tanks(draw, name):
    level = draw(st.sampled_from([3, 0, 6]))
    states = {"can_fill": level < 6, "can_drain": level > 0}
    return Tank(name, draw(st.integers(45, 80)), level, max_level=6, diameter=10, **states)


@st.composite
def valves(draw, name, start, end, kind):
    return Valve(
        name,
        start,
        end,
        kind,
        diameter=draw(st.sampled_from([0.1, 0.2])),
        setting=draw(st.sampled_from(SETTINGS[kind])),
        minor_loss=draw(st.sampled_from([3.0, 10.0] if kind == "PCV" else [3.0, 0.0])),
        curve=draw(st.sampled_from(VALVE_CURVES.get(kind, [[]]))),
    )


@st.composite
def links_in_place_of(draw, pipe, is_only_supply, regulating):
    """A link of any kind, perhaps between two pipes, that joins the ends of this pipe."""
    name, start, end = pipe.id, pipe.start, pipe.end
    kinds = SUPPLYING if is_only_supply else ANY_KIND
    kind = draw(st.sampled_from([k for k in kinds if regulating or k not in REGULATING]))
    closed = not is_only_supply and draw(rarely)
    if kind == "pipe":
        start, end = draw(st.permutations([start, end]))
        return [evolve(pipe, start=start, end=end, closed=closed)]
    if kind == "check valve":
        return [evolve(pipe, check_valve=True)]
    if kind == "pump":
        curve = draw(st.sampled_from(CURVES if is_only_supply else CURVES_THAT_STALL + CURVES))
        speed = draw(st.sampled_from([1, 0.8, 1.2] if is_only_supply else [1, 0.8, 1.2, 0]))
        link = Pump(name, start, end, curve, speed=speed, closed=closed)
        if not isinstance(curve, ConstantPower):
            return [link]
    else:
        link = evolve(draw(valves(name, start, end, kind)), closed=closed)
        if kind == "GPV" or (kind in ("TCV", "PCV") and link.minor_loss):
            return [link]
    # The pipes keep the flow finite, and keep a valve from a source or another valve's node.
    inlet, outlet = f"{name}-in", f"{name}-out"
    return [
        evolve(pipe, id=f"{name}-before", end=inlet),
        evolve(link, start=inlet, end=outlet),
        evolve(pipe, id=f"{name}-after", start=outlet),
    ]


def supply_tree(network):
    """Pipes that join each junction to the first reservoir, by id, and turned away from it."""
    graph = nx.Graph((pipe.start, pipe.end, {"pipe": pipe}) for pipe in network.pipes)
    graph.remove_nodes_from(source.id for source in network.reservoirs[1:])
    edges = nx.bfs_edges(graph, network.reservoirs[0].id)
    pipes = [evolve(graph[start][end]["pipe"], start=start, end=end) for start, end in edges]
    return {pipe.id: pipe for pipe in pipes}


@st.composite
def equipped_networks(draw, regulating=True):
    """Networks with tanks, pumps, valves, closed links and emitters. No demand is cut off.

    Without `regulating`, they have only the valves that every solver takes.
    """
    plain = draw(networks(max_junctions=6, max_loops=4, pumps=False))
    supply, some_pipe = supply_tree(plain), st.sampled_from(plain.pipes)
    added_tanks = [draw(tanks(f"T{i}")) for i in range(draw(st.integers(0, 2)))]
    pipes = [supply.get(pipe.id, pipe) for pipe in plain.pipes]
    for tank in added_tanks:
        start, end = draw(st.permutations([tank.id, draw(st.sampled_from(plain.junctions)).id]))
        pipes.append(evolve(draw(some_pipe), id=f"riser-{tank.id}", start=start, end=end))
    if draw(st.booleans()):
        pipes.append(evolve(draw(some_pipe), id="parallel"))
    rows = [draw(links_in_place_of(pipe, pipe.id in supply, regulating)) for pipe in pipes]
    links = draw(st.permutations([link for row in rows for link in row]))
    junctions = [evolve(j, emitter=0.0005) if draw(rarely) else j for j in plain.junctions]
    ends = {end for link in links for end in (link.start, link.end)}
    inner = ends - {node.id for node in (*plain.nodes, *added_tanks)}
    junctions += [Junction(name, 10) for name in sorted(inner)]
    return evolve(
        plain,
        junctions=draw(st.permutations(junctions)),
        reservoirs=draw(st.permutations(plain.reservoirs)),
        tanks=added_tanks,
        pipes=[link for link in links if isinstance(link, Pipe)],
        pumps=[link for link in links if isinstance(link, Pump)],
        valves=[link for link in links if isinstance(link, Valve)],
        emitter_exponent=draw(st.sampled_from([0.5, 1.1])),
        emitter_backflow=draw(st.booleans()),
    )

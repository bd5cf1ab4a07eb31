"""Hypothesis strategies for connected networks, and for design problems on them."""

from collections.abc import Sequence

from attrs import evolve
from hypothesis import strategies as st

from netopt.api import simulate
from netopt.model import (
    Catalog,
    ChezyManning,
    DarcyWeisbach,
    Decision,
    Demand,
    FixedFriction,
    HazenWilliams,
    HeadCurve,
    Junction,
    Limits,
    Loading,
    Network,
    Objective,
    Pipe,
    Problem,
    Pump,
    Reservoir,
    Tank,
    Valve,
)
from netopt.model.loss_laws import LossLaw

_LAWS: list[tuple[LossLaw, Sequence[float]]] = [
    (HazenWilliams(), (130, 90, 150)),
    (DarcyWeisbach(), (1e-4, 1e-5, 1e-3)),
    (ChezyManning(), (0.011, 0.009, 0.015)),
    (FixedFriction(0.02), (130,)),
]
_SIZES = (0.08, 0.1, 0.15, 0.2, 0.3)


@st.composite
def _layouts(
    draw: st.DrawFn, sources: list[str], junctions: list[str], loops: int
) -> list[tuple[str, str]]:
    """Draw the ends of links: a tree, a link from each further source, and links that add loops."""
    joined = [sources[0], *junctions]
    ends = [(draw(st.sampled_from(joined[: i + 1])), name) for i, name in enumerate(junctions)]
    ends += [(source, draw(st.sampled_from(junctions))) for source in sources[1:]]
    pairs = st.lists(st.sampled_from(joined), min_size=2, max_size=2, unique=True)
    ends += [(a, b) for a, b in draw(st.lists(pairs, max_size=loops))]
    return [(b, a) if draw(st.booleans()) else (a, b) for a, b in ends]


@st.composite
def networks(
    draw: st.DrawFn,
    *,
    max_junctions: int = 10,
    max_loops: int = 5,
    max_sources: int = 3,
    pumps: bool = True,
    diameters: Sequence[float] = _SIZES,
) -> Network:
    """Generate random connected networks, as a Hypothesis strategy.

    They lie on hilly ground, are branched or looped, and follow one of the built-in loss laws.

    Parameters
    ----------
    max_junctions
        The largest number of junctions.
    max_loops
        The largest number of extra pipes that close a loop. They may be parallel to others.
    max_sources
        The largest number of reservoirs, not counting that of a pump.
    pumps
        Whether a network may have a pump, with a reservoir of its own.
    diameters
        The diameters (m) that pipes may have.

    Returns
    -------
    SearchStrategy[Network]
        The strategy, for `hypothesis.given`.
    """
    law, roughness = draw(st.sampled_from(_LAWS))
    junctions = [
        Junction(f"J{i}", draw(st.integers(0, 30)), draw(st.sampled_from([0.004, 0, 0.001, 0.01])))
        for i in range(draw(st.integers(1, max_junctions)))
    ]
    sources = [
        Reservoir(f"R{i}", draw(st.integers(60, 75)))
        for i in range(draw(st.integers(1, max_sources)))
    ]
    layout = draw(_layouts([s.id for s in sources], [j.id for j in junctions], max_loops))
    pipes = [
        Pipe(
            f"P{k}",
            *ends,
            length=50.0 * draw(st.integers(1, 30)),
            diameter=draw(st.sampled_from(diameters)),
            roughness=draw(st.sampled_from(roughness)),
            minor_loss=draw(st.sampled_from([0.0, 0.0, 0.0, 5.0])),
        )
        for k, ends in enumerate(layout)
    ]
    added_pumps = []
    if pumps and draw(st.booleans()):
        curve = HeadCurve([(draw(st.sampled_from([0.01, 0.03])), draw(st.integers(30, 70)))])
        added_pumps.append(Pump("pump", "well", draw(st.sampled_from(junctions)).id, curve))
        sources.append(Reservoir("well", 10))
    return Network(
        junctions=junctions, reservoirs=sources, pipes=pipes, pumps=added_pumps, loss_law=law
    )


@st.composite
def days(draw: st.DrawFn) -> Problem:
    """Generate problems of one day, on networks that also have a tank, a pump and a valve."""
    network = draw(networks(pumps=False))
    near_tank, near_pump, near_valve = (draw(st.sampled_from(network.junctions)).id for _ in "123")
    roughness, pattern = network.pipes[0].roughness, (0.4, 1.0, 1.7, 0.9)
    last = Junction("end", 5, demands=[Demand(0.005, pattern)])
    tank = Tank("tank", elevation=58, level=3, min_level=0, max_level=8, diameter=25)
    closed = Pipe("closed", "end", near_tank, 100, 0.1, roughness, closed=True)
    network = evolve(
        network,
        junctions=[*network.junctions, last],
        reservoirs=[*network.reservoirs, Reservoir("well", 10)],
        tanks=[tank],
        pipes=[*network.pipes, closed, Pipe("riser", near_tank, "tank", 200, 0.15, roughness)],
        pumps=[Pump("pump", "well", near_pump, HeadCurve([(0.01, 60)]))],
        valves=[Valve("valve", near_valve, "end", "TCV", 0.1, 20)],
    )
    return Problem(network, loadings=[Loading("day", hours=24)])


@st.composite
def problems(
    draw: st.DrawFn, *, max_open_pipes: int = 6, max_sizes: int = 4, pumps: bool = True
) -> Problem:
    """Generate small random design problems that have a feasible design, as a Hypothesis strategy.

    The limits are set so that the network's own pipes just meet them. Some problems have running
    costs, a velocity limit, or old pipes to keep or duplicate.

    Parameters
    ----------
    max_open_pipes
        The largest number of decided pipes.
    max_sizes
        The largest number of sizes in the catalog, from 2 to 5.
    pumps
        Whether a network may have a pump.

    Returns
    -------
    SearchStrategy[Problem]
        The strategy, for `hypothesis.given`.
    """
    sizes = _SIZES[: draw(st.integers(2, max_sizes))]
    network = draw(
        networks(max_junctions=5, max_loops=3, max_sources=2, pumps=pumps, diameters=sizes)
    )
    priced = Catalog.from_cost_law(sizes, 1000, 1.5).sizes
    catalog = Catalog([evolve(size, carbon=900 * size.diameter**2) for size in priced])
    ids = [pipe.id for pipe in network.pipes[:max_open_pipes]]
    old = ids[: draw(st.sampled_from([0, 0, 1]))]
    known = simulate(network)
    spare = draw(st.sampled_from([0.5, 0.05, 3.0]))
    limits = Limits(min_pressure_at={j.id: known.pressure[j.id] - spare for j in network.junctions})
    if draw(st.booleans()):
        limits = evolve(limits, max_velocity=1.1 * max(known.velocity.values()) + 0.1)
    return Problem(
        network,
        [Decision(ids[len(old) :], catalog), Decision(old, catalog, ["keep", "duplicate"])],
        limits,
        objective=draw(st.sampled_from([Objective(), Objective(head_loss=500, pumping=2e4)])),
    )

"""Checks the methods' statuses and lower bounds against brute force, on small random problems."""

import argparse
import itertools
import math
import random
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

import netopt
from netopt import model as m
from netopt.engine.default_design import default_design
from netopt.plugin import Case, Evaluation, Status
from netopt.testing import run_of

KINDS = (
    *("sources", "loadings", "renewal", "omissions", "groups", "pump", "polynomial", "segments"),
    *("power", "downhill", "valves", "one-way", "closed", "standby", "emitters", "controls"),
    *("running", "limits", "fires", "outages", "tank", "period", "idle", "inflow", "short"),
    *("measure", "priced measure"),
)
# The chance that a problem is of a kind. Some kinds rule the bounds out, so they are rare.
_CHANCES = dict.fromkeys(KINDS, 0.17) | {"limits": 0.6, "idle": 0.5, "valves": 0.35, "running": 0.3}
_CHANCES |= dict.fromkeys(("power", "inflow", "priced measure"), 0.025)
_CHANCES |= dict.fromkeys(("polynomial", "segments"), 0.07) | {"standby": 0.3}
_LAWS: list[tuple[Any, float]] = [
    (m.HazenWilliams(), 120),
    (m.DarcyWeisbach(), 1e-4),
    (m.ChezyManning(), 0.011),
    (m.FixedFriction(0.02), 130),
    (m.PowerLaw(0.0011, 1.75, 4.75), 1),
]
_SIZES = (0.08, 0.12, 0.2)
_CURVES: dict[str, Any] = {
    "pump": m.HeadCurve([(0.02, 55)]),
    "polynomial": m.Polynomial([66, 300, -4e4]),
    "segments": m.HeadCurve([(0.002, 70), (0.01, 60), (0.02, 56), (0.05, 10)]),
    "power": m.ConstantPower(5e3),
}
_SETTINGS: dict[Any, tuple[float, float]] = {
    "PRV": (5, 60),
    "PSV": (20, 70),
    "FCV": (0.001, 0.01),
    "TCV": (1, 200),
    "PBV": (1, 10),
    "GPV": (1, 10),
    "PCV": (5, 100),
}
_JUNCTIONS = "ABCD"
# How far a limit is from a design's value, in m or as a share. Below 0, that design misses it.
_SPARES = (0, 0, 0, 1e-6, 1e-5, -1e-5, 1e-3, 0.03, 0.3, 4, -0.3)
_SAME_COST = 1e-6
_METHODS = ("exact", "prove", "auto")


class _Sketch:
    """A random network: four junctions, a reservoir, one or two loops, and what `kinds` add."""

    def __init__(self, draw: random.Random, kinds: Collection[str]) -> None:
        self.draw, self.kinds = draw, kinds
        self.law, self.roughness = draw.choice(_LAWS)
        demands = [0.0002, 0.003, 0.008, 0.015, *[0, 0, 1e-7] * ("idle" in kinds)]
        self.junctions = [self._junction(name, draw.choice(demands)) for name in _JUNCTIONS]
        if "inflow" in kinds:
            self.junctions[-1] = self._junction("D", -0.002)
        self.reservoirs = [m.Reservoir("R", 65)]
        self.tanks: list[m.Tank] = []
        self.pipes: list[m.Pipe] = []
        self.pumps: list[m.Pump] = []
        self.valves: list[m.Valve] = []
        for n, name in enumerate(_JUNCTIONS):
            self._pipe(draw.choice(_JUNCTIONS[:n] or "R"), name)
        for _ in range(draw.randint(1, 2)):
            self._pipe(*draw.sample(_JUNCTIONS, 2))
        self._add_sources()
        if "valves" in kinds:
            self._valve(*draw.sample(_JUNCTIONS, 2))
        if "standby" in kinds:
            self._add_standby()

    def _junction(self, name: str, demand: float) -> m.Junction:
        emitter = 2e-4 * ("emitters" in self.kinds and name in "BD")
        parts = [m.Demand(demand, (1, 1.4, 0.5))]
        return m.Junction(name, self.draw.uniform(0, 20), demands=parts, emitter=emitter)

    def _pipe(self, start: str, end: str, **given: bool) -> None:
        draw, kinds, is_first = self.draw, self.kinds, not self.pipes
        one_way = "one-way" in kinds and draw.random() < 0.35
        closed = "closed" in kinds and not (one_way or is_first) and draw.random() < 0.25
        if not (one_way or given) and draw.random() < 0.5:
            start, end = end, start
        length = draw.uniform(100, 1200) / (100 if "short" in kinds else 1)
        size = length, draw.choice(_SIZES[1:]), self.roughness
        flags = {"check_valve": one_way, "closed": closed}
        flags = dict.fromkeys(flags, False) | given if given else flags
        minor = draw.choice([0] * 9 + [8])
        self.pipes.append(
            m.Pipe(f"p{len(self.pipes)}", start, end, *size, minor_loss=minor, **flags)
        )

    def _valve(self, start: str, end: str) -> None:
        draw = self.draw
        kind: Any = draw.choice(["PRV", "PRV", "PSV", *_SETTINGS])
        setting = draw.uniform(*_SETTINGS[kind])
        valve = m.Valve(f"v{len(self.valves)}", start, end, kind, 0.1, setting, minor_loss=2)
        if kind == "GPV":
            valve = evolve(valve, setting=None, curve=[(0, 0), (0.01, setting)])
        self.valves.append(evolve(valve, closed="closed" in self.kinds and draw.random() < 0.3))

    def _add_sources(self) -> None:
        draw, kinds = self.draw, self.kinds
        if "sources" in kinds:
            self.reservoirs.append(m.Reservoir("S", draw.uniform(35, 80)))
            self._pipe("S", draw.choice(_JUNCTIONS))
        if "tank" in kinds or ("period" in kinds and draw.random() < 0.8):
            level, width = draw.choice([0, 2, 4, 4, 6]), draw.choice([6, 25])
            self.tanks.append(m.Tank("T", draw.uniform(45, 62), level, max_level=6, diameter=width))
            self._pipe(draw.choice(_JUNCTIONS), "T")
        for kind in (kind for kind in _CURVES if kind in kinds):
            self.reservoirs.append(m.Reservoir(f"{kind}-well", 5))
            self.pumps.append(m.Pump(kind, f"{kind}-well", draw.choice("ABC"), _CURVES[kind]))
        if "downhill" in kinds:
            self.reservoirs.append(m.Reservoir("U", draw.uniform(55, 100)))
            curve = m.HeadCurve([(draw.choice([0.002, 0.006]), 8)])
            self.pumps.append(m.Pump("downhill", "U", draw.choice(_JUNCTIONS), curve))

    def _add_standby(self) -> None:
        """Add a junction that draws almost nothing, and all of whose links may close."""
        draw = self.draw
        self.junctions.append(self._junction("X", draw.choice([0, 0, 0, 1e-8])))
        first, last = draw.sample(_JUNCTIONS, 2)
        ends = [(first, "X"), ("X", last)][: draw.choice([1, 2, 2])]
        for start, end in (pair[:: draw.choice([1, 1, -1])] for pair in ends):
            kind = draw.choice(["valve", "valve", "check_valve", "closed", "pump"])
            if kind == "valve":
                self._valve(start, end)
            elif kind == "pump":
                curve = m.HeadCurve([(0.004, 6)])
                self.pumps.append(m.Pump(f"from-{start}", start, end, curve))
            else:
                self._pipe(start, end, **{kind: True})

    def _command(self) -> dict[str, Any]:
        """The arguments of a control that reverses a random link's starting status."""
        pipes = (pipe for pipe in self.pipes[4:] if not pipe.check_valve)
        link: Any = self.draw.choice([self.pipes[3], *pipes, *self.pumps, *self.valves])
        return {"link": link.id, "closed": not link.closed}

    def network(self) -> m.Network:
        draw, controls = self.draw, []
        timed: list[Any] = []
        if "controls" in self.kinds:
            above, pressure = draw.random() < 0.5, draw.uniform(25, 55)
            controls = [
                m.PressureControl(**self._command(), junction="C", pressure=pressure, above=above)
            ]
        if "period" in self.kinds and draw.random() < 0.6:
            timed = [m.TimeControl(**self._command(), seconds=draw.choice([0, 1800, 3600]))]
            if self.tanks:
                above, level = draw.random() < 0.5, draw.uniform(1, 5)
                timed += [m.LevelControl(**self._command(), tank="T", above=above, level=level)]
        return m.Network(
            junctions=self.junctions,
            reservoirs=self.reservoirs,
            tanks=self.tanks,
            pipes=self.pipes,
            pumps=self.pumps,
            valves=self.valves,
            controls=controls,
            schedule=m.Schedule(controls=timed),
            loss_law=self.law,
        )


def _decisions(draw: random.Random, kinds: Collection[str]) -> list[m.Decision]:
    catalog = m.Catalog.from_cost_law(_SIZES, 900, draw.uniform(1, 1.6))
    few = m.Catalog(catalog.sizes[::2])
    old: Any = draw.choice(
        [["keep", "duplicate"], ["keep", "replace"], ["keep", "duplicate", "replace"]]
    )
    first, second, third, fourth = draw.sample(["p0", "p1", "p2", "p3"], 4)
    return [
        m.Decision([first], catalog),
        m.Decision([second, third] if "groups" in kinds else [second], catalog, together="all"),
        m.Decision([fourth], few, old if "renewal" in kinds else "new", cost_per_pipe=30),
        m.Decision(["p4"], few, ["new", "omit"] if "omissions" in kinds else ["new"]),
    ]


def _loadings(draw: random.Random, kinds: Collection[str]) -> list[m.Loading]:
    closed = ["p4"] * ("closed" in kinds)
    more = {
        "loadings": m.Loading("peak", extra_demand_at={"D": 0.012}, weight=0.5, closed=closed),
        "fires": m.Loading("fire", fire_flow=0.005, hydrants=["B", "D"]),
        "outages": m.Loading("outage", outages=["p2", "p4"], demand_multiplier=0.4),
        "period": m.Loading("day", hours=2, weight=1, hour=draw.choice([0, 0, 1])),
    }
    own = [loading for kind, loading in more.items() if kind in kinds]
    return own if own and draw.random() < 0.5 else [m.Loading(), *own]


def _link_limits(draw: random.Random, cases: list[Case]) -> dict[str, Any]:
    """Limits on pipes and pumps, near the extremes of these cases."""
    speeds, gradients, pumped = [], [], dict[str, float]()
    for case in cases:
        graph, (flows, heads, status) = case.system.graph, case.state
        pipes = case.system.is_pipe & (status != Status.CLOSED)
        speeds += list(abs(flows[pipes]) / (np.pi / 4 * case.pipework.diameters[pipes] ** 2))
        losses = abs(heads[graph.starts] - heads[graph.ends])
        gradients += list(1000 * losses[pipes] / graph.lengths[pipes])
        for k in np.flatnonzero(case.system.is_pump):
            pumped[graph.link_ids[k]] = max(pumped.get(graph.link_ids[k], 1e-4), flows[k])
    share = 1 + draw.choice(_SPARES)
    return {
        "max_velocity": max([*speeds, 1e-3]) * share,
        "min_velocity": max(min(speeds, default=0), 1e-6) / share,
        "max_gradient": max([*gradients, 1e-3]) * share,
        "max_pump_flow_at": {name: flow * share for name, flow in pumped.items()},
    }


def _limits(draw: random.Random, kinds: Collection[str], cases: list[Case]) -> m.Limits:
    """Limits at, or near, the extremes of one design's cases."""
    graph, spare = cases[0].system.graph, draw.choice(_SPARES)
    names = graph.node_ids[: graph.junction_count]
    heads = np.array([case.state.heads[: len(names)] for case in cases])
    heads = np.ma.masked_array(heads, [case.left_out for case in cases])
    pressures = heads - graph.elevations[: len(names)]
    lowest = dict(zip(names, (pressures.min(axis=0).filled(0) - spare).tolist(), strict=True))
    limits: dict[str, Any] = {"min_pressure_at": lowest, "min_tank_fill": 0, "max_tank_drop": 1}
    if "limits" not in kinds:
        return m.Limits(**limits)
    place = draw.choice([len(names) - 1, draw.randrange(len(names))])
    highest = float(pressures.max(axis=0).filled(99)[place]) + abs(spare) + 1e-9
    more = _link_limits(draw, cases) | {"max_pressure_at": {names[place]: highest}}
    more["min_head"] = float(heads.min()) - spare
    for tank in cases[0].system.network.tanks:
        node = graph.node_ids.index(tank.id)
        levels = [case.state.heads[node] - tank.elevation - spare for case in cases]
        more["min_tank_fill"] = float(np.clip(min(levels) / 6, 0, 1))
        more["max_tank_drop"] = float(np.clip((tank.level - levels[-1]) / 6, 0, 1))
    if draw.random() < 0.3:
        applies_to = draw.choice(["all-junctions", "demand-junctions"])
        limits |= {"min_pressure_at": {}, "min_pressure": min(lowest.values())}
        limits |= {"applies_to": applies_to}
    limits |= {key: own for key, own in more.items() if draw.random() < 0.4}
    return m.Limits(**limits)


def _drawn_problem(draw: random.Random, kinds: Collection[str]) -> m.Problem | None:
    """A random problem of these kinds, or None if it should be drawn again."""
    running = m.Objective(
        head_loss=draw.choice([0, 800]),
        pumping=draw.choice([3e4, 3e5]),
        fixed_cost=500,
        capital=0.7,
    )
    problem = m.Problem(
        _Sketch(draw, kinds).network(),
        _decisions(draw, kinds),
        m.Limits(min_tank_fill=0, max_tank_drop=1),
        loadings=_loadings(draw, kinds),
        objective=running if "running" in kinds else m.Objective(),
    )
    run, cases = run_of(problem), list[Case]()
    design = np.array([draw.randrange(count) for count in run.space.counts])
    solution = run.solve(run.space.pipework(design), watch=cases.append, cold=True)
    # Most designs that cut a demand off, or lose absurd heads, are drawn again.
    is_absurd = solution.shortfall or any(case.state.heads.min() < -200 for case in cases)
    if not solution.states or (is_absurd and draw.random() < 0.95):
        return None
    problem = evolve(problem, limits=_limits(draw, kinds, cases))
    criterion = m.Criterion("todini", weight=-2e4 * ("priced measure" in kinds))
    if "measure" in kinds:
        measured = run_of(evolve(problem, measures=[criterion])).evaluate(design, cold=True)
        if math.isfinite(value := measured.solution.measures[0]):
            criterion = evolve(criterion, min=value - draw.choice(_SPARES) / 10)
    return evolve(problem, measures=[criterion] * criterion.is_binding)


def random_problem(seed: int, kinds: Collection[str] | None = None) -> m.Problem:
    """A problem of 36 to 135 designs, whose limits are at or near the values of one of them."""
    draw = random.Random(seed)
    while True:
        drawn = [kind for kind, chance in _CHANCES.items() if draw.random() < chance]
        try:
            if problem := _drawn_problem(draw, drawn if kinds is None else kinds):
                return problem
        except netopt.InputError:  # such as two valves that hold one junction
            continue


def every_design(problem: m.Problem) -> list[Evaluation]:
    """Judge every design of the problem from a cold start."""
    run = run_of(problem)
    return [run.evaluate(d, cold=True) for d in itertools.product(*map(range, run.space.counts))]


def least_cost(designs: list[Evaluation]) -> float:
    return min((own.cost for own in designs if own.feasible), default=math.inf)


class Comparison(NamedTuple):
    """Each method's status, and in words all that differs from brute force."""

    statuses: dict[str, str]
    differences: list[str]


def _false_claims(result: netopt.Result, least: float) -> Iterator[str]:
    """Describe each claim of the result that contradicts the true least cost."""
    room = _SAME_COST * abs(least) if least < math.inf else 0
    if result.status == "infeasible" and least < math.inf:
        yield f"infeasible, but a design holds at {least:g}"
    if result.lower_bound is not None and result.lower_bound > least + room:
        yield f"{result.status} with a bound of {result.lower_bound:g}, above {least:g}"
    if result.cost and result.cost.total < least - room:
        yield f"a cost of {result.cost.total:g}, below {least:g}"


def _evaluator_differences(problem: m.Problem, designs: list[Evaluation]) -> Iterator[str]:
    scores = netopt.evaluator(problem).batch([own.design for own in designs])
    for own, cost, shortfall in zip(designs, scores.cost, scores.shortfall, strict=True):
        if own.feasible != (shortfall == 0) or not math.isclose(cost, own.cost, rel_tol=_SAME_COST):
            yield f"evaluator: another verdict on {own.design}"


def _settings(seed: int, method: str, solves: int) -> dict[str, Any]:
    """The budget and the options with which a method is checked.

    Annealing spends all of any budget, so `auto` gets a small one and `prove` goes without it. With
    no search and almost no enumeration, a good best design cannot hide a false bound.
    """
    if method == "auto":
        return {"max_evaluations": solves * (2, 3, 4, 6, 10, 30, 100)[seed % 7]}
    if method == "prove":
        unaided = {"constructor": None, "options": {"bound-2.few_designs": 2}}
        return {"max_evaluations": 8000, "improver": None} | (unaided if seed % 4 else {})
    return {}


def compare(seed: int) -> Comparison:
    """Check each method and the evaluator against brute force, on the problem of this seed."""
    statuses, differences = {}, []
    with warnings.catch_warnings(action="ignore"):
        designs = every_design(problem := random_problem(seed))
        least, all_solve = least_cost(designs), all(own.solution.states for own in designs)
        run = run_of(problem)
        fallback = least_cost([run.evaluate(default_design(run.space), cold=True)])
        for method in _METHODS:
            settings = _settings(seed, method, run.evaluations)
            try:
                result = netopt.design(problem, method, **settings)
            except netopt.NetoptError as error:
                statuses[method] = "error"
                differences.append(f"{method}: {error}")
                continue
            statuses[method] = result.status
            differences += [f"{method}: {claim}" for claim in _false_claims(result, least)]
            cost = result.cost.total if result.cost else math.inf
            if method == "auto" and cost > fallback + _SAME_COST * abs(fallback):
                differences.append("auto: worse than with no search")
            if result.evaluations > settings.get("max_evaluations", math.inf):
                differences.append(f"{method}: over its budget")
        if all_solve and statuses["exact"] in ("feasible", "not-found"):
            differences.append("exact: no proof, though every design solves")
        differences += _evaluator_differences(problem, designs)
    return Comparison(statuses, differences)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments, differing = parser.parse_args(), 0
    counts = {name: Counter[str]() for name in _METHODS}
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.count):
        statuses, differences = compare(seed)
        differing += bool(differences)
        for name, status in statuses.items():
            counts[name][status] += 1
        for difference in differences:
            print(f"seed {seed}: {difference}", flush=True)
    for name, own in counts.items():
        print(f"{name}: " + ", ".join(f"{count} {status}" for status, count in own.most_common()))
    print(f"{differing} of {arguments.count} problems differ from brute force")


if __name__ == "__main__":
    main()

"""Chooses the spanning tree of mains (the large pipes) for a first design, and sizes it.

Pipes have economies of scale, so a cheap looped design is close to a tree of mains with the
smallest size everywhere else. The choice of tree changes the cost by several percent, and changing
one pipe at a time hardly ever leads from one tree to another. So simulated annealing searches the
trees themselves, with no hydraulic solve. `tree_exchange` has its moves.
"""

import numpy as np

from netopt.kernels import Records
from netopt.plugin import Bools, Design, Floats, Run, Solution, State, Status, System
from netopt_plugins.auto.estimates.renewal import is_renewal
from netopt_plugins.auto.mains_routing.tree_exchange import LINK, NODE, SIZE, Forest, sweep
from netopt_plugins.common.cases import has_few_incidents
from netopt_plugins.common.features import limits_speed
from netopt_plugins.common.resistances import option_resistances, resistances_at
from netopt_plugins.numerics.budget_progress import BudgetProgress, between
from netopt_plugins.numerics.problem_cache import once_per_problem
from netopt_plugins.numerics.randomness import seed_from

# If a smaller share of the pipes is decided, the loops of the others carry the flow, and a tree is
# a poor model of the network.
_LEAST_DECIDED_SHARE = 0.6
_SWEEPS = 1000
_MULTIPLIER_SWEEPS = 60
_EXCHANGES_PER_LOOP = 2
_TEMPERATURES = (5.0, 0.05)  # in mean pipe costs
# The first and the last share by which a sweep moves each multiplier towards their mean.
_SMOOTHING = (0.05, 0.005)
_MULTIPLIER_STEP = 0.5


def _bounds(rows: Records, count: int, none: float) -> Floats:
    """The strictest bound of these rows at each node or link, and `none` where there is none."""
    bounds = np.full(count, none)
    (np.maximum if none < 0 else np.minimum).at(bounds, rows["index"], rows["bound"])
    return bounds


def _link_table(run: Run, system: System, state: State) -> Records:
    """The `LINK` record of each link. Pumps and valves keep their gain or loss in `state`."""
    graph, links = system.graph, system.links
    link_table = np.zeros(graph.link_count, LINK)
    link_table["start"] = graph.starts
    link_table["end"] = graph.ends
    link_table["no_forward"] = links["no_forward"]
    link_table["no_backward"] = (
        links["no_backward"] | system.is_pump | (state.status == Status.ACTIVE)
    )
    drops = state.heads[graph.starts] - state.heads[graph.ends]
    link_table["fixed_loss"] = ~system.is_pipe * drops
    link_table["first_size"] = np.arange(len(link_table)) * run.space.costs.shape[1]
    link_table["sizes"] = 1
    link_table["sizes"][run.space.links] = run.space.counts
    return link_table


def _size_table(run: Run, resistances: Floats, fastest: Floats) -> Records:
    """The `SIZE` records of all links in one flat array, each link's from its largest down."""
    space, width = run.space, run.space.costs.shape[1]
    sizes = np.zeros((len(resistances), width), SIZE)
    sizes["resistance"][:, 0], sizes["most_flow"] = resistances, np.inf
    falling = (
        np.arange(len(space))[:, None],
        np.maximum(space.largest[:, None] - np.arange(width), 0),
    )
    areas = np.maximum(np.pi / 4 * space.diameters[falling] ** 2, 1e-12)
    sizes["cost"][space.links] = space.costs[falling] - space.costs.min(axis=1, keepdims=True)
    sizes["resistance"][space.links] = np.minimum(option_resistances(run)[falling], 1e30)
    sizes["most_flow"][space.links] = fastest[space.links, None] * areas
    return sizes.ravel()


class Router:
    """Finds designs whose mains form a cheap spanning tree, for the loading of greatest demand.

    `largest` is the solution of the design with every pipe at its largest. `spare_head` is that
    design's mean head above the minimum, in metres.
    """

    def __init__(self, run: Run, largest: Solution) -> None:
        space = run.space
        loading = int(np.argmax([system.demands.sum() for system in run.systems]))
        system, state = run.systems[loading], largest.states[loading]
        graph, checks = system.graph, run.constraints[run.constraints["loading"] == loading]
        absent: Bools = state.status == Status.CLOSED
        absent[space.twins[space.twins >= 0]] = True
        tree = system.tree.avoiding(absent)
        least = _bounds(checks[checks["needs_head"]], graph.node_count, -np.inf)
        fastest = _bounds(checks[limits_speed(checks)], graph.link_count, np.inf)
        limited = least > -np.inf
        self.spare_head = float(np.mean((state.heads - least)[limited])) if limited.any() else 0.0
        self._nodes = nodes = np.zeros(graph.node_count, NODE)
        nodes["parent"], nodes["link"], nodes["demand"] = tree.parents, tree.links, system.demands
        nodes["head"], nodes["least_head"] = system.fixed_heads, least
        nodes["multiplier"] = limited * space.capital(space.counts // 3) / len(nodes)
        self._cotree = tree.cotree[~absent[tree.cotree]]
        resistances = np.where(
            system.is_pipe & ~absent, resistances_at(system, *largest.pipework), 0
        )
        self._tables = _link_table(run, system, state), _size_table(run, resistances, fastest)
        self._exponent = float(system.links["flow_exponent"][0])

    def route(self, run: Run, progress: BudgetProgress, noise: float = 0.0) -> Design:
        """Anneal a new spanning tree, and return its design, which is close to feasible.

        It cools faster if that is needed to end before `progress` does. A tree only approximates
        the network, so the best tree may not give the best design. To find other trees, `noise`
        changes each pipe's prices at random by about that share.
        """
        space = run.space
        nodes = self._nodes.copy()
        nodes["multiplier"] /= 10 * self.spare_head
        order, visits = np.zeros(len(nodes), np.int64), np.full(1, len(nodes))
        seed = seed_from(run.rng)
        link_table, sizes = self._tables[0], self._tables[1].copy()
        if noise:
            sizes["cost"] *= np.repeat(
                run.rng.lognormal(0, noise, len(link_table)), len(sizes) // len(link_table)
            )
        forest = Forest(
            nodes, link_table, sizes, self._cotree.copy(), order, self._exponent, seed, visits
        )
        chosen = np.zeros(len(forest.link_table), np.int64)
        per_metre = _MULTIPLIER_STEP / self.spare_head
        for _ in range(_MULTIPLIER_SWEEPS):
            cost = sweep(forest, chosen, 0, 0.0, 3 * per_metre, _SMOOTHING[0])
        unit, exchanges = abs(cost) / len(space), _EXCHANGES_PER_LOOP * len(forest.cotree)
        for count in range(_SWEEPS):
            run.check_budget()
            run.count_passes()
            if (done := max(count / _SWEEPS, progress.done)) >= 1:
                break
            temperature = unit * between(*_TEMPERATURES, done)
            sweep(forest, chosen, exchanges, temperature, per_metre, between(*_SMOOTHING, done))
        for _ in range(3 * _MULTIPLIER_SWEEPS):
            sweep(forest, chosen, 0, 0.0, per_metre, 0.0)
        run.count_passes(4 * _MULTIPLIER_SWEEPS)
        in_cotree = np.isin(space.links, forest.cotree)
        return np.where(in_cotree, space.cheapest, space.largest - chosen[space.links])


@once_per_problem
def _routers(run: Run) -> list[Router]:
    """The cache that holds a problem's router, once it is built."""
    return []


def solution_of_largest(run: Run, cold: bool = False) -> Solution:
    """Solve the largest design. The run gets it too, unless its many incidents take too long."""
    largest = run.space.largest
    if has_few_incidents(run):
        return run.solve(run.space.pipework(largest), design=largest, cases=run.working_set)
    return run.evaluate(largest, cold=cold).solution


def router_of(run: Run, largest: Solution) -> Router | None:
    """The problem's `Router`, or None if a tree is a poor model of the problem."""
    built = _routers(run)
    mostly_decided = len(run.space) >= _LEAST_DECIDED_SHARE * len(run.problem.network.pipes)
    # A tree treats a tank as an endless source, and any outage cuts it.
    unlike = any(loading.hours or loading.outages for loading in run.problem.loadings)
    unlike |= "together" in run.features or is_renewal(run)
    if not built and mostly_decided and largest.states and not unlike:
        built.append(Router(run, largest))
    return built[0] if built and built[0].spare_head > 0 else None

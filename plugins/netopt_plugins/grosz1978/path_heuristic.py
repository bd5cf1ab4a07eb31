"""The `path-heuristic` constructor, which removes the worst violation one size at a time.

It is the heuristic of method 1 of Grósz (1978), section 5, and of step 18 of method 2. Each step
takes the most violated limit, and changes one pipe by one size:

- a node that lacks pressure: enlarge the pipe on its tree path that gains most head for its cost;
- a pump above its largest flow: shrink a pipe that leaves it;
- a node with too much pressure: shrink a pipe on its path;
- a pipe that is too fast or loses too much head: enlarge it; one that is too slow: shrink it;
- a tank that runs low: enlarge a pipe on the shortest path to it from a reservoir.

When those moves are used up, it tries the other pipes, the nearest first. A duplicate counts as the
pipe that it lies beside. A walk visits no design twice.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import ClassVar, NamedTuple

import networkx as nx
import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Design, Evaluation, Floats, Run, Status, System, hookimpl
from netopt_plugins.common.duplicates import original_links
from netopt_plugins.common.features import PIPE_FEATURES, has_period
from netopt_plugins.common.fixed_flows import (
    cost_steps,
    decided_pipe_of_link,
    losses_at_fixed_flows,
)

Move = tuple[int, int]  # a decided pipe, and 1 to enlarge it or -1 to shrink it

_MOVES_AT_A_TIME = 24
_CUT_OFF_MARGIN = -100.0
_SOLVE_ERROR = 1e-3
# The shortfall must fall by this share to count as progress.
_LEAST_PROGRESS = 0.01
# Under a time limit, a walk gives way to the next after this share of the time without progress.
_IDLE_SHARE = 0.05


class _Violation(NamedTuple):
    """A limit that is missed, and the `direction` of the change of size that should help."""

    loading: int
    place: int
    at_link: bool
    direction: int


def _supply_path(system: System, tank: int) -> list[int]:
    """The links of the shortest path from any reservoir to the tank, or none if it has no path."""
    graph, first = system.graph, system.graph.junction_count
    ways: nx.DiGraph[int] = nx.DiGraph()
    one_way = system.is_pump | system.links["no_backward"]
    for link in np.argsort(-graph.lengths, kind="stable").tolist():
        if link < len(system.network.links) and not (
            system.is_pipe[link] and system.links["shut"][link]
        ):
            ends = int(graph.starts[link]), int(graph.ends[link])
            both = [ends] if one_way[link] else [ends, ends[::-1]]
            ways.add_edges_from(both, link=link, weight=graph.lengths[link])
    reservoirs = ways.nodes & range(first, first + len(system.network.reservoirs))
    path = nx.multi_source_dijkstra_path(ways, reservoirs).get(tank, []) if reservoirs else []
    return [ways.edges[way]["link"] for way in pairwise(path)]


class _Walk:
    """One run of the heuristic from one start. `idle` counts the steps without progress."""

    def __init__(self, run: Run, start: Design) -> None:
        self.run, self.space = run, run.space
        self.now = run.evaluate(start)
        self._seen = {hash(start.tobytes())}
        self.idle = 0
        self._gains: dict[Move, float] = {}
        self._pipe_of = decided_pipe_of_link(run)
        self._pipes_in: dict[int, list[int]] = defaultdict(list)
        for link, pipe in self._pipe_of.items():
            self._pipes_in[int(original_links(run)[link])].append(pipe)

    def step(self) -> bool:
        """Move to a design not seen before. Return whether there was one."""
        if not self.now.solution.states:
            return self._enlarge_all()
        direct = filter(self._gains_head, self._trials(self._direct_moves()))
        if trial := next(chain(self._trials(self._reconnecting_moves()), direct), None):
            self.now = trial
            return True
        return self._step_off_the_path()

    def _gains_head(self, trial: Evaluation) -> bool:
        """Whether the trial leaves the worst margin no worse.

        A larger pipe on a node's path can also drain that path, and so lower the node's head.
        """
        before, after = self.now.solution.margins, trial.solution.margins
        worst = before.argmin()
        return bool(before[worst] < _CUT_OFF_MARGIN or after[worst] > before[worst] - _SOLVE_ERROR)

    def _step_off_the_path(self) -> bool:
        """Try moves of any pipe in batches until one reduces the shortfall, and take the best.

        Moves that helped when they were last tried come first, and then the nearest.
        """
        moves = sorted(self._other_moves(), key=lambda move: -self._gains.get(move, 0.0))
        trials, best = self._trials(iter(moves)), None
        while batch := list(islice(trials, _MOVES_AT_A_TIME)):
            best = min([best, *batch] if best else batch, key=lambda trial: trial.rank)
            if best.solution.shortfall < self.now.solution.shortfall - _SOLVE_ERROR:
                break
            self.idle += 1
        self.now = best or self.now
        return best is not None

    def _enlarge_all(self) -> bool:
        """Enlarge every pipe by one size. Return whether any could grow."""
        larger = np.minimum(self.now.design + 1, self.space.largest)
        changed = bool((larger != self.now.design).any())
        self.now = self.run.evaluate(larger)
        return changed

    def _trials(self, moves: Iterator[Move]) -> Iterator[Evaluation]:
        """Judge each move that is possible and leads to a new design, and record its gain."""
        for pipe, direction in moves:
            design = self.now.design.copy()
            design[pipe] += direction
            key = hash(design.tobytes())
            if 0 <= design[pipe] < self.space.counts[pipe] and key not in self._seen:
                self._seen.add(key)
                trial = self.run.evaluate(design, self.now.solution)
                gain = self.now.solution.shortfall - trial.solution.shortfall
                self._gains[pipe, direction] = gain if gain > _SOLVE_ERROR else -_SOLVE_ERROR
                yield trial

    def _worst(self) -> _Violation | None:
        """The worst violation, or None."""
        margins = self.now.solution.margins
        if not len(margins) or margins.min() >= 0:
            return None
        # An empty tank causes violations at all nodes behind it, so the tank's own comes first.
        low_tanks = (margins < 0) & self.run.constraints["needs_level"]
        tanks_first = low_tanks.any() and margins.min() < _CUT_OFF_MARGIN
        row = np.where(low_tanks | (not tanks_first), margins, np.inf).argmin()
        check = self.run.constraints[row]
        place, at_link = int(check["index"]), bool(check["at_link"])
        if at_link:  # a larger pipe is slower and loses less, but lets more through a pump
            enlarges = check["scale"] < 0 and self.run.tree.graph.lengths[place] > 0
        else:
            enlarges = check["scale"] > 0
        return _Violation(int(check["loading"]), place, at_link, 1 if enlarges else -1)

    def _path_pipes(self, loading: int, node: int) -> list[int]:
        """The decided pipes on the path from a source to the node."""
        system, tree = self.run.systems[loading], self.run.systems[loading].tree
        if self.run.problem.loadings[loading].has_cases:
            built = self.space.pipework(self.now.design).diameters > 0
            closed = self.now.solution.states[loading].status == Status.CLOSED
            tree = tree.avoiding(closed & (built | ~system.is_pipe))
        path = tree.path(node) if node < system.graph.junction_count else _supply_path(system, node)
        along = original_links(self.run)[path].tolist()
        return list(dict.fromkeys(pipe for original in along for pipe in self._pipes_in[original]))

    def _reconnecting_moves(self) -> Iterator[Move]:
        """Moves that build an omitted pipe on the path to a demand that is cut off."""
        unbuilt = self.space.diameters_of(self.now.design) == 0
        if not unbuilt.any() or self.now.solution.least_margin > _CUT_OFF_MARGIN:
            return
        for loading, state in enumerate(self.now.solution.states):
            system = self.run.systems[loading]
            cut_off = system.graph.cut_off(state.status != Status.CLOSED)
            for node in np.flatnonzero(cut_off & (system.demands[: len(cut_off)] != 0)).tolist():
                yield from ((p, 1) for p in self._path_pipes(loading, node) if unbuilt[p])

    def _head_per_cost(self, loading: int, direction: int) -> Floats:
        """The loss that one size up saves, or one size down adds, per unit of cost."""
        design = self.now.design
        other = np.clip(design + direction, 0, self.space.largest)
        before, after = (
            losses_at_fixed_flows(self.run, self.now, loading, d) for d in (design, other)
        )
        prices = np.maximum(direction * cost_steps(self.run, design, other), 1e-9)
        return np.abs(before - after) / prices

    def _direct_moves(self) -> Iterator[Move]:
        """The moves aimed at the worst violation, with the most head per cost first."""
        if (worst := self._worst()) is None:
            return
        loading, index, at_link, direction = worst
        graph = self.run.tree.graph
        if at_link and graph.lengths[index] > 0:
            yield from ((self._pipe_of[k], direction) for k in [index] if k in self._pipe_of)
            return
        if at_link:
            meeting = (graph.starts == graph.ends[index]) | (graph.ends == graph.ends[index])
            pipes = np.flatnonzero(self.space.totals(1.0 * meeting)).tolist()
        else:
            pipes = self._path_pipes(loading, index)
        head_per_cost = self._head_per_cost(loading, direction)
        yield from (
            (pipe, direction) for pipe in sorted(pipes, key=lambda pipe: -head_per_cost[pipe])
        )

    def _other_moves(self) -> Iterator[Move]:
        """Every move of every pipe, those nearest to the worst violation first.

        Both directions are tried, since in a loop a larger pipe can lower a pressure.
        """
        loading, index, at_link, first = self._worst() or _Violation(0, 0, False, 1)
        node = int(self.run.tree.graph.ends[index]) if at_link else index
        distances = self._distances_from(node)[self.space.links]
        for pipe in np.lexsort((-self._head_per_cost(loading, first), distances)).tolist():
            yield from ((pipe, first), (pipe, -first))

    def _distances_from(self, node: int) -> Floats:
        """How many links lie between the node and each link."""
        graph = self.run.tree.graph
        reached = np.arange(graph.node_count) == node
        distances = np.full(graph.link_count, np.inf)
        for distance in range(graph.node_count):
            fresh = (reached[graph.starts] | reached[graph.ends]) & np.isinf(distances)
            if not fresh.any():
                break
            distances[fresh] = distance
            reached[graph.starts[fresh]] = reached[graph.ends[fresh]] = True
        return distances


@frozen
class PathHeuristic:
    """From the smallest sizes, enlarge pipes on the path to the node that lacks most pressure.

    If it gives up, it starts again: from the network as built if there is a period, and last from
    the largest sizes.

    Parameters
    ----------
    patience : int
        It gives up after this many steps per decided pipe, plus 200, without progress. Under a time
        limit it also gives up after a twentieth of the time that was left at its last progress.
    """

    name: ClassVar[str] = "path-heuristic"
    understands: ClassVar[tuple[str, ...]] = PIPE_FEATURES
    sees_measures: ClassVar[bool] = False  # it aims at the worst margin, and a measure has none
    patience: int = field(default=2, validator=validators.ge(0))

    def construct(self, run: Run, start: Design | None) -> Design | None:
        space = run.space
        # In a period, margins show which move helps only near the network as built. A low source
        # can keep a node's head low until the mains are large. So these two are starts as well.
        starts = [start, space.cheapest, space.as_built if has_period(run) else None, space.largest]
        walks = (self._walk(run, design) for design in starts if design is not None)
        return next((design for design in walks if design is not None), None)

    def _walk(self, run: Run, start: Design) -> Design | None:
        walk = _Walk(run, start)
        closest, left_at_progress = walk.now.solution.shortfall, run.seconds_left
        run.record(cost=walk.now.cost, violation=closest)
        is_last = np.array_equal(start, run.space.largest)
        while not walk.now.feasible:
            is_late = not is_last and run.seconds_left < (1 - _IDLE_SHARE) * left_at_progress
            if is_late or walk.idle > 200 + self.patience * len(run.space) or not walk.step():
                return None
            shortfall = walk.now.solution.shortfall
            run.record(cost=walk.now.cost, violation=shortfall)
            walk.idle = 0 if shortfall < (1 - _LEAST_PROGRESS) * closest else walk.idle + 1
            if not walk.idle:
                closest, left_at_progress = shortfall, run.seconds_left
        return walk.now.design


@hookimpl
def netopt_strategies() -> list[type]:
    return [PathHeuristic]

"""A local search that tries all nearby sizes for a few neighbouring pipes at a time.

It is the simplified enumeration of Grósz (1978), section 5 and step 19. The paper asks only that
the tree guide it. Here a window is a few decided pipes that follow each other along a tree path or
round a loop. All their combinations of nearby sizes are tried, the cheapest first. The windows are
visited in turn until none improves, which is a local optimum.
"""

from collections.abc import Iterator
from itertools import product
from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Design, Evaluation, Run, hookimpl
from netopt_plugins.common.fixed_flows import decided_pipe_of_link


def windows_of(run: Run, width: int) -> list[tuple[int, ...]]:
    """The sets of up to `width` decided pipes that are enumerated together.

    They are the last pipes on the path to each node, and the runs of pipes across each co-tree
    link.
    """
    tree, graph, pipe_of = run.tree, run.tree.graph, decided_pipe_of_link(run)
    tails: dict[int, list[int]] = {-1: []}
    for node in tree.order.tolist():
        own = [pipe_of[link] for link in [int(tree.links[node])] if link in pipe_of]
        tails[node] = (tails[int(tree.parents[node])] + own)[-width:]
    runs = list(tails.values())
    for link in tree.cotree.tolist():
        before, after = tails[int(graph.starts[link])], tails[int(graph.ends[link])]
        loop = [*before, *([pipe_of[link]] if link in pipe_of else []), *after[::-1]]
        runs += [loop[first : first + width] for first in range(max(len(loop) - width, 0) + 1)]
    return [window for window in dict.fromkeys(tuple(sorted(set(r))) for r in runs) if window]


def _untried(designs: Iterator[Design], tried: set[int]) -> Iterator[Design]:
    for design in designs:
        if (key := hash(design.tobytes())) not in tried:
            tried.add(key)
            yield design


@frozen
class SimplifiedEnumeration:
    """Enumerate a few pipes at a time, along tree paths and loops, to a local optimum.

    Parameters
    ----------
    pipes : int
        The number of pipes that are enumerated together, from 1 to 8.
    sizes : int
        How many sizes up or down each of them may move.
    """

    name: ClassVar[str] = "simplified-enumeration"
    pipes: int = field(default=4, validator=[validators.ge(1), validators.le(8)])
    sizes: int = field(default=1, validator=validators.ge(1))

    def improve(self, run: Run, design: Design) -> Design | None:
        best = run.evaluate(design)
        if not best.feasible:
            return None
        windows = windows_of(run, self.pipes)
        position = unimproved = 0
        tried: set[int] = set()  # windows overlap, so they list many designs again
        while unimproved < len(windows):
            designs = _untried(self._candidates(run, best, windows[position]), tried)
            trials = (run.evaluate(design, best.solution) for design in designs)
            to_beat = best.cost - 1e-9 * abs(best.cost)
            better = next((t for t in trials if t.feasible and t.cost < to_beat), None)
            best, unimproved = (better, 0) if better else (best, unimproved + 1)
            run.record(window=position, cost=best.cost, improved=better is not None)
            if better:
                tried.clear()
            position = (position + 1) % len(windows)
        return best.design

    def _candidates(self, run: Run, best: Evaluation, window: tuple[int, ...]) -> Iterator[Design]:
        """The window's designs whose capital cost alone does not rule them out, cheapest first."""
        space, pipes = run.space, list(window)
        now = best.design[pipes]
        choices = [
            range(max(option - self.sizes, 0), min(option + self.sizes + 1, space.counts[pipe]))
            for pipe, option in zip(pipes, now.tolist(), strict=True)
        ]
        combinations = np.array(list(product(*choices)))
        extra = (space.costs[pipes, combinations] - space.costs[pipes, now]).sum(axis=1)
        running = best.solution.running_cost
        if run.problem.running_costs_may_be_negative:
            running = np.inf  # a dearer pipe may pay for itself
        for row in np.argsort(extra, kind="stable")[: np.count_nonzero(extra < running)]:
            design = best.design.copy()
            design[pipes] = combinations[row]
            if (combinations[row] != now).any():
                yield design


@hookimpl
def netopt_strategies() -> list[type]:
    return [SimplifiedEnumeration]

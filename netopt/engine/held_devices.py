"""Lets a strategy that knows only pipes work on a problem with devices, by holding them fixed."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from netopt.engine.budget import NEARLY_ALL, Budget
from netopt.engine.run import Run
from netopt.evaluation.designs.space import Design
from netopt.evaluation.designs.split_design import SplitDesign
from netopt.evaluation.proofs import least_cost_of

# A lower bound must be found for every combination of the devices' options.
MOST_COMBINATIONS = 32


def with_devices_of(design: Design, pipes: object) -> Design | SplitDesign | None:
    """A design of pipes alone, or None, completed by the devices of `design`."""
    if pipes is None:
        return None
    if isinstance(pipes, SplitDesign):
        devices = design[len(pipes.first) :]
        first, second = np.append(pipes.first, devices), np.append(pipes.second, devices)
        return SplitDesign(first, second, np.append(pipes.shares, np.ones(len(devices))))
    own = np.atleast_1d(np.asarray(pipes))
    return np.concatenate([own if own.size else design[:0], design[len(own) :]])


def why_no_bound_for_each(run: Run) -> str | None:
    """The reason why a bound on pipes cannot cover every option of the devices, or None."""
    count = math.prod(len(device.options) for device in run.problem.devices)
    if count <= MOST_COMBINATIONS:
        return None
    return f"a bound must cover each of more than {MOST_COMBINATIONS} combinations of devices"


class BoundForEach:
    """Finds a lower bound for each combination of the devices' options. The least covers all."""

    def __init__(self, run: Run, budget: Budget) -> None:
        self._run, self._budget = run, budget
        self._bounds: dict[tuple[int, ...], float] = {}
        self._grounds: str | None = None  # None until a bound is proved

    def _is_open(self, combination: tuple[int, ...]) -> bool:
        """Whether a design with these options may be cheaper than the best."""
        best = self._run.best
        return self._bounds[combination] < (best.cost if best and best.feasible else math.inf)

    def _raise_bound(self, design: Design, share: float, bound: Callable[[Run], object]) -> None:
        run, passes = self._run, self._budget.passes
        held = run.holding(design)
        pipes, combination = len(held.space), tuple(design[len(held.space) :].tolist())
        try:
            with self._budget.share(min(share, NEARLY_ALL)):
                if run.best:
                    held.evaluate(run.best.design[:pipes], cold=True)
                bound(held)
        finally:
            self._budget.max_evaluations -= self._budget.passes - passes
            if held.lower_bound > self._bounds[combination]:
                self._bounds[combination], self._grounds = held.lower_bound, held._grounds

    def raise_bounds(self, bound: Callable[[Run], object]) -> None:
        """Call `bound` with a run of each combination, the lowest first, and prove the least."""
        run, bounds = self._run, self._bounds
        cheapest = run.space.cheapest[: len(run.space) - len(run.problem.devices)]
        options = (range(len(device.options)) for device in run.problem.devices)
        designs = {own: np.append(cheapest, own) for own in itertools.product(*options)}
        for combination, design in designs.items():
            bounds.setdefault(combination, least_cost_of(run.problem, run.space, design))
        solves = self._budget.max_evaluations  # passes use it up too, but only within this stage
        try:
            for _ in range(2):  # the second pass spends what the settled combinations have left
                waiting = sorted(filter(self._is_open, bounds), key=bounds.__getitem__)
                for position, combination in enumerate(waiting):
                    self._raise_bound(designs[combination], 1 / (len(waiting) - position), bound)
        finally:
            self._budget.max_evaluations = solves
            if self._grounds is not None:
                grounds = self._grounds and f"{self._grounds}, for each option of the devices"
                run._record_bound(min(bounds.values()), grounds)

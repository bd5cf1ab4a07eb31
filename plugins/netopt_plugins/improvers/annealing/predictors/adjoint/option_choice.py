"""Draws the options of each pipe in a wide window.

Where a pipe may be kept, many options cost more than another that carries more. Those seldom help,
so a step goes to the next efficient option: one that is cheaper than all with more capacity.
"""

from typing import NamedTuple

import numpy as np

from netopt.plugin import Design, Ints, Space
from netopt_plugins.improvers.annealing.predictors.window import Window

_EVEN_CHANCE = 0.5
_NEAR_CHANCE = 0.4


class EfficientSteps(NamedTuple):
    """By decided pipe and option, the nearest efficient option below it and above it."""

    below: Ints
    above: Ints

    @classmethod
    def of(cls, space: Space) -> "EfficientSteps":
        options = np.arange(space.costs.shape[1])
        least_from = np.minimum.accumulate(space.costs[:, ::-1], axis=1)[:, ::-1]
        is_efficient = space.costs < np.column_stack(
            [least_from[:, 1:], np.full(len(space), np.inf)]
        )
        at_or_below = np.maximum.accumulate(np.where(is_efficient, options, -1), axis=1)
        upwards = np.where(is_efficient, options, space.largest[:, None])
        at_or_above = np.minimum.accumulate(upwards[:, ::-1], axis=1)[:, ::-1]
        below = np.column_stack([np.full(len(space), -1), at_or_below[:, :-1]])
        above = np.column_stack([at_or_above[:, 1:], space.largest])
        return cls(np.where(below < 0, np.maximum(options - 1, 0), below), above)


def choose_options(
    window: Window, space: Space, steps: EfficientSteps, design: Design, rng: np.random.Generator
) -> None:
    """Fill in the current option, a near and a far one each way, and sometimes any at all."""
    pipes = window.pipes["pipe"]
    current, counts, cheapest = design[pipes], space.counts[pipes], space.cheapest[pipes]
    down, up = steps.below[pipes, current], steps.above[pipes, current]
    down = np.where((down < cheapest) & (rng.random(len(pipes)) < _EVEN_CHANCE), current, down)
    further_down = np.where(
        rng.random(len(pipes)) < _EVEN_CHANCE,
        cheapest,
        np.maximum(steps.below[pipes, down], cheapest),
    )
    further_up = steps.above[
        pipes, np.minimum(up + rng.geometric(_NEAR_CHANCE, len(pipes)) - 1, counts - 1)
    ]
    anywhere = np.where(
        rng.random(len(pipes)) < _EVEN_CHANCE, rng.integers(counts), steps.above[pipes, up]
    )
    options = np.sort(np.column_stack([current, down, up, further_down, further_up, anywhere]))
    repeated = np.diff(options, prepend=-1) == 0
    options = np.take_along_axis(options, np.argsort(repeated, kind="stable"), axis=1)
    window.options["option"], window.options["cost"] = options, space.costs[pipes[:, None], options]
    window.pipes["slots"] = np.count_nonzero(~repeated, axis=1)
    window.pipes["current"] = (options == current[:, None]).argmax(axis=1)

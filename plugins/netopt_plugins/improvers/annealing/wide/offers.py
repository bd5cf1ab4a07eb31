"""Chooses the options that a window offers.

Where a pipe may be kept, many of its options cost more than another that carries more. Those seldom
help, so a step goes to the next option that is worth its price.
"""

from typing import NamedTuple

import numpy as np

from netopt.plugin import Design, Ints, Space
from netopt_plugins.improvers.annealing.window import Window

_EVEN_CHANCE = 0.5
_NEAR_CHANCE = 0.4


class Ladder(NamedTuple):
    """By open pipe and option, the nearest option below and above it that is worth its price."""

    below: Ints
    above: Ints

    @classmethod
    def of(cls, space: Space) -> "Ladder":
        options = np.arange(space.costs.shape[1])
        least_from = np.minimum.accumulate(space.costs[:, ::-1], axis=1)[:, ::-1]
        worthy = space.costs < np.column_stack([least_from[:, 1:], np.full(len(space), np.inf)])
        at_or_below = np.maximum.accumulate(np.where(worthy, options, -1), axis=1)
        upwards = np.where(worthy, options, space.largest[:, None])
        at_or_above = np.minimum.accumulate(upwards[:, ::-1], axis=1)[:, ::-1]
        below = np.column_stack([np.full(len(space), -1), at_or_below[:, :-1]])
        above = np.column_stack([at_or_above[:, 1:], space.largest])
        return cls(np.where(below < 0, np.maximum(options - 1, 0), below), above)


def offer_options(
    window: Window, space: Space, ladder: Ladder, design: Design, rng: np.random.Generator
) -> None:
    """The present option, a step each way, a far one each way, and now and then any at all."""
    pipes = window.members["pipe"]
    held, counts, cheapest = design[pipes], space.counts[pipes], space.cheapest[pipes]
    down, up = ladder.below[pipes, held], ladder.above[pipes, held]
    down = np.where((down < cheapest) & (rng.random(len(pipes)) < _EVEN_CHANCE), held, down)
    further_down = np.where(
        rng.random(len(pipes)) < _EVEN_CHANCE,
        cheapest,
        np.maximum(ladder.below[pipes, down], cheapest),
    )
    further_up = ladder.above[
        pipes, np.minimum(up + rng.geometric(_NEAR_CHANCE, len(pipes)) - 1, counts - 1)
    ]
    anywhere = np.where(
        rng.random(len(pipes)) < _EVEN_CHANCE, rng.integers(counts), ladder.above[pipes, up]
    )
    options = np.sort(np.column_stack([held, down, up, further_down, further_up, anywhere]))
    repeated = np.diff(options, prepend=-1) == 0
    options = np.take_along_axis(options, np.argsort(repeated, kind="stable"), axis=1)
    window.offers["option"], window.offers["cost"] = options, space.costs[pipes[:, None], options]
    window.members["slots"] = np.count_nonzero(~repeated, axis=1)
    window.members["held"] = (options == held[:, None]).argmax(axis=1)

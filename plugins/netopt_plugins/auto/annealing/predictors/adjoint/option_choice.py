"""Draws the options of each pipe in a wide window."""

import numpy as np

from netopt.plugin import Design, Space
from netopt_plugins.auto.estimates.efficient_steps import EfficientSteps
from netopt_plugins.auto.estimates.window import Window, fill_options

_EVEN_CHANCE = 0.5
_NEAR_CHANCE = 0.4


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
    options = np.column_stack([current, down, up, further_down, further_up, anywhere])
    fill_options(window, space, design, options)

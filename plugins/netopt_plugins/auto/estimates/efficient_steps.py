"""The steps between a pipe's efficient options.

Where a pipe may be kept, many options cost more than another that carries more. Those seldom help.
An efficient option is one that is cheaper than all with more capacity.
"""

from typing import NamedTuple

import numpy as np

from netopt.plugin import Floats, Ints, Run
from netopt_plugins.numerics.problem_cache import once_per_problem


class EfficientSteps(NamedTuple):
    """By decided pipe and option, the nearest efficient option below it and above it."""

    below: Ints
    above: Ints


def steps_by(costs: Floats, counts: Ints) -> EfficientSteps:
    """The steps for this table of costs. An option of infinite cost is never efficient."""
    options, largest = np.arange(costs.shape[1]), counts - 1
    least_from = np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
    is_efficient = costs < np.column_stack([least_from[:, 1:], np.full(len(costs), np.inf)])
    at_or_below = np.maximum.accumulate(np.where(is_efficient, options, -1), axis=1)
    largest = np.where(at_or_below[:, -1] < 0, largest, at_or_below[:, -1])
    upwards = np.where(is_efficient, options, largest[:, None])
    at_or_above = np.minimum.accumulate(upwards[:, ::-1], axis=1)[:, ::-1]
    below = np.column_stack([np.full(len(costs), -1), at_or_below[:, :-1]])
    above = np.column_stack([at_or_above[:, 1:], largest])
    return EfficientSteps(np.where(below < 0, np.maximum(options - 1, 0), below), above)


@once_per_problem
def efficient_steps(run: Run) -> EfficientSteps:
    return steps_by(run.space.costs, run.space.counts)

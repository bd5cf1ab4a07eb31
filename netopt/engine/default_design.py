"""The design that a run returns when it has no budget for a search."""

from typing import NamedTuple

import numpy as np

from netopt.evaluation.designs.space import Design, Space


class DefaultDesign(NamedTuple):
    """The default design while it is untried, and the least that it can cost."""

    design: Design
    least_cost: float


def default_design(space: Space) -> Design:
    """The result when there was no search: old pipes kept, and new ones at their largest.

    Devices have their default options.
    """
    kept = [row[j].action == "keep" for row, j in zip(space.options, space.as_built, strict=True)]
    kept[len(space) - len(space.devices) :] = [True] * len(space.devices)
    return np.where(kept, space.as_built, space.largest).astype(np.int64)

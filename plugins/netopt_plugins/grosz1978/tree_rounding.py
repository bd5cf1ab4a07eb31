"""The `tree-rounding` discretizer, which rounds diameters by their place in the spanning tree.

It is step 3 of method 2 of Grósz (1978).
"""

from typing import ClassVar

import numpy as np
from attrs import frozen

from netopt.plugin import Design, Floats, Run, hookimpl
from netopt_plugins.common.duplicates import with_duplicates
from netopt_plugins.common.features import PIPE_FEATURES


@frozen
class TreeRounding:
    """Round a tree pipe to the nearer size (the larger on a tie), and a co-tree pipe down."""

    name: ClassVar[str] = "tree-rounding"
    understands: ClassVar[tuple[str, ...]] = PIPE_FEATURES

    def discretize(self, run: Run, diameters: Floats) -> Design:
        space = run.space
        below, above = space.bracket(diameters)
        middle = (space.diameters_of(below) + space.diameters_of(above)) / 2
        links = np.isin(np.arange(run.tree.graph.link_count), run.tree.links).astype(float)
        in_tree = space.totals(with_duplicates(run, links)) > 0
        goes_up = in_tree & (diameters >= middle * (1 - 1e-12))
        design = np.where(goes_up, above, below)
        for pipe, size in enumerate(space.diameters_of(design).tolist()):
            run.record(pipe=pipe, in_tree=in_tree[pipe], continuous=diameters[pipe], rounded=size)
        return design


@hookimpl
def netopt_strategies() -> list[type]:
    return [TreeRounding]

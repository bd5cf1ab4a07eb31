"""The pipes that may be split, and the sizes that each may have."""

from typing import NamedTuple

import numpy as np

from netopt.plugin import Bools, Design, Floats, Ints, Run, SplitDesign


class Candidates(NamedTuple):
    """The `entries` of the pipes that a design lays and that may be split.

    `is_offered` is by candidate and option. `least_shares` is each one's `min_segment`, as a share
    of its length.
    """

    entries: Ints
    is_offered: Bools
    least_shares: Floats


def candidates_of(run: Run, design: Design) -> Candidates:
    """A pipe is offered the sizes of its own action, that are rated for as much as its own."""
    space, lengths = run.space, run.tree.graph.lengths[run.space.links]
    least = {
        pipe: own.min_segment for own in run.problem.decisions if own.split for pipe in own.pipes
    }
    entries = [
        entry
        for entry in range(len(lengths))
        if space.pipes[entry] in least
        and space.options[entry][design[entry]].action in ("new", "replace")
    ]
    is_offered = np.zeros((len(entries), space.diameters.shape[1]), bool)
    for row, entry in enumerate(entries):
        options, ratings = space.options[entry], space.ratings[entry]
        is_offered[row, : len(options)] = [
            own.action == options[design[entry]].action for own in options
        ]
        is_offered[row] &= ratings >= ratings[design[entry]]
    shares = [least[space.pipes[entry]] / lengths[entry] for entry in entries]
    return Candidates(np.array(entries, np.int64), is_offered, np.array(shares, float))


def laid_downstream(
    run: Run,
    design: Design,
    entries: Ints,
    larger: Ints,
    smaller: Ints,
    shares: Floats,
    flows: Floats,
) -> SplitDesign:
    """The design with these pipes split. The larger size, which has the `shares`, is upstream."""
    first, second, parts = design.copy(), design.copy(), np.ones(len(design))
    is_forward = flows[run.space.links[entries]] >= 0
    first[entries] = np.where(is_forward, larger, smaller)
    second[entries] = np.where(is_forward, smaller, larger)
    parts[entries] = np.where(is_forward, shares, 1 - shares)
    return SplitDesign(
        np.where(parts > 0, first, second), np.where(parts < 1, second, first), parts
    )
